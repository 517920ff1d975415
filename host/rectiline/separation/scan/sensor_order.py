"""Whether the sensors are in the order stated: each mark of the reference must pass one after the other."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from rectiline._arrays import Floats
from rectiline.errors import InputError, parameter
from rectiline.separation.scan.correlation import independent_pairs
from rectiline.separation.scan.doubts import Doubt
from rectiline.separation.scan.stations import levelled


class SwappedSensorsError(InputError):
    """Every run plainly shows the sensors in the wrong order."""


@dataclass(frozen=True, order=True)
class _Evidence:
    """That one series varies less than another: by how many standard deviations, and by what factor."""

    score: float = 0.0
    factor: float = 1.0
    independent_pairs: float = 0.0

    @property
    def sure(self) -> bool:
        # Two smooth curves may match by chance.
        return self.score > 4 and self.factor > 1.5 and self.independent_pairs >= 8

    @property
    def likely(self) -> bool:
        return any(
            self.score > score and self.factor > factor for score, factor in ((3, 1.2), (2, 2), (1, 3))
        )


def check_order(runs_um: Floats, steps: int, step_mm: float, *, declared: bool) -> list[str]:
    """Check, on readings shaped (runs, sensors, stations), that each sensor is `steps` ahead of the last.

    Plain evidence of swapped sensors is refused, unless the user has `declared` their order.
    """
    warnings: list[str] = []
    for number, (rear, front) in enumerate(pairwise(runs_um.swapaxes(0, 1)), start=1):
        swapped, where = _fits_better(rear.mean(axis=0), front.mean(axis=0), -steps, steps), ""
        if len(runs_um) > 1 and not swapped.sure:  # The cables may have been exchanged between runs.
            by_run = [_fits_better(*run, -steps, steps) for run in zip(rear, front, strict=True)]
            if max(by_run).sure and not swapped.likely:
                swapped, where = max(by_run), f" in run {by_run.index(max(by_run)) + 1}"
        if swapped.likely:
            cause = (
                f"sensors {number} and {number + 1} look swapped{where}: each mark of the reference passes "
                "them in the wrong order"
            )
            if swapped.sure and not declared:
                raise (InputError if where else SwappedSensorsError)(
                    f"{cause}; exchange the columns, or say which is right with {parameter('ahead')}"
                )
            text = f"{cause}; check the wiring and {parameter('ahead')}"
            warnings.append(text if declared else Doubt(text, "sensor order"))
    return warnings or check_spacing(runs_um.mean(axis=0), steps, step_mm)


def check_spacing(readings_um: Floats, steps: int, step_mm: float) -> list[str]:
    """Warn if readings shaped (sensors, stations) put neighbours some other number of steps apart."""
    warnings: list[str] = []
    for number, (rear, front) in enumerate(pairwise(readings_um), start=1):
        rivals = {
            lag: min(_fits_better(rear, front, lag, steps), _fits_better(rear, front, lag, -lag))
            for lag in {round(steps * factor) for factor in (0.25, 0.5, 0.75, 1.25, 1.5, 2, 3, 4)}
            - {0, steps}
        }
        best = max(rivals, key=lambda lag: rivals[lag])
        if rivals[best].sure:
            text = (
                f"the readings put sensors {number} and {number + 1} about {best * step_mm:g} mm apart, not "
                f"{steps * step_mm:g} mm; find the spacing with 'rectiline wire spacing'"
            )
            warnings.append(Doubt(text, "step mismatch"))
    return warnings


def axis_bends(readings_um: Floats, steps: int) -> Floats:
    """The axis's second difference less the zero offset, from three sensors shaped (..., 3, stations)."""
    rear, middle, front = np.moveaxis(readings_um, -2, 0)
    bends: Floats = middle[..., 2 * steps :] + middle[..., : -2 * steps] - (rear + front)[..., steps:-steps]
    return bends


def check_middle(readings_um: Floats, steps: int) -> list[str]:
    """Refuse three sensors if the reference plainly cancels better with another of them in the middle."""
    given = axis_bends(readings_um, steps)
    evidence, number = max(
        (_quieter(axis_bends(readings_um[order], steps), given), number)
        for number, order in ((1, [1, 0, 2]), (3, [0, 2, 1]))
    )
    if not (evidence.likely and evidence.factor > 3):  # A noisy middle sensor alone makes a factor of 2.
        return []
    cause = f"sensors 2 and {number} look swapped: the readings put sensor {number} in the middle"
    if evidence.sure:
        raise InputError(f"{cause}; exchange the columns")
    return [Doubt(f"{cause}; check the wiring", "sensor order")]


def _fits_better(rear: Floats, front: Floats, lag: int, rival: int) -> _Evidence:
    """The evidence that the two-point steps are quieter for `lag` than for `rival`.

    At the true lag the reference cancels. A negative lag puts `rear` ahead.
    """
    count = max(0, len(rear) - max(abs(lag), abs(rival)))

    def rises(shift: int) -> Floats:
        later, earlier = (rear, front) if shift > 0 else (front, rear)
        return later[abs(shift) :][:count] - earlier[:count]

    return _quieter(rises(lag), rises(rival))


def _quieter(one: Floats, other: Floats) -> _Evidence:
    """The evidence that `one` varies less than `other`.

    Two variances are equal when the sum and the difference of the series are uncorrelated (Pitman's test);
    Bartlett's formula allows for neighbours that are alike. The series are also differenced, so that a large
    smooth axis error does not hide the reference.
    """
    if len(one) < 8:
        return _Evidence()
    found = []
    for order in range(3):
        total, gap = (levelled(np.diff(series, order)) for series in (other + one, other - one))
        if min(total.std(), gap.std()) < 1e-6:
            return _Evidence()
        correlation = np.clip(np.corrcoef(total, gap)[0, 1], -0.999, 0.999)
        pairs = independent_pairs(total, gap)
        score = np.arctanh(correlation) * np.sqrt(max(pairs - 3, 1))
        factor = (total + gap).var() / max((total - gap).var(), 1e-12)
        found.append(_Evidence(float(score), float(factor), pairs))
    return max(found, key=lambda evidence: abs(evidence.score))
