"""Checks made with the machine at rest, on a head or on a log of `time_s` and the sensors."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Unpack

import numpy as np

from rectiline.errors import InputError, StrPath, about, parameter
from rectiline.formats.atomic import refuse_existing
from rectiline.formats.outputs import TABLE
from rectiline.formats.table import write_table
from rectiline.report.result import warns
from rectiline.separation.files.calibration import Scaling, scale_from
from rectiline.separation.files.passes import Source, unused_columns
from rectiline.separation.files.readings import (
    one_group,
    other_plane,
    read_sensor_rows,
    sensor_columns,
    sensor_groups,
)
from rectiline.separation.measuring.head import WireHead
from rectiline.separation.sensors.scale import either_scale
from rectiline.separation.sensors.stability import (
    SETTLED_UM_PER_MIN,
    SETTLING_WINDOW_S,
    Settling,
    Stability,
    check_settling,
    static_stability,
)
from rectiline.stations.jog import plane_of


@warns
def wire_settling(
    source: WireHead | Source,
    *,
    limit_um_per_min: float = SETTLED_UM_PER_MIN,
    window_s: float = SETTLING_WINDOW_S,
    wait_s: float = 1800,
    progress: Callable[[Settling], object] | None = None,
    **scaling: Unpack[Scaling],
) -> Settling:
    """Watch a head until `check_settling` passes or `wait_s` is up; or judge a log by its last window."""
    judge = partial(check_settling, limit_um_per_min=limit_um_per_min, window_s=window_s)
    if not isinstance(source, WireHead):
        rows = read_sensor_rows(source)
        names = [name for group in sensor_groups(rows, fewest=1).values() for name in group]
        columns, time_s = sensor_columns(rows, names, scale_from(scaling)), rows.numbers("time_s")
        with about(rows.path):
            return replace(
                judge(time_s, columns.readings_um), warnings=(*columns.warnings, *unused_columns(rows))
            )
    _check_scale(source, scaling)
    start_s, times_s, rows_um = source.clock.now_s(), [], []
    while True:
        for _ in range(10):
            times_s.append(source.clock.now_s() - start_s)
            rows_um.append(source.micrometres(source.read_v(min(1.0, window_s / 10))).mean(axis=1))
        state = judge(times_s, rows_um)
        if state.settled or state.elapsed_s >= wait_s:
            return state
        if progress:
            progress(state)


@warns
def wire_stability(
    source: WireHead | Source,
    *,
    plane: str | None = None,
    tolerance_um: float | None = None,
    readings: int = 50,
    dwell_s: float = 4.0,
    log: StrPath | None = None,
    overwrite: bool = False,
    **scaling: Unpack[Scaling],
) -> Stability:
    """Give one plane of a log to `static_stability`; or take `readings` from a head, and save a `log`."""
    if not isinstance(source, WireHead):
        rows = read_sensor_rows(source)
        if log:
            raise InputError(f"{rows.path} is saved already; leave out {parameter('log')}")
        names = one_group(rows, plane)
        columns, time_s = sensor_columns(rows, names, scale_from(scaling)), rows.numbers("time_s")
        with about(rows.path):
            found = static_stability(time_s, columns.readings_um, tolerance_um=tolerance_um)
        unused = unused_columns(rows, but=other_plane(plane))
        return replace(found, sensors=names, warnings=(*columns.warnings, *unused))
    names = tested_sensors(source, plane, scaling)
    if log:
        refuse_existing(log, overwrite)
        TABLE.check(log)
    start_s, times_s, rows_v = source.clock.now_s(), [], []
    for turn in range(readings):
        source.clock.wait_until(start_s + turn * dwell_s)
        times_s.append(source.clock.now_s() - start_s)
        rows_v.append(source.read_v(min(1.0, dwell_s)).mean(axis=1))
    volts = np.transpose(rows_v)
    if log:
        read = {f"{name}_v": values for name, values in zip(source.names, volts, strict=True)}
        write_table(log, {"time_s": times_s, **read}, overwrite=overwrite)
    readings_um = source.micrometres(volts)[[source.names.index(name) for name in names]].T
    return replace(static_stability(times_s, readings_um, tolerance_um=tolerance_um), sensors=names)


def tested_sensors(head: WireHead, plane: str | None, scaling: Scaling) -> list[str]:
    """The sensors of a static test. Whatever stands in its way is refused before it takes minutes."""
    _check_scale(head, scaling)
    names = sorted(name for name in head.names if name.startswith(("sensor", plane or "")))
    if len(head.names) == 1:
        raise InputError("the test compares two sensors; for one, use 'rectiline wire settle'")
    if len(set(map(plane_of, names))) != 1:
        raise InputError(f"the test takes the sensors of one plane; choose it with {parameter('plane')}")
    return names


def _check_scale(head: WireHead, scaling: Scaling) -> None:
    if scaling:
        raise InputError(f"a head has its own scale; give {min(scaling)} when you connect it")
    if not head.scale.known:
        raise InputError(f"the sensors give volts; connect with {either_scale()}")
