"""What the passes of a scan read at its stations, from the placed cycles in its run."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rectiline._arrays import Floats, Ints
from rectiline.errors import InputError
from rectiline.form.pass_lines import known_mean
from rectiline.form.profile import Profile
from rectiline.signals.ratio import NOMINAL_RATIO_PER_UM
from rectiline.slit.files.setup import Setup
from rectiline.stations.files.run import Attempt, Run
from rectiline.stations.scanning.passes import (
    level,
    noise_shape,
    scatter_of,
    smoothed_away_um,
)
from rectiline.stations.scanning.smoothing import Smoother, Trace, lone_glitches

_COLUMNS = ("number", "time_s", "period_s", "delay_ratio", "amplitude_v", "position_mm", "speed_mm_s")
_FRINGE_CYCLES = 2  # To either side of a blocked beam, which is first half blocked.
_QUIETEST_UM = 0.1
STEADY_SHARE = 0.15


class Pass(NamedTuple):
    """The cycles of a pass, in micrometres on the nominal scale. `unsteady` were not at the pass's feed."""

    attempt: Attempt
    direction: int
    trace: Trace
    amplitude_v: Floats
    step_mm: float
    unsteady: int


class Readings(NamedTuple):
    """What the passes read, on the nominal scale: a row for each pass and a column for each station."""

    station_mm: Floats
    grid_um: Floats
    lost_um: Floats
    gains: Floats
    cycle_um2: Floats
    time_s: Floats
    directions: Ints
    spells: Ints

    @property
    def shape(self) -> Floats:
        """How the noise runs along the axis."""
        return noise_shape(self.cycle_um2.mean(axis=0))

    def hidden_um(self, end_sigmas: float = 4.0) -> Floats:
        """What smoothing took from every pass alike."""
        return smoothed_away_um(self.lost_um, self.directions, self.shape, end_sigmas)

    def known(self) -> "Readings":
        """Without the passes and the stations that have no reading."""
        rows, columns = (~np.isnan(self.grid_um).all(axis=axis) for axis in (1, 0))
        kept = (each[rows][:, columns] if each.ndim == 2 else each[rows] for each in self[1:])
        return Readings._make([self.station_mm[columns], *kept])


def scan_stations_mm(run: Run) -> Floats:
    """A scan's stations, rising."""
    try:
        stations_mm = np.sort(np.array(run.setup["stations_mm"], dtype=np.float64))
        if len(stations_mm) >= 3 and (np.diff(stations_mm) > 0).all():
            return stations_mm
    except (LookupError, TypeError, ValueError):
        pass
    raise InputError(f"{run.path} has damaged stations; restore it from a copy")


def read_pass(run: Run, attempt: Attempt) -> Pass:
    """Keep the cycles between the end stations, and those of the run-ups that were at the pass's feed."""
    samples, direction = run.samples(attempt, _COLUMNS), run.steps[attempt.step].direction
    position_mm, stations_mm = samples["position_mm"], scan_stations_mm(run)
    pace = direction * samples["speed_mm_s"] / attempt.values["speed_mm_s"]
    jitter = min(attempt.values["within_s"] / np.nanmedian(samples["period_s"]), 2 * STEADY_SHARE)
    steady = np.abs(pace - 1) < STEADY_SHARE + jitter
    inside = (stations_mm[0] <= position_mm) & (position_mm <= stations_mm[-1]) & (pace > 0.05)
    dark = np.isnan(samples["delay_ratio"])
    fringe = np.convolve(dark, np.ones(2 * _FRINGE_CYCLES + 1))[_FRINGE_CYCLES:-_FRINGE_CYCLES] > 0
    # Lone dropouts are a weak signal's, and say nothing against their neighbours.
    blocked = fringe if 3 * fringe.sum() < 2 * len(dark) else dark
    settled = np.convolve(steady, np.ones(3))[1:-1] == 3  # The first that seems steady still holds the ramp.
    rows = np.flatnonzero((settled | inside) & ~blocked)
    rows = rows[np.argsort(position_mm[rows], kind="stable")]
    trace = Trace(
        position_mm[rows], samples["delay_ratio"][rows] / NOMINAL_RATIO_PER_UM, samples["time_s"][rows]
    )
    step_mm = attempt.values["speed_mm_s"] * float(np.nanmedian(samples["period_s"]))
    return Pass(attempt, direction, trace, samples["amplitude_v"][rows], step_mm, int((~steady[rows]).sum()))


def without_glitches(passes: Sequence[Pass], step_mm: float) -> tuple[list[Pass], int]:
    """The passes, and how many cycles were dropped from them."""
    glitches = lone_glitches([each.trace for each in passes], step_mm, _QUIETEST_UM)
    kept = [
        each._replace(trace=each.trace.without(dropped), amplitude_v=each.amplitude_v[~dropped])
        for each, dropped in zip(passes, glitches, strict=True)
    ]
    return kept, sum(int(dropped.sum()) for dropped in glitches)


def read_stations(passes: Sequence[Pass], smoother: Smoother) -> Readings:
    """Smooth each pass to the stations."""
    traces = [each.trace for each in passes]
    station_mm = smoother.stations_mm
    grid_um, gains = np.stack([smoother.read(trace) for trace in traces], axis=1)
    time_s = [
        np.interp(station_mm, t.position_mm, t.time_s) if len(t.value) else 0 * station_mm for t in traces
    ]
    return Readings(
        station_mm,
        grid_um,
        np.array([smoother.closer(trace) for trace in traces]) - grid_um,
        gains,
        np.array([smoother.cycle_variance(trace) for trace in traces]),
        np.array(time_s),
        np.array([each.direction for each in passes]),
        np.array([each.attempt.segment for each in passes]),
    )


def forming_profile(readings: Readings, setup: Setup) -> Profile:
    """The profile so far, with the passes' own uncertainty; on the nominal scale if uncalibrated."""
    read = readings.known()
    if not read.grid_um.size:
        return Profile(np.zeros(0), np.zeros(0))
    grid_um = level(read.station_mm, read.grid_um, read.time_s, read.directions, read.spells).grid_um
    mean_um = known_mean(grid_um)
    if setup.calibration:
        distance_mm = setup.distance_mm(read.station_mm)
        mean_um = setup.calibration.lateral_um(mean_um * NOMINAL_RATIO_PER_UM, distance_mm, warn=False)
    scale = scale_at(setup, read.station_mm)
    scatter = scatter_of(
        read.station_mm, grid_um * scale, read.directions, read.gains, read.cycle_um2 * scale**2
    )
    return Profile(read.station_mm, setup.sign * mean_um, scatter.standard_um if scatter else None)


def largest_uncertainty_um(readings: Readings, setup: Setup) -> float:
    """What a target is held against: the standard uncertainty from scatter, at the worst station."""
    uncertainty_um = forming_profile(readings, setup).uncertainty_um
    return np.inf if uncertainty_um is None else float(uncertainty_um.max())


def scale_at(setup: Setup, position_mm: Floats) -> Floats:
    """Micrometres for each nominal one."""
    if setup.calibration is None:
        return np.ones(len(position_mm))
    return NOMINAL_RATIO_PER_UM * np.abs(setup.calibration.um_per_ratio(0.0, setup.distance_mm(position_mm)))
