"""`run_job`: each line that is due, from its mounting to its finished run."""

import contextlib
from collections.abc import Collection, Iterator, Sequence
from dataclasses import fields, replace

from rectiline.devices.axes.stage import Stage
from rectiline.devices.checking import checking
from rectiline.errors import InputError, StrPath, expect, labelled, parameter, quiet
from rectiline.report.units import Units
from rectiline.simulate.stage import SimulatedStage
from rectiline.stations.files.run import Run
from rectiline.stations.measuring.loop import SKIPPED
from rectiline.tasks.jobs.agenda import Item, due, set_aside, unfinished
from rectiline.tasks.jobs.file import EARLIER, FILE_NAME, Instrument, Job, Machine, open_job
from rectiline.tasks.jobs.jogged_steps import check_instrument, jogged_line
from rectiline.tasks.jobs.judging import named_lines, previous_job
from rectiline.tasks.jobs.lock import holding
from rectiline.tasks.jobs.mounting import mounting_text
from rectiline.tasks.jobs.operator import GO, Operator, Question, Stopped
from rectiline.tasks.jobs.places import elsewhere, parked_mm, place_text
from rectiline.tasks.jobs.sitting import Sitting
from rectiline.tasks.jobs.slit_steps import slit_line
from rectiline.tasks.machines import connect_machine

_IN_A_JOB = {
    **{key.name: f"machine.{key.name}" for key in fields(Machine)},
    **{key.name: f"instrument.{key.name}" for key in fields(Instrument) if key.name != "source"},
    "stations_mm": "line.stations",
    "passes": "line.repeats",
    "resume": "rectiline job run",
}
"""What a remedy names in place of an option that a job lacks."""


def run_job(
    folder: Job | StrPath,
    operator: Operator,
    *,
    lines: Collection[str] = (),
    left: bool | None = None,
    source: str | None = None,
    machine: str | None = None,
) -> Job:
    """Lead the `operator` through each line that has no file yet, or measure the named `lines` again.

    Once there is a correction, lines are measured as `left`, unless that is False. `source` and `machine` are
    URLs that stand in for the job's own. Stop at any point, and call it again to carry on.
    """
    expect("operator", operator, Operator, "an Operator whose ask() answers the job's questions")
    job = with_devices(open_job(folder), source, machine)
    agenda = _measurable(job, due(job, [lines] if isinstance(lines, str) else lines, left), operator)
    sittings = [Sitting(job, item, operator) for item in agenda]
    with quiet(), contextlib.suppress(Stopped), checking(operator.check), contextlib.ExitStack() as stack:
        stack.enter_context(Units(job.visit.units).of_errors())
        stack.enter_context(labelled(_IN_A_JOB))
        for sitting in sittings:
            sitting.check_plan()
        stack.enter_context(holding(job))
        if not agenda:
            operator.told(f"Nothing is due. To measure a line again, name it with {parameter('lines')}.")
        elif not agenda[0].draft.exists() and (question := _about_correction(job, agenda[0].left)):
            operator.answer(question)
        for turn, sitting in enumerate(sittings):
            _sit(sitting, warm=turn > 0)
    return job


def _about_correction(job: Job, left: bool) -> Question | None:
    """Whatever is switched on hides the error that it cancels."""
    if job.correction_folder.is_dir():
        text = f"The lines will now be measured as {'left' if left else 'found'}."
        if left:
            text += f" Load the correction from {job.correction_folder}, as its files say, and switch it on."
            return Question("correction", text, {GO: "it is on"})
        return Question("correction", f"{text} Switch the job's correction off.", {GO: "it is off"})
    if not left and (previous := previous_job(job)[0]) and previous.correction_folder.is_dir():
        text = (
            "The previous job wrote a correction. Leave it on to see how the machine has changed since. "
            "Switch it off if you mean to adjust, or to make a new one."
        )
        return Question("correction", text, {GO: "go on"})
    return None


def _earlier_place(job: Job, item: Item) -> tuple[dict[str, float], str]:
    """Where the other axes stood for the measurement that this one will be compared with, and when."""
    line = item.lines[0]
    if item.left:
        return parked_mm(job.file_of(line)), "as found"
    previous = previous_job(job)[0]
    name = next(name for name, each in named_lines(job).items() if each == line)
    if not (previous and (same := named_lines(previous).get(name))):
        return {}, ""
    places = (parked_mm(previous.file_of(same, left=left)) for left in (True, False))
    return next(filter(None, places), {}), "in the previous job"


def _placing_text(job: Job, item: Item, was_mm: dict[str, float], when: str) -> str:
    if was_mm:
        return f" Put {place_text(was_mm)} in machine coordinates, as they stood {when}."
    others = " and ".join(axis for axis in "XYZ" if axis != item.lines[0].axis)
    if when:
        return f" Put {others} where they stood {when}."
    return "" if job.machine.link else f" Write down where {others} stand, for the next time."


def with_devices(job: Job, source: str | None, machine: str | None) -> Job:
    """The job, with another source or link where one is given."""
    instrument = replace(job.instrument, source=source or job.instrument.source)
    instrument = replace(instrument, kind=instrument.kind or ("slit" if source else None))
    return replace(job, instrument=instrument, machine=replace(job.machine, link=machine or job.machine.link))


def check_measurable(job: Job) -> None:
    """Refuse a job whose instrument lacks a setting, or whose travel passes the machine's limits."""
    for item in _measurable(job, due(job), operator := Operator()):
        Sitting(job, item, operator).check_travel()


def _measurable(job: Job, agenda: Sequence[Item], operator: Operator) -> list[Item]:
    """Leave out what is to come from another instrument's table."""
    runs = [item for item in agenda if item.file.suffix.lower() == ".run"]
    for item in (item for item in agenda if item not in runs):
        operator.warned(
            f"{item.name} is not measured here, as its file is no run; save {item.file} yourself."
        )
    if runs and job.instrument.kind is None:
        raise InputError(
            f'{FILE_NAME} names no instrument to measure {runs[0].name} with; add kind = "slit" under '
            "[instrument], or use 'job report'"
        )
    if runs and job.instrument.kind != "slit":
        check_instrument(job, [line for item in runs for line in item.lines])
    return runs


def _sit(sitting: Sitting, warm: bool) -> None:
    """The devices are opened only after the mounting, which may need their cables and the control's port."""
    job, item = sitting.job, sitting.item
    sitting.begin("mount")
    was_mm, when = _earlier_place(job, item)
    if not (item.draft.exists() and _carries_on(sitting)):
        text = mounting_text(str(job.instrument.kind), item.lines, sitting.position_text(sitting.ends_mm[0]))
        text += _placing_text(job, item, was_mm, when)
        sitting.operator.answer(Question("mount", text, {GO: "it is mounted"}))
        for begun in unfinished(job):  # The instrument has left its place, so no such run can go on.
            set_aside(begun.draft)
            sitting.operator.told(f"The unfinished run of {begun.name} is kept in the folder {EARLIER}.")
    lead = slit_line if job.instrument.kind == "slit" else jogged_line
    while not (item.draft.exists() and _is_finished(Run.load(item.draft))):
        with job_machine(job, item.left, sitting.ends_mm) as machine:
            for doubt in elsewhere(was_mm, machine.commanded_mm(), when) if machine else ():
                sitting.operator.warned(doubt)
            run, warm = lead(replace(sitting, machine=machine), warm), True
        if not _is_finished(run) and not _carries_on(sitting):
            return _sit(sitting, warm)
    item.finish()
    return sitting.begin("done")


@contextlib.contextmanager
def job_machine(job: Job, corrected: bool, ends_mm: tuple[float, float]) -> Iterator[Stage | None]:
    """Open the job's link, if any. No hands can aim a simulated head or load a correction, so this does."""
    with connect_machine(job.machine.link) if job.machine.link else contextlib.nullcontext() as machine:
        if isinstance(machine, SimulatedStage):
            machine.aimed_mm = ends_mm
            if corrected:
                machine.load_correction(job.correction_folder)
        yield machine


def _is_finished(run: Run) -> bool:
    """A station that the operator skipped is not asked for again; its line is then undecided."""
    return set(run.pending) <= {attempt.step for attempt in run.missing if attempt.cause == SKIPPED}


def _carries_on(sitting: Sitting) -> bool:
    run = Run.load(sitting.item.draft)
    if _is_finished(run):
        return True
    measured_mm = run.setup.get("stations_mm") or [step.position_mm for step in run.steps]
    if set(measured_mm) != set(sitting.stations_mm) or run.is_scan != sitting.scans:
        text = (
            f"The run of {sitting.item.name} is unfinished, but {FILE_NAME} now gives it other stations or "
            "another method. To carry on, stop and put that back."
        )
        sitting.operator.answer(Question("resume", text, {GO: "start the line again"}))
        return False
    cause = f" The last that failed: {run.missing[-1].cause}." if run.missing else ""
    stood = place_text(parked_mm(sitting.item.draft))
    text = (
        f"The run of {sitting.item.name} is unfinished, with {len(run.done)} of {len(run.steps)} "
        f"{'passes' if run.is_scan else 'stops'}.{cause} It can go on only if the instrument has not been "
        f"touched, and the other axes stand where they stood{stood and ': '}{stood}."
    )
    choices = {GO: "carry on", "a": "start the line again"}
    return sitting.operator.answer(Question("resume", text, choices)) == GO
