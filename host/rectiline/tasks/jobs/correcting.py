"""`correct_job`: one correction for all of a job's lines."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Literal

from rectiline.errors import InputError, StrPath, about, check_choice, parameter
from rectiline.form.profile import Profile
from rectiline.formats.atomic import write_atomic
from rectiline.machine.compensation import DEFAULT_MAX_CORRECTION_UM, Compensation
from rectiline.machine.controllers.registry import CONTROLLERS, compensate, save_correction
from rectiline.machine.controllers.text import Wiring
from rectiline.machine.kinematics import error_name
from rectiline.machine.solve.profiles import map_from_profiles
from rectiline.report.result import warns
from rectiline.tasks.jobs.agenda import set_aside
from rectiline.tasks.jobs.file import EARLIER, FILE_NAME, Job, Line, open_job
from rectiline.tasks.jobs.history import (
    Corrected,
    as_adjusted,
    corrected,
    digest,
    precedes_found,
    save_corrected,
)
from rectiline.tasks.jobs.judging import previous_job
from rectiline.tasks.jobs.lines import open_line
from rectiline.tasks.jobs.lock import holding
from rectiline.tasks.signed_profiles import in_machine_coordinates, named_profiles, unfixed_sign

BASES = ("found", "left", "adjusted")


@warns
def correct_job(
    job: Job | StrPath,
    folder: StrPath | None = None,
    *,
    controller: str | None = None,
    basis: Literal["found", "left", "adjusted"] | None = None,
    errors: Collection[str] = (),
    points: int | None = None,
    max_correction_um: float = DEFAULT_MAX_CORRECTION_UM,
    units: str | None = None,
    joints: str | None = None,
    overwrite: bool = False,
    first_table: int = 0,
    sign: str = "added",
    prefix: str = "",
) -> Compensation:
    """Write the files that cancel every line of a job, or only its `errors`. What is None is the job's own.

    A correction needs measurements that were made with none on. Once there are lines as left, `basis` must
    say which those are: "found", or "left" after an adjustment, or "adjusted" for the lines as left that the
    job's present correction was made from. The rest is as for `correct`.
    """
    job = open_job(job)
    machine, subject = job.machine, job.folder / FILE_NAME
    controller = controller or machine.correction_format
    check_choice("the controller", controller, CONTROLLERS)
    units = units or (machine.units if "units" in CONTROLLERS[controller].takes else "mm")
    wiring = Wiring(units, (joints or machine.joints).upper(), first_table, sign, prefix)
    lines = _chosen(job, [errors] if isinstance(errors, str) else errors)
    again = _as_left(job, lines, basis)
    sources = [again.get(line, line) for line in lines]
    measured = [_signed(job, line) for line in sources]
    in_work = any(profile.frame != "G53" for _, profile in measured)
    profiles, assumptions = in_machine_coordinates(
        measured, machine.work_zero_mm or None if in_work else None
    )
    with about(subject):
        error_map = map_from_profiles(profiles, chain=machine.chain)
        found = compensate(error_map, controller, points=points, max_correction_um=max_correction_um)
    assumptions.append(
        f"{', '.join(line.error for line in again)} as left, and any other line as found, "
        "are assumed to have been measured with no correction on."
        if again
        else "The lines as found are assumed to have been measured with no correction on."
    )
    doubts = _doubts(job, lines, basis)
    found = replace(
        found, unobservable=(), assumptions=tuple(assumptions), warnings=(*found.warnings, *doubts)
    )
    source = f"the job {job.folder.resolve().name}"
    if folder and Path(folder).resolve() != job.correction_folder.resolve():
        saved = save_correction(folder, found, wiring, source, overwrite)
        unknown = (
            f"the job does not know of the correction in {folder}, so it will not ask for its proof, nor "
            f"name it on the certificate; for that, leave out {parameter('folder')}, and copy "
            f"{job.correction_folder}"
        )
        return replace(saved, warnings=(*saved.warnings, unknown))
    before = corrected(job)
    with holding(job):
        saved = save_correction(job.correction_folder, found, wiring, source, overwrite)
        options = f"{controller} {units} {wiring.joints} {sign} {points} {machine.work_zero_mm}"
        _note(job, before, dict(zip(lines, sources, strict=True)), options, saved.dropped)
    return saved


def _note(
    job: Job,
    before: Mapping[str, Corrected],
    sources: Mapping[Line, Line],
    options: str,
    dropped: Collection[str],
) -> None:
    """Where a line's correction has changed, what was measured as left until now proves nothing of it."""
    entries = dict(before)
    for line in (line for line in job.lines if line in sources or line.error in dropped):
        entry, was = Corrected(), before.get(line.error, Corrected())
        if source := sources.get(line):
            entry = Corrected(digest(path := job.file_of(source)), options)
            if source != line:
                name = f"{EARLIER}/{line.error}-adjusted-{entry.basis[:8]}{path.suffix}"
                job.path(EARLIER).mkdir(exist_ok=True)
                if not job.path(name).exists():
                    write_atomic(job.path(name), path.read_bytes())
                entry = replace(entry, adjusted=name)
        if entry != replace(was, left=""):
            entries[line.error] = replace(entry, left=digest(job.file_of(line, left=True)))
            set_aside(job.draft_of(line, left=True))
    save_corrected(job, entries)


def _chosen(job: Job, errors: Collection[str]) -> list[Line]:
    own = [line.error for line in job.lines]
    names = [error_name(text, tuple(dict.fromkeys(own))) for text in errors] or own
    for name in (name for name in names if own.count(name) > 1):
        raise InputError(
            f"{job.folder} has {own.count(name)} lines of {name}, and a correction takes one; keep one in "
            f"{FILE_NAME}, or fit parallel lines with 'rectiline map lines'"
        )
    return [line for line in job.lines if line.error in names]


def _as_left(job: Job, lines: list[Line], basis: str | None) -> dict[Line, Line]:
    """For each line that is not to be taken as found, one whose `file` stands in for it.

    Nothing in a run shows whether a correction was on, and either wrong guess would leave the error in.
    """
    again = {
        line: replace(line, file=line.left_file)
        for line in lines
        if job.file_of(line, left=True).exists() and not precedes_found(job, line)
    }
    adjusted = {line: source for line in lines if (source := as_adjusted(job, line))}
    if basis is None and again:
        raise InputError(
            f"{job.folder} has lines as left. If they were measured with a correction on, they hold only "
            f"what it left, so give {parameter('basis', 'adjusted' if adjusted else 'found')}; if after "
            f"adjusting, with none on, give {parameter('basis', 'left')}"
        )
    check_choice(parameter("basis"), basis or "found", BASES)
    if basis == "left" and not again:
        raise InputError(f"{job.folder} has no line as left; leave out {parameter('basis')}")
    if basis == "adjusted" and not adjusted:
        raise InputError(
            f"{job.folder} has no correction from lines as left; give {parameter('basis', 'found')}"
        )
    return again if basis == "left" else adjusted if basis == "adjusted" else {}


def _signed(job: Job, line: Line) -> tuple[str, Profile]:
    """A line whose sign can be trusted, in the frame that it or the job states."""
    subject, machine = str(job.file_of(line)), job.machine
    if not (measured := open_line(job, line)):
        raise InputError(
            f"{line.error} is not measured yet, as there is no {subject}; finish the job, or name the lines "
            f"to correct with {parameter('errors')}"
        )
    if measured.profile.sign_basis == "unfixed":
        raise unfixed_sign(subject)
    (profile,) = named_profiles(subject, [measured.profile], [line.error], "error", "plane")
    frame = profile.frame or machine.frame or None
    if frame not in (None, "G53") and not (machine.work_zero_mm and machine.frame in ("", frame)):
        raise InputError(
            f"{subject} is in work coordinates {frame}, and a correction needs machine coordinates; in "
            f'{FILE_NAME}, give frame = "{frame}" and the machine position of its zero as work_zero_mm'
        )
    return subject, replace(profile, frame=frame)


def _doubts(job: Job, lines: list[Line], basis: str | None) -> list[str]:
    doubts = []
    adjusted = [line.error for line in lines if as_adjusted(job, line)]
    if adjusted and basis in (None, "found"):
        doubts.append(
            f"the job's correction of {', '.join(adjusted)} was made after adjusting, and this one is for "
            f"the rail as it was found; if the rail was moved, give {parameter('basis', 'adjusted')}"
        )
    if basis == "left" and job.correction_folder.is_dir():
        doubts.append(
            "the job already has a correction; if that was on for the lines as left, this one holds only "
            f"what it left, and must not replace it: give "
            f"{parameter('basis', 'adjusted' if adjusted else 'found')}"
        )
    if (previous := previous_job(job)[0]) and previous.correction_folder.is_dir():
        doubts.append(
            "the previous job wrote a correction; if that was on while measuring, this one holds only what "
            "it left, and must not replace it: switch it off and measure again"
        )
    return doubts
