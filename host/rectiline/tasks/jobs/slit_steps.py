"""A line with the slit head: warm up, align, fix the sign, calibrate if need be, and measure."""

import zlib
from dataclasses import replace
from functools import partial
from itertools import count
from typing import Any

import numpy as np

from rectiline.devices.source import Source
from rectiline.errors import DeviceError, NoSignalError
from rectiline.simulate.urls import with_default
from rectiline.slit.calibration import Calibration
from rectiline.slit.files.setup import Setup
from rectiline.slit.files.tables import calibrate
from rectiline.slit.measuring.align import JOG_UM, Aiming, align
from rectiline.slit.report.aiming import findings
from rectiline.slit.warmup import WarmUp
from rectiline.stations.files.run import Run
from rectiline.stations.jog import UnseenJogError
from rectiline.tasks.jobs.operator import GO, Question
from rectiline.tasks.jobs.sitting import Sitting, spread_mm
from rectiline.tasks.measuring import measure
from rectiline.tasks.sources import connect

CENTRED_UM = 150.0  # Then every line lies within the grid of any other.

_GRID_UM = 500.0
_INCH_JOG_UM, _INCH_GRID_UM = 254.0, 508.0
_GRID_CYCLES = 30
_WARM_UP = WarmUp(window_s=60.0)
_BLOCK_CYCLES = 45
_MOST_TRIES = 20


def slit_line(sitting: Sitting, warm: bool) -> Run:
    """Lead through a mounted line, or carry on its draft. A head that is `warm` is not watched for drift."""
    with connect(_source(sitting)) as head:
        if sitting.item.draft.exists():
            return sitting.measure(head)
        sitting.agree()
        near_mm, far_mm = sitting.ends_mm
        setup = Setup(beam_zero_mm=near_mm, beam_direction="away" if far_mm > near_mm else "toward")
        idle = align(head, sitting.line.axis, sitting.line.cross_axis, near_mm=near_mm, far_mm=far_mm)
        if not warm and sitting.job.instrument.warm_up_min:
            _warm_up(sitting, head, idle)
        setup = replace(setup, alignment=_aim(sitting, head, setup, idle).fixed())
        return sitting.measure(head, setup=_calibrated(sitting, head, setup))


def _source(sitting: Sitting) -> str | None:
    """With one seed, every line would meet the same air, and a correction would cancel that too."""
    seed = zlib.crc32(sitting.item.file.name.encode())
    return with_default(sitting.job.instrument.source, "seed", seed) or None


def _warm_up(sitting: Sitting, head: Source, idle: Aiming) -> None:
    """Wait while the reading plainly drifts. What the air hides, a two-way run or a scan takes out."""
    sitting.begin("warm up")
    while idle.watch(1.0).problem and idle.watch(1.0).problem:
        _ask_for_aim(sitting, idle, f"The head sees nothing: {idle.signal.problem}.")
    start_s, times_s, laterals_um = head.now_s(), [], []
    while True:
        sitting.operator.check()
        laterals_um.append(Setup().scale(head.read(_BLOCK_CYCLES).delay_ratio, 0.0))
        times_s.append(head.now_s() - start_s)
        state = _WARM_UP.updated(np.array(times_s), np.array(laterals_um))
        if state.change_um - 2 * state.change_u_um <= state.limit_um:
            return
        if times_s[-1] > 60 * sitting.job.instrument.warm_up_min:
            sitting.operator.warned(f"The head may still drift. Its warm-up is {state}.")
            return
        if len(times_s) % 20 == 1:
            sitting.operator.told(f"Keep the machine still. The warm-up is {state}.")


def _aim(sitting: Sitting, head: Source, setup: Setup, aiming: Aiming) -> Aiming:
    """Check the aim, and have the head moved, until the beam lies along the axis and meets the sphere."""
    sitting.begin("align")
    line, (near_mm, far_mm) = sitting.line, sitting.ends_mm
    moves: dict[str, Any] = {"move_to": sitting.move_to, "move_lateral": sitting.move_lateral}
    if sitting.machine:
        moves = {"machine": sitting.machine, "confirm": sitting.agreement}
        moves |= {"feed_mm_min": sitting.motion.feed_mm_min}
    jog_um = _INCH_JOG_UM if sitting.job.visit.units == "inch" else JOG_UM
    check = partial(align, head, line.axis, line.cross_axis, near_mm=near_mm, far_mm=far_mm, setup=setup)
    for _ in range(_MOST_TRIES):
        try:
            if aiming.alignment and not sitting.machine:  # The sign holds, so spare the operator the jog.
                for end_mm, read in ((near_mm, aiming.read_near), (far_mm, aiming.read_far)):
                    sitting.move_to(end_mm)
                    read()
            else:
                aiming = check(jog_um=jog_um, **moves)
        except (NoSignalError, UnseenJogError) as error:
            advice, choices = f"{error}.", {}
        else:
            if not (advice := _advice(aiming)):
                return aiming
            choices = {"c": "carry on as it is"}
        if _ask_for_aim(sitting, aiming, advice, **choices) == "c":
            return aiming
    raise DeviceError(f"the head is not aligned after {_MOST_TRIES} tries: {advice}")


def _advice(aiming: Aiming) -> str:
    assert aiming.aim
    if not aiming.aim.aligned:
        return findings(aiming)["Aim"]
    if abs(aiming.aim.near_um) > CENTRED_UM:
        return f"The aim is good, but off centre. Jog {aiming.cross_axis} until Lateral reads about 0."
    return ""


def _ask_for_aim(sitting: Sitting, aiming: Aiming, advice: str, **choices: str) -> str:
    go = "stand clear, and check again" if sitting.machine else "check again"
    key = sitting.operator.answer(Question("aim", advice, {GO: go, **choices}, aiming, bool(sitting.machine)))
    sitting.forget_offsets()
    return key


def _calibrated(sitting: Sitting, head: Source, setup: Setup) -> Setup:
    """Use a calibration that covers the line and agrees with the jog, or else make one."""
    assert setup.alignment
    for path in sitting.job.calibrations:
        tried = replace(setup, calibration=(calibration := Calibration.load(path)))
        doubts = [*tried.reach_doubts(sitting.stations_mm), *tried.head_doubts(head.identity)]
        if not (doubts or setup.alignment.doubts(tried.scale) or calibration.off_null):
            return tried
        cause = "does not reach as far, or is another head's" if doubts else "does not fit this set-up"
        sitting.operator.told(f"{path.name} {cause}.")
    sitting.begin("calibrate")
    reach_um = _INCH_GRID_UM if sitting.job.visit.units == "inch" else _GRID_UM
    moves: dict[str, Any] = {"move_to": sitting.move_to, "move_lateral": sitting.move_lateral}
    if sitting.machine:
        moves = {"machine": sitting.machine, "cross_axis": sitting.line.cross_axis}
        moves |= {"confirm": sitting.agreement, "motion": sitting.motion}
    path = next(p for n in count(1) if not (p := sitting.job.folder / f"head-{n}.json").exists())
    grid = measure(
        head,
        spread_mm(sitting.stations_mm, 5 if sitting.machine else 3),
        path.with_suffix(".run"),
        laterals_um=(-reach_um, 0.0, reach_um),
        cycles=_GRID_CYCLES,
        setup=replace(setup, alignment=None),
        axis=sitting.line.axis,
        overwrite=True,  # Only a grid that was cut short has no calibration beside it.
        progress=sitting.operator,
        **moves,
    )
    (calibration := calibrate(grid)).save(path)
    return replace(setup, calibration=calibration)
