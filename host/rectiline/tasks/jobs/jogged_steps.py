"""A line with a taut wire or a camera: settle, fix each plane's sign with a jog, and measure."""

import contextlib
from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

import numpy as np

from rectiline.errors import InputError, NoSignalError
from rectiline.separation.measuring.head import WireHead
from rectiline.separation.measuring.rest import wire_settling
from rectiline.separation.scan.stations import is_useless, spacing_mismatch, step_fault, usual_step
from rectiline.stations.files.run import Run
from rectiline.stations.jog import OFFSETS, Jog, UnseenJogError
from rectiline.stations.measuring.reader import Instrument, Reader
from rectiline.stations.plan import Step, parse_stations
from rectiline.tasks.instruments import connect_camera, connect_wire
from rectiline.tasks.jobs.file import FILE_NAME, Job, Line
from rectiline.tasks.jobs.lines import changed_settings
from rectiline.tasks.jobs.operator import GO, Question
from rectiline.tasks.jobs.sitting import Sitting
from rectiline.tasks.sources import connect

_WIRE_JOG_UM, _CAMERA_JOG_UM = 50.0, 200.0
_MOST_TRIES = 20


def jogged_line(sitting: Sitting, warm: bool) -> Run:
    """Lead through a mounted line, or carry on its draft. A wire is stretched anew, so it always settles."""
    job = sitting.job
    with contextlib.ExitStack() as stack:
        instrument, options = stack.enter_context(_connect(job)), {}
        if job.machine.follows_program:
            options = {"pin_source": stack.enter_context(connect(job.instrument.pin_source or None))}
        if sitting.item.draft.exists():
            _check_unchanged(sitting)
            return sitting.measure(instrument, **options)
        sitting.agree()
        doubts = _settle(sitting, instrument) if isinstance(instrument, WireHead) else []
        sitting.begin("align")
        jogs = _jogs(sitting, instrument)
        doubts += [doubt for jog in jogs for doubt in jog.doubts]
        return sitting.measure(_Jogged(instrument, jogs, job.instrument.sag, doubts), **options)


def check_instrument(job: Job, lines: Sequence[Line]) -> None:
    """Refuse what would stop the job's wire or camera from measuring these lines, or from being evaluated."""
    own = job.instrument
    needed = {"source": own.source, "pixel_pitch_um": own.pixel_pitch_um}
    if own.kind == "wire":
        scale = own.calibration or own.sensitivity_v_per_um
        needed = {"source": own.source, "spacing_mm": own.spacing_mm, "sensitivity_v_per_um": scale}
        if own.channels and "," not in own.channels:  # One sensor takes the wire as straight.
            del needed["spacing_mm"]
    for key in (key for key, value in needed.items() if not value):
        raise InputError(f"{FILE_NAME}: instrument.{key} is missing; a {own.kind} needs it")
    if own.kind != "wire" and not own.source.isdecimal():
        raise InputError(f"{FILE_NAME}: instrument.source must be a live camera's number; give 0, or 1")
    for line in lines if "spacing_mm" in needed else ():
        if line.stations and (fault := _stations_fault(job, line)):
            raise InputError(f"{FILE_NAME}: the stations of {line.error} do not suit the wire: {fault}")


def _stations_fault(job: Job, line: Line) -> str | None:
    """The separation would refuse them too, but only once they were all measured."""
    position_mm, own = np.unique(parse_stations(line.stations)), job.instrument
    assert own.spacing_mm
    if np.ptp(position_mm) < 2 * own.spacing_mm:
        return f"they span less than twice its spacing of {own.spacing_mm:g} mm; lengthen them"
    if uneven := step_fault(position_mm):
        return f"{uneven}; end on a whole step"
    if line.cross_axis == "Z" and own.sag and np.ptp(position_mm) + own.spacing_mm > own.sag.span_mm:
        return f"its sensors would pass the span of {own.sag.span_mm:g} mm; correct instrument.sag"
    step_mm = usual_step(position_mm)
    return spacing_mismatch(step_mm, own.spacing_mm) if is_useless(step_mm, own.spacing_mm) else None


def _check_unchanged(sitting: Sitting) -> None:
    """A draft goes on only as it was begun."""
    run, item = Run.load(sitting.item.draft), sitting.item
    was = changed_settings(sitting.job, run, sitting.line)
    if (jogged := {jog.error_name for jog in run.jogs}) != {line.error for line in item.lines}:
        was = [f"the error {' and '.join(sorted(jogged))}"]
    if was:
        raise InputError(
            f"{item.name} was begun with {was[0]}; put that back in {FILE_NAME}, or start the line again"
        )


def _connect(job: Job) -> Any:
    own = job.instrument
    if own.kind == "wire":
        return connect_wire(
            own.source,
            channels=own.channels or (),
            spacing_mm=own.spacing_mm,
            sensitivity_v_per_um=own.sensitivity_v_per_um,
            calibration=[job.path(name.strip()) for name in own.calibration.split(",") if name.strip()],
        )
    assert own.pixel_pitch_um
    line = own.kind == "line-laser"
    return connect_camera(own.source, own.pixel_pitch_um, line=line, exposure_ms=own.exposure_ms)


def _settle(sitting: Sitting, head: WireHead) -> list[str]:
    """Wait, and return a warning for the run if that was not enough."""
    if not (wait_s := 60 * sitting.job.instrument.warm_up_min):
        return []
    sitting.begin("warm up")
    sitting.operator.told("Keep the machine still while the wire settles.")
    state = wire_settling(head, wait_s=wait_s, progress=lambda _: sitting.operator.check())
    creep = f"The wire had not settled, and crept by {state.drift_um_per_min:.2f} µm a minute."
    return [] if state.settled else [creep]


def _jogs(sitting: Sitting, instrument: Instrument) -> list[Jog]:
    """After a failure all are made again, since its remedy may turn the instrument."""
    for tries_left in reversed(range(_MOST_TRIES)):
        try:
            jogs = [_jog(sitting, instrument, line) for line in sitting.item.lines]
            _check_planes(jogs)
            break
        except (NoSignalError, UnseenJogError) as error:
            if not tries_left:
                raise
            question = Question("aim", f"{error}.", {GO: "try again"}, moves=bool(sitting.machine))
            sitting.operator.answer(question)
            sitting.forget_offsets()
    return jogs


def _jog(sitting: Sitting, instrument: Instrument, line: Line) -> Jog:
    jog_um = sitting.round_um(_WIRE_JOG_UM if isinstance(instrument, WireHead) else _CAMERA_JOG_UM)
    machine, at_um, read_um = sitting.machine, [], []
    with sitting.jogging(instrument, line.cross_axis, jog_um) as move_lateral:
        for offset_um in (jog_um * offset for offset in OFFSETS):
            move_lateral(offset_um)
            # A stepper stops at its nearest step, which may be a good part of the jog.
            at_um.append(1000 * machine.position(line.cross_axis).position_mm if machine else offset_um)
            try:
                read_um.append(_read_um(instrument, Step(sitting.ends_mm[0]), offset_um))
            except NoSignalError as error:
                move_lateral(0.0)  # Or each try would start further off.
                raise NoSignalError(f"{error}. The jog needs {jog_um:g} µm of range each way") from error
    return Jog.of(line.error, at_um, read_um)


def _read_um(instrument: Instrument, step: Step, offset_um: float) -> dict[str, float]:
    reader = instrument.reader([step], None)
    reader.announce(Step(step.position_mm, lateral_um=offset_um))
    reader.clock.catch_up()
    reader.clock.wait_until(reader.clock.now_s() + reader.pause_s)
    if (taken := reader.take(step, None)).cause:
        raise NoSignalError(f"no reading: {taken.cause}")
    return reader.sensors_um(taken.values)


def _check_planes(jogs: Sequence[Jog]) -> None:
    """Each error needs a plane of its own, and sensors that are called horizontal or vertical must be so."""
    if len({jog.plane for jog in jogs}) < len(jogs):
        axes = " and ".join(jog.error_name[1] for jog in jogs)
        raise UnseenJogError(f"the jogs of {axes} read in the same plane; check which axis moves in each")
    for jog in jogs:
        axis, cross_axis = jog.error_name[2], jog.error_name[1]
        if axis != "Z" and jog.plane == ("horizontal" if cross_axis == "Z" else "vertical"):
            raise UnseenJogError(
                f"the {jog.plane} sensors read the jog of {cross_axis}; turn the head, or correct "
                "instrument.channels"
            )


class _Jogged:
    """An instrument whose run keeps the jogs, and with them the names and signs of its planes."""

    def __init__(
        self, instrument: Instrument, jogs: Sequence[Jog], sag: object, doubts: Sequence[str]
    ) -> None:
        self._instrument, self._jogs, self._sag, self._doubts = instrument, jogs, sag, doubts

    def reader(self, steps: Sequence[Step], earlier: Run | None) -> Reader:
        reader = self._instrument.reader(steps, earlier)
        reader.setup = {**reader.setup, "jogs": list(map(asdict, self._jogs)), "sag": self._sag}
        reader.doubts = [*reader.doubts, *self._doubts]
        return reader

    def __getattr__(self, name: str) -> Any:
        return getattr(self._instrument, name)
