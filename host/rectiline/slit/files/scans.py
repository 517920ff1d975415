"""Evaluating a scan: from the readings of its passes to a profile, with its doubts."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from rectiline._arrays import Floats
from rectiline.errors import InputError, StrPath, UncalibratedError, about, parameter
from rectiline.form.draws import draw_count, with_shared_error
from rectiline.form.lines import FEWEST_POINTS, straightness
from rectiline.form.pass_lines import known_mean
from rectiline.form.profile import DIRECTIONS, BlindSpot, Profile
from rectiline.signals.ratio import NOMINAL_RATIO_PER_UM
from rectiline.slit.calibration import Calibration
from rectiline.slit.calibration_profile import calibrated_profile
from rectiline.slit.files.cycles import SCAN
from rectiline.slit.files.runs import direction_doubts, sign_origin, with_setup_checked, with_stray_of
from rectiline.slit.files.scan_readings import (
    STEADY_SHARE,
    largest_uncertainty_um,
    read_pass,
    read_stations,
    scale_at,
    scan_stations_mm,
    without_glitches,
)
from rectiline.slit.files.setup import Setup
from rectiline.stations.files.origin import run_origin, run_warnings
from rectiline.stations.files.run import Run
from rectiline.stations.scanning.passes import (
    level,
    off_the_chords_um,
    scatter_of,
    with_scatter,
)
from rectiline.stations.scanning.smoothing import Smoother

_NOTABLE_UM = 0.5
_SMOOTHING_SEED = 4
_HALVED_STEPS = 2.75  # The wave, in cycles' travel, that the five peaks of one cycle halve.


class Scan:
    """A scan's passes at its stations, with drift and their own lines taken out."""

    def __init__(self, run: Run, setup: Setup) -> None:
        run.require_kind(SCAN)
        self._run, self._setup = run, setup
        self._passes = [read_pass(run, attempt) for attempt in sorted(run.done, key=lambda each: each.id)]
        if not self._passes:
            cause = (run.segments and run.segments[-1].failure) or (run.missing and run.missing[-1].cause)
            raise InputError(
                f"{run.path} holds no complete pass{f' ({cause})' if cause else ''}; "
                f"scan again with {parameter('resume', True)}"
            )
        self.smoother = Smoother(scan_stations_mm(run), max(each.step_mm for each in self._passes))
        self._passes, self._glitches = without_glitches(self._passes, self.smoother.step_mm)
        self._every = readings = read_stations(self._passes, self.smoother)
        self._read = read = readings.known()
        if not read.grid_um.size:
            raise InputError(f"{run.path}: no station has enough cycles near it; scan at a lower feed")
        self._unread_mm = np.setdiff1d(self.smoother.stations_mm, read.station_mm)
        self._levelled = level(read.station_mm, read.grid_um, read.time_s, read.directions, read.spells)

    def columns(self) -> dict[str, Any]:
        """A row for each station of each pass, in columns that `straightness` reads."""
        read, setup = self._read, self._setup
        row, station = np.nonzero(~np.isnan(read.grid_um))
        position_mm, ratio = (
            read.station_mm[station],
            self._levelled.grid_um[row, station] * NOMINAL_RATIO_PER_UM,
        )
        columns: dict[str, Any] = {"position_mm": position_mm}
        if setup.calibration:
            lateral_um = setup.calibration.lateral_um(ratio, setup.distance_mm(position_mm), warn=False)
            columns["deviation_um"] = setup.sign * lateral_um
        return columns | {"run": row + 1, "direction": read.directions[row], "delay_ratio": ratio}

    def profile(self) -> Profile:
        """The mean of the passes, through the calibration."""
        run, setup, rows = self._run, self._setup, self.columns()
        if setup.calibration is None:
            raise UncalibratedError(
                f"{run.path} holds delay ratios and no calibration; give {parameter('calibration')}"
            )
        with about(run.path):
            doubts = setup.head_doubts(run.segments[-1].identity)
        profile = calibrated_profile(
            setup.calibration,
            rows["position_mm"],
            rows["delay_ratio"],
            run=rows["run"],
            direction=rows["direction"],
            beam_zero_mm=setup.zero_mm,
            beam_direction=setup.direction,
            sign=setup.sign,
            origin=self.origin(),
            warnings=tuple(dict.fromkeys((*doubts, *self.warnings()))),
            own_errors=self._with_errors,
        )
        seen = self._stray()
        profile = with_setup_checked(with_stray_of(run, setup, profile, *seen), setup, *seen[:2])
        between = self._between(profile, setup.calibration)
        return replace(
            profile,
            warnings=(*profile.warnings, *(spot.text for spot in between if spot.whole_um)),
            provisos=(
                f"A wave shorter than {_HALVED_STEPS * self.smoother.step_mm:.3g} mm, as from a screw's "
                "lead, is averaged away at this feed.",
            ),
            unread_mm=tuple(self._unread_mm.tolist()),
            blind_spots=(*profile.blind_spots, *self._blind_spots(), *between),
            axis_name=run.axis,
            frame=run.frame,
            simulated=run.simulated,
            error_name=setup.alignment.error_name if setup.alignment else None,
            sign_basis=profile.sign_basis if setup.alignment else "unfixed",
        )

    def keys(self) -> dict[str, Any]:
        """The figures of `origin`, for a script."""
        return {
            "stations": len(self._read.station_mm),
            "missing_mm": self._unread_mm,
            "step_mm": self.smoother.step_mm,
            "kept_wavelength_mm": max(self.smoother.wavelength_mm(0.9), 2 * self.smoother.spacing_mm),
            "halved_wavelength_mm": self.smoother.wavelength_mm(0.5),
            "false_reversal_um": self._false_reversal_um(),
            "reversal_u_um": self._levelled.reversal_u_um,
            "drift_um": self._levelled.drift_um,
        }

    def origin(self) -> dict[str, str]:
        """How it was scanned, what that smooths away, and how far the reversal can be trusted."""
        run, keys, smoother = self._run, self.keys(), self.smoother
        feeds_mm_min = 60 * run.column("speed_mm_s")
        feed = f"{np.median(feeds_mm_min):.0f}"
        if np.ptp(feeds_mm_min) > STEADY_SHARE * feeds_mm_min.max():
            feed = f"{feeds_mm_min.min():.0f} to {feeds_mm_min.max():.0f}"
        origin = run_origin(run) | {
            "Scan": f"at {feed} mm/min, a cycle every {smoother.step_mm:.2g} mm, placed by "
            + ("trigger pulses" if run.settings.get("trigger") == "pin" else "the machine's positions"),
            "Smoothing": f"a wave of {smoother.wavelength_mm(0.9):.0f} mm keeps 90 % of its height, one of "
            f"{keys['halved_wavelength_mm']:.0f} mm half, and shorter ones less; the stations cannot "
            f"follow one under {2 * smoother.spacing_mm:g} mm",
            "Stops": "none; the axis is read on the move",
            "Cycles a reading": f"about {2 * smoother.reach_mm / smoother.step_mm:.0f} in each pass, within "
            f"{smoother.reach_mm:.3g} mm of the station",
            "Cycles left out": f"{run.column('rejected').sum():.0f} flagged, {self._glitches} glitches, "
            f"{run.column('lost').sum():.0f} lost",
        }
        if len(set(self._read.directions)) > 1:
            scatter_um = keys["reversal_u_um"]
            origin["Doubt in the reversal"] = f"up to {keys['false_reversal_um']:.2f} µm from timing" + (
                f"; {scatter_um:.2f} µm (standard) from the passes' offsets"
                if np.isfinite(scatter_um)
                else "; with so few passes, it holds drift too"
            )
        if len(self._passes) > 2:
            origin["Drift"] = f"{keys['drift_um']:.2f} µm from pass to pass, with slow air; removed"
        return origin | sign_origin(self._setup)

    def warnings(self) -> list[str]:
        """What is missing, and all doubts about the set-up, the feed and the timing."""
        run, setup, passes = self._run, self._setup, self._passes
        warnings = [*run_warnings(run), *(setup.alignment.doubts(setup.scale) if setup.alignment else ())]
        position_mm = np.concatenate([each.trace.position_mm for each in passes])
        amplitude_v = np.concatenate([each.amplitude_v for each in passes])
        warnings += direction_doubts(setup, position_mm, amplitude_v)
        if setup.remove_drift is False:
            warnings.append("A scan's drift is always removed, since each pass has its own offset and tilt.")
        if len(self._unread_mm):
            warnings.append(f"No pass has a reading at {_listed(self._unread_mm)} mm; clear the beam there.")
        if (unsteady := sum(each.unsteady for each in passes)) > len(passes):
            warnings.append(
                f"{unsteady} cycles between the end stations were read while the axis changed speed, which "
                f"may tilt the carriage; lengthen {parameter('run_up_mm')}, and keep the feed steady."
            )
        if len(set(self._read.directions)) > 1 and (false_um := self._false_reversal_um()) > _NOTABLE_UM:
            warnings.append(
                f"The beam is {abs(1e3 * self._slope()):.0f} µrad off the axis, and times are known to "
                f"{1e3 * run.column('within_s').mean():.0f} ms, so up to {false_um:.1f} µm of the reversal "
                "may be false; align the head, or scan more slowly."
            )
        if (hidden_um := self._read.hidden_um().max()) > _NOTABLE_UM:
            warnings.append(
                f"The axis has waves or steps too short for this scan, of about {hidden_um:.1f} µm. The "
                "stations' uncertainty allows for them; to see them, use closer stations and a lower feed."
            )
        if (target_um := run.settings.get("target_um")) and not run.pending:
            reached_um = largest_uncertainty_um(self._read, setup)
            if not reached_um <= 1.05 * target_um:
                warnings.append(
                    f"After {len(passes)} passes the uncertainty is {reached_um:.2f} µm, over the target "
                    f"of {target_um:g} µm; shield the beam, or raise {parameter('most_passes')} and resume."
                )
        return warnings

    def _with_errors(self, mean: Profile) -> Profile:
        if mean.runs is None:
            return mean
        runs, read, scale = mean.runs, self._read, scale_at(self._setup, mean.position_mm)
        scatter = scatter_of(
            mean.position_mm, runs.deviation_um, runs.direction, read.gains, read.cycle_um2 * scale**2
        )
        profile, hidden_um = with_scatter(mean, scatter), read.hidden_um(1.5) * scale
        if profile.uncertainty_um is None or not hidden_um.any():
            return profile
        normal = np.random.default_rng(_SMOOTHING_SEED).standard_normal((draw_count(len(mean)), len(mean)))
        return with_shared_error(profile, "Smoothing", hidden_um, hidden_um * normal)

    def _stray(self) -> Floats:
        """Each cycle's position and amplitude, and the stray signal of its pass."""
        strays = (np.full(len(p.amplitude_v), p.attempt.values.get("stray_ratio", 0)) for p in self._passes)
        rows = zip(self._passes, strays, strict=True)
        return np.hstack([(each.trace.position_mm, each.amplitude_v, stray) for each, stray in rows])

    def _blind_spots(self) -> Iterator[BlindSpot]:
        read = self._read
        if len(read.directions) < 2:
            yield BlindSpot("one pass", "One pass cannot tell the air from the axis. Scan more passes.", True)
        if 4 * (thin := 2 * np.isfinite(read.grid_um).sum(axis=0) < len(read.directions)).sum() > len(thin):
            places = _listed(read.station_mm[thin])
            text = f"Most passes lack {places} mm, which may bend the profile. Clear the beam and add passes."
            yield BlindSpot("incomplete", text, True)
        for name, way in DIRECTIONS.items():
            lacking = np.isnan(read.grid_um[read.directions == way]).all(axis=0)
            if lacking.any() and any(step.direction == way for step in self._run.steps):
                places = _listed(read.station_mm[lacking])
                yield BlindSpot("incomplete", f"Nothing was read going {name} at {places} mm. Add passes.")

    def _between(self, profile: Profile, calibration: Calibration) -> list[BlindSpot]:
        """What every pass saw between the stations, and the profile lacks."""
        read, every, setup, at_mm = self._read, self._every, self._setup, self.smoother.between_mm()
        fine = self.smoother._replace(stations_mm=at_mm)
        fine_um = np.array([fine.unsmoothed(each.trace) for each in self._passes])
        off_um = off_the_chords_um(
            every.station_mm, every.grid_um, at_mm, fine_um, every.directions, every.shape
        )
        at_mm, off_um = at_mm[~np.isnan(off_um)], off_um[~np.isnan(off_um)]
        if not len(at_mm) or len(profile) < FEWEST_POINTS:
            return []
        nominal_um = np.interp(at_mm, read.station_mm, known_mean(self._levelled.grid_um)) + off_um
        ratio = nominal_um * NOMINAL_RATIO_PER_UM
        seen_um = setup.sign * calibration.lateral_um(ratio, setup.distance_mm(at_mm), warn=False)
        off_um = seen_um - np.interp(at_mm, profile.position_mm, profile.deviation_um)
        if (span_um := float(np.ptp(np.r_[0, off_um]))) < 2 * _NOTABLE_UM:
            return []
        zone_um, wider_um = (
            straightness(
                np.r_[profile.position_mm, mm], np.r_[profile.deviation_um, um]
            ).minimum_zone.peak_to_valley_um
            for mm, um in (([], []), (at_mm, seen_um))
        )
        worst = np.abs(off_um).argmax()
        text = (
            f"Between its stations the axis strays from the profile, by {abs(off_um[worst]):.1f} µm near "
            f"{at_mm[worst]:.0f} mm; with that, the zone is {wider_um:.1f} µm or more. Use closer stations."
        )
        more_um = wider_um - zone_um
        return [BlindSpot("between stations", text, False, more_um * (more_um > _NOTABLE_UM), span_um)]

    def _slope(self) -> float:
        """Of the raw reading, in µm a millimetre: a calibration may hide the tilt, but not its effect."""
        station_mm = self._read.station_mm
        return (
            float(np.polyfit(station_mm, known_mean(self._levelled.grid_um), 1)[0])
            if station_mm[1:].size
            else 0.0
        )

    def _false_reversal_um(self) -> float:
        return (
            2
            * abs(self._slope())
            * float(np.mean(self._run.column("speed_mm_s") * self._run.column("within_s")))
        )


def run_planes(
    run: Run, calibration: Calibration | StrPath | None = None, **placing: Any
) -> dict[str, Profile]:
    """The one plane that a slit sees. What is not given is as the run stored it."""
    return {"": Scan(run, Setup.of(run, Setup(calibration=calibration, **placing))).profile()}


def _listed(places_mm: Floats) -> str:
    return ", ".join(f"{mm:g}" for mm in places_mm[:6]) + ", ..." * (len(places_mm) > 6)
