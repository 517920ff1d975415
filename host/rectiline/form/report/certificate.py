"""What makes a straightness report a certificate: its letterhead, and the scope of its uncertainty."""

from collections.abc import Mapping, Sequence

from rectiline.form.assessment import Assessment
from rectiline.form.draws import CALIBRATION
from rectiline.form.zone_uncertainty import OWN_ERRORS
from rectiline.report.blocks import SIMULATED, UNFINISHED, Caveat, Letterhead
from rectiline.report.details import Details

_MOST_NAMED = 16
_USUAL = "temperature gradients in the air, the mounting, slow drift and the instrument's own errors"
_NEVER = (
    "The result holds for the measured line and stations, at the temperature and load of the measurement; "
    "it says nothing of the axis between the stations."
)


def letterhead(assessment: Assessment) -> Letterhead:
    """The date is the run's, until another is given."""
    profile = assessment.profile
    marks = [SIMULATED] * profile.simulated + [UNFINISHED] * bool(profile.unread_mm)
    return Letterhead(Details(date=profile.origin.get("Measured")), marks)


def caveat(named: Mapping[str, Assessment]) -> Caveat:
    """One statement for all. Whatever holds for only some of them names those."""
    assessments = list(named.values())
    own, budgeted = [_own(each) for each in assessments], [_budgeted(each) for each in assessments]

    def where(holding: Sequence[object]) -> str:
        names = (name for name, holds in zip(named, holding, strict=True) if holds)
        return "" if all(holding) else f" ({', '.join(names)})"

    def listed(groups: Sequence[Sequence[str]]) -> str:
        names = list(dict.fromkeys(name for group in groups for name in group))
        shown = (name + where([name in group for group in groups]) for name in names[:_MOST_NAMED])
        return "; ".join(shown) + f"; and {len(names) - _MOST_NAMED} more" * (len(names) > _MOST_NAMED)

    included = [f"From the measurement: {listed(own)}."] * any(own)
    included += [f"From the budget: {listed(budgeted)}."] * any(budgeted)
    included += [f"It is expanded for {100 * assessments[0].coverage:g} % coverage."] * bool(included)
    if any(unknown := [each.budget is None for each in assessments]):
        included.append(f"The uncertainty is unknown{where(unknown)}, and no verdict allows for it.")
    left_out = "Whatever is not listed above, be it a mounting that bends or a machine that is warming up."
    if not all(budgeted):
        bare = where([not names for names in budgeted])
        left_out = f"No budget was applied{bare}, so unless they are listed above, it leaves out {_USUAL}."
    scope = {"Included": " ".join(included), "Not included": f"{left_out} {_NEVER}"}
    return Caveat("What the uncertainty includes", scope)


def _own(assessment: Assessment) -> list[str]:
    def spelled(name: str) -> str:
        if name == OWN_ERRORS:
            return "Scatter or stated uncertainty of the readings"
        return CALIBRATION if name.startswith(CALIBRATION) else name

    return list(map(spelled, assessment.noise.shares)) if assessment.noise else []


def _budgeted(assessment: Assessment) -> list[str]:
    contributors = assessment.budget.contributors if assessment.budget else ()
    return [each.name for each in contributors[len(_own(assessment)) :]]
