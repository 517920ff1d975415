"""Evaluating the slit head's runs: to a profile, or to a calibration grid."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np

from rectiline._arrays import Floats
from rectiline.errors import InputError, StrPath, UncalibratedError, about, parameter
from rectiline.form.lines import FEWEST_POINTS, without_line
from rectiline.form.profile import BlindSpot, Profile
from rectiline.report.result import warns
from rectiline.slit.alignment import NOTABLE_BRIGHTENING
from rectiline.slit.calibration import Calibration
from rectiline.slit.calibration_profile import calibrated_profile
from rectiline.slit.files.cycles import AXIS, GRID
from rectiline.slit.files.setup import Setup
from rectiline.slit.stray_errors import at_points, scatter_u, with_stray
from rectiline.stations.drift import Drift, estimate_drift
from rectiline.stations.files.origin import run_origin, run_warnings
from rectiline.stations.files.run import Run
from rectiline.stations.jog import SCALE_DOUBTED

_LONGEST_BREAK_S = 900.0  # A head that stood idle for longer has not gone on drifting at the same rate.
_NOTABLE_UM = 0.5


@dataclass(frozen=True, eq=False)
class Grid:
    """A calibration grid as it was measured, at machine positions.

    Unless the axis was declared a `straight_reference`, only the grid's slopes may be used.
    """

    position_mm: Floats
    lateral_um: Floats
    delay_ratio: Floats
    delay_ratio_u: Floats
    delay_ratio_std: Floats
    straight_reference: bool
    beam_zero_mm: float
    beam_direction: str
    origin: Mapping[str, str]
    warnings: tuple[str, ...]


@warns
def run_profile(
    run: Run,
    calibration: Calibration | StrPath | None = None,
    *,
    beam_zero_mm: float | None = None,
    beam_direction: str | None = None,
    remove_drift: bool | None = None,
) -> Profile:
    """Evaluate a run. Each argument that is None is as the run stored it."""
    _require_usable(run, AXIS)
    changes = Setup(
        calibration=calibration,
        beam_zero_mm=beam_zero_mm,
        beam_direction=beam_direction,
        remove_drift=remove_drift,
    )
    setup = Setup.of(run, changes)
    if setup.calibration is None:
        raise UncalibratedError(
            f"{run.path} holds delay ratios and no calibration; give {parameter('calibration')}"
        )
    with about(run.path):
        doubts = setup.head_doubts(run.segments[-1].identity)
    drift = run_drift(run, setup)
    steps = [run.steps[attempt.step] for attempt in run.done]
    rows = np.flatnonzero([not step.closing for step in steps])
    profile = calibrated_profile(
        setup.calibration,
        _positions_mm(run)[rows],
        run.column("delay_ratio")[rows],
        scatter_u(run.column)[rows],
        dof=max(1.0, float(run.column("dof").min())),
        run=[steps[row].run for row in rows],
        direction=[steps[row].direction for row in rows],
        beam_zero_mm=setup.zero_mm,
        beam_direction=setup.direction,
        sign=setup.sign,
        drift_um=removed_drift_um(run, setup, drift)[rows],
        origin=run_origin(run) | slit_origin(run, setup, drift),
        warnings=tuple(dict.fromkeys((*run_warnings(run), *doubts, *slit_warnings(run, setup, drift)))),
    )
    seen = _positions_mm(run), run.column("amplitude_v"), run.column("stray_ratio")
    profile = run.placed(with_setup_checked(with_stray_of(run, setup, profile, *seen), setup, *seen[:2]))
    if setup.alignment:
        return replace(profile, error_name=setup.alignment.error_name)
    return replace(profile, sign_basis="unfixed")


def with_stray_of(
    run: Run, setup: Setup, profile: Profile, position_mm: Floats, amplitude_v: Floats, stray_ratio: Floats
) -> Profile:
    """Add the stray signal that stayed in a run's or a scan's readings, given at those positions."""
    if np.isnan(np.fmax(run.column("stray_ratio"), run.column("no_dark"))).all():
        return profile
    stray_ratio, amplitude_v = (at_points(profile, position_mm, each) for each in (stray_ratio, amplitude_v))
    um_per_ratio = 1 / np.array([setup.ratio_per_um(mm) for mm in profile.position_mm])
    return with_stray(profile, run.column, stray_ratio, amplitude_v, um_per_ratio)


def run_planes(run: Run, **options: Any) -> dict[str, Profile]:
    """The one plane that a slit sees."""
    return {"": run_profile(run, **options)}


def run_grid(run: Run) -> Grid:
    """Return the readings of a run that `measure --laterals` made."""
    _require_usable(run, GRID)
    setup = Setup.of(run)
    return Grid(
        _positions_mm(run),
        np.array([run.steps[attempt.step].lateral_um for attempt in run.done]),
        run.column("delay_ratio"),
        run.column("delay_ratio_u"),
        run.column("delay_ratio_std"),
        straight_reference=bool(setup.straight_reference),
        beam_zero_mm=setup.zero_mm,
        beam_direction=setup.direction,
        origin=run_origin(run),
        warnings=(*run_warnings(run), *slit_warnings(run, setup, None)),
    )


def readings_um(run: Run, setup: Setup) -> tuple[Floats, Floats]:
    """Return each complete stop's signed deviation, drift included, and its standard uncertainty."""
    ratio, ratio_u = run.column("delay_ratio"), run.column("delay_ratio_u")
    if setup.calibration is None:
        return setup.sign * ratio / setup.ratio_per_um(0), ratio_u / setup.ratio_per_um(0)
    distance_mm = setup.distance_mm(_positions_mm(run))
    return (
        setup.sign * setup.calibration.lateral_um(ratio, distance_mm, warn=False),
        ratio_u * np.abs(setup.calibration.um_per_ratio(ratio, distance_mm)),
    )


def run_drift(run: Run, setup: Setup | None = None) -> Drift | None:
    """Estimate linear drift; None unless stations were read twice, with no long break in between."""
    done = run.done
    in_order = sorted(done, key=lambda attempt: attempt.time_s)
    breaks_s = [b.time_s - a.time_s for a, b in pairwise(in_order) if a.segment != b.segment]
    if run.kind != AXIS or not done or max(breaks_s, default=0.0) > _LONGEST_BREAK_S:
        return None
    return estimate_drift(
        [attempt.time_s for attempt in done],
        _positions_mm(run),
        [run.steps[attempt.step].direction for attempt in done],
        *readings_um(run, setup or Setup.of(run)),
    )


def removed_drift_um(run: Run, setup: Setup, drift: Drift | None) -> Floats:
    """Return what is taken off each complete stop: nothing, or the drift since the first."""
    time_s = np.array([attempt.time_s for attempt in run.done])
    if not (setup.remove_drift and drift):
        return np.zeros_like(time_s)
    return np.asarray(drift.rate_um_s * (time_s - time_s.min()))


def slit_origin(run: Run, setup: Setup, drift: Drift | None) -> dict[str, str]:
    """State the averaging, the sign and the drift."""
    origin = {}
    if len(counts := run.column("cycles")):
        low, high = int(counts.min()), int(counts.max())
        origin["Cycles a reading"] = f"{low}{f' to {high}' if high > low else ''}"
        origin["Cycles left out"] = (
            f"{run.column('rejected').sum():.0f} rejected, {run.column('lost').sum():.0f} lost"
        )
    if setup.alignment or run.kind == AXIS:
        origin |= sign_origin(setup)
    if drift:
        origin["Drift"] = (
            f"{drift.total_um:+.2f} µm (standard uncertainty {drift.total_u_um:.2f} µm) in "
            f"{drift.duration_s / 60:.1f} min{'' if setup.calibration else ', on the nominal scale'}; "
            f"{'removed' if setup.remove_drift else 'not removed'}"
            + ("; assumes the same reversal all along the axis" if drift.assumes_even_reversal else "")
        )
    return origin


def sign_origin(setup: Setup) -> dict[str, str]:
    """State what fixed the sign."""
    if alignment := setup.alignment:
        return {
            "Sign": f"{alignment.error_name}, fixed by a jog of {alignment.cross_axis} ({alignment.taken})"
        }
    return {"Sign": "not fixed by a jog, so the profile may be upside down"}


def slit_warnings(run: Run, setup: Setup, drift: Drift | None) -> list[str]:
    """Return the doubts about drift, scale, direction and averaging."""
    warnings = list(setup.alignment.doubts(setup.scale)) if setup.alignment else []
    if setup.remove_drift and not drift:
        warnings.append("No drift was removed: that needs stations read twice, with no long break between.")
    if drift and not setup.remove_drift and abs(drift.total_um) > np.fmax(_NOTABLE_UM, 3 * drift.total_u_um):
        warnings.append(
            f"The head drifted by {drift.total_um:+.1f} µm; let it warm up, or evaluate with "
            f"{parameter('remove_drift', True)}."
        )
    warnings += direction_doubts(setup, _positions_mm(run), run.column("amplitude_v"))
    return warnings + _short_readings(run, setup)


def _short_readings(run: Run, setup: Setup) -> list[str]:
    settings = {segment.id: segment.settings for segment in run.segments}
    short = 0
    for attempt, u_um in zip(run.done, readings_um(run, setup)[1], strict=True):
        target_um, cycles = (settings[attempt.segment].get(name) for name in ("target_um", "cycles"))
        short += u_um > 1.05 * target_um if target_um else attempt.values["cycles"] < 0.9 * (cycles or 0)
    if not short:
        return []
    return [
        f"{short} readings ended short of their count or target; lengthen the dwell, or allow more cycles."
    ]


def direction_doubts(setup: Setup, position_mm: Floats, amplitude_v: Floats) -> list[str]:
    """Warn of a signal that brightens with its distance from the head."""
    if not _brightens(setup.distance_mm(position_mm), np.abs(amplitude_v)):
        return []
    return [
        f"The signal grows with distance under {parameter('beam_direction', setup.direction)}, where it "
        "should fade; the head may be at the other end."
    ]


def with_setup_checked(profile: Profile, setup: Setup, position_mm: Floats, amplitude_v: Floats) -> Profile:
    """Withhold what the jog's scale, or the signal's strength along the axis, puts in doubt."""
    spots = (*_short_jog(profile, setup), *_other_end(setup, position_mm, amplitude_v))
    return replace(profile, blind_spots=(*profile.blind_spots, *spots))


def _short_jog(profile: Profile, setup: Setup) -> list[BlindSpot]:
    """If the jog was true and read short, then so did the error."""
    gain = abs(setup.alignment.gain(setup.scale)) if setup.alignment else 1.0
    if len(profile) < FEWEST_POINTS:
        return []
    more_um = float(np.ptp(without_line(profile.position_mm, profile.deviation_um))) * (1 / gain - 1)
    if more_um <= _NOTABLE_UM and gain >= 1 - SCALE_DOUBTED:
        return []
    text = (
        f"By the jog's scale, the error is up to {more_um:.1f} µm greater. Align and calibrate again, and "
        "measure once they agree."
    )
    return [BlindSpot("scale", text, whole_um=more_um, local_um=more_um)]


def _other_end(setup: Setup, position_mm: Floats, amplitude_v: Floats) -> list[BlindSpot]:
    """The head seems to be at the other end, and nobody has said where it is."""
    stated = setup.beam_direction or (setup.alignment and setup.alignment.beam_direction)
    if stated or not direction_doubts(setup, position_mm, amplitude_v):
        return []
    text = (
        "The signal grows along the axis, as if the head stood at its far end. Say where it stands, with "
        f"{parameter('beam_zero_mm')} and {parameter('beam_direction')}."
    )
    return [BlindSpot("which end", text, either_way=True)]


def _brightens(distance_mm: Floats, amplitude_v: Floats) -> bool:
    if len(set(distance_mm)) < 3 or not (amplitude_v > 0).all():
        return False
    slope = np.polyfit(distance_mm, np.log(amplitude_v), 1)[0]
    return bool(slope * np.ptp(distance_mm) > np.log(NOTABLE_BRIGHTENING))


def _positions_mm(run: Run) -> Floats:
    return np.array([run.steps[attempt.step].position_mm for attempt in run.done])


def _require_usable(run: Run, kind: str) -> None:
    run.require_kind(kind)
    if run.segments and (failure := run.segments[-1].failure):
        raise InputError(f"{run.path} failed: {failure}; measure again with {parameter('resume', True)}")
    if all(run.steps[attempt.step].closing for attempt in run.done):
        raise InputError(f"{run.path} holds no complete station; finish it with {parameter('resume', True)}")
