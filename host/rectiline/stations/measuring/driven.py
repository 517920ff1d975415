"""The trigger of a machine that the host moves itself."""

import math
from collections.abc import Callable, Sequence
from functools import partial

from rectiline.devices.axes.drive import Confirm, Drive, is_jogged
from rectiline.devices.axes.offsets import Offsets
from rectiline.devices.axes.stage import Stage
from rectiline.devices.clock import Clock
from rectiline.errors import InputError, parameter
from rectiline.stations.files.run import Run
from rectiline.stations.files.writer import Taken
from rectiline.stations.measuring.loop import MoveTrigger, TimeLeft
from rectiline.stations.plan import Step
from rectiline.stations.timetable import Motion

MACHINE_FRAME = "G53"

CROSS_RUN_UP_MM = 0.2  # More than a cross axis's backlash, and less than the room around a wire.
CLOSE_UM = 1.5  # A control may round its position to the micrometre.


def machine_place(axis: str | None, frame: str | None, earlier: Run | None) -> tuple[str, str]:
    """The axis and the frame of a run whose machine the host moves."""
    axis = axis or (earlier.axis if earlier else None)
    if not axis:
        raise InputError(f"{parameter('machine')} needs the axis to move; add {parameter('axis', 'X')}")
    if frame and frame.upper() != MACHINE_FRAME:
        raise InputError(f"a machine is driven in its own coordinates; leave out {parameter('frame')}")
    if earlier and earlier.frame != MACHINE_FRAME:
        raise InputError(
            f"{earlier.path} is not known to be in machine coordinates, so the machine could go to the wrong "
            "place; resume it as it was started"
        )
    if earlier and earlier.axis not in (None, axis.upper()):
        raise InputError(f"{earlier.path} is of {earlier.axis}; leave out {parameter('axis')}")
    return axis.upper(), MACHINE_FRAME


def grid_offsets(
    stage: Stage, cross_axis: str | None, steps: Sequence[Step], motion: Motion, earlier: Run | None
) -> Offsets:
    """A grid's offsets count from where the cross axis stood when the run began."""
    if not cross_axis:
        raise InputError(f"the machine makes the offsets with another axis; add {parameter('cross_axis')}")
    zero_mm = earlier.setup.get("cross_zero_mm") if earlier else stage.position(cross_axis).position_mm
    if not isinstance(zero_mm, int | float) or not math.isfinite(zero_mm):
        raise InputError(f"the run does not say where {cross_axis} has its zero; resume it as it was started")
    laterals_um = {step.lateral_um or 0.0 for step in steps}
    return Offsets(cross_axis, zero_mm, laterals_um, min(CROSS_RUN_UP_MM, motion.run_up_mm))


def parked_mm(stage: Stage, moving: Sequence[str | None], earlier: Run | None) -> dict[str, float]:
    """Where the axes that are not `moving` stand, which must be where they stood when the run began."""
    found_mm = {axis: at_mm for axis, at_mm in stage.commanded_mm().items() if axis not in moving}
    stood_mm = earlier.settings.get("parked_mm") if earlier else None
    if not (earlier and earlier.done and isinstance(stood_mm, dict)):
        return found_mm
    for axis, at_mm in found_mm.items():
        if isinstance(was_mm := stood_mm.get(axis), int | float) and is_jogged(was_mm, at_mm):
            raise InputError(
                f"{earlier.path} was measured with {axis} at {was_mm:.4f} mm, and it is now at {at_mm:.4f}, "
                f"which would put a step in the readings; move {axis} back, or start a new run"
            )
    return stood_mm


class MachineTrigger(MoveTrigger):
    """Takes `axis` to each station, and waits for `pause_s`. Enter its `drive` before it starts.

    `offsets` are a grid's, or the jog's that fixes a sign. `watch` polls the instrument during each move.
    """

    def __init__(
        self,
        stage: Stage,
        axis: str,
        steps: Sequence[Step],
        motion: Motion,
        offsets: Offsets | None,
        pause_s: float,
        watch: Callable[[], object] | None,
        confirm: Confirm | None,
    ) -> None:
        if offsets and offsets.axis == axis:
            raise InputError(f"{parameter('cross_axis')} is {axis} too; give an axis across it")
        if not 0 <= pause_s <= 3600:
            raise InputError(f"{parameter('pause_s')} is {pause_s:g}; give 0 to 3600")
        places_mm = [place_mm for path in motion.waypoints_mm(steps) for place_mm in path]
        # A resume may start anywhere, so every station may need its run-up.
        places_mm += [step.position_mm - motion.run_up_mm * step.direction for step in steps]
        travel_mm = {axis: (min(places_mm), max(places_mm))} | (offsets.travel_mm if offsets else {})
        self.drive = Drive(stage, travel_mm, motion.feed_mm_min, confirm=confirm)
        self.move_to = partial(self.drive.move, axis, watch=watch)
        self.move_lateral = partial(offsets.move, self.drive, watch=watch) if offsets else None
        self._cross, self._pause_s = offsets, pause_s
        super().__init__(self.move_to, motion.run_up_mm, self.move_lateral)

    def read(self, take: Callable[[TimeLeft | None], Taken], clock: Clock) -> Taken:
        if self._pause_s:
            clock.catch_up()
            clock.wait_until(clock.now_s() + self._pause_s)
        taken = super().read(take, clock)
        self.drive.check_still()  # Else the reading is of some other place.
        return taken

    @property
    def doubts(self) -> list[str]:
        """What the moves so far have shown."""
        if not (self._cross and self._offsets and self._cross.missed_um > CLOSE_UM):
            return []
        return [
            f"{self._cross.axis} missed an offset by {self._cross.missed_um:.1f} µm, which enters the scale; "
            "use offsets that are whole steps of that axis."
        ]
