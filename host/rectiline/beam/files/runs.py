"""A single camera's run as straightness: two planes of a spot, or one of a line."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from rectiline._arrays import Floats
from rectiline.beam.files.setup import parse_setup
from rectiline.beam.floor import Track, floor_draws
from rectiline.beam.image.line import LINE_FLAGS
from rectiline.beam.image.spot import FLAGS
from rectiline.beam.optics.motions import HeadReadings
from rectiline.beam.optics.setup import CameraSetup
from rectiline.beam.scatter import air_um, jumped, roughness_um
from rectiline.beam.sixdof import SENSOR_READINGS, ErrorMotions, solve_motions
from rectiline.errors import InputError, about, parameter
from rectiline.form.comparison import inverted
from rectiline.form.draws import draw_count, with_shared_error
from rectiline.form.profile import BlindSpot, Profile
from rectiline.form.runs import combine_runs
from rectiline.stations.files.origin import run_origin, run_warnings
from rectiline.stations.files.run import Run
from rectiline.stations.jog import Jog

KIND, LINE_KIND = "camera-axis", "camera-line"

_USUAL_SCALE = 0.005
_GRID_PX = {"mosaic": 0.25, "undersampled": 0.05}
_USUAL_GRID_PX = 0.01
_DIAMETERS_A_WIDTH = 1.699  # Of a Gaussian: at 1/e², over that at half height.
_STEEPEST_DEG = 10.0
_FEWEST_DRAWS = 50


@dataclass(frozen=True, eq=False)
class _Readings:
    """A run's readings. `u_um` has each plane's uncertainty, and `passes` what `combine_runs` takes."""

    track: Track
    u_um: dict[str, Floats | None]
    dof: float
    passes: dict[str, Any]
    blind_spots: tuple[BlindSpot, ...]


def run_planes(run: Run) -> dict[str, Profile]:
    """Return the profiles: by ISO 230-1 name if the run has a set-up or jogs, and else as "x" and "y".

    Those two are the camera's motion along the picture's axes, which is the opposite of the spot's.
    """
    if text := run.setup.get("setup_toml"):
        return run_motions(run, parse_setup(text, f"the set-up in {run.path}")).profiles
    read = _readings(run, _USUAL_SCALE)
    track, planes = read.track, {}
    passes: dict[str, Any] = read.passes | {"warnings": (*read.passes["warnings"], *track.warnings)}
    for plane, u_um in read.u_um.items():
        centre_um = track.centre_um[:, "xy".index(plane)]
        planes[plane] = combine_runs(track.position_mm, -centre_um, u_um, dof=read.dof, **passes)
    station_mm = next(iter(planes.values())).position_mm
    count = draw_count(len(station_mm))
    floor = floor_draws(track, station_mm, max(count, _FEWEST_DRAWS))
    for plane, profile in planes.items():
        for cause, both_um in floor.items():
            draws_um = both_um[:, :, "xy".index(plane)]
            profile = with_shared_error(profile, cause, np.sqrt(np.mean(draws_um**2, 0)), draws_um[:count])
        planes[plane] = run.placed(
            replace(profile, plane=plane, sign_basis="instrument", blind_spots=read.blind_spots)
        )
    return {jog.error_name: _jogged_plane(planes, jog) for jog in run.jogs} or planes


def _jogged_plane(planes: dict[str, Profile], jog: Jog) -> Profile:
    own = planes[jog.plane] if jog.gain > 0 else inverted(planes[jog.plane])
    other_um = next((each.deviation_um for plane, each in planes.items() if plane != jog.plane), None)
    return jog.applied(own, own.deviation_um, other_um)


def run_motions(run: Run, setup: CameraSetup, seed: int = 0) -> ErrorMotions:
    """Evaluate a run as the head camera of `setup`, whose other sensors took no part in it."""
    read = _readings(run, 0.0)  # The set-up has its own tolerance on the scale.
    if setup.head_camera is None:
        raise InputError(f"{run.path} was taken by a head camera; add [head_camera] to the set-up")
    shown_um = max((np.sqrt(np.mean(u**2)) for u in read.u_um.values() if u is not None), default=0.0)
    tolerances = replace(setup.tolerances, spot_um=max(setup.tolerances.spot_um, float(shown_um)))
    alone = replace(setup, base_camera=None, interferometer=None, inclinometer=None, tolerances=tolerances)
    warnings = list(read.passes["warnings"])
    if idle := [f"[{name}]" for name in SENSOR_READINGS if getattr(setup, name) and not getattr(alone, name)]:
        warnings.append(f"a run holds the head camera alone, so the set-up's {', '.join(idle)} is not used")
    if (text := run.setup.get("setup_toml")) and parse_setup(text, f"the set-up in {run.path}") != setup:
        warnings.append("the run holds another set-up, which is not used")
    seen = {{"x": setup.head_camera.u, "y": setup.head_camera.v}[plane][1] for plane in read.u_um}
    for other in {setup.head_camera.u[1], setup.head_camera.v[1]} - seen:
        warnings.append(f"a line gives one plane, so E{other}{setup.axis.name} is not measured")
    track, passes = read.track, read.passes | {"warnings": tuple(warnings)}
    with about(run.path):
        check_axis(setup, run.axis)
        readings = HeadReadings(track.position_mm, head_um=track.centre_um)
        motions = solve_motions(alone, readings, seed, track, **passes)
    profiles = {
        name: run.placed(replace(each, blind_spots=read.blind_spots))
        for name, each in motions.profiles.items()
        if name[1] in seen
    }
    return replace(motions, profiles=profiles)


def check_axis(setup: CameraSetup, axis: str | None) -> None:
    """Refuse a set-up that would give one axis's errors the names of another's."""
    if axis and axis.upper() != setup.axis.name:
        raise InputError(
            f"the set-up is for {setup.axis.name}, and the axis that moves is {axis:.20}; correct axis.name"
        )


def line_plane(run: Run) -> str | None:
    """Which of "x" and "y" a line's run holds; None for a spot's, or before the first reading."""
    if run.kind != LINE_KIND or not run.done:
        return None
    return "x" if "x_um" in run.done[0].values else "y"


def _readings(run: Run, usual_scale: float) -> _Readings:
    if run.kind not in (KIND, LINE_KIND):
        raise InputError(f"{run.path} is a {run.kind} run; give one that 'rectiline camera measure' wrote")
    steps = [run.steps[attempt.step] for attempt in run.done]
    if len({step.position_mm for step in steps}) < 3:
        raise InputError(
            f"{run.path} has readings at under 3 stations; finish it with {parameter('resume', True)}"
        )
    position_mm, frames, line = np.array([step.position_mm for step in steps]), _frames(run), line_plane(run)
    meanings = LINE_FLAGS if line else FLAGS
    flagged = {flag: count for flag in meanings if (count := np.count_nonzero(run.column(flag) > 0))}
    warnings = run_warnings(run) + [
        f"at {n} of {len(steps)} stops, {meanings[f]}" for f, n in flagged.items()
    ]
    if blank := int(np.nansum(run.column("rejected"))):
        warnings.append(f"{blank} frames show no beam, and are in no reading")
    track = _track(run, position_mm, frames, set(flagged), usual_scale)
    u_um: dict[str, Floats | None] = {}
    dof = float(np.nansum(run.column("dof")))
    for plane in line or "xy":
        stated_um, stops = run.column(f"{plane}_u_um"), frames.get(f"{plane}_um", [])
        if np.isfinite(stated_um).any():
            # A stop with one frame is as uncertain as a frame of the others.
            one_um = np.sqrt(np.nanmean(run.column(f"{plane}_std_um") ** 2))
            u_um[plane] = np.hypot(np.where(np.isnan(stated_um), one_um, stated_um), air_um(stops))
        elif len(np.unique(position_mm)) > len(steps) / 1.5:
            station_mm, first = np.unique(position_mm, return_index=True)
            u_um[plane] = np.full(len(steps), roughness_um(station_mm, run.column(f"{plane}_um")[first]))
            dof = max(len(station_mm) / 2, 2)
        else:
            u_um[plane] = None  # The passes show it.
    blind_spots = _blind_spots(track, frames, set(flagged))
    passes = {
        "run": [step.run for step in steps],
        "direction": [step.direction for step in steps],
        "origin": run_origin(run),
        "warnings": (*warnings, *(spot.text for spot in blind_spots)),
    }
    return _Readings(track, u_um, dof or np.inf, passes, blind_spots)


def _frames(run: Run) -> dict[str, list[Floats]]:
    """Each column of samples that every reading has, as the values of each reading's frames."""
    samples, ids = run.samples(), [attempt.id for attempt in run.done]
    starts, stops = (np.searchsorted(samples["attempt"], ids, side) for side in ("left", "right"))
    columns = {
        name: [values[start:stop] for start, stop in zip(starts, stops, strict=True)]
        for name, values in samples.items()
    }
    return {n: each for n, each in columns.items() if all(len(v) and np.isfinite(v).all() for v in each)}


def _track(
    run: Run, position_mm: Floats, frames: dict[str, list[Floats]], flags: set[str], usual_scale: float
) -> Track:
    """The first release recorded no skew, so its runs have only their diameters to show a flaw."""
    mean = {name: np.array([each.mean() for each in stops]) for name, stops in frames.items()}
    line, pitch_um = line_plane(run), float(run.setup.get("pixel_pitch_um") or 1.0)
    diameter_um = skew_um = tilt_deg = room_light_um = None
    if line:
        shown = np.array([line == "x", line == "y"])
        centre_um, tilt_deg = np.outer(run.column(f"{line}_um"), shown), 0.0
        if mean.keys() >= {"width_um", "skew_um", "tilt_deg"}:
            diameter_um, skew_um = _DIAMETERS_A_WIDTH * mean["width_um"], np.outer(mean["skew_um"], shown)
            tilt_deg = float(np.median(np.abs(mean["tilt_deg"])))
        if "room_light_um" in mean:
            room_light_um = np.outer(mean["room_light_um"], shown)
    else:
        centre_um = np.column_stack([run.column("x_um"), run.column("y_um")])
        if mean.keys() >= {"diameter_major_um", "diameter_minor_um"}:
            diameter_um = np.hypot(mean["diameter_major_um"], mean["diameter_minor_um"]) / np.sqrt(2)
        if mean.keys() >= {"skew_x_um", "skew_y_um"}:
            skew_um = np.column_stack([mean["skew_x_um"], mean["skew_y_um"]])
        if mean.keys() >= {"room_light_x_um", "room_light_y_um"}:
            room_light_um = np.column_stack([mean["room_light_x_um"], mean["room_light_y_um"]])
    stated_um = run.setup.get("pitch_uncertainty_um")
    return Track(
        position_mm,
        centre_um,
        diameter_um,
        skew_um,
        distorted=bool(flags & {"saturated", "gamma"}) or run.setup.get("method") == "threshold",
        pixel_um=pitch_um * max(_GRID_PX.get(flag, _USUAL_GRID_PX) for flag in {"", *flags}),
        scale=usual_scale if stated_um is None else stated_um / pitch_um,
        tilt_deg=tilt_deg,
        room_light_um=room_light_um,
    )


def _blind_spots(track: Track, frames: dict[str, list[Floats]], flags: set[str]) -> tuple[BlindSpot, ...]:
    found = []
    if moved := sorted({stop for name in {"x_um", "y_um"} & frames.keys() for stop in jumped(frames[name])}):
        more = f" and {len(moved) - 1} more stops" if moved[1:] else ""
        text = (
            f"The beam jumps between the frames at {track.position_mm[moved[0]]:g} mm{more}, so they are not "
            "all of one station. Let the axis stop, and measure there again; check a recording's stops."
        )
        found.append(BlindSpot("beam jumped", text))
    if "stray_light" in flags:
        text = "Stray light pulls the centre by an unknown amount. Shade the sensor, and measure again."
        found.append(BlindSpot("stray light", text))
    if (track.tilt_deg or 0) > _STEEPEST_DEG:
        text = (
            f"The line is tilted by {track.tilt_deg:.0f}°, so the reading mixes two planes. Turn the camera "
            "until the line is level or upright, and measure again."
        )
        found.append(BlindSpot("line tilted", text, either_way=True))
    return tuple(found)
