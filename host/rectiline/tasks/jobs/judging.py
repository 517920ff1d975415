"""`report_job`: each line of a job against its tolerances, as found, as left, and since the last visit."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, NamedTuple

from rectiline.errors import InputError, StrPath
from rectiline.form.assessment import Assessment
from rectiline.form.change import Outcome, outcome_of
from rectiline.form.comparison import Comparison, compare
from rectiline.form.decision import Decision
from rectiline.form.profile import Profile
from rectiline.report.result import Result, warns
from rectiline.tasks.jobs.file import FILE_NAME, Job, Line, open_job
from rectiline.tasks.jobs.history import (
    as_adjusted,
    corrected,
    digest,
    is_due,
    precedes_correction,
    precedes_found,
)
from rectiline.tasks.jobs.lines import Measured, Published, judge_line, open_line, published_for
from rectiline.tasks.jobs.places import elsewhere, parked_mm

CERTIFICATE = "certificate.pdf"


@dataclass(frozen=True, eq=False)
class LineResult:
    """One line. `name` is its error, with its number if the job has two of those.

    `change` is as left minus as found, and `since` is as found minus the end of the previous job.
    If the correction was made from the line as adjusted, `proof` is as left minus that.
    `published` is the shipped budget, if one was applied. `begun` says that a run of it is under way.
    """

    name: str
    line: Line
    found: Assessment | None = None
    left: Assessment | None = None
    change: Comparison | None = None
    since: Comparison | None = None
    published: Published | None = None
    begun: bool = False
    doubts: tuple[str, ...] = ()
    proof: Comparison | None = None

    @property
    def error(self) -> str:
        """The ISO 230-1 name."""
        return self.line.error

    @property
    def judged(self) -> Assessment | None:
        """What the verdict rests on: as left, or else as found."""
        return self.left or self.found

    @property
    def states(self) -> dict[str, Assessment]:
        """Those of "as found" and "as left" that were measured."""
        return {state: each for state, each in (("as found", self.found), ("as left", self.left)) if each}

    @property
    def verdict(self) -> Decision | Literal["not measured"] | None:
        """None if the line has no tolerance."""
        return self.judged.verdict if self.judged else "not measured"

    @property
    def outcome(self) -> Outcome | None:
        """What became of the error between as found, or as adjusted, and as left."""
        return outcome_of(change) if (change := self.proof or self.change) else None

    @property
    def finished(self) -> bool:
        """Whether it was measured at every station, and is not being measured again."""
        return bool(self.judged and not self.judged.profile.unread_mm and not self.begun)

    @property
    def warnings(self) -> list[str]:
        """Its own, and each measurement's. One that holds for only one of two says which."""
        texts = list(self.doubts)
        for state, each in self.states.items():
            for text in each.warnings:
                shared = all(text in other.warnings for other in self.states.values())
                texts.append(text if shared else type(text)(f"{state}: {text}"))
        return list(dict.fromkeys(texts))

    def as_dict(self) -> dict[str, Any]:
        """One of the JSON's `lines`."""
        return {
            "error": self.error,
            "verdict": self.verdict,
            **{key: getattr(self.line, key) for key in ("tolerance_um", "local_mm", "local_tolerance_um")},
            **_figures(self.judged),
            "outcome": self.outcome,
            "as_found": self.found and _points(self.found),
            "as_left": self.left and _points(self.left),
            "change": self.change and self.change.as_dict(),
            "since_previous": self.since and self.since.as_dict(),
            "warnings": self.warnings,
        }


def _figures(judged: Assessment | None) -> dict[str, Any]:
    names = ("minimum_zone_um", "expanded_uncertainty_um", "local_um")
    return {name: getattr(judged, name, None) for name in names}


def _points(judged: Assessment) -> dict[str, Any]:
    points = {
        name: getattr(judged.profile, name) for name in ("position_mm", "deviation_um", "uncertainty_um")
    }
    budget = judged.budget and judged.budget.as_dict()
    return {"verdict": judged.verdict, **_figures(judged), **points, "budget": budget}


@dataclass(frozen=True, eq=False)
class JobReport(Result):
    """A job's `lines`, in its order. Its report is the certificate. `doubts` concern no single line."""

    job: Job
    lines: tuple[LineResult, ...]
    previous: Job | None = None
    doubts: tuple[str, ...] = ()

    _page = "tasks.jobs.certificate:certificate_page"

    @property
    def finished(self) -> bool:
        """Whether every line is."""
        return all(line.finished for line in self.lines)

    @property
    def has_left(self) -> bool:
        """Whether any line was measured again."""
        return any(line.left for line in self.lines)

    @property
    def simulated(self) -> bool:
        """Whether any measurement is."""
        return any(each.profile.simulated for line in self.lines for each in line.states.values())

    @property
    def verdict(self) -> Decision:
        """A pass needs a finished job whose every line passes."""
        verdicts = {line.verdict for line in self.lines}
        return (
            "fail"
            if "fail" in verdicts
            else "pass"
            if verdicts == {"pass"} and self.finished
            else "undecided"
        )

    @property
    def failed(self) -> bool:
        return self.verdict != "pass"

    @property
    def warnings(self) -> list[str]:
        """The job's, and then the lines'. One that several lines have stands once, with their names."""
        names: dict[str, list[str]] = {}
        for line in self.lines:
            for text in line.warnings:
                names.setdefault(text, []).append(line.name)
        return [*self.doubts, *(type(text)(f"{', '.join(each)}: {text}") for text, each in names.items())]

    @property
    def certificate_path(self) -> Path:
        """Where the certificate goes, unless told otherwise."""
        return self.job.folder / CERTIFICATE

    def as_dict(self) -> dict[str, Any]:
        return {
            "machine": self.job.machine.name,
            "verdict": self.verdict,
            "passed": not self.failed,
            "finished": self.finished,
            "simulated": self.simulated,
            "lines": [line.as_dict() for line in self.lines],
        }


@warns
def report_job(folder: Job | StrPath) -> JobReport:
    """Judge each line of a job, as left where it has been measured again, with the instrument's budget.

    Give the result to `write_report` for the certificate.
    """
    job = open_job(folder)
    previous, doubts = previous_job(job)
    earlier = _last_profiles(previous, doubts) if previous else {}
    opened = {line: _opened(job, line) for line in job.lines}
    lines = tuple(
        _judged(job, name, line, opened, earlier.get(name)) for name, line in named_lines(job).items()
    )
    if job.correction_folder.is_dir() and (
        stale := [each.name for each in lines if each.judged and is_due(job, each.line, True)]
    ):
        doubts.append(
            f"the job has a correction, and {', '.join(stale)} {'was' if len(stale) == 1 else 'were'} not "
            "measured with it on; load it and measure as left"
        )
    return JobReport(job, lines, previous, tuple(doubts))


def named_lines(job: Job) -> dict[str, Line]:
    """By error, or as "EYX 1" and "EYX 2" where there are several of one."""
    errors = [line.error for line in job.lines]
    return {
        line.error + f" {errors[: place + 1].count(line.error)}" * (errors.count(line.error) > 1): line
        for place, line in enumerate(job.lines)
    }


def previous_job(job: Job) -> tuple[Job | None, list[str]]:
    """The earlier job, if one is named and is of this machine; and a warning if it is not."""
    if not job.visit.previous:
        return None, []
    try:
        previous = open_job(job.path(job.visit.previous))
    except InputError as error:
        return None, [f"job.previous is not compared, since {error}"]
    was, now = previous.machine, job.machine
    if previous.folder.samefile(job.folder):
        return None, [f"job.previous is this job itself; name an earlier one in {FILE_NAME}"]
    if was.serial and now.serial and was.serial != now.serial:
        return None, [f"job.previous is not compared, since its machine is {was.serial}, not {now.serial}"]
    renamed = was.name != now.name and not (was.serial and now.serial)
    return previous, [f"job.previous calls its machine {was.name}; check that it is this one"] * renamed


class _Earlier(NamedTuple):
    profile: Profile
    parked_mm: dict[str, float]


def _outdated(job: Job, line: Line) -> str:
    """What has happened since the line as left, so that it no longer counts. One as adjusted still does."""
    if precedes_found(job, line):
        return "the line as found"
    if not precedes_correction(job, line):
        return ""
    entry = corrected(job)[line.error]
    return "" if entry.left == entry.basis else "the job's correction"


def _last_profiles(previous: Job, doubts: list[str]) -> dict[str, _Earlier]:
    """A damaged file of an earlier visit is no reason to withhold today's certificate."""
    profiles = {}
    for name, line in named_lines(previous).items():
        try:
            left = previous.file_of(line, left=True).exists() and not _outdated(previous, line)
            if measured := open_line(previous, line, left):
                profiles[name] = _Earlier(measured.profile, parked_mm(previous.file_of(line, left=left)))
        except InputError as error:
            doubts.append(f"{name} of the previous job is not compared, since {error}")
    return profiles


class _Opened(NamedTuple):
    found: Measured | None
    left: Measured | None
    outdated: str

    def at(self, left: bool) -> Measured | None:
        """The nearest there is to the line as found, or as `left`."""
        return (self.left or self.found) if left else (self.found or self.left)


def _opened(job: Job, line: Line) -> _Opened:
    outdated = _outdated(job, line)
    return _Opened(open_line(job, line), None if outdated else open_line(job, line, left=True), outdated)


def _judged(
    job: Job, name: str, line: Line, opened: Mapping[Line, _Opened], earlier: _Earlier | None
) -> LineResult:
    def across(left: bool) -> list[Profile]:
        others = (each.at(left) for other, each in opened.items() if other.error == line.other_error)
        return [each.profile for each in others if each]

    own = opened[line]
    found = own.found and judge_line(job, line, own.found, across(False))
    left = own.left and judge_line(job, line, own.left, across(True), found.profile if found else None)
    first, last = found or left, own.at(True)
    doubts = [f"{line.left_file} is older than {own.outdated}, and does not count; measure as left again"]
    doubts *= bool(own.outdated)

    def compared(before: Profile | None, after: Assessment | None, what: str) -> Comparison | None:
        if before is None or after is None:
            return None
        if before.frame and after.profile.frame and before.frame != after.profile.frame:
            doubts.append(
                f"{what} are not compared, since they are in {before.frame} and {after.profile.frame}"
            )
            return None
        try:
            comparison = compare(before, after.profile)
        except InputError as error:
            doubts.append(f"{what} are not compared, since {error}")
            return None
        doubts.extend(f"{what}: {text}" for text in comparison.warnings)
        return comparison

    change = compared(found.profile if found else None, left, "as found and as left")
    since = compared(earlier.profile if earlier else None, first, "the previous job and this one")
    proof, entry = None, corrected(job).get(line.error)
    if (adjusted := as_adjusted(job, line)) and not precedes_correction(job, line):
        basis = open_line(job, adjusted)
        proof = compared(basis.profile if basis else None, left, "as adjusted and as left")
    if entry and not adjusted and entry.basis not in ("", digest(job.file_of(line))):
        doubts.append("the correction was made from an earlier measurement as found; compensate again")
    found_mm, left_mm = (parked_mm(job.file_of(line, left=left)) for left in (False, True))
    doubts += elsewhere(found_mm, left_mm, "as found") if left else []
    doubts += elsewhere(earlier.parked_mm, found_mm, "in the previous job") if earlier else []
    begun = any(job.draft_of(line, left=left).exists() for left in (False, True))
    if first and first.verdict is None:
        doubts.append(f"it has no tolerance, and so no verdict; add tolerance_um in {FILE_NAME}")
    doubts += ["a run of it is unfinished, and does not count; carry on with 'rectiline job run'"] * begun
    published = last and published_for(job, last)
    return LineResult(name, line, found, left, change, since, published, begun, tuple(doubts), proof)
