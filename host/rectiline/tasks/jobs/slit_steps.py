"""A line with the slit head: warm up, align, fix the sign, calibrate if need be, and measure."""

import zlib
from dataclasses import replace
from functools import partial
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np

from rectiline.devices.source import Source
from rectiline.errors import DeviceError, NoSignalError
from rectiline.simulate.urls import with_default
from rectiline.slit.alignment import ALIGNED_UM, Aim
from rectiline.slit.calibration import Calibration
from rectiline.slit.files.setup import Setup
from rectiline.slit.files.tables import calibrate
from rectiline.slit.measuring.align import DISTURBED, Aiming, align
from rectiline.slit.report.aiming import findings
from rectiline.slit.warmup import WarmUp
from rectiline.stations.files.run import Run
from rectiline.stations.jog import SCALE_DOUBTED, SCALE_REFUSED, UnseenJogError
from rectiline.tasks.jobs.agenda import set_aside
from rectiline.tasks.jobs.file import FILE_NAME
from rectiline.tasks.jobs.operator import GO, Question
from rectiline.tasks.jobs.sitting import Sitting, spread_mm
from rectiline.tasks.measuring import measure
from rectiline.tasks.sources import connect

CENTRED_UM = 150.0  # Then every line lies within the grid of any other.

_JOG_UM, _GRID_UM = 400.0, 500.0  # A readout of 10 µm cannot put so long a jog 3 % out.
_SCALE_ALONG_BEAM = 0.1  # By this much the scale may change, which off centre passes for a turn.
_STANDOFF_MM = 100.0  # The hand's width that the mounting asks for.
_GRID_CYCLES = 30
_WARM_UP = WarmUp(window_s=60.0)
_BLOCK_CYCLES = 45
_MOST_TRIES = 20
_WORSENED = 1.5  # A turn that is judged from the wrong end at least doubles the aim's error.


def slit_line(sitting: Sitting, warm: bool) -> Run:
    """Lead through a mounted line, or carry on its draft. A head that is `warm` is not watched for drift."""
    with connect(_source(sitting)) as head:
        sitting.agree()
        near_mm, far_mm = sitting.ends_mm
        idle = align(head, sitting.line.axis, sitting.line.cross_axis, near_mm=near_mm, far_mm=far_mm)
        if not warm and sitting.job.instrument.warm_up_min:
            _warm_up(sitting, head, idle)
        setup = None if sitting.item.draft.exists() else _set_up(sitting, head, idle)
        return sitting.measure(head, setup=setup)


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
    check = partial(align, head, line.axis, line.cross_axis, near_mm=near_mm, far_mm=far_mm, setup=setup)
    turned: Aim | None = None  # The aim that the operator has just been asked to mend.
    for _ in range(_MOST_TRIES):
        try:
            if turned and not sitting.machine:  # The sign holds, so spare the operator the jog.
                for end_mm, read in ((near_mm, aiming.read_near), (far_mm, aiming.read_far)):
                    sitting.move_to(end_mm)
                    read()
            else:
                aiming = check(jog_um=sitting.round_um(_JOG_UM), standoff_mm=_STANDOFF_MM, **moves)
        except (NoSignalError, UnseenJogError) as error:
            turned, advice, choices = None, f"{error}.", {}
        else:
            aim, choices = aiming.aim, {"c": "carry on as it is"}
            assert aim
            if advice := _other_end_advice(sitting, aiming, turned):
                turned = None
            elif _needs_centring(aim):
                advice, turned = _centre(sitting, aiming), None
            elif aim.aligned:
                return aiming
            else:
                advice, turned = findings(aiming)["Aim"], aim
        if advice and _ask_for_aim(sitting, aiming, advice, **choices) == "c":
            return aiming
    raise DeviceError(f"the head is not aligned after {_MOST_TRIES} tries: {advice}")


def _needs_centring(aim: Aim) -> bool:
    """Once the aim is as good as can be told from off centre."""
    off_um = abs(aim.near_um)
    return off_um > CENTRED_UM and abs(aim.rise_um) <= ALIGNED_UM + _SCALE_ALONG_BEAM * off_um


def _centre(sitting: Sitting, aiming: Aiming) -> str:
    """Centre the sphere by the link, which may hold the only way to jog. Or else say how to."""
    assert aiming.aim
    axis, finding = sitting.line.cross_axis, "The sphere is off centre."
    shift_mm = round(-aiming.aim.far_um / aiming.fixed().gain() / 1000, 2)
    if not sitting.machine:
        return f"{finding} Jog {axis} until Lateral reads about 0: by {shift_mm:+g} mm."
    if not sitting.has_room(axis, shift_mm):
        return (
            f"{finding} {axis} is too near its limit to centre it, so slide the head along {axis}, without "
            f"turning it, until Lateral reads about 0: by {-shift_mm:+g} mm."
        )
    sitting.operator.told(f"{finding} {axis} will move by {shift_mm:+g} mm.")
    sitting.agree(shift_mm)
    return ""


def _other_end_advice(sitting: Sitting, aiming: Aiming, turned: Aim | None) -> str:
    """From the other end, each turn makes the aim worse, and a calibration's distances run backwards."""
    assert aiming.aim
    if aiming.brightens:
        cause = "The signal is stronger at the far end"
    elif turned and aiming.aim.rise_um / turned.rise_um > _WORSENED:
        cause = "That turn made the aim worse"
    else:
        return ""
    other = "high" if sitting.line.head_end == "low" else "low"
    return (
        f"{cause}. The sphere must be nearest the head with {sitting.line.axis} at "
        f"{sitting.position_text(sitting.ends_mm[0])}. If it is not, mount the head at the other end, or "
        f'stop and write head_end = "{other}" for this line in {FILE_NAME}.'
    )


def _ask_for_aim(sitting: Sitting, aiming: Aiming, advice: str, **choices: str) -> str:
    go = "stand clear, and check again" if sitting.machine else "check again"
    key = sitting.operator.answer(Question("aim", advice, {GO: go, **choices}, aiming, bool(sitting.machine)))
    sitting.forget_offsets()
    return key


def _set_up(sitting: Sitting, head: Source, idle: Aiming) -> Setup:
    """Align, and calibrate if need be. A new grid and the jog check each other, for a slip by hand."""
    near_mm, far_mm = sitting.ends_mm
    placed = Setup(beam_zero_mm=near_mm, beam_direction="away" if far_mm > near_mm else "toward")
    path = next(p for n in count(1) if not (p := sitting.job.folder / f"head-{n}.json").exists())
    made: Calibration | None = None
    for _ in range(_MOST_TRIES):
        aiming = _aim(sitting, head, placed, idle)
        if aiming.disturbed:  # Say so while it can still save the line.
            sitting.operator.warned(DISTURBED)
        setup = replace(placed, alignment=aiming.fixed())
        if known := _with_known_calibration(sitting, head, setup):
            return known
        if made is None or _conflict(replace(setup, calibration=made)):
            made = calibrate(_grid(sitting, head, placed, path.with_suffix(".run")))
        conflict = _conflict(setup := replace(setup, calibration=made))
        usable = abs(aiming.fixed().gain(setup.scale) - 1) <= SCALE_REFUSED
        choices = {"c": "carry on as it is"} if usable else {}
        cause = f"Either {sitting.line.cross_axis} did not move as asked, or it has much backlash."
        if aiming.disturbed:
            cause += " Stray signal can do that too, and then trying again is no help."
        if not conflict or _ask_for_aim(sitting, aiming, f"{conflict}. {cause}", **choices) == "c":
            made.save(path)
            return setup
    raise DeviceError(f"the head is not calibrated after {_MOST_TRIES} tries: {conflict}")


def _conflict(setup: Setup) -> str:
    """Only a grid of this very mounting has the jog's sign."""
    assert setup.alignment and setup.calibration
    jog, stray_um = setup.alignment, setup.calibration.residual_std_um
    if (gain := jog.gain(setup.scale)) < 0:
        return "The jog and the calibration's moves went opposite ways, so the sign is not known"
    if abs(gain - 1) > SCALE_DOUBTED:
        return f"By the new calibration, the jog of {jog.jog_um:g} µm was {gain * jog.jog_um:.0f} µm"
    if stray_um > SCALE_DOUBTED * _GRID_UM:
        return f"The calibration's readings stray by {stray_um:.0f} µm from their moves"
    return ""


def _with_known_calibration(sitting: Sitting, head: Source, setup: Setup) -> Setup | None:
    """The first that covers the line and agrees with the jog."""
    assert setup.alignment
    for path in sitting.job.calibrations:
        tried = replace(setup, calibration=(calibration := Calibration.load(path)))
        doubts = [*tried.reach_doubts(sitting.stations_mm), *tried.head_doubts(head.identity)]
        if not (doubts or setup.alignment.doubts(tried.scale) or calibration.off_null):
            return tried
        cause = "does not reach as far, or is another head's" if doubts else "does not fit this set-up"
        sitting.operator.told(f"{path.name} {cause}.")
    return None


def _grid(sitting: Sitting, head: Source, setup: Setup, path: Path) -> Run:
    sitting.begin("calibrate")
    reach_um = sitting.in_whole_steps_um(sitting.round_um(_GRID_UM))
    moves: dict[str, Any] = {"move_to": sitting.move_to, "move_lateral": sitting.move_lateral}
    if sitting.machine:
        moves = {"machine": sitting.machine, "cross_axis": sitting.line.cross_axis}
        moves |= {"confirm": sitting.agreement, "motion": sitting.motion}
    set_aside(path)  # A grid that was cut short or refused.
    return measure(
        head,
        spread_mm(sitting.stations_mm, 5 if sitting.machine else 3),
        path,
        laterals_um=(-reach_um, 0.0, reach_um),
        cycles=_GRID_CYCLES,
        setup=setup,
        axis=sitting.line.axis,
        progress=sitting.operator,
        **moves,
    )
