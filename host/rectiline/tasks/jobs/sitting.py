"""One mounting of an instrument, and the three ways to move the axis: by a link, by programs, or by hand."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any

import numpy as np

from rectiline.devices.axes.agreement import Agreement
from rectiline.devices.axes.drive import Drive, check_ready
from rectiline.devices.axes.offsets import Offsets
from rectiline.devices.axes.stage import Stage
from rectiline.devices.source import Source
from rectiline.errors import InputError
from rectiline.formats.gcode import DIALECTS
from rectiline.stations.files.program import Program, station_program
from rectiline.stations.files.run import Run
from rectiline.stations.files.scan_program import scan_program
from rectiline.stations.measuring.driven import CLOSE_UM, CROSS_RUN_UP_MM, MACHINE_FRAME
from rectiline.stations.measuring.reader import Instrument
from rectiline.stations.plan import parse_stations
from rectiline.stations.scanning.plan import PASSES, ScanPlan
from rectiline.stations.timetable import Motion
from rectiline.tasks.jobs.agenda import Item
from rectiline.tasks.jobs.file import FILE_NAME, Job, Line
from rectiline.tasks.jobs.operator import GO, HandTrigger, Operator, Question, Task
from rectiline.tasks.measuring import measure
from rectiline.tasks.scanning import scan

_CROSS_REACH_MM = 0.75  # A grid's offsets, and their run-up.
_IN_THOU = 1.016  # Makes each 25 µm a thou.
_PROGRAM_SUFFIXES = {"linuxcnc": ".ngc", "siemens": ".mpf", "marlin": ".gcode", "klipper": ".gcode"}


@dataclass
class Sitting:
    """`machine` is set while the job's link is open."""

    job: Job
    item: Item
    operator: Operator
    machine: Stage | None = None
    _at_mm: float | None = field(default=None, init=False)
    _offsets_um: dict[str, float] = field(default_factory=dict, init=False)

    @property
    def line(self) -> Line:
        """The line whose stations and method hold for the whole sitting."""
        return self.item.lines[0]

    @cached_property
    def stations_mm(self) -> list[float]:
        """Rising."""
        if not self.line.stations:
            raise InputError(f'{FILE_NAME}: {self.item.name} has no stations; add stations = "0:1200:50"')
        return sorted(parse_stations(self.line.stations).tolist())

    @property
    def ends_mm(self) -> tuple[float, float]:
        """The station nearest the head, and the farthest."""
        low_mm, high_mm = self.stations_mm[0], self.stations_mm[-1]
        return (low_mm, high_mm) if self.line.head_end == "low" else (high_mm, low_mm)

    @property
    def scans(self) -> bool:
        """Only the slit head can, and never by hand."""
        can = self.job.instrument.kind == "slit" and bool(
            self.job.machine.link or self.job.machine.follows_program
        )
        if self.line.method == "scan" and not can:
            raise InputError(
                f"{FILE_NAME}: a scan of {self.item.name} needs the slit head, and machine.link or "
                'machine.trigger_output; add one, or write method = "step"'
            )
        return can and self.line.method != "step"

    @property
    def motion(self) -> Motion:
        """Of a run that stops at each station."""
        machine = self.job.machine
        return Motion(feed_mm_min=machine.feed_mm_min, acceleration_mm_s2=machine.acceleration_mm_s2)

    @property
    def travel_mm(self) -> tuple[float, float]:
        """The stations with their run-up."""
        run_up_mm = (self._scan_plan.motion if self.scans else self.motion).run_up_mm
        return self.stations_mm[0] - run_up_mm, self.stations_mm[-1] + run_up_mm

    def check_travel(self) -> None:
        """Refuse a travel that passes the limits that the job states."""
        (low_mm, high_mm), limits_mm = self.travel_mm, self.job.machine.limits_mm(self.line.axis)
        if limits_mm and not limits_mm[0] <= low_mm < high_mm <= limits_mm[1]:
            raise InputError(
                f"{FILE_NAME}: with its run-up, {self.item.name} travels from {low_mm:g} to {high_mm:g} mm, "
                f"past machine.{self.line.axis.lower()}_mm; move its stations further in, or lower the feed"
            )

    @property
    def _scan_plan(self) -> ScanPlan:
        return ScanPlan.of(self.stations_mm, {}, **self._pace)

    @property
    def _pace(self) -> dict[str, Any]:
        return {name: getattr(self.motion, name) for name in ("feed_mm_min", "acceleration_mm_s2")}

    @property
    def _frame(self) -> str | None:
        """What the stations are in: a program's are machine coordinates if its control allows that."""
        machine = self.job.machine
        if not machine.follows_program or machine.frame:
            return MACHINE_FRAME if machine.link else machine.frame or None
        return MACHINE_FRAME if MACHINE_FRAME in DIALECTS[machine.controller].frames else "G54"

    def position_text(self, position_mm: float) -> str:
        """With its frame, if that is known: a control's screen mostly shows a work offset."""
        frame = "machine coordinates" if self._frame == MACHINE_FRAME else self._frame
        return f"{position_mm:.10g} mm{f' in {frame}' if frame else ''}"

    def begin(self, task: Task) -> None:
        """Tell the operator."""
        self.operator.working(self.item.lines, task, self.item.left)

    @cached_property
    def agreement(self) -> Agreement:
        """The `confirm` of every move. What has been agreed once is not asked again."""
        return Agreement(self.operator.agrees, self.operator.check, self.operator.moving)

    def agree(self, shift_mm: float = 0.0) -> None:
        """Check the machine, ask once for all that this sitting will move, and shift the cross axis."""
        if machine := self.machine:
            check_ready(machine)
            travel_mm = {self.line.axis: self.travel_mm}
            for axis in (line.cross_axis for line in self.item.lines):
                at_mm = machine.position(axis).position_mm
                if not self.has_room(axis, shift_mm):
                    raise InputError(
                        f"{machine.name}: at {at_mm:.10g} mm, {axis} is too near its limit to be jogged; "
                        "move it at least 5 mm further in, and mount the instrument there"
                    )
                low_mm, high_mm = sorted((at_mm, at_mm + shift_mm))
                travel_mm[axis] = (low_mm - _CROSS_REACH_MM, high_mm + _CROSS_REACH_MM)
            with Drive(machine, travel_mm, self.motion.feed_mm_min, confirm=self.agreement) as drive:
                if shift_mm:
                    drive.move(axis, at_mm + shift_mm)

    def has_room(self, cross_axis: str, shift_mm: float) -> bool:
        """Whether a driven cross axis can make its offsets, once it has been shifted."""
        assert self.machine
        low_mm, high_mm = self.machine.limits_mm(cross_axis)
        at_mm = self.machine.position(cross_axis).position_mm + shift_mm
        return not (at_mm - _CROSS_REACH_MM < low_mm or at_mm + _CROSS_REACH_MM > high_mm)

    def round_um(self, offset_um: float) -> float:
        """An offset of about this size that a readout in the job's units can show."""
        return round(offset_um * _IN_THOU, 1) if self.job.visit.units == "inch" else offset_um

    def in_whole_steps_um(self, offset_um: float) -> float:
        """The nearest offset that the cross axis stops at. A driven one is tried, for it may be a stepper."""
        if not (machine := self.machine):
            return offset_um
        zero_mm = machine.position(axis := self.line.cross_axis).position_mm
        ends_mm = (zero_mm, zero_mm + offset_um / 1000)
        with Drive(machine, {axis: ends_mm}, self.motion.feed_mm_min, confirm=self.agreement) as drive:
            reached_um = 1000 * (drive.move(axis, ends_mm[1]) - drive.move(axis, zero_mm))
        return round(reached_um, 1) if abs(reached_um - offset_um) > CLOSE_UM else offset_um

    @contextmanager
    def jogging(
        self, instrument: object, cross_axis: str, jog_um: float
    ) -> Iterator[Callable[[float], object]]:
        """Go to the near end, and give a function that sets an offset of `cross_axis`, up to `jog_um`."""
        if not (machine := self.machine):
            self.move_to(self.ends_mm[0])
            yield partial(self.move_lateral, cross_axis=cross_axis)
            return
        machine.mount(instrument, self.line.axis, cross_axis)
        zero_mm = machine.position(cross_axis).position_mm
        offsets = Offsets(cross_axis, zero_mm, (-jog_um, jog_um), CROSS_RUN_UP_MM)
        travel_mm = {self.line.axis: self.ends_mm, **offsets.travel_mm}
        with Drive(machine, travel_mm, self.motion.feed_mm_min, confirm=self.agreement) as drive:
            drive.move(self.line.axis, self.ends_mm[0])
            yield partial(offsets.move, drive)

    def move_to(self, position_mm: float) -> None:
        """Have the operator move the axis."""
        if position_mm != self._at_mm:
            self.operator.answer(
                Question("move", f"Move {self.line.axis} to {self.position_text(position_mm)}.")
            )
        self._at_mm = position_mm

    def move_lateral(self, offset_um: float, cross_axis: str = "") -> None:
        """Have the operator offset the cross axis. Each offset is reached from below, past the backlash."""
        axis = cross_axis or self.line.cross_axis
        text = f"Move {axis} to {offset_um / 1000:+.3f} mm from the noted place, arriving in the + direction."
        if axis not in self._offsets_um:
            text = (
                f"Note where {axis} stands, and go by its readout, not by which way the table moves. {text}"
            )
        if offset_um != self._offsets_um.get(axis):
            self.operator.answer(Question("move", text))
        self._offsets_um[axis] = offset_um

    def forget_offsets(self) -> None:
        """The operator may have moved any axis, so that offsets count from a new place."""
        self._at_mm = None
        self._offsets_um.clear()

    def measure(self, instrument: Source | Instrument, **options: Any) -> Run:
        """Scan or step into the draft, or carry it on. `options` go to `scan` or `measure`."""
        self.begin("measure")
        draft = self.item.draft
        earlier = Run.load(draft) if draft.exists() else None
        options |= {"axis": self.line.axis, "resume": bool(earlier), "progress": self.operator}
        options |= {"machine": self.machine, "confirm": self.agreement, "frame": self._frame}
        stations_mm = None if earlier else self.stations_mm
        if self.job.machine.follows_program:
            self._offer_program(earlier)
            options |= {"trigger": "pin"}
        if self.scans:
            assert isinstance(instrument, Source)
            passes = None if earlier else self.line.repeats
            return scan(instrument, stations_mm, draft, passes=passes, **self._pace, **options)
        if not (self.machine or self.job.machine.follows_program):
            options |= {"trigger": HandTrigger(self.operator, self.line.axis)}
        return measure(instrument, stations_mm, draft, motion=self.motion, **self._runs(earlier), **options)

    def _runs(self, earlier: Run | None) -> dict[str, Any]:
        return {} if earlier else {"two_way": True, "runs": self.line.repeats or 1}

    def _offer_program(self, earlier: Run | None) -> None:
        machine = self.job.machine
        path = self.item.file.with_suffix(_PROGRAM_SUFFIXES.get(machine.controller, ".nc"))
        program = self._program(earlier)
        program.save(path, overwrite=True)
        for doubt in program.warnings:
            self.operator.warned(doubt)
        text = (
            f"Load {path} into the control{', in place of the first program' if earlier else ''}. It moves "
            f"{self.line.axis} from {self.travel_mm[0]:g} to {self.travel_mm[1]:g} mm in {program.frame}, "
            f"for {np.ceil(program.duration_s / 60):.0f} min. Its output {machine.trigger_output} must be "
            "wired to the trigger pin. Set the feed override to 100 %. Go on here, then start the program."
        )
        self.operator.answer(Question("program", text, {GO: "listen for its pulses"}))

    def _program(self, earlier: Run | None) -> Program:
        machine, axis = self.job.machine, self.line.axis
        stations_mm = None if earlier else self.stations_mm
        options: dict[str, Any] = {"trigger_output": machine.trigger_output, "dialect": machine.controller}
        options |= {"frame": self._frame, "limits_mm": machine.limits_mm(axis) or None, "resume": earlier}
        if self.scans:
            passes = None if earlier else self.line.repeats or PASSES
            return scan_program(axis, stations_mm, passes=passes, **self._pace, **options)
        return station_program(axis, stations_mm, motion=self.motion, **self._runs(earlier), **options)

    def check_plan(self) -> None:
        """Refuse whatever would stop this sitting, before anybody has mounted anything."""
        self.check_travel()
        if self.job.instrument.kind in ("slit", "line-laser") and len(self.item.lines) > 1:
            raise InputError(f"{FILE_NAME}: {self.item.name} share a file; give each plane its own")
        if self.job.machine.follows_program:
            self._program(None)


def spread_mm(stations_mm: Sequence[float], count: int) -> list[float]:
    """So many round positions from the first station to the last."""
    between = np.round(np.linspace(stations_mm[0], stations_mm[-1], count)[1:-1])
    return sorted({stations_mm[0], *between.tolist(), stations_mm[-1]})
