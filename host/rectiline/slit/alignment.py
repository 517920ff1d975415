"""Aiming the beam along the axis, and tying the head's sign to the machine's."""

import datetime
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from rectiline.errors import InputError, check_choice
from rectiline.signals.ratio import NOMINAL_RATIO_PER_UM
from rectiline.stations.jog import SCALE_DOUBTED, SCALE_REFUSED, UnseenJogError

MACHINE_AXES = ("X", "Y", "Z")
ALIGNED_UM = 20.0
NOTABLE_BRIGHTENING = 1.15  # The published signal falls by 40 % over 1.2 m.
PLACING = ("travel_mm", "beam_zero_mm")
_BEYOND_TRAVEL = 0.1  # Of its length.
_NOMINAL_SCALE_REFUSED = 0.45  # A sound head with wide peaks reads up to 35 % long.

Scale = Callable[[float, float], float]
"""Turns a delay ratio at a machine position into micrometres."""


def nominal_um(delay_ratio: float, position_mm: float = 0.0) -> float:
    """The `Scale` of a head that has no calibration."""
    return delay_ratio / NOMINAL_RATIO_PER_UM


@dataclass(frozen=True)
class Aim:
    """The sphere's lateral position at both ends of the travel.

    `length_mm` is the distance between the ends, if known; `standoff_mm` runs from the point that the head
    turns about to the near end.
    """

    near_um: float
    far_um: float
    length_mm: float | None = None
    standoff_mm: float = 0.0

    @property
    def rise_um(self) -> float:
        """How far the sphere leaves the beam over the travel."""
        return self.far_um - self.near_um

    @property
    def aligned(self) -> bool:
        """Whether turning further would gain nothing: a 1 % error of scale then costs at most 0.2 µm."""
        return abs(self.rise_um) <= ALIGNED_UM

    @property
    def turn_urad(self) -> float | None:
        """The angle to swing the beam by, toward the side where the sphere reads higher."""
        return 1e3 * self.rise_um / self.length_mm if self.length_mm else None

    @property
    def target_um(self) -> float:
        """What the far end reads once the head is turned. Turning moves the beam at the near end too."""
        return self.near_um - (self.turn_urad or 0.0) * 1e-3 * self.standoff_mm


@dataclass(frozen=True)
class Alignment:
    """What a jog of `cross_axis` by `jog_um`, with `axis` at `position_mm`, did to the delay ratio.

    The jog moves the tool relative to the work, as an error does, so this holds whichever carries the head.
    Ratios are kept, not micrometres, so that it also holds for any calibration.
    `travel_mm` is the near end and the far end, and `beam_zero_mm` is as in `Setup`, if they were given.
    """

    axis: str
    cross_axis: str
    jog_um: float
    position_mm: float
    ratio_before: float
    ratio_after: float
    beam_direction: str | None = None
    turn_urad: float | None = None
    head_serial: str | None = None
    taken: str | None = None
    travel_mm: tuple[float, float] | None = None
    beam_zero_mm: float | None = None

    def __post_init__(self) -> None:
        error_name(self.axis, self.cross_axis)
        check_choice("the beam direction", self.beam_direction or "away", ("away", "toward"))
        if not all(map(math.isfinite, (*(self.travel_mm or ()), self.beam_zero_mm or 0.0))):
            raise InputError("the travel or the beam's zero is not a number; align again")
        numbers = (self.jog_um, self.position_mm, self.ratio_before, self.ratio_after)
        if not all(map(math.isfinite, numbers)) or self.jog_um == 0 or self.ratio_before == self.ratio_after:
            raise UnseenJogError(
                "the jog moved nothing, so it fixes no sign; jog the cross axis and read again"
            )

    @property
    def error_name(self) -> str:
        """The ISO 230-1 name, such as "EYX"."""
        return error_name(self.axis, self.cross_axis)

    def jog_keys(self) -> dict[str, Any]:
        """What the first release stored, and so what a run keeps."""
        return {name: value for name, value in vars(self).items() if name not in PLACING}

    def path_doubts(self, axis: str | None, positions_mm: Sequence[float]) -> list[str]:
        """Refuse another axis, or stations mostly off the aligned travel, and warn of any well beyond it."""
        if axis not in (None, self.axis):
            raise InputError(f"the alignment is for {self.axis}, not {axis}; align the head along {axis}")
        first_mm, last_mm = min(positions_mm), max(positions_mm)
        stations = f"the stations run from {first_mm:g} to {last_mm:g} mm"
        remedy = "align for this axis and these positions"
        if self.travel_mm is None:  # An older file knows its travel only by where the jog was read.
            near = (
                self.beam_direction is None
                or abs(self.position_mm - (first_mm + last_mm) / 2) <= last_mm - first_mm
            )
            doubt = f"The sign was fixed at {self.axis} {self.position_mm:g} mm, but {stations}; {remedy}."
            return [] if near or first_mm == last_mm else [doubt]
        low_mm, high_mm = sorted(self.travel_mm)
        beyond_mm = [max(low_mm - at_mm, at_mm - high_mm) for at_mm in positions_mm]
        off = sum(each_mm > _BEYOND_TRAVEL * (high_mm - low_mm) for each_mm in beyond_mm)
        finding = f"alignment is for {self.axis} from {low_mm:g} to {high_mm:g} mm, but {stations}; {remedy}"
        if 2 * off > len(beyond_mm):
            raise InputError(f"the {finding}")
        return [f"The {finding}."] if off else []

    def age(self) -> datetime.timedelta | None:
        """How long ago the jog was read, if that is known."""
        try:
            return datetime.datetime.now(datetime.UTC) - datetime.datetime.fromisoformat(self.taken or "")
        except (TypeError, ValueError):
            return None

    def gain(self, scale: Scale = nominal_um) -> float:
        """Micrometres read for each one jogged: +1 or -1 if all is well."""
        before, after = (scale(ratio, self.position_mm) for ratio in (self.ratio_before, self.ratio_after))
        return (after - before) / self.jog_um

    def sign(self, scale: Scale = nominal_um) -> int:
        """The factor that turns `scale`'s micrometres into the error; refused if the jog did not show."""
        gain = self.gain(scale)
        if not abs(abs(gain) - 1) <= (_NOMINAL_SCALE_REFUSED if scale is nominal_um else SCALE_REFUSED):
            raise UnseenJogError(
                f"a jog of {self.jog_um:+g} µm read as {round(abs(gain * self.jog_um), 1):g} µm; "
                f"check the jog's size, the calibration, the backlash, and that the slit swings along "
                f"{self.cross_axis}"
            )
        return 1 if gain > 0 else -1

    def doubts(self, scale: Scale = nominal_um) -> tuple[str, ...]:
        """Warn if the scale is off by over 3 %, or by over 10 % for a head with no calibration."""
        error = abs(self.gain(scale)) - 1
        if abs(error) <= (0.10 if scale is nominal_um else SCALE_DOUBTED):
            return ()
        remedy = "calibrate the head, and check" if scale is nominal_um else "check the calibration,"
        return (
            f"The {self.jog_um:g} µm jog read {abs(error):.1%} too {'long' if error > 0 else 'short'}; "
            f"{remedy} the head's roll and the backlash of {self.cross_axis}.",
        )


def error_name(axis: str, cross_axis: str) -> str:
    """Name the straightness error of `axis` in the direction of `cross_axis`."""
    if axis not in MACHINE_AXES or cross_axis not in MACHINE_AXES or axis == cross_axis:
        raise InputError(f"axis {axis} and cross axis {cross_axis} must be two different ones of X, Y and Z")
    return f"E{cross_axis}{axis}"
