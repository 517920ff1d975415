"""A wire's table or run, separated plane by plane."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any, Unpack

import numpy as np

from rectiline._arrays import Floats
from rectiline.errors import InputError, StrPath, about, parameter
from rectiline.form.assessment import assess
from rectiline.report.result import warns
from rectiline.separation.files.calibration import Scaling, scale_from
from rectiline.separation.files.passes import (
    Passes,
    Rows,
    RunRows,
    Source,
    find_passes,
    read_rows,
    unused_columns,
)
from rectiline.separation.files.readings import (
    SensorColumns,
    other_plane,
    read_sensor_rows,
    sensor_columns,
    sensor_groups,
)
from rectiline.separation.scan.sensor_order import SwappedSensorsError
from rectiline.separation.scan.stations import PLANES
from rectiline.separation.sensors.scale import Scale
from rectiline.separation.wire.sag import Sag
from rectiline.separation.wire.separate import Ahead, Method, WireSeparation, separate_wire
from rectiline.stations.files.run import Run
from rectiline.stations.jog import Jog

_PITCH_OVERHANG = 1.01  # Steps: an angle table starts one step in.
_SWAPPED = "the wire's marks show that sensor 1 was the one at the greater position, so it is taken as that"


@warns
def wire_from_file(
    source: Source,
    spacing_mm: float | None = None,
    *,
    method: Method = "auto",
    plane: str | None = None,
    sag: Sag | None = None,
    pitch_path: StrPath | None = None,
    invert: bool = False,
    ahead: Ahead | None = None,
    complete_only: bool = False,
    **scaling: Unpack[Scaling],
) -> WireSeparation:
    """Give each plane of a table or a run to `separate_wire`. A run may hold its spacing and its scale.

    With both planes, `sag` goes to the vertical one, and each takes its pitch from its own column:
    `pitch_urad` for the vertical, `yaw_urad` for the horizontal. `invert` negates readings and pitch, and
    `complete_only` leaves out any pass that lacks a station.
    """
    scale, rows = scale_from(scaling), read_sensor_rows(source)
    path = rows.path
    groups = sensor_groups(rows, plane, fewest=1)
    if isinstance(rows, RunRows):
        if rows.has("lateral_um"):
            raise InputError(f"{path} is a sweep across the wire; give it to 'rectiline wire calibrate'")
        spacing_mm = spacing_mm or rows.run.setup.get("spacing_mm")
    if method == "single" and spacing_mm is None:
        groups = {group: names[:1] for group, names in groups.items()}
    if spacing_mm is None and any(len(names) > 1 for names in groups.values()):
        raise InputError(f"{path} does not say how far apart the sensors are; give {parameter('spacing_mm')}")
    if len(groups) > 1 and (pitch_path or invert):
        option = parameter("pitch_path") if pitch_path else parameter("invert")
        raise InputError(f"{path} holds both planes, and {option} suits one; give {parameter('plane')}")
    passes, sign = find_passes(rows, complete_only=complete_only), -1 if invert else 1

    results = {}
    for group, names in groups.items():
        columns = sensor_columns(rows, names, scale)
        own_plane = group if group in PLANES else plane
        pitch_urad, doubts = _pitch(rows, passes, group, own_plane, pitch_path)
        with about(path if len(groups) == 1 else f"{path}, {group} plane"):
            results[group] = _separated(
                passes,
                replace(
                    columns, readings_um=sign * columns.readings_um, warnings=(*columns.warnings, *doubts)
                ),
                spacing_mm,
                plane=own_plane,
                sag=None if len(groups) > 1 and group == "horizontal" else sag,
                pitch_urad=None if pitch_urad is None else sign * pitch_urad,
                method=method,
                ahead=ahead,
            )
    unused = unused_columns(rows, but=other_plane(plane) if "sensor" not in groups else None)
    results = {name: _warned(found, *unused) for name, found in results.items()}
    if len(results) == 1:
        return results[group]
    worse = results[name := assess(results).plane]
    note = f"this is {name}, the worse of {' and '.join(results)}; choose with {parameter('plane')}"
    return replace(_warned(worse, note), planes=results)


def _separated(
    passes: Passes, columns: SensorColumns, spacing_mm: float | None, **options: Any
) -> WireSeparation:
    """One plane, labelled as its file is. `options` go to `separate_wire`."""
    found = separate_wire(
        passes.position_mm,
        columns.readings_um[passes.row],
        spacing_mm,
        in_range=columns.range_known,
        direction=passes.direction,
        **options,
    )
    axis = passes.label(found.axis, columns.warnings)
    return replace(found, axis=replace(axis, origin={**axis.origin, **columns.origin}))


def _warned(found: WireSeparation, *warnings: str) -> WireSeparation:
    return replace(found, axis=replace(found.axis, warnings=(*found.warnings, *warnings)))


def run_planes(run: Run, plane: str | None = None) -> Mapping[str, WireSeparation]:
    """Separate a run with the spacing and the scale that it holds."""
    spaced = run.setup.get("spacing_mm") or len(run.setup.get("channels", ())) == 1
    if not (spaced and (run.setup.get("sensitivity") or run.setup.get("calibration"))):
        raise InputError(
            f"{run.path} lacks its sensors' spacing or scale; give them to `rectiline separate wire`, or "
            "in a script to `separation.wire_from_file`, and use its result"
        )
    if run.jogs:
        return {jog.error_name: _jogged_plane(run, jog) for jog in run.jogs}
    found = wire_from_file(run, plane=plane if plane in PLANES else None, complete_only=True)
    return found.planes or {"": found}


def _jogged_plane(run: Run, jog: Jog) -> WireSeparation:
    """Z is upright, so the wire sags in an error in Z, whatever its sensors are called."""
    rows, sags = read_sensor_rows(run), jog.error_name[1] == "Z"
    passes, groups = find_passes(rows, complete_only=True), sensor_groups(rows, fewest=1)
    names = groups.pop(jog.plane)
    columns = sensor_columns(rows, names, Scale())
    trims = [jog.trims.get(name, np.sign(jog.gain)) for name in names]
    columns = replace(columns, readings_um=columns.readings_um * trims)
    separate = partial(
        _separated,
        passes,
        columns,
        run.setup.get("spacing_mm"),
        plane="vertical" if sags else "horizontal",
        sag=Sag(**run.setup["sag"]) if sags and run.setup.get("sag") else None,
    )
    with about(run.path):
        try:
            found = separate()
        except SwappedSensorsError:  # A job has no way to say so afterwards, and the readings are good.
            found = _warned(separate(ahead="first"), _SWAPPED)
    planes = (columns, *(sensor_columns(rows, each, Scale()) for each in groups.values()))
    own_um, *others_um = (each.readings_um[passes.row].mean(axis=(0, 2)) for each in planes)
    return replace(found, axis=jog.applied(found.axis, own_um, next(iter(others_um), None)))


def _pitch(
    rows: Rows, passes: Passes, group: str, plane: str | None, path: StrPath | None
) -> tuple[Floats | None, list[str]]:
    """The carriage's rotation in the sensors' plane, from a table of its own or a column, and any warning."""
    table = rows if path is None else read_rows(path, ("pitch_urad", "yaw_urad", "angle_urad"))
    names = ["yaw_urad" if plane == "horizontal" else "pitch_urad", *(["angle_urad"] if path else [])]
    found, warnings = [name for name in names if table.has(name)], []
    if not found and group == "sensor" and table.has("pitch_urad"):
        found = ["pitch_urad"]
        warnings.append(
            "pitch_urad is taken as the rotation in the horizontal plane; if it is, call it yaw_urad"
        )
    elif not found and plane is None and table.has("yaw_urad"):
        warnings.append(
            f"yaw_urad counts only in the horizontal plane; give {parameter('plane', 'horizontal')}"
        )
        if path:
            raise InputError(f"{path}: {warnings[0]}")
    if path is None:
        return rows.numbers(found[0])[passes.row] if found else None, warnings
    if not found:
        raise table.missing(*names)
    measured = find_passes(table)
    known_mm, wanted_mm = measured.position_mm, passes.position_mm
    reach_mm = _PITCH_OVERHANG * np.ptp(known_mm) / max(len(known_mm) - 1, 1)
    if wanted_mm[0] < known_mm[0] - reach_mm or wanted_mm[-1] > known_mm[-1] + reach_mm:
        raise InputError(
            f"{path} covers {known_mm[0]:g} to {known_mm[-1]:g} mm and the stations {wanted_mm[0]:g} to "
            f"{wanted_mm[-1]:g} mm; measure the pitch over the same travel"
        )
    pitch_urad = np.interp(wanted_mm, known_mm, table.numbers(found[0])[measured.row].mean(axis=0))
    return np.asarray(pitch_urad), warnings + unused_columns(table)
