"""`scan`: the slit head, read while the axis moves."""

import contextlib
from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from rectiline.devices.axes.drive import Confirm, Drive, expect_stage
from rectiline.devices.axes.stage import Stage
from rectiline.devices.source import Source
from rectiline.errors import (
    DeviceError,
    InputError,
    StrPath,
    check_choice,
    check_positive,
    expect,
    parameter,
    quiet,
)
from rectiline.formats.gcode import FRAMES, LINEAR_AXES
from rectiline.report.result import warns
from rectiline.slit.files.cycles import SCAN
from rectiline.slit.files.scan_readings import (
    Readings,
    forming_profile,
    read_pass,
    read_stations,
    scan_stations_mm,
    without_glitches,
)
from rectiline.slit.files.setup import Setup
from rectiline.stations.files.run import Attempt, Run
from rectiline.stations.files.writer import RunWriter, existing_run
from rectiline.stations.measuring.driven import parked_mm
from rectiline.stations.measuring.passes import Hooks, drive_passes, follow_pulses
from rectiline.stations.plan import Step
from rectiline.stations.scanning.plan import PASSES, ScanPlan
from rectiline.stations.scanning.smoothing import Smoother
from rectiline.tasks.measuring import Progress

FEWEST_FOR_TARGET = 6  # Fewer passes may agree by chance, and so end a scan too soon.
MOST_FOR_TARGET = 100


@warns
def scan(
    source: Source,
    stations_mm: str | ArrayLike | None,
    path: StrPath,
    *,
    machine: Stage | None = None,
    trigger: Literal["pin"] | None = None,
    axis: str | None = None,
    feed_mm_min: float | None = None,
    passes: int | None = None,
    target_um: float | None = None,
    most_passes: int = MOST_FOR_TARGET,
    run_up_mm: float | None = None,
    acceleration_mm_s2: float | None = None,
    overhead_s: float | None = None,
    pulse_timeout_s: float = 300.0,
    frame: str | None = None,
    setup: Setup | None = None,
    confirm: Confirm | None = None,
    notes: Sequence[str] = (),
    resume: bool = False,
    overwrite: bool = False,
    progress: Progress | None = None,
) -> Run:
    """Read `source` while `axis` goes back and forth, save each pass to a run at `path`, and return it.

    Give either the `machine` to drive, or `trigger="pin"` to follow the pulses of `scan_program`, with the
    same stations, feed, passes and run-up. `confirm` is shown a machine's travel before the first move.
    A pass is one way, and there are 12 by default. With `target_um`, passes are added, up to `most_passes`,
    until their scatter leaves no more than that standard uncertainty at any station.
    Each pass starts and ends `run_up_mm` outside the stations: by default, enough to reach the feed at
    `acceleration_mm_s2`. With `resume`, whatever is left at None is the run's own; `passes` may be raised.
    """
    expect("source", source, Source, "a head, a scope or a card that connect has opened")
    expect("setup", setup, (Setup, type(None)), "a Setup, such as Setup(calibration='head.json')")
    check_positive(target_um=target_um, pulse_timeout_s=pulse_timeout_s, most_passes=most_passes)
    if earlier := existing_run(path, resume=resume, overwrite=overwrite):
        earlier.require_kind(SCAN)
    stored = {**earlier.settings, **earlier.setup} if earlier else {}
    motion = {"run_up_mm": run_up_mm, "acceleration_mm_s2": acceleration_mm_s2, "overhead_s": overhead_s}
    plan = ScanPlan.of(stations_mm, stored, feed_mm_min=feed_mm_min, **motion)
    given = setup or Setup()
    setup = Setup.of(earlier) if earlier else given
    axis = (axis or (earlier and earlier.axis) or (setup.alignment and setup.alignment.axis) or "").upper()
    frame = _frame(source, machine, trigger, axis, frame, target_um)
    target_um = target_um or (stored.get("target_um") if machine and passes is None else None)
    if passes is None:
        passes = len(earlier.steps) if earlier else FEWEST_FOR_TARGET if target_um else PASSES
    steps = plan.steps(passes, earlier.steps if earlier else ())
    doubts = setup.check(source.identity, earlier)
    doubts += setup.alignment.path_doubts(axis or None, plan.stations_mm) if setup.alignment else []
    kept = given.as_dict() | {"stations_mm": plan.stations_mm, "axis": axis or None, "frame": frame}
    if earlier and given.calibration and setup.calibration:
        same = given.calibration.fingerprint == setup.calibration.fingerprint
        kept |= {"calibration": None} if same else {}
    identity = {"source": source.name} | source.identity
    settings: dict[str, Any] = {"trigger": trigger or "machine", "target_um": target_um, **plan.settings}
    progress = progress or Progress()
    for caution in setup.reach_doubts(plan.stations_mm):
        progress.warned(caution)
    with contextlib.ExitStack() as stack:
        if machine:
            machine.mount(source, axis, setup.alignment.cross_axis if setup.alignment else None)
            drive = stack.enter_context(
                Drive(machine, {axis: plan.travel_mm}, plan.motion.feed_mm_min, confirm=confirm)
            )
            settings |= {"machine": machine.identity, "parked_mm": parked_mm(machine, [axis], earlier)}
        writer = RunWriter(
            path,
            SCAN,
            earlier.steps if earlier else steps,
            setup=kept,
            identity=identity,
            settings=settings,
            notes=[notes] if isinstance(notes, str) else notes,
            resume=resume,
            overwrite=overwrite,
        )
        stack.enter_context(writer).plan_more(steps[len(writer.steps) :])
        for doubt in doubts:
            writer.note(doubt, is_warning=True)
        forming = _Forming(Run.load(path), setup, progress, target_um, most_passes)
        hooks = Hooks(progress.reading, forming.saved, forming.wants_more)
        if machine:
            with quiet():
                drive_passes(writer, source, drive, axis, plan, hooks)
        else:
            follow_pulses(writer, source, plan, pulse_timeout_s, hooks)
    run = Run.load(path)
    if not run.done:
        raise DeviceError(f"{path}: no pass counts: {run.attempts[-1].cause}, then resume the run")
    return run


def _frame(
    source: Source,
    machine: Stage | None,
    trigger: object,
    axis: str,
    frame: str | None,
    target_um: float | None,
) -> str | None:
    """Refuse what cannot be scanned, before anything moves or is written. Return the positions' frame."""
    if (machine is None) == (trigger is None) or trigger not in (None, "pin"):
        raise InputError(
            f"give either {parameter('machine')}, or {parameter('trigger', 'pin')} with a program that pulses"
        )
    frame = frame and frame.upper()
    for name, value, known in (("axis", axis, LINEAR_AXES), ("frame", frame, FRAMES)):
        if value:
            check_choice(parameter(name), value[:20], known)
    if machine is None:
        if target_um:
            raise InputError(
                f"a program's passes are fixed, so {parameter('target_um')} needs {parameter('machine')}; "
                f"give {parameter('passes')}"
            )
        source.pulse_times_s()
        return frame
    expect_stage(machine)
    if not axis:
        raise InputError(f"{parameter('axis')} is missing; name the axis that is to move, such as X")
    if frame not in (None, "G53"):
        raise InputError(
            f"a machine is driven in its own coordinates, not {frame}; leave out {parameter('frame')}"
        )
    source.host_time(np.zeros(0))
    return "G53"


class _Forming:
    """The profile so far. Each pass is smoothed once, so that the machine never waits long for the next."""

    def __init__(
        self, run: Run, setup: Setup, progress: Progress, target_um: float | None, most: int
    ) -> None:
        self._run, self._setup, self._progress, self._target_um, self._most = (
            run,
            setup,
            progress,
            target_um,
            most,
        )
        self._rows = [self._row(run, attempt) for attempt in sorted(run.done, key=lambda each: each.id)]
        progress.begun(run)
        self._form()

    def saved(self, step: Step, attempt: Attempt) -> None:
        if attempt.step >= len(self._run.steps):
            self._run = Run.load(self._run.path)
        if attempt.cause is None:
            self._rows.append(self._row(self._run, attempt))
        self._progress.saved(step, attempt)
        self._form()

    def wants_more(self) -> bool:
        """A target is met only after as many passes back as out."""
        if self._target_um is None or len(self._rows) >= self._most:
            return False
        return len(self._rows) % 2 == 1 or not self._reached_um <= self._target_um

    def _row(self, run: Run, attempt: Attempt) -> Readings:
        one = read_pass(run, attempt)
        kept, _ = without_glitches([one], one.step_mm)
        return read_stations(kept, Smoother(scan_stations_mm(run), one.step_mm))

    def _form(self) -> None:
        self._reached_um = np.inf
        if self._rows:
            station_mm, *columns = zip(*self._rows, strict=True)
            profile = forming_profile(Readings(station_mm[0], *map(np.concatenate, columns)), self._setup)
            self._reached_um = (
                np.inf if profile.uncertainty_um is None else float(profile.uncertainty_um.max())
            )
            self._progress.formed(profile)
