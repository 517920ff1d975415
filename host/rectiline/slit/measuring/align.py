"""`align`: the near end, the far end, and the two readings of a jog. Any of them may be taken again."""

import datetime
import math
from collections.abc import Callable
from dataclasses import asdict, dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

from rectiline.devices.axes.drive import Confirm, Drive, expect_stage
from rectiline.devices.axes.offsets import Offsets
from rectiline.devices.axes.stage import Stage
from rectiline.devices.source import Source
from rectiline.errors import InputError, NoSignalError, StrPath, expect, parameter
from rectiline.report.result import Result, warns
from rectiline.slit.alignment import NOTABLE_BRIGHTENING, Aim, Alignment, error_name
from rectiline.slit.files.alignments import save_alignment
from rectiline.slit.files.setup import Setup
from rectiline.slit.measuring.aligning import Aligner, Signal
from rectiline.stations.jog import UnseenJogError
from rectiline.stations.measuring.loop import make_move
from rectiline.stations.timetable import Motion

JOG_UM = 200.0
DISTURBED = (
    "A reading may hold hum, lamp light or crosstalk that could not be removed. "
    "'rectiline read' gives the cause and a remedy."
)
Move = Callable[[float], object]


@dataclass(eq=False)
class Aiming(Result):
    """How far aligning has come. `aim` says how to turn the head, and `alignment` holds the sign.

    While the head is open, `read_near`, `read_far` and `read_jog` take a step, and `prompt` names the next.
    """

    _aligner: Aligner
    setup: Setup
    axis: str | None
    cross_axis: str | None
    near_mm: float | None
    far_mm: float | None
    standoff_mm: float
    jog_um: float
    head_on_tool: bool
    signal: Signal = field(default=Signal(), init=False)
    near_um: float | None = field(default=None, init=False)
    aim: Aim | None = field(default=None, init=False)
    alignment: Alignment | None = field(default=None, init=False)
    brightens: bool = field(default=False, init=False)
    """Whether the signal is plainly stronger at the far end, as if the head stood there."""
    _near_v: float = field(default=math.nan, init=False)
    _at_mm: float | None = field(default=None, init=False)
    _before_jog: float | None = field(default=None, init=False)
    _jogged_back: bool = field(default=False, init=False)

    _page = "slit.report.aiming:aiming_page"

    def watch(self, seconds: float = 0.2) -> Signal:
        """Bring `signal` up to date."""
        self.signal = self._aligner.signal(seconds)
        return self.signal

    def read_near(self) -> None:
        """The axis stands at the near end."""
        self._before_jog, self._at_mm = None, self.near_mm
        self.near_um, self.aim = self._lateral_um(self._aligner.ratio(self.near_mm)), None
        self._near_v, self.brightens = self._aligner.amplitude_v, False

    def read_far(self) -> None:
        """The axis stands at the far end."""
        if self.near_um is None:
            raise InputError("the near end has no reading yet; go there and press n")
        self._before_jog, self._at_mm = None, self.far_mm
        length_mm = None if self.near_mm is None or self.far_mm is None else abs(self.far_mm - self.near_mm)
        self.aim = Aim(
            self.near_um, self._lateral_um(self._aligner.ratio(self.far_mm)), length_mm, self.standoff_mm
        )
        self.brightens = self._aligner.amplitude_v > NOTABLE_BRIGHTENING * self._near_v
        if self.alignment:
            self.alignment = replace(self.alignment, turn_urad=self.aim.turn_urad)

    def read_jog(self) -> None:
        """Once before the cross axis is jogged by `jog_um`, and once after."""
        if not (self.axis and self.cross_axis):
            raise InputError(f"the jog needs the axes' names; start again with {_both_axes()}")
        ratio = self._aligner.ratio(self._here_mm, None if self._before_jog is None else self.jog_um)
        before, self._before_jog = self._before_jog, ratio if self._before_jog is None else None
        if before is None:
            return
        alignment = Alignment(
            self.axis,
            self.cross_axis,
            self.jog_um,
            self._here_mm,
            before,
            ratio,
            self.setup.beam_direction,
            self.aim.turn_urad if self.aim else None,
            self._aligner.serial,
            datetime.datetime.now(datetime.UTC).isoformat(timespec="seconds"),
            None if self.near_mm is None or self.far_mm is None else (self.near_mm, self.far_mm),
            self.setup.beam_zero_mm,
        )
        alignment.sign(self.setup.scale)  # Refuses a jog that did not show.
        self.alignment, self._jogged_back = alignment, False

    def _follow(self, move_to: Move | None, move_lateral: Move | None) -> None:
        """Take each step whose move can be made."""
        if move_to and self.near_mm is not None:
            make_move(move_to, self.near_mm)
        if move_lateral:  # At the near end, where even a beam that is far off still finds the sphere.
            make_move(move_lateral, -self.jog_um)
            for offset_um in (0.0, self.jog_um):
                make_move(move_lateral, offset_um)
                try:
                    self.read_jog()
                except (NoSignalError, UnseenJogError):
                    make_move(move_lateral, 0.0)  # Or each try would start further off.
                    raise
            make_move(move_lateral, 0.0)
            self._jogged_back = True
        if move_to and self.near_mm is not None and self.far_mm is not None:
            self.read_near()  # Only now, or the jog's backlash would pass for a turn of the beam.
            make_move(move_to, self.far_mm)
            self.read_far()

    def _drive(self, source: Source, machine: Stage, feed_mm_min: float, confirm: Confirm | None) -> None:
        expect_stage(machine)
        if not self.axis or (self.near_mm is None and not self.cross_axis):
            raise InputError(
                f"{parameter('machine')} needs {parameter('axis')}, with {parameter('near_mm')} and "
                f"{parameter('far_mm')} for the aim or {parameter('cross_axis')} for the sign; give them"
            )
        machine.mount(source, self.axis, self.cross_axis)
        jog = jog_offsets(machine, self.cross_axis, self.jog_um) if self.cross_axis else None
        ends_mm = [end_mm for end_mm in (self.near_mm, self.far_mm) if end_mm is not None]
        travel_mm = ({self.axis: (min(ends_mm), max(ends_mm))} if ends_mm else {}) | (
            jog.travel_mm if jog else {}
        )
        with Drive(machine, travel_mm, feed_mm_min, confirm=confirm) as drive:
            self._at_mm = None if ends_mm else machine.position(self.axis).position_mm
            self._follow(
                partial(drive.move, self.axis, watch=source.poll),
                partial(jog.move, drive, watch=source.poll) if jog else None,
            )
            drive.check_still()  # Else the last reading is of some other place.

    def fixed(self) -> Alignment:
        """The `alignment`, which a jog must have given."""
        if self.alignment is None:
            raise InputError("no jog fixed the sign; give align the axes and move_lateral, or use read_jog")
        return self.alignment

    def save(self, path: StrPath, *, overwrite: bool = False) -> Path:
        """Save the sign, for `Setup` or `load_alignment`."""
        return save_alignment(path, self.fixed(), overwrite=overwrite)

    @property
    def disturbed(self) -> bool:
        """Whether a reading has held stray signal that could not be removed."""
        return self._aligner.disturbed

    @property
    def warnings(self) -> tuple[str, ...]:
        """Of the jog's scale, the calibration's reach, stray signal, and a beam not yet along the axis."""
        doubts = self.alignment.doubts(self.setup.scale) if self.alignment else ()
        doubts += tuple(self.setup.reach_doubts([mm for mm in (self.near_mm, self.far_mm) if mm is not None]))
        if self.disturbed:
            doubts += (DISTURBED,)
        if self.aim is None or self.aim.aligned:
            return doubts
        return (
            *doubts,
            f"The ends differ by {abs(self.aim.rise_um):.0f} µm; turn the head, and align again.",
        )

    @property
    def lateral_um(self) -> float:
        """Where the `signal` puts the sphere, or NaN."""
        try:
            return math.nan if self.signal.problem else self._lateral_um(self.signal.delay_ratio)
        except InputError:  # Far outside a calibration's surface, as it may be while the head is being aimed.
            return math.nan

    @property
    def noise_um(self) -> float:
        """The scatter of the `signal`'s cycles."""
        return self.signal.delay_ratio_std / abs(self.setup.ratio_per_um(self._here_mm))

    def _lateral_um(self, delay_ratio: float) -> float:
        """The sphere's distance from the middle of the slit's swing, where the ratio is zero."""
        return self.setup.scale(delay_ratio, self._here_mm) - self.setup.scale(0.0, self._here_mm)

    @property
    def prompt(self) -> str:
        """What to do next."""
        if self._before_jog is not None:
            return f"Jog {self.cross_axis} by {self.jog_um / 1000:+g} mm, then press j."
        return {
            "n": f"{'Turn the head. Then go' if self.aim else 'Go'} to the near end, and press n.",
            "f": "Go to the far end, and press f.",
            "j": f"To fix the sign: approach in +{self.cross_axis} to take out backlash, then press j.",
            "q": "Press q to finish.",
        }[self.due]

    def as_dict(self) -> dict[str, Any]:
        """The keys of the command line; null for a step not taken."""
        aim, alignment = self.aim, self.alignment
        names = ("far_um", "rise_um", "turn_urad", "target_um", "aligned")
        return {
            **asdict(self.signal),
            **{name: getattr(self, name) for name in ("lateral_um", "noise_um")},
            "near_um": self.near_um,
            **{name: getattr(aim, name, None) for name in names},
            "error_name": alignment and alignment.error_name,
            "sign": alignment and alignment.sign(self.setup.scale),
            "scale": alignment and abs(alignment.gain(self.setup.scale)),
        }

    @property
    def _here_mm(self) -> float:
        """Where the axis was last read, which sets the scale."""
        return next(mm for mm in (self._at_mm, self.near_mm, self.setup.zero_mm) if mm is not None)

    @property
    def due(self) -> str:
        """The next step, by its key: "n", "f", "j", or "q" if none is left."""
        if self._before_jog is not None:
            return "j"
        if self.aim is None:
            return "n" if self.near_um is None else "f"
        if not self.aim.aligned:
            return "n"
        return "j" if self.cross_axis and not self.alignment else "q"


@warns
def align(
    source: Source,
    axis: str | None = None,
    cross_axis: str | None = None,
    *,
    near_mm: float | None = None,
    far_mm: float | None = None,
    move_to: Callable[[float], object] | None = None,
    move_lateral: Callable[[float], object] | None = None,
    jog_um: float = JOG_UM,
    standoff_mm: float = 0.0,
    head_on_tool: bool = False,
    setup: Setup | None = None,
    machine: Stage | None = None,
    feed_mm_min: float = Motion.feed_mm_min,
    confirm: Confirm | None = None,
) -> Aiming:
    """Find how to turn the head, and fix the sign with a jog of `cross_axis`, along which the slit swings.

    With `move_to(position_mm)`, it reads the ends of `axis`, and stays at the far one.
    With `move_lateral(offset_um)`, it makes the jog: to `-jog_um` for the backlash, to 0, to `jog_um`, and
    back to 0. What it cannot move is left to the result's methods.
    A `machine` makes all of those moves at `feed_mm_min`, once `confirm(text)`, if given, has agreed to them.
    `standoff_mm` runs from the head's pivot to the near end.
    """
    expect("source", source, Source, "the slit head, as connect has opened it")
    expect("setup", setup, (Setup, type(None)), "a Setup, such as Setup(calibration='head.json')")
    axis, cross_axis = axis and axis.upper(), cross_axis and cross_axis.upper()
    if machine is not None and (move_to or move_lateral):
        raise InputError("a machine makes every move; leave out move_to and move_lateral")
    if (axis and machine is None) or cross_axis or move_lateral:
        if not (axis and cross_axis):
            raise InputError(f"the sign needs both {_both_axes()}; give them, such as X and Y")
        error_name(axis, cross_axis)
    if (near_mm is None) != (far_mm is None) or (near_mm == far_mm and (move_to or near_mm is not None)):
        ends = f"{parameter('near_mm')} and {parameter('far_mm')}"
        raise InputError(f"{ends} go together, and must differ; give the machine position of each end")
    if not 50 <= jog_um <= 2000:
        raise InputError(f"{parameter('jog_um')} is {jog_um:g} µm; give 50 to 2000")
    setup = setup or Setup()
    seen = _beam_direction(near_mm, far_mm)
    if seen and setup.beam_direction not in (None, seen):
        raise InputError(
            f"from {near_mm:g} mm near the head to {far_mm:g} mm is {parameter('beam_direction', seen)}; "
            "swap the ends, or leave the direction out"
        )
    setup = replace(setup, beam_direction=setup.beam_direction or seen)
    found = Aiming(
        Aligner(source), setup, axis, cross_axis, near_mm, far_mm, standoff_mm, jog_um, head_on_tool
    )
    if machine is None:
        found._follow(move_to, move_lateral)
    else:
        found._drive(source, machine, feed_mm_min, confirm)
    if move_to or move_lateral or machine is not None:
        found.watch(1.0)
    return found


def jog_offsets(machine: Stage, cross_axis: str, jog_um: float = JOG_UM) -> Offsets:
    """The jog that fixes the sign, about where the cross axis stands."""
    return Offsets(cross_axis, machine.position(cross_axis).position_mm, (-jog_um, jog_um))


def with_sign(
    setup: Setup, source: Source, axis: str, cross_axis: str, position_mm: float, move_lateral: Move
) -> Setup:
    """Return `setup` with the alignment of one jog, made where `axis` stands."""
    found = Aiming(Aligner(source), setup, axis, cross_axis, None, None, 0.0, JOG_UM, False)
    found._at_mm = position_mm
    found._follow(None, move_lateral)
    return replace(setup, alignment=found.fixed())


def _both_axes() -> str:
    return f"{parameter('axis')} and {parameter('cross_axis')}"


def _beam_direction(near_mm: float | None, far_mm: float | None) -> str | None:
    """How the sphere moves as the machine position grows, if both ends are known."""
    if near_mm is None or far_mm is None:
        return None
    return "away" if far_mm > near_mm else "toward"
