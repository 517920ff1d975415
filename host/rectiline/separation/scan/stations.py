"""Stations a fixed step apart, and how the sensors' spacing falls on them."""

import numpy as np
from numpy.typing import ArrayLike

from rectiline._arrays import Floats, Ints, finite
from rectiline.errors import InputError, parameter
from rectiline.form.lines import without_line

PLANES = ("horizontal", "vertical")
MAX_SENSORS = 16
MAX_STATIONS = 100_000
MAX_STEPS_PER_SPACING = 200
MAX_READING_UM = 1e6

_HARMLESS_MISMATCH_MM = 0.2  # Borisov 2015, Figure 29.
_HARMLESS_MISMATCH = 0.02  # Of the spacing; it takes over below 10 mm.
_USELESS_MISMATCH = 0.1


def ascending(
    position_mm: ArrayLike, name: str, readings: ArrayLike, *, ndim: int, fewest: int = 3
) -> tuple[Floats, Floats]:
    """Sort `readings`, shaped (runs, stations, ...) with `ndim` dimensions, by position.

    A single run may leave out the first dimension.
    """
    position = finite("position_mm", position_mm)
    values = finite(name, readings, ndim=None)
    if values.ndim == ndim - 1:
        values = values[np.newaxis]
    if values.ndim != ndim or values.shape[1] != len(position) or not len(values):
        shape = "(runs, stations, sensors)" if ndim == 3 else "(runs, stations)"
        raise InputError(
            f"{name} has shape {np.shape(readings)} for {len(position)} positions; give it as {shape}"
        )
    if not fewest <= len(position) <= MAX_STATIONS:
        raise InputError(f"there are {len(position):,} stations; give {fewest} to {MAX_STATIONS:,}")
    if np.abs(values).max(initial=0) > MAX_READING_UM:
        raise InputError(f"{name} reaches {np.abs(values).max():g}; check the unit and the sensor's range")
    order = np.argsort(position, kind="stable")
    position = position[order]
    if not np.diff(position).all():
        repeated = position[np.argmin(np.diff(position))]
        raise InputError(f"{repeated:g} mm appears twice; give each run its own row of readings")
    return position, values[:, order]


def directions(direction: ArrayLike | None, runs: int) -> Ints:
    """Each run's direction: 1 towards greater positions, as by default, -1 back, and 0 if unknown."""
    ways = np.ones(runs) if direction is None else np.sign(finite("direction", direction))
    if len(ways) != runs:
        raise InputError(f"direction has {len(ways)} values for {runs} runs; give 1 or -1 for each")
    return ways.astype(np.int64)


def even_step(position_mm: Floats) -> float:
    """Return the step between ascending stations, or say where one is missing or out of step."""
    fault = step_fault(position_mm)
    if fault:
        raise InputError(f"{fault}; the method needs every station, evenly spaced, so measure it again")
    return float(position_mm[-1] - position_mm[0]) / (len(position_mm) - 1)


def usual_step(position_mm: Floats) -> float:
    """The median step between ascending stations; of two in the middle, the shorter."""
    steps = np.sort(np.diff(position_mm))
    return float(steps[(len(steps) - 1) // 2])


def step_fault(position_mm: Floats) -> str | None:
    """Describe the first step that differs from the usual one, if any does."""
    steps, usual = np.diff(position_mm), usual_step(position_mm)
    allowed = min(_HARMLESS_MISMATCH_MM, _USELESS_MISMATCH * usual)
    odd = np.flatnonzero(np.abs(steps - usual) > allowed * (1 + 1e-9))
    if not len(odd):
        return None
    before, after = position_mm[odd[0] : odd[0] + 2]
    multiple = round((after - before) / usual)
    if multiple > 1 and abs(after - before - multiple * usual) <= multiple * allowed:
        return f"the station at {before + usual:g} mm is missing (a gap from {before:g} to {after:g} mm)"
    return f"the steps are uneven: {after - before:g} mm from {before:g} to {after:g} mm, not {usual:g} mm"


def steps_per_spacing(
    position_mm: Floats, spacing_mm: float, *, strict: bool = True
) -> tuple[int, list[str]]:
    """Return how many steps bring one sensor to where its neighbour was, and a warning if they miss.

    A miss that makes the sensors' difference meaningless is refused, unless `strict` is off.
    """
    step_mm = even_step(position_mm)
    if not 0 < spacing_mm < np.inf:
        raise InputError(f"the spacing is {spacing_mm:g} mm; give the distance between neighbouring sensors")
    if spacing_mm / step_mm > MAX_STEPS_PER_SPACING + 0.5:
        raise InputError(
            f"the spacing of {spacing_mm:g} mm is over {MAX_STEPS_PER_SPACING} steps of {step_mm:g} mm; "
            "check the units, or keep fewer stations"
        )
    steps = max(1, round(spacing_mm / step_mm))
    if len(position_mm) <= 2 * steps:
        raise InputError(
            f"the stations span less than twice the spacing of {spacing_mm:g} mm; check "
            f"{parameter('spacing_mm')}, and the unit of the positions"
        )
    mismatch = spacing_mismatch(step_mm, spacing_mm)
    if strict and is_useless(step_mm, spacing_mm):
        raise InputError(f"{mismatch}, or correct {parameter('spacing_mm')}")
    return steps, [mismatch] if mismatch else []


def _miss_mm(step_mm: float, spacing_mm: float) -> float:
    return abs(spacing_mm - max(1, round(spacing_mm / step_mm)) * step_mm)


def is_useless(step_mm: float, spacing_mm: float) -> bool:
    """Whether the step misses the spacing by so much that the sensors' difference means nothing."""
    return _miss_mm(step_mm, spacing_mm) > _USELESS_MISMATCH * spacing_mm


def spacing_mismatch(step_mm: float, spacing_mm: float) -> str | None:
    """Say so if no whole number of steps makes up the spacing."""
    miss_mm = _miss_mm(step_mm, spacing_mm)
    if miss_mm <= min(_HARMLESS_MISMATCH_MM, _HARMLESS_MISMATCH * spacing_mm) * (1 + 1e-9):
        return None
    return (
        f"the step of {step_mm:g} mm does not match the sensor spacing of {spacing_mm:g} mm: each sensor "
        f"misses its neighbour's spot by {miss_mm:.3g} mm, so the reference does not cancel; step by the "
        "spacing or a whole fraction of it"
    )


def levelled(values: Floats) -> Floats:
    """Remove the least-squares line from values at even stations, along the last dimension."""
    return without_line(np.arange(values.shape[-1], dtype=np.float64), values)
