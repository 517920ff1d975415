"""What `job.toml` holds, and where a job keeps its files. Each table's keys are a class's fields."""

import datetime
import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from os import PathLike
from pathlib import Path
from typing import Any, Literal, get_origin

from rectiline.errors import InputError, StrPath, about, expect
from rectiline.formats.documents import refuse_newer
from rectiline.formats.gcode import DIALECTS, FRAMES
from rectiline.formats.nested import MAX_TOML_BYTES, parse_toml
from rectiline.formats.quantities import parse_quantity
from rectiline.formats.records import choice, record, refuse_unknown
from rectiline.formats.text import read_text
from rectiline.machine.controllers.registry import CONTROLLERS
from rectiline.machine.kinematics import FUNCTIONS, Chain, is_straightness
from rectiline.report.result import Result
from rectiline.separation.wire.sag import Sag
from rectiline.stations.plan import parse_stations

FORMAT_VERSION = 1
FILE_NAME = "job.toml"
EARLIER = "earlier"  # The folder of what was replaced.
PREVIOUS = "previous"  # The folder with a copy of the job that this one is like.
MAX_LINES = 100
STRAIGHTNESS = tuple(filter(is_straightness, FUNCTIONS))
CONTROLS = (*DIALECTS, "other")

_EXAMPLE = "add it, as in the file that 'rectiline job new' writes"
_CHOICES = {"error": STRAIGHTNESS, "controller": CONTROLS, "frame": FRAMES}
_SIGNED = ("_c", "x_mm", "y_mm", "z_mm", "zero_mm", "_v_per_um")
_UNIT = re.compile("_(v_per_um|mm_min|mm_s2|mm|um|ms|kg)$")
_FROM_ZERO = ("warm_up_min",)


@dataclass(frozen=True)
class Visit:
    """`[job]`: who and what the certificate names. `previous` is the folder of an earlier job."""

    customer: str = ""
    operator: str = ""
    number: str = ""
    date: str = ""
    air_temperature_c: float | None = None
    machine_temperature_c: float | None = None
    logo: str = ""
    units: Literal["mm", "inch"] = "mm"
    notes: tuple[str, ...] = ()
    previous: str = ""


@dataclass(frozen=True)
class Machine:
    """`[machine]`. With a `link` the host moves it; with a `trigger_output` it runs programs; else by hand.

    `x_mm` and its like are the limits. Without a link, they and the stations are in `frame`, whose zero is at
    `work_zero_mm` in machine coordinates. `units` and `joints` are the control's own, for its correction.
    """

    name: str
    serial: str = ""
    controller: str = ""
    chain: str = "XYZ"
    link: str = ""
    trigger_output: str = ""
    frame: str = ""
    work_zero_mm: tuple[float, ...] = ()
    x_mm: tuple[float, ...] = ()
    y_mm: tuple[float, ...] = ()
    z_mm: tuple[float, ...] = ()
    feed_mm_min: float = 3000.0
    acceleration_mm_s2: float = 500.0
    units: Literal["mm", "inch"] = "mm"
    joints: str = "XYZ"

    def limits_mm(self, axis: str) -> tuple[float, ...]:
        """The lowest and the highest position of "X", "Y" or "Z"; empty if they are not stated."""
        return {"X": self.x_mm, "Y": self.y_mm, "Z": self.z_mm}[axis]

    @property
    def follows_program(self) -> bool:
        """Whether the control moves the axis, and pulses the trigger pin."""
        return bool(self.trigger_output) and not self.link

    @property
    def correction_format(self) -> str:
        """The `controller` of `correct`: tables in CSV serve every control that has no files of its own."""
        return self.controller if self.controller in CONTROLLERS else "csv"


@dataclass(frozen=True)
class Instrument:
    """`[instrument]`. With no `kind`, the lines' files come from elsewhere.

    `budget` is a table of contributors, or "none"; by default it is the instrument's own. The keys from
    `channels` on are those of `connect_wire`, `Sag` and `connect_camera`.
    """

    kind: Literal["slit", "wire", "camera", "line-laser"] | None = None
    source: str = ""
    serial: str = ""
    calibration: str = ""
    budget: str = ""
    warm_up_min: float = 30.0
    pin_source: str = ""
    channels: str = ""
    spacing_mm: float | None = None
    sensitivity_v_per_um: float | None = None
    sag: Sag | None = None
    pixel_pitch_um: float | None = None
    exposure_ms: float | None = None


@dataclass(frozen=True)
class Line:
    """One `[[line]]`. `file` holds it as found, and `left_file` as left; neither need exist yet.

    `plane` picks from a file of two planes that no jog has named. The rest is for measuring: the head stands
    at the `head_end` of the travel, and `repeats` counts a scan's passes, or two-way runs with stops.
    """

    error: str
    file: str = ""
    left_file: str = ""
    plane: str = ""
    tolerance_um: float | None = None
    local_mm: float | None = None
    local_tolerance_um: float | None = None
    note: str = ""
    stations: str = ""
    head_end: Literal["low", "high"] = "low"
    method: Literal["scan", "step"] | None = None
    repeats: int | None = None

    @property
    def axis(self) -> str:
        """The axis that moves."""
        return self.error[2]

    @property
    def cross_axis(self) -> str:
        """The direction of the error."""
        return self.error[1]

    @property
    def other_error(self) -> str:
        """The same axis's error in the other plane."""
        (third,) = set("XYZ") - set(self.error)
        return f"E{third}{self.axis}"


@dataclass(frozen=True)
class Job(Result):
    """An open job. Every file that it names is relative to its `folder`."""

    folder: Path
    machine: Machine
    lines: tuple[Line, ...]
    visit: Visit = field(default_factory=Visit)
    instrument: Instrument = field(default_factory=Instrument)

    _page = "tasks.jobs.agenda:agenda_page"

    def path(self, name: str) -> Path:
        """Where a file that the job names is. It may have been typed on Windows."""
        return self.folder / name.replace("\\", "/")

    def file_of(self, line: Line, *, left: bool = False) -> Path:
        """The line as found or as `left`. A run gets this name only once it is finished."""
        return self.path(line.left_file if left else line.file)

    def draft_of(self, line: Line, *, left: bool = False) -> Path:
        """Where its run is until then."""
        return self.file_of(line, left=left).with_suffix(".unfinished.run")

    @property
    def measured_files(self) -> list[Path]:
        """All that its lines' profiles are read from, or will be."""
        lines = [self.file_of(line, left=left) for line in self.lines for left in (False, True)]
        named = self.instrument.calibration  # A wire's is a list, with one for each sensor.
        return [*lines, *(self.path(name) for name in (named, *map(str.strip, named.split(","))) if name)]

    @property
    def calibrations(self) -> list[Path]:
        """Those that the job has made, the latest first, and then the one that it names."""
        own = sorted(self.folder.glob("head-*[0-9].json"), key=lambda path: (len(path.name), path.name))
        named = [self.path(self.instrument.calibration)] if self.instrument.calibration else []
        return list(dict.fromkeys((*reversed(own), *named)))

    @property
    def correction_folder(self) -> Path:
        """Where the correction goes, unless told otherwise."""
        return self.folder / "correction"


def open_job(folder: Job | StrPath) -> Job:
    """Read a job's folder, or its `job.toml`."""
    if isinstance(folder, Job):
        return folder
    expect("the job", folder, (str, PathLike), "the path of its folder")
    path = Path(folder) if Path(folder).is_file() else Path(folder, FILE_NAME)
    tables = job_tables(path)
    with about(path):
        return job_from(tables, path.parent)


def job_tables(path: Path) -> dict[str, Any]:
    """The tables of a `job.toml`, as they were typed."""
    if not path.exists():
        raise InputError(
            f"{path.parent} holds no {FILE_NAME}; give a job's folder, or start one with 'job new'"
        )
    text = read_text(path, MAX_TOML_BYTES)
    with about(path):
        tables = parse_toml(text, "put text in quotes, and each key on a line")
    version = tables.pop("format_version", FORMAT_VERSION)
    if type(version) is not int or version < 1:
        raise InputError(
            f"{path}: format_version is {version!r:.20}; write format_version = {FORMAT_VERSION}"
        )
    refuse_newer(path, "job", version, FORMAT_VERSION)
    return tables


def job_from(tables: Mapping[str, Any], folder: Path) -> Job:
    """Check the tables of a `job.toml`, and fill in what they leave out."""
    refuse_unknown(tables, ("format_version", "job", "machine", "instrument", "line"))
    listed = tables.get("line")
    if not isinstance(listed, list) or not 1 <= len(listed) <= MAX_LINES:
        raise InputError(f"a job has 1 to {MAX_LINES} lines; write [[line]] above the keys of each")
    kinds = {"job": Visit, "machine": Machine, "instrument": Instrument}
    visit, machine, instrument = (record(k, tables.get(n, {}), n, _leaf, _EXAMPLE) for n, k in kinds.items())
    lines = tuple(_line(table, f"line {number}") for number, table in enumerate(listed, 1))
    _check_machine(machine)
    _check_files(lines)
    return Job(folder, machine, lines, visit, instrument)


def _line(table: object, name: str) -> Line:
    line: Line = record(Line, table, name, _leaf, _EXAMPLE)
    if line.local_tolerance_um is not None and line.local_mm is None:
        raise InputError(f"{name}.local_tolerance_um has no length; add local_mm, such as 300")
    if line.stations:
        parse_stations(line.stations, f"{name}.stations")
    file = line.file or f"{line.error}.run"
    return replace(line, file=file, left_file=line.left_file or f"{file.rpartition('.')[0] or file}-left.run")


def _check_machine(machine: Machine) -> None:
    with about("machine.chain"):
        Chain(machine.chain)
    for axis in "XYZ":
        if (limits := machine.limits_mm(axis)) and not (len(limits) == 2 and limits[0] < limits[1]):
            raise InputError(f"machine.{axis.lower()}_mm is {list(limits)}; give [lowest, highest]")
    if machine.follows_program and machine.controller not in DIALECTS:
        raise InputError(f"machine.trigger_output needs programs; set controller to {', '.join(DIALECTS)}")
    if len(machine.work_zero_mm) not in (0, 3):
        raise InputError("machine.work_zero_mm is the machine position of the work's zero; give [x, y, z]")


def _check_files(lines: tuple[Line, ...]) -> None:
    """Two planes of one axis may share a file. Any other sharing would show one measurement as two."""
    seen: dict[str, list[tuple[Line, bool]]] = {}
    for number, line in enumerate(lines, 1):
        for left, name in enumerate((line.file, line.left_file)):
            sharing = seen.setdefault(name.replace("\\", "/").casefold(), [])
            if any(was != left or o.axis != line.axis or o.error == line.error for o, was in sharing):
                key = "left_file" if left else "file"
                raise InputError(f"line {number}.{key} is {name!r:.60} again; give each its own file")
            sharing.append((line, bool(left)))


def _leaf(kind: Any, value: Any, name: str) -> Any:
    key = name.rpartition(".")[2]
    if kind is Sag:
        raise InputError(f"{name} must be a table; write [{name}] above mass_g_per_m, tension_kg and span_mm")
    if get_origin(kind) is tuple:
        return tuple(
            _leaf(kind.__args__[0], v, name) for v in (value if isinstance(value, list) else [value])
        )
    if key in _CHOICES and (value != "" or key == "error"):
        return choice(value, _CHOICES[key], name)
    if kind is float:
        return _number(value, name)
    if kind is int:
        if type(value) is not int or not 1 <= value <= 1000:
            raise InputError(f"{name} is {value!r:.40}; give a whole number from 1 to 1000")
        return value
    if type(value) not in (str, int, datetime.date) or "\0" in str(value):
        raise InputError(f"{name} is {value!r:.40}; give text, in quotes")
    return str(value)


def _number(value: Any, name: str) -> float:
    if isinstance(value, str):
        unit = _UNIT.search(name)
        try:
            value = parse_quantity(value, unit[1] if unit else "")
        except InputError as error:
            raise InputError(f"{name}: {error}") from None
    if type(value) not in (int, float) or not abs(value) < 1e9:
        raise InputError(f"{name} is {value!r:.40}; give a number")
    if not (value > 0 or name.endswith(_SIGNED) or (value == 0 and name.endswith(_FROM_ZERO))):
        raise InputError(f"{name} is {value:g}; give a number above 0")
    return float(value)
