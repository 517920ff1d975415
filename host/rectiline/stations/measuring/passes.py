"""The passes of a scan, each saved as it ends: on a machine that is driven, or between a program's pulses."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from rectiline._arrays import Floats
from rectiline.devices.axes.drive import Drive, Track
from rectiline.devices.source import Source
from rectiline.errors import DeviceError, NoSignalError, parameter
from rectiline.signals.cycles import Cycle, Cycles
from rectiline.stations.files.run import Attempt
from rectiline.stations.files.writer import RunWriter, Taken
from rectiline.stations.plan import Step
from rectiline.stations.scanning.placing import Placed, place_between_pulses, place_on_track, wrong_time
from rectiline.stations.scanning.plan import MAX_PASSES, ScanPlan, directions_for

_FIRST_CYCLES = 5
_MOST_FAILURES = 3  # In a row. Then the beam is not briefly blocked, and the machine should not go on.
_MOST_PARTS = 256
_BEHIND_S = 0.1
_MOST_POLLS = 20
_LONGEST_LOOK_AWAY_S = 0.15  # From a moving axis, however far behind the instrument is.


class Hooks(NamedTuple):
    """`starting` and `saved` are told of each pass. `wants_more` may ask for passes beyond the plan's."""

    starting: Callable[[Step], object]
    saved: Callable[[Step, Attempt], object]
    wants_more: Callable[[], bool]


class _Log:
    """A source's cycles since the last pass was cut off."""

    def __init__(self, source: Source) -> None:
        self._source, self._parts = source, list[Cycles]()
        self._least_lag_s = math.inf
        source.discard()
        self.poll()
        self.start_s = self.now_s

    def poll(self) -> None:
        batch = self._source.poll()
        self._parts = [Cycles.join(self._parts)] if len(self._parts) > _MOST_PARTS else self._parts
        self._parts.append(batch)
        self.now_s, self.triggers = float(batch.time_s[-1]), int(batch.triggers[-1])

    def keep_up(self) -> None:
        """Poll at least once. A scope gives one piece a call, and must not fall behind a slow control."""
        until_s = self._source.now_s() + _LONGEST_LOOK_AWAY_S
        for _ in range(_MOST_POLLS):
            self.poll()
            lag_s = self._source.now_s() - self.now_s
            self._least_lag_s = min(self._least_lag_s + 1e-3, lag_s)
            if lag_s < self._least_lag_s + _BEHIND_S or self._source.now_s() > until_s:
                return

    def cut(self, until_s: float = math.inf) -> Cycles:
        """Hand over the cycles up to a time, and keep the rest."""
        cycles = Cycles.join(self._parts)
        early = cycles.time_s <= until_s
        self._parts = [cycles.select(~early)]
        return cycles.select(early, lost=cycles.lost)


def drive_passes(
    writer: RunWriter, source: Source, drive: Drive, axis: str, plan: ScanPlan, hooks: Hooks
) -> None:
    """Move back and forth until every pass has been read. One that fails is made up for at the end."""
    pending = _pending(writer)
    direction = pending[0].direction if pending else -writer.steps[-1].direction
    if not pending and not hooks.wants_more():
        return
    drive.move(axis, plan.ends_mm(direction)[0], _Log(source).keep_up)
    source.read(_FIRST_CYCLES)
    log, failures = _Log(source), 0
    while _pending(writer) or (len(writer.steps) < MAX_PASSES and hooks.wants_more()):
        step = _step_for(writer, plan, direction)
        hooks.starting(writer.steps[step])
        cycles, placed = _drive_pass(source, log, drive, axis, plan.ends_mm(direction)[1])
        attempt = writer.record(step, _taken(source, cycles, placed, plan, direction, log.start_s))
        hooks.saved(writer.steps[step], attempt)
        failures = failures + 1 if attempt.cause else 0
        if failures == _MOST_FAILURES or (failures and len(writer.steps) == MAX_PASSES):
            raise NoSignalError(f"{source.name}: {failures} passes in a row gave nothing: {attempt.cause}")
        direction = -direction
    writer.finish()


def _drive_pass(source: Source, log: _Log, drive: Drive, axis: str, end_mm: float) -> tuple[Cycles, Placed]:
    clocks_s: list[tuple[float, float]] = []

    def watch() -> None:
        log.keep_up()
        clocks_s.append((source.now_s(), drive.stage.clock.now_s()))

    track = drive.traverse(axis, end_mm, watch)
    ended_s = source.now_s()
    for _ in range(_MOST_POLLS):  # The last cycles of the move are still on their way.
        if not source.host_time(log.now_s).time_s < ended_s - _BEHIND_S:
            break
        log.poll()
    cycles = log.cut()
    time_s, within_s = source.host_time(cycles.time_s)
    own_s, stage_s = np.transpose(clocks_s)
    if abs(np.median(own_s - stage_s)) > 1:  # The virtual head keeps its own time, beside a real machine.
        time_s = np.interp(time_s, own_s, stage_s)
    return cycles, _on_track(cycles, time_s, within_s, track)


def _on_track(cycles: Cycles, time_s: Floats, within_s: Floats, track: Track) -> Placed:
    """A report that was held up says little of when the axis was there, so the promptest ones are used."""
    prompt = track.within_s <= 3 * np.median(track.within_s) + 0.005
    prompt[[0, -1]] = True
    known_s = within_s[np.isfinite(within_s)]
    both_s = float(np.mean(track.within_s[prompt]) + (np.median(known_s) if len(known_s) else 0))
    return place_on_track(time_s, cycles.period_s, track.time_s[prompt], track.position_mm[prompt], both_s)


def follow_pulses(writer: RunWriter, source: Source, plan: ScanPlan, timeout_s: float, hooks: Hooks) -> None:
    """Take each pass between two pulses of the program.

    Only their count says which way the axis goes, and a pass that is placed the wrong way round is a mirror
    image. So a wrong total voids the segment, as does a stray pulse that a lost one could have made up for.
    """
    directions = list(directions_for(_pending(writer)))
    if not directions:
        return
    log, gaps_s = _Log(source), list[float]()
    before = log.triggers

    def listen(count: int, wait_s: float) -> bool:
        until_s = log.now_s + wait_s
        while log.triggers < before + count and log.now_s < until_s:
            log.poll()
        return log.triggers >= before + count

    def fail(detail: str) -> DeviceError:
        failure = f"the head counted {log.triggers - before} trigger pulses of {len(directions) + 1}"
        writer.finish(failure)
        return DeviceError(
            f"{writer.path}: {failure}, and {detail}; these passes do not count, so check the trigger wire, "
            f"start the scan before the program, and carry on with {parameter('resume', True)}"
        )

    source.announce_passes(*plan.timetable(directions))
    for turn, direction in enumerate(directions):
        step = _step_for(writer, plan, direction)
        if not listen(turn + 1, timeout_s):
            raise fail(f"none came in {timeout_s:g} s")
        hooks.starting(writer.steps[step])
        if not listen(turn + 2, plan.pulse_gap_s + timeout_s):
            raise fail(f"the next was over {timeout_s:g} s late")
        for _ in range(_MOST_POLLS):
            if len(source.pulse_times_s()) < before + turn + 2:
                log.poll()
        first_s, last_s = np.append(source.pulse_times_s(), [np.nan] * 2)[before + turn :][:2].tolist()
        gaps_s.append(last_s - first_s)
        cycles = log.cut(last_s if math.isfinite(last_s) else log.now_s)
        placed = place_between_pulses(cycles.time_s, cycles.period_s, (first_s, last_s), plan, direction)
        taken = _taken(source, cycles, placed, plan, direction, log.start_s, wrong_time(gaps_s[-1], plan))
        hooks.saved(writer.steps[step], writer.record(step, taken))
    if listen(len(directions) + 2, 1.25 * float(np.fmax.reduce([plan.pulse_gap_s, *gaps_s]))):
        raise fail("any pass may be the wrong way round")
    short = any(gap_s < plan.pulse_gap_s and wrong_time(gap_s, plan) for gap_s in gaps_s)
    if short and not all(gap_s < 1.5 * plan.pulse_gap_s for gap_s in gaps_s):
        raise fail("their times suggest that one was stray and one lost")
    writer.finish()


def _pending(writer: RunWriter) -> list[Step]:
    return [step for index, step in enumerate(writer.steps) if index not in writer.done]


def _step_for(writer: RunWriter, plan: ScanPlan, direction: int) -> int:
    """The first pass that way which has no reading, and was not tried if any was not; or else a new one."""
    left = [i for i, step in enumerate(writer.steps) if step.direction == direction and i not in writer.done]
    if left:
        return min(left, key=lambda index: index in writer.tried)
    writer.plan_more([plan.step(direction, writer.steps)])
    return len(writer.steps) - 1


def _taken(
    source: Source,
    cycles: Cycles,
    placed: Placed,
    plan: ScanPlan,
    direction: int,
    start_s: float,
    cause: str | None = None,
) -> Taken:
    """Every cycle is kept. A pass counts if half of its length was read."""
    low_mm, high_mm = min(plan.stations_mm), max(plan.stations_mm)
    onward_mm_s = direction * placed.speed_mm_s
    inside = (low_mm <= placed.position_mm) & (placed.position_mm <= high_mm) & (onward_mm_s > 0)
    good = inside & cycles.valid
    if cause is None and np.nansum((onward_mm_s * cycles.period_s)[good]) < (high_mm - low_mm) / 2:
        dark = 2 * np.count_nonzero(~cycles.valid) > np.count_nonzero(cycles.valid)
        cause = cycles.cause() if dark else "too few cycles have a position; check both links"
    values = {
        "cycles": int(good.sum()),
        "rejected": int((inside & ~good).sum()),
        "lost": cycles.lost,
        "speed_mm_s": float(np.median(onward_mm_s[inside])) if inside.any() else np.nan,
        "within_s": placed.within_s,
    }
    values |= source.left_in(cycles.select(good))
    samples = {name: getattr(cycles, name) for name in Cycle._fields}
    samples |= {"position_mm": placed.position_mm, "speed_mm_s": placed.speed_mm_s}
    time_s = float(cycles.time_s[good].mean()) - start_s if good.any() else None
    return Taken(values, samples, time_s, cause)
