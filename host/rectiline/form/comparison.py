"""The difference between two profiles of one axis, and its uncertainty."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from rectiline._arrays import Floats
from rectiline.errors import InputError, expect
from rectiline.form.draws import CALIBRATION, draw_count, error_draws_um, take_rows
from rectiline.form.lines import FEWEST_POINTS, without_line
from rectiline.form.profile import Profile
from rectiline.form.runs import combine_runs
from rectiline.report.result import Result, warns
from rectiline.uncertainty.coverage import coverage_factor, effective_dof

_END_MARGIN_MM = 0.1  # Positions read back from a machine miss the other profile's ends by a little.
_MUCH_BETTER = 0.25  # A turned profile is suggested if it leaves less than this share of the difference.


@dataclass(frozen=True, eq=False)
class Comparison(Result):
    """Two profiles where they overlap, each without its least-squares line there.

    `uncertainty_um` is the standard uncertainty of their difference, or None if neither profile has one.
    """

    position_mm: Floats
    first_um: Floats
    second_um: Floats
    uncertainty_um: Floats | None
    dof: float
    coverage: float
    warnings: tuple[str, ...]

    _page = "form.report.comparison:comparison_page"

    @property
    def difference_um(self) -> Floats:
        """The second profile minus the first."""
        return self.second_um - self.first_um

    @property
    def peak_to_valley_um(self) -> float:
        """The range of the difference."""
        return float(np.ptp(self.difference_um))

    @property
    def rms_um(self) -> float:
        """The root mean square of the difference."""
        return _rms(self.difference_um)

    @property
    def expanded_uncertainty_um(self) -> Floats | None:
        """The half width of the interval that holds the true difference at one point."""
        if self.uncertainty_um is None:
            return None
        return coverage_factor(self.coverage, self.dof) * self.uncertainty_um

    @property
    def significant(self) -> bool | None:
        """Whether any point differs by more than chance allows among so many (Bonferroni's bound)."""
        if self.uncertainty_um is None:
            return None
        factor = coverage_factor(1 - (1 - self.coverage) / len(self.position_mm), self.dof)
        return bool((np.abs(self.difference_um) > factor * self.uncertainty_um + 1e-9).any())

    def as_dict(self) -> dict[str, Any]:
        """The keys of one difference in `rectiline compare`."""
        points = ("position_mm", "difference_um", "uncertainty_um", "expanded_uncertainty_um")
        figures = ("peak_to_valley_um", "rms_um", "dof", "significant", "warnings")
        return {name: getattr(self, name) for name in points + figures}


@warns
def compare(first: Profile, second: Profile, coverage: float = 0.95) -> Comparison:
    """Subtract `first` from `second` at the stations of the coarser one; the finer one is interpolated.

    Each set-up has its own offset and tilt, so the difference loses its line. The error of a calibration
    that both profiles share cancels. All others are taken to be independent.
    """
    for name, each in (("first", first), ("second", second)):
        expect(name, each, Profile, "a Profile, or give runs and files to rectiline.compare")
        each.require_positions("a comparison")
    pair = _ascending(first), _ascending(second)
    position_mm = _common_stations(*pair)
    first_um, second_um = (
        without_line(position_mm, _at(position_mm, each.position_mm, each.deviation_um)) for each in pair
    )
    known = [each.uncertainty_um is not None or each.error_draws_um is not None for each in pair]
    sizes_um = [0.0 if each.uncertainty_um is None else _rms(each.uncertainty_um) for each in pair]
    warnings = [*_overlap_warnings(position_mm, *pair), *_turn_warnings(position_mm, first_um, second_um)]
    if known[0] != known[1]:
        warnings.append(f"the {'second' if known[0] else 'first'} has no uncertainty, and is taken as exact")
    for name, kind in (("error_name", "error motions"), ("plane", "planes")):
        one, other = getattr(first, name), getattr(second, name)
        if one and other and one != other:
            warnings.append(f"these are different {kind}, {one} and {other}")
        if one and other:
            break  # Once the errors are named, it is no matter which way round the instrument was.
    return Comparison(
        position_mm,
        first_um,
        second_um,
        _uncertainty_um(position_mm, *pair) if any(known) else None,
        float(effective_dof(sizes_um, [max(each.dof, 1) for each in pair])),
        coverage,
        tuple(warnings),
    )


def inverted(profile: Profile) -> Profile:
    """The profile with the opposite sign, as from an instrument turned over."""
    runs = profile.runs
    return replace(
        profile,
        deviation_um=-profile.deviation_um,
        error_draws_um=None if profile.error_draws_um is None else -profile.error_draws_um,
        shared_draws_um={name: -draws_um for name, draws_um in profile.shared_draws_um.items()},
        runs=runs and replace(runs, deviation_um=-runs.deviation_um, reversal_um=-runs.reversal_um),
        origin={**profile.origin, "Sign inverted": "on request"},
    )


def _ascending(profile: Profile) -> Profile:
    """Interpolation needs one value at each position, in order."""
    order = np.argsort(profile.position_mm, kind="stable")
    if not np.diff(profile.position_mm[order]).all():
        return combine_runs(
            profile.position_mm, profile.deviation_um, profile.uncertainty_um, dof=profile.dof
        )
    return Profile(
        profile.position_mm[order],
        profile.deviation_um[order],
        None if profile.uncertainty_um is None else profile.uncertainty_um[order],
        dof=profile.dof,
        error_draws_um=None if profile.error_draws_um is None else profile.error_draws_um[:, order],
        shared_draws_um={name: draws_um[:, order] for name, draws_um in profile.shared_draws_um.items()},
    )


def _common_stations(first: Profile, second: Profile) -> Floats:
    spans = [each.position_mm for each in (first, second)]
    if min(map(len, spans)) < FEWEST_POINTS:
        raise InputError(f"too few points; each profile needs at least {FEWEST_POINTS} stations")
    low_mm, high_mm = max(span[0] for span in spans), min(span[-1] for span in spans)
    margin_mm = min(_END_MARGIN_MM, *(np.diff(span).mean() / 20 for span in spans))
    inside = min(
        (span[(span >= low_mm - margin_mm) & (span <= high_mm + margin_mm)] for span in spans), key=len
    )
    if len(inside) < FEWEST_POINTS:
        raise InputError(
            f"the profiles share fewer than {FEWEST_POINTS} stations: they span "
            f"{' and '.join(f'{span[0]:g} to {span[-1]:g} mm' for span in spans)}; "
            "give both in the same coordinates"
        )
    return np.asarray(inside)


def _neighbours(position_mm: Floats, known_mm: Floats) -> tuple[np.ndarray, Floats]:
    after = np.clip(np.searchsorted(known_mm, position_mm), 1, len(known_mm) - 1)
    return after, (position_mm - known_mm[after - 1]) / (known_mm[after] - known_mm[after - 1])


def _at(position_mm: Floats, known_mm: Floats, values: Floats) -> Floats:
    """Interpolate each row of `values` linearly."""
    after, share = _neighbours(position_mm, known_mm)
    return np.asarray((1 - share) * values[..., after - 1] + share * values[..., after])


def _interpolation_um(position_mm: Floats, profile: Profile) -> Floats:
    """How far a chord departs from a curve that bends as the profile does nearby."""
    known_mm, step_mm = profile.position_mm, np.diff(profile.position_mm)
    bend = np.abs(np.diff(np.diff(profile.deviation_um) / step_mm)) / (step_mm[1:] + step_mm[:-1])
    after, share = _neighbours(position_mm, known_mm)
    return np.asarray(
        np.interp(position_mm, known_mm[1:-1], bend) * share * (1 - share) * step_mm[after - 1] ** 2
    )


def _uncertainty_um(position_mm: Floats, first: Profile, second: Profile) -> Floats:
    pair = first, second
    variance_um2 = np.sum([_interpolation_um(position_mm, each) ** 2 for each in pair], axis=0)
    count = draw_count(max(map(len, pair)))
    if not count:  # Among so many points, removing a line changes nothing.
        for each in pair:
            if each.uncertainty_um is not None:
                variance_um2 += _at(position_mm, each.position_mm, each.uncertainty_um) ** 2
        return np.asarray(np.sqrt(variance_um2))
    common = [n for n in first.shared_draws_um if n in second.shared_draws_um and n.startswith(CALIBRATION)]
    count = min([count, *(len(each.shared_draws_um[name]) for each in pair for name in common)])
    parts_um, shared_um = [], np.zeros((count, len(position_mm)))
    for sign, each in zip((-1, 1), pair, strict=True):
        part_um = np.sum([take_rows(each.shared_draws_um[name], count) for name in common], axis=0)
        parts_um.append(_at(position_mm, each.position_mm, error_draws_um(each, count) - part_um))
        shared_um += sign * _at(position_mm, each.position_mm, part_um + np.zeros((count, len(each))))
    # Variances are added, not draws: two profiles' own draws may well come from the same seed.
    for part_um in (*parts_um, shared_um):
        variance_um2 += np.mean(without_line(position_mm, part_um) ** 2, axis=0)
    return np.asarray(np.sqrt(variance_um2))


def _overlap_warnings(position_mm: Floats, first: Profile, second: Profile) -> list[str]:
    if np.ptp(position_mm) >= 0.9 * max(np.ptp(first.position_mm), np.ptp(second.position_mm)):
        return []
    return [f"the profiles overlap only from {position_mm[0]:g} to {position_mm[-1]:g} mm"]


def _turn_warnings(position_mm: Floats, first_um: Floats, second_um: Floats) -> list[str]:
    """A wrong sign, or an axis counted from its other end, looks like a large change."""
    if len(position_mm) < 6:
        return []
    mirror_mm = position_mm[0] + position_mm[-1] - position_mm
    mirrored_um = without_line(position_mm, _at(mirror_mm, position_mm, second_um))
    turns = {
        "with one sign inverted; check the sign of each instrument": -second_um,
        "with one turned end for end; check which way each counts position": mirrored_um,
        "with one inverted and turned end for end; check each one's sign and direction": -mirrored_um,
    }
    limit_um = _MUCH_BETTER * _rms(second_um - first_um) - 1e-9
    better = [text for text, turned_um in turns.items() if _rms(turned_um - first_um) < limit_um]
    return [f"the profiles agree far better {text}" for text in better[:1]]


def _rms(values: Floats) -> float:
    return math.sqrt(np.mean(values**2))
