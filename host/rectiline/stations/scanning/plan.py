"""`ScanPlan`: the passes of a scan. The driver, the G-code writer and the trigger pin all follow it."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rectiline._arrays import Floats
from rectiline.errors import InputError, parameter
from rectiline.formats.gcode import PULSE_S
from rectiline.stations.plan import Step, plan_steps
from rectiline.stations.timetable import Motion

PASSES = 12
MAX_PASSES = 1000
MAX_STATIONS = 5000
USUAL_PERIOD_S = 0.0664

_FEWEST_CYCLES = 20
_MOST_CYCLES = 500_000
_STEADY_LEAD_S = 0.1  # A cycle holds the light of one period to either side of its own time.
_MOTION = ("feed_mm_min", "run_up_mm", "acceleration_mm_s2", "overhead_s")


@dataclass(frozen=True)
class ScanPlan:
    """Passes over `stations_mm`, the first of them in that order. Each begins and ends a run-up outside."""

    stations_mm: tuple[float, ...]
    motion: Motion

    @classmethod
    def of(
        cls, stations_mm: str | ArrayLike | None, stored: Mapping[str, Any], **given: float | None
    ) -> "ScanPlan":
        """Plan a scan. What is None is as `stored`; the run-up is otherwise enough to reach the feed."""
        if stations_mm is None and "stations_mm" not in stored:
            raise InputError(
                f"{parameter('stations_mm')} is missing; give FIRST:LAST:STEP in mm, such as 0:1200:50"
            )
        steps = plan_steps(stored["stations_mm"] if stations_mm is None else stations_mm)
        stations = tuple(step.position_mm for step in steps)
        if not 3 <= len(stations) <= MAX_STATIONS:
            raise InputError(
                f"a scan has 3 to {MAX_STATIONS:,} stations, not {len(stations):,}; change the step"
            )
        stated = {name: value for name, value in given.items() if value is not None}
        own = {name: stored[name] for name in _MOTION if name in stored}
        if any(
            own.get(name) != stated[name] for name in stated.keys() & {"feed_mm_min", "acceleration_mm_s2"}
        ):
            own.pop("run_up_mm", None)
        chosen = own | stated
        if "feed_mm_min" not in chosen:
            raise InputError(f"{parameter('feed_mm_min')} is missing; give it in mm a minute, such as 6000")
        motion = Motion(**chosen)
        if "run_up_mm" not in chosen:
            motion = Motion(**chosen, run_up_mm=run_up_mm(motion))
        plan = cls(stations, motion)
        plan._check_cycles()
        return plan

    def _check_cycles(self) -> None:
        length_mm = abs(self.stations_mm[-1] - self.stations_mm[0])
        cycles = length_mm / self.speed_mm_s / USUAL_PERIOD_S
        if not _FEWEST_CYCLES <= cycles <= _MOST_CYCLES:
            bound, count = ("most", _FEWEST_CYCLES) if cycles < _FEWEST_CYCLES else ("least", _MOST_CYCLES)
            rounded = math.floor if cycles < _FEWEST_CYCLES else math.ceil
            raise InputError(
                f"at {self.motion.feed_mm_min:g} mm/min, {length_mm:g} mm hold about {cycles:,.0f} cycles; "
                f"give a {parameter('feed_mm_min')} of at {bound} "
                f"{rounded(self.motion.feed_mm_min * cycles / count)}"
            )

    @property
    def settings(self) -> dict[str, float]:
        """What a run stores of the motion."""
        return {name: getattr(self.motion, name) for name in _MOTION}

    @property
    def speed_mm_s(self) -> float:
        """The feed, in mm a second."""
        return self.motion.feed_mm_min / 60

    @property
    def outward(self) -> int:
        """The direction of the first pass."""
        return 1 if self.stations_mm[-1] > self.stations_mm[0] else -1

    @property
    def travel_mm(self) -> tuple[float, float]:
        """The lowest and the highest position, run-ups included."""
        return min(self.stations_mm) - self.motion.run_up_mm, max(self.stations_mm) + self.motion.run_up_mm

    def ends_mm(self, direction: int) -> tuple[float, float]:
        """Where a pass starts, and where it ends."""
        low_mm, high_mm = self.travel_mm
        return (low_mm, high_mm) if direction > 0 else (high_mm, low_mm)

    @property
    def move_s(self) -> float:
        """How long a pass takes, from rest to rest."""
        return self.motion.move_s(self.travel_mm[1] - self.travel_mm[0])

    @property
    def pulse_gap_s(self) -> float:
        """From one pulse of the program to the next: the pulse, the move, and the rest before the next."""
        return self.move_s + 2 * PULSE_S + self.motion.overhead_s

    def position_mm(self, from_middle_s: Floats, direction: int) -> Floats:
        """Where the axis is, so long after the middle of a pass."""
        low_mm, high_mm = self.travel_mm
        acceleration = self.motion.acceleration_mm_s2
        ramp_s = min(self.speed_mm_s / acceleration, self.move_s / 2)
        away_s = np.minimum(np.abs(from_middle_s), self.move_s / 2)
        slowing_s = np.maximum(away_s - (self.move_s / 2 - ramp_s), 0)
        away_mm = acceleration * (ramp_s * away_s - slowing_s**2 / 2)
        return np.asarray((low_mm + high_mm) / 2 + direction * np.sign(from_middle_s) * away_mm)

    def timetable(self, directions: Sequence[int]) -> tuple[Floats, Floats, Floats]:
        """The program's times, its positions at them, and the times of its pulses, from the first."""
        pulses_s = self.pulse_gap_s * np.arange(len(directions) + 1.0)
        ramp_s = np.linspace(0, min(self.speed_mm_s / self.motion.acceleration_mm_s2, self.move_s / 2), 20)
        from_middle_s = np.r_[ramp_s - self.move_s / 2, self.move_s / 2 - ramp_s[::-1]]
        time_s = np.add.outer(pulses_s[1:] - self.pulse_gap_s / 2, from_middle_s).ravel()
        return time_s, np.concatenate([self.position_mm(from_middle_s, way) for way in directions]), pulses_s

    def step(self, direction: int, earlier: Sequence[Step]) -> Step:
        """One more pass. Its position is its first station, and a pass out shares its run with one back."""
        first_mm = self.stations_mm[0 if direction == self.outward else -1]
        return Step(first_mm, 1 + sum(step.direction == direction for step in earlier), direction)

    def steps(self, passes: int, earlier: Sequence[Step] = ()) -> tuple[Step, ...]:
        """The `earlier` passes, and as many more as make `passes`."""
        if not (isinstance(passes, int | np.integer) and 1 <= passes <= MAX_PASSES):
            raise InputError(f"{parameter('passes')} is {passes}; give a whole number from 1 to {MAX_PASSES}")
        steps = list(earlier)
        while len(steps) < passes:
            steps.append(self.step(-steps[-1].direction if steps else self.outward, steps))
        return tuple(steps)


def run_up_mm(motion: Motion) -> float:
    """Enough to be at the feed for the whole of the first station's cycle."""
    speed = motion.feed_mm_min / 60
    needed_mm = speed**2 / (2 * motion.acceleration_mm_s2) + speed * _STEADY_LEAD_S
    return float(max(motion.run_up_mm, math.ceil(needed_mm - 1e-9)))


def directions_for(pending: Sequence[Step]) -> Iterator[int]:
    """The passes that make up for the `pending` ones. They alternate, so there may be more of them."""
    left = [step.direction for step in pending]
    direction = left[0] if left else 0
    while left:
        yield direction
        if direction in left:
            left.remove(direction)
        direction = -direction
