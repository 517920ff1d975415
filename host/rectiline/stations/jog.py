"""The jog of a cross axis that tells which plane of a wire head or a camera holds an error, and its sign."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from rectiline._arrays import Floats
from rectiline.errors import InputError
from rectiline.form.draws import draw_count, with_shared_error
from rectiline.form.lines import without_line
from rectiline.form.profile import Profile

SCALE_REFUSED = 0.25
SCALE_DOUBTED = 0.03
ROLL = "Roll, checked by the jog"
OFFSETS = (-1, 0, 1, 0)
"""Where the cross axis goes, in jogs: two equal steps, and back."""

_MOST_ACROSS = 0.05  # Of the jog, in another plane: 3° of roll.
_MOST_ASTRAY = 0.5  # Of the jog, once it is back.
_LEAST_TRIM = 0.01  # Less may be the jog's own noise.


class UnseenJogError(InputError):
    """The instrument did not read a jog as it should. The mounting is at fault, and can be put right."""


def plane_of(sensor: str) -> str:
    """A wire's sensors are numbered within their plane. A camera has one to a plane."""
    return sensor.rstrip("0123456789")


@dataclass(frozen=True)
class Jog:
    """The instrument's `plane` read `gain` µm for each one that the tool moved, as in `error_name`.

    `step_gains` are the sizes of that in each step, and `across` is its size in the other plane. A sensor's
    readings, times its `trims`, rise with the error, and as steeply as its neighbours' do.
    """

    error_name: str
    plane: str
    gain: float
    step_gains: Sequence[float] = ()
    across: float = 0.0
    trims: Mapping[str, float] = field(default_factory=dict)

    @classmethod
    def of(cls, error_name: str, at_um: Sequence[float], read_um: Sequence[Mapping[str, float]]) -> "Jog":
        """From where the cross axis stood, and each sensor's reading, at each of the `OFFSETS`."""
        axis, whole_um = error_name[1], at_um[2] - at_um[0]
        sensors = np.array(list(read_um[0]))
        moved_um = np.diff([[each[name] for name in sensors] for each in read_um], axis=0)
        gains, planes = moved_um[:2].sum(axis=0) / whole_um, np.array([plane_of(name) for name in sensors])
        own = planes == planes[np.argmax(np.abs(gains))]
        subject = f"a jog of {axis} by {whole_um:.0f} µm"
        for name, gain in zip(sensors[own], gains[own], strict=True):
            if not abs(abs(gain) - 1) <= SCALE_REFUSED:
                raise UnseenJogError(
                    f"{subject} read as {abs(gain) * whole_um:.1f} µm{f' on {name}' if own.sum() > 1 else ''}"
                    f"; check the instrument's scale, and that it reads along {axis}"
                )
        if (across := float(np.abs(gains[~own]).max(initial=0))) > _MOST_ACROSS:
            raise UnseenJogError(
                f"{subject} also read as {across * whole_um:.1f} µm in the other plane; turn the instrument "
                "about the axis until it is square"
            )
        signs, size = np.sign(gains[own]), float(np.abs(gains[own]).mean())
        step_gains = _step_gains(axis, np.diff(at_um), (signs * moved_um[:, own]).mean(axis=1))
        trims = size / gains[own] if np.ptp(np.abs(gains[own])) > _LEAST_TRIM else signs
        by_sensor = dict(zip(sensors[own].tolist(), trims.tolist(), strict=True))
        return cls(error_name, str(planes[own][0]), float(signs[0] * size), step_gains, across, by_sensor)

    @property
    def _worst_gain(self) -> float:
        return max((abs(self.gain), *self.step_gains), key=lambda gain: abs(1 / gain - 1))

    @property
    def doubts(self) -> list[str]:
        """Of the scale."""
        if abs(error := self._worst_gain - 1) <= SCALE_DOUBTED:
            return []
        return [
            f"The jog of {self.error_name[1]} read {abs(error):.1%} too {'long' if error > 0 else 'short'}, "
            "and so may the error. The uncertainty allows for that; to narrow it, check the instrument's "
            "scale and range, and that axis's backlash and readout, and measure again."
        ]

    def applied(self, profile: Profile, read_um: Floats, other_um: Floats | None) -> Profile:
        """Name a profile that has been given the jog's sign, and allow for what the jog showed to be amiss.

        `read_um` is what its plane read at each station, and `other_um` what the other one did, if any.
        So short a jog is no better a ruler than the instrument. It corrects nothing, but bounds the error.
        """
        bounds_um = {"Scale, checked by the jog": (1 / self._worst_gain - 1) * read_um}
        if other_um is not None:
            bounds_um[ROLL] = self.across * other_um
        for seed, (name, bound_um) in enumerate(bounds_um.items()):
            # Both bounds may be reached at once. At k = 2, these add in quadrature to no less than their sum.
            standard_um = without_line(profile.position_mm, bound_um) / np.sqrt(2)
            normal = np.random.default_rng([seed, 17]).standard_normal((draw_count(len(profile)), 1))
            profile = with_shared_error(profile, name, np.abs(standard_um), normal * standard_um)
        origin = {name: text for name, text in profile.origin.items() if not name.startswith("Sign")}
        origin["Sign"] = f"{self.error_name}, fixed by a jog of {self.error_name[1]}"
        return replace(profile, error_name=self.error_name, sign_basis="given", origin=origin)


def _step_gains(axis: str, steps_um: Floats, read_um: Floats) -> list[float]:
    """The gains of the two steps up, if each is about right and the third came back."""
    first, second, back = (read_um / steps_um).tolist()
    if not max(abs(first - 1), abs(second - 1)) <= SCALE_REFUSED:
        raise UnseenJogError(
            f"two steps of {axis} by {steps_um[:2].mean():.0f} µm read as {read_um[0]:.1f} and "
            f"{read_um[1]:.1f} µm; check the backlash of {axis}, and that the instrument is in the middle of "
            "its range"
        )
    if not abs(back - second) <= _MOST_ASTRAY:
        raise UnseenJogError(
            f"after the jog, the reading is {abs(read_um[1:].sum()):.1f} µm from where it began; put {axis} "
            "back where it stood, and check that nothing is loose or touching"
        )
    return [first, second]
