"""What each of the page's buttons does: a few lines over a task, on the worker's thread."""

import inspect
import io
import re
import tempfile
import zipfile
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from rectiline.devices.flash.flash import flash
from rectiline.devices.head.find import find_devices
from rectiline.devices.head.selftest import selftest
from rectiline.errors import InputError, NoSignalError, about, check_choice, parameter
from rectiline.form.adjustment import Adjustment
from rectiline.formats.quantities import parse_quantity
from rectiline.report.details import Details
from rectiline.report.result import Result
from rectiline.report.units import Units
from rectiline.report.writing import save_report
from rectiline.simulate.urls import is_simulated
from rectiline.slit.measuring.align import align
from rectiline.tasks.jobs.adjusting import adjust_line, gauge_line
from rectiline.tasks.jobs.correcting import correct_job
from rectiline.tasks.jobs.file import Job, Line
from rectiline.tasks.jobs.line_page import spelled_out
from rectiline.tasks.jobs.operator import Question
from rectiline.tasks.jobs.running import run_job
from rectiline.tasks.judge import assess
from rectiline.tasks.sources import connect, connect_head
from rectiline.web import showing
from rectiline.web.desk import Desk
from rectiline.web.worker import Activity, Kind

F = TypeVar("F", bound=Callable[..., object])


_COMMANDS: dict[str, tuple[Callable[..., object], str, str, Kind]] = {}
_LABELS = {
    "head": {"overwrite": "Replace someone else's main.py"},
    "measure": {"lines": "Measure a line again"},
    "adjust": {
        "supports_mm": "Supports",
        "zero_mm": "The two that stay",
        "held_mm": "Supports beyond the travel",
        "rail_carries": "The rail carries",
        "riding_head_mm": "Riding head",
    },
    "results": {"basis": "Measured with no correction on", "overwrite": "Replace the job's correction"},
}
_DROP_LABELS = {"tolerance_um": "Tolerance", "step_mm": "Step", "unit": "Unit", "columns": "Columns"}
_READERS: dict[str, Callable[[str], object]] = {
    "riding_head_mm": lambda text: parse_quantity(text, "mm"),
    "step_mm": lambda text: parse_quantity(text, "mm"),
    "tolerance_um": lambda text: parse_quantity(text, "um"),
    "columns": lambda text: [each.strip() for each in text.split(",")],
}
_WAVE_S = 0.3
_AIMING = {
    "n": "Jog to the end of the travel that is near the head, and read it.",
    "f": "Jog to the far end, and read it.",
    "q": "The aim is good. Go on to Measure.",
}


def activity_for(desk: Desk, name: str, given: Mapping[str, str]) -> Activity:
    """The command of that name, with the texts that the page has sent."""
    check_choice("the command", name[:40], _COMMANDS)
    work, screen, doing, kind = _COMMANDS[name]
    try:
        inspect.signature(work).bind(desk, **given)
    except TypeError as error:
        raise InputError(f"{name}: {error}; reload the page") from None
    return Activity(screen, doing, partial(work, desk, **given), kind, _LABELS.get(screen, {}))


def _command(screen: str, doing: str, kind: Kind = "brief") -> Callable[[F], F]:
    def register(work: F) -> F:
        _COMMANDS[work.__name__.lstrip("_")] = work, screen, doing, kind
        return work

    return register


@_command("job", "Reading the answers")
def _form(desk: Desk, /, **answers: str) -> object:
    _require_no_job(desk)
    return desk.form.filled(answers)[1]


@_command("job", "Starting the job")
def _new(desk: Desk, /, **answers: str) -> None:
    _require_no_job(desk)
    desk.open(desk.form.save(answers))


def _require_no_job(desk: Desk) -> None:
    if desk.folder:
        raise InputError("a job is open; close it first")


@_command("job", "Opening the job")
def _open(desk: Desk, /, folder: str) -> None:
    _require_no_job(desk)
    check_choice("the job", folder, desk.choices())
    desk.open(desk.root / folder)


@_command("job", "Closing the job")
def _close(desk: Desk, /) -> None:
    if desk.is_fixed:
        raise InputError("this page serves one job; start it again for another")
    desk.open(None)


def _show_head(desk: Desk, work: Callable[[], Result]) -> None:
    desk.operator.begin()
    desk.board.post(head=None)
    desk.board.post(head=showing.summary(work(), Units()))


@_command("head", "Looking for heads", "long")
def _find(desk: Desk, /) -> None:
    _show_head(desk, find_devices)


@_command("head", "Installing the firmware", "long")
def _flash(desk: Desk, /, overwrite: str = "") -> None:
    if (port := desk.head_source()) and is_simulated(port):
        raise InputError("the simulated head already runs this release's firmware; go on to the self-test")
    _show_head(desk, lambda: flash(port, overwrite=bool(overwrite), progress=desk.operator.told))


@_command("head", "Testing the head", "long")
def _selftest(desk: Desk, /) -> None:
    def tested() -> Result:
        with connect_head(desk.head_source()) as head:
            return selftest(head)

    _show_head(desk, tested)


@_command("head", "Showing the waveform", "view")
def _waveform(desk: Desk, /) -> None:
    with connect_head(desk.head_source()) as head:
        while True:
            desk.operator.frame(lambda: showing.wave(head.waveform()), _WAVE_S)


@_command("align", "Showing the aim", "view")
def _align(desk: Desk, /) -> None:
    desk.operator.begin()
    with connect(desk.head_source()) as head:
        aiming = align(head)
        while True:
            ends = {"f": "read the far end"} if aiming.due == "f" else {}
            ends["n"] = "read the near end"
            turns = aiming.aim and not aiming.aim.aligned
            text = "Turn the head until it is on the mark. " * bool(turns) + _AIMING[aiming.due]
            key = desk.operator.answer(Question("aim", text, ends, aiming))
            try:
                (aiming.read_near if key == "n" else aiming.read_far)()
            except NoSignalError as error:
                desk.operator.warned(str(error))


@_command("measure", "Measuring", "long")
def _measure(desk: Desk, /, line: str = "", state: str = "") -> None:
    check_choice("the state", state, ("", "found", "left"))
    desk.operator.begin()
    try:
        run_job(desk.job(), desk.operator, lines=[line] * bool(line), left=state == "left" if state else None)
    finally:
        desk.show_job()


def _line(job: Job, number: str) -> Line:
    lines = {str(place): line for place, line in enumerate(job.lines, 1)}
    check_choice("the line", number, lines)
    return lines[number]


def _show_moves(desk: Desk, line: Line, found: Adjustment) -> None:
    named = {"kind": "Facts", "heading": f"{line.error}: {spelled_out(line)}", "items": []}
    desk.show_moves([named, *showing.summary(found, desk.units)])


def _adjustment(desk: Desk, line: str, boxes: Mapping[str, str]) -> tuple[Job, Line, Adjustment]:
    chosen = _line(job := desk.job(), line)
    desk.show_moves(None)
    given: dict[str, Any] = {"supports_mm": ""} | _arguments(boxes, _LABELS["adjust"])
    found = adjust_line(job, chosen, **given)
    _show_moves(desk, chosen, found)
    return job, chosen, found


def _arguments(boxes: Mapping[str, str], labels: Mapping[str, str]) -> dict[str, Any]:
    """A task's arguments, from the boxes that are filled in."""
    arguments: dict[str, Any] = {}
    for name, text in boxes.items():
        check_choice("the box", name[:40], labels)
        if text := text.strip():
            with about(parameter(name)):
                arguments[name] = _READERS.get(name, str)(text)
    return arguments


@_command("adjust", "Working out the moves")
def _moves(desk: Desk, /, line: str, **boxes: str) -> None:
    _adjustment(desk, line, boxes)


@_command("adjust", "Gauging the supports", "long")
def _gauge(desk: Desk, /, line: str, **boxes: str) -> None:
    desk.operator.begin()
    job, chosen, found = _adjustment(desk, line, boxes)
    _show_moves(desk, chosen, gauge_line(job, chosen, found, desk.operator, desk.operator.watching))


@_command("results", "Writing the certificate")
def _certificate(desk: Desk, /) -> bytes:
    """One that lacks something must not take the place of the command line's."""
    judged = desk.judged()
    path = judged.certificate_path
    path = path.with_stem(f"{path.stem}-uncompared") if desk.omissions else path
    for doubt in save_report(judged, path, Details()):
        desk.operator.warned(doubt)
    return path.read_bytes()


@_command("results", "Writing the correction")
def _correct(desk: Desk, /, basis: Any = "", overwrite: str = "") -> None:
    written = correct_job(desk.job(), basis=basis or None, overwrite=bool(overwrite))
    desk.board.post(correction=showing.summary(written, desk.units))
    desk.show_job()


@_command("results", "Packing the correction")
def _correction(desk: Desk, /) -> bytes:
    if not (folder := desk.job().correction_folder).is_dir():
        raise InputError("the job has no correction yet; write it first")
    with zipfile.ZipFile(
        packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED, strict_timestamps=False
    ) as archive:
        for path in sorted(folder.rglob("*")):
            archive.write(path, path.relative_to(folder))
    return packed.getvalue()


def evaluation(desk: Desk, name: str, content: bytes, boxes: Mapping[str, str]) -> Activity:
    """Judge a file that was dropped on the page. Its copy lasts only as long as that takes."""

    def evaluate() -> None:
        desk.board.post(dropped=None)
        arguments = _arguments(boxes, _DROP_LABELS)
        plain = re.sub(r"[^\w .-]", "_", name)[-100:].strip(" .") or "table"
        if not (folder := desk.folder or desk.root).is_dir():
            raise InputError("the job has no folder yet; start it first")
        with tempfile.TemporaryDirectory(prefix=".dropped-", dir=folder) as place:
            (path := Path(place, plain)).write_bytes(content)
            try:
                blocks = showing.report(assess(path, **arguments), desk.units, desk.worker.check)
            except InputError as error:
                raise InputError(str(error).replace(str(path), plain)) from None
        desk.board.post(dropped={"name": name[-100:], "blocks": blocks})

    return Activity("results", "Evaluating the file", evaluate, labels=_DROP_LABELS)
