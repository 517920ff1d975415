"""`new_job`: a folder with its `job.toml`, from answers, a connected machine or an earlier job."""

import math
import os
import re
import shutil
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import tomlkit

from rectiline.errors import InputError, StrPath, about, parameter
from rectiline.formats.atomic import refuse_existing, write_atomic
from rectiline.formats.quantities import parse_quantity
from rectiline.formats.records import refuse_unknown
from rectiline.simulate.urls import is_simulated
from rectiline.stations.scanning.plan import run_up_mm
from rectiline.stations.timetable import Motion
from rectiline.tasks.jobs import history
from rectiline.tasks.jobs.agenda import set_aside
from rectiline.tasks.jobs.file import (
    FILE_NAME,
    FORMAT_VERSION,
    PREVIOUS,
    Job,
    Machine,
    job_from,
    job_tables,
    open_job,
)
from rectiline.tasks.jobs.questions import FIELDS, Field, errors_of
from rectiline.tasks.machines import connect_machine

_HEADING = 'A Rectiline job. Edit it freely; docs/jobs.md lists the keys. Lengths may have units: "0.0004in".'
_STATIONS_AN_AXIS = 24
_OF_ONE_VISIT = ("number", "date", "air_temperature_c", "machine_temperature_c", "notes")
_BARE = re.compile(r"(?<![\w.,])([\d.,]*\d)(?=\s*(:|$))")
_INCH_UNITS = {"_mm": "in", "stations": "in", "tolerance_um": "thou", "_mm_min": "in/min"}


@dataclass
class Draft:
    """A job that is being started in `folder`, afresh or `like` an earlier one. Answer `FIELDS` in order."""

    folder: Path
    like: Job | None = None
    answers: dict[str, str] = field(default_factory=dict)
    _read: dict[str, Any] = field(default_factory=dict, init=False)  # What the machine has told.

    def asks(self, each: Field) -> bool:
        """Whether the answers so far call for this one."""
        return each.each_visit if self.like else each.when(self.answers)

    def suggestion(self, each: Field) -> str:
        """What an empty answer stands for."""
        table, key = each.place.split(".")
        if self.like:
            return "" if key in _OF_ONE_VISIT else str(self._earlier_tables().get(table, {}).get(key, ""))
        if key == "stations":
            return self._stations(each.name[0].upper())
        if key == "feed_mm_min":
            feed_mm_min = self._read.get(key, Machine.feed_mm_min)
            return f"{math.floor(feed_mm_min / 25.4)}" if self._in_inches else f"{feed_mm_min:g}"
        simulated = is_simulated(self.answers.get("machine", ""))
        usual = {"name": self.folder.resolve().name, "chain": "XYZ", "units": "mm", "lines": "all"}
        usual |= {"controller": "other", "instrument": "slit", "source": "sim://" if simulated else ""}
        return str((self._read if table == "machine" else {}).get(key) or usual.get(each.name, ""))

    def unit(self, each: Field) -> str:
        """What a bare number stands for, unless the question says."""
        metric = {"_mm": "mm", "stations": "mm", "tolerance_um": "µm", "_mm_min": "mm/min"}
        units = _INCH_UNITS if self._in_inches else metric
        return next((unit for end, unit in units.items() if each.place.endswith(end)), "")

    def answer(self, each: Field, text: str) -> None:
        """Take an answer, or refuse it and keep what there was. A link is opened to read the machine."""
        before, text = dict(self.answers), text.strip()
        if self._in_inches and (unit := self.unit(each)):
            text = _BARE.sub(rf"\1{unit}", text)
        if each.name == "machine" and text:
            self._read = _read_machine(text)
        self.answers[each.name] = text
        try:
            if each.place == "line.stations" and not text:
                raise InputError(f"{each.name[0].upper()} has no stations; give them, such as 0:1200:50")
            if each.name == "calibration" and text and not Path(text).is_file():
                raise InputError(f"{text} does not exist; give a calibration's file, or nothing")
            job_from(self._tables(), self.folder)
        except InputError:
            self.answers = before
            raise

    @property
    def job(self) -> Job:
        """As it is answered so far."""
        return job_from(self._tables(), self.folder)

    def save(self, overwrite: bool = False) -> Job:
        """Write the job, with a copy of each file that it names."""
        tables = self._tables()
        job_from(tables, self.folder)
        refuse_existing(self.folder / FILE_NAME, overwrite)
        self.folder.mkdir(parents=True, exist_ok=True)
        for (table, key), source in self._named_files().items():
            if not (copy := self.folder / source.name).exists():
                shutil.copyfile(source, copy)
            elif copy.read_bytes() != source.read_bytes():
                raise InputError(f"{copy} is in the way of a copy of {source}; move it, or rename one")
            tables[table][key] = copy.name
        if self.like and "previous" in tables["job"] and _kept(self.like, self.folder):
            tables["job"]["previous"] = PREVIOUS
        text = f"# {_HEADING}\n{tomlkit.dumps({'format_version': FORMAT_VERSION, **tables})}"
        return open_job(write_atomic(self.folder / FILE_NAME, text, overwrite=overwrite))

    @property
    def _in_inches(self) -> bool:
        earlier = self.like.visit.units if self.like else "mm"
        return self.answers.get("units", earlier).lower() == "inch"

    def _tables(self) -> dict[str, Any]:
        tables: dict[str, Any] = {"job": {}, "machine": {"name": "", **self._read}, "instrument": {}}
        if self.like:
            tables |= self._earlier_tables()
        if "lines" in self.answers or not self.like:
            tables["line"] = [
                {"error": error, "file": self._file(error)} for error in errors_of(self.answers)
            ]
        for each in (each for each in FIELDS if each.name in self.answers and each.name != "lines"):
            (name, key), text = each.place.split("."), self.answers[each.name]
            for table in tables["line"] if name == "line" else [tables[name]]:
                if key != "stations" or table["error"][2:].lower() == each.name[0]:
                    table[key] = _typed(key, text)
                    if not text:
                        del table[key]
        if self.like and tables["machine"].get("name") != self.like.machine.name:
            del tables["job"]["previous"]
        return tables

    def _earlier_tables(self) -> dict[str, Any]:
        assert self.like
        tables = job_tables(self.like.folder / FILE_NAME)
        tables["job"] = {k: v for k, v in tables.get("job", {}).items() if k not in _OF_ONE_VISIT}
        try:
            tables["job"]["previous"] = Path(os.path.relpath(self.like.folder, self.folder)).as_posix()
        except ValueError:  # On another of Windows's drives.
            tables["job"]["previous"] = self.like.folder.resolve().as_posix()
        for line in tables["line"]:
            for key in line.keys() & {"file", "left_file"}:  # The earlier job's own must stay its own.
                line[key] = line[key].replace("\\", "/").rpartition("/")[2]
        return tables

    def _named_files(self) -> dict[tuple[str, str], Path]:
        named, like = {}, self.like
        if like:
            named = {("job", "logo"): like.visit.logo, ("instrument", "budget"): like.instrument.budget}
        found = {place: like.path(name) for place, name in named.items() if like}
        calibration = next(iter(like.calibrations), "") if like else ""
        found["instrument", "calibration"] = Path(self.answers.get("calibration", calibration))
        return {place: path for place, path in found.items() if path.is_file()}

    def _file(self, error: str) -> str:
        """An instrument that reads both planes at once has one run for each axis."""
        channels = self.answers.get("channels", "").lower()
        both = self.answers.get("instrument") == "camera" or (
            "horizontal" in channels and "vertical" in channels
        )
        return f"{error[2:] if both else error}.run"

    def _stations(self, axis: str) -> str:
        """Round positions, as far toward the limits as the run-up allows."""
        job = self.job
        if not (limits_mm := job.machine.limits_mm(axis)):
            return ""
        margin_mm = run_up_mm(Motion(feed_mm_min=job.machine.feed_mm_min))
        unit_mm = 25.4 if self._in_inches else 1.0
        low, high = (limits_mm[0] + margin_mm) / unit_mm, (limits_mm[1] - margin_mm) / unit_mm
        if high <= low:
            return ""
        power = 10.0 ** math.floor(math.log10(least := (high - low) / _STATIONS_AN_AXIS))
        step = min((factor * power for factor in (1, 2, 5, 10)), key=lambda each: abs(math.log(each / least)))
        step = job.instrument.spacing_mm / unit_mm if job.instrument.spacing_mm else step
        return (
            f"{math.ceil(low / step) * step + 0:.10g}:{math.floor(high / step) * step + 0:.10g}:{step:.10g}"
        )


def _kept(earlier: Job, folder: Path) -> bool:
    """Copy into `folder` what a comparison needs of a job, unless some of that lies outside the job's own."""
    home, copy = earlier.folder.resolve(), folder / PREVIOUS
    earlier = replace(earlier, folder=home)
    notes = [earlier.path(name) for name in (FILE_NAME, history.FILE_NAME)]
    files = [path for path in (*notes, *earlier.measured_files) if path.is_file()]
    strays = [path for path in files if home not in path.parents or ".." in path.parts]
    if strays or home in (folder.resolve(), copy.resolve()):
        return False
    set_aside(copy)
    for name in (path.relative_to(home) for path in files):
        (copy / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(home / name, copy / name)
    if earlier.correction_folder.is_dir():
        shutil.copytree(earlier.correction_folder, copy / earlier.correction_folder.name, dirs_exist_ok=True)
    return True


def _typed(key: str, text: str) -> object:
    """A plain number is stored as one. With a unit, it stays as it was typed."""
    if key in ("x_mm", "y_mm", "z_mm"):
        return [_typed("_mm", part) for part in text.split(":")]
    if key.endswith(("_mm", "_um", "_min", "_c", "repeats")) and re.fullmatch(r"[+-]?\d+(\.\d+)?", text):
        return int(number) if (number := parse_quantity(text)).is_integer() else number
    return text


def _read_machine(link: str) -> dict[str, Any]:
    """The keys of `[machine]` that a control can tell. Nothing moves."""
    with connect_machine(link) as stage:
        identity, found = stage.identity, {}
        for axis in "XYZ":
            try:
                found[f"{axis.lower()}_mm"] = [round(each, 4) for each in stage.limits_mm(axis)]
            except InputError:  # It has no such axis, or the limits are to be given in the link.
                continue
        feeds_mm_min = [Machine.feed_mm_min, *(0.8 * stage.rapid_mm_min(key[0].upper()) for key in found)]
    scheme = link.partition(":")[0].lower()
    told = {"name": identity.get("machine"), "units": identity.get("units"), "joints": identity.get("joints")}
    return {
        **{key: value for key, value in told.items() if value},
        "controller": "other" if scheme == "sim" else scheme,
        "feed_mm_min": math.floor(min(feeds_mm_min)),
        **found,
    }


def new_job(
    folder: StrPath, *, like: Job | StrPath | None = None, overwrite: bool = False, **answers: object
) -> Job:
    """Start a job in `folder`. `answers` are named as the options of `rectiline job new` are.

    What is not answered comes from the job that this one is `like`, from the machine, or is the usual.
    """
    refuse_unknown(answers, [each.name for each in FIELDS])
    draft = Draft(Path(folder), None if like is None else open_job(like))
    for each in FIELDS:
        if answers.get(each.name) is not None or draft.asks(each):
            with about(parameter(each.name)):
                text = answers.get(each.name)
                draft.answer(each, draft.suggestion(each) if text is None else str(text))
    return draft.save(overwrite)
