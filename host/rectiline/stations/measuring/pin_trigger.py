"""Stations that start on a head's trigger pin."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import pairwise

from rectiline.devices.clock import Clock
from rectiline.errors import DeviceError, parameter
from rectiline.stations.files.writer import RunWriter, Taken
from rectiline.stations.measuring.loop import Action, TimeLeft, Trigger
from rectiline.stations.measuring.stream import CycleStream
from rectiline.stations.plan import Step
from rectiline.stations.timetable import Motion

_CLOCK_DRIFT = 2e-4  # Two crystals, each within 100 ppm.


class PinTrigger(Trigger):
    """Pulse n means that the axis stands at step n, so one pulse too many or too few misplaces the rest.

    A wrong total therefore voids the segment. A pulse is given up for lost `timeout_s` after it was due.
    `stream` is the head with the pin. For the slit head it is the `clock` too.
    """

    announces = True

    def __init__(
        self,
        stream: CycleStream,
        clock: Clock,
        writer: RunWriter,
        motion: Motion,
        timeout_s: float,
        announce: Callable[[Step], object],
    ) -> None:
        self._stream, self._writer, self._motion = stream, writer, motion
        self._timeout_s, self._announce = timeout_s, announce
        self._turn, self._warned = 0, False
        self._offset_s, self._compared_s = clock.now_s() - stream.now_s(), stream.now_s()

    def start(self, steps: Sequence[Step]) -> None:
        self._count = len(steps)
        self._gaps_s = [later - earlier for earlier, later in pairwise(self._motion.arrivals_s(steps))]

    def wait(self, turn: int, step: Step) -> Action:
        pulses_s, read_until_s = self._stream.pulses_s, self._stream.now_s()
        if turn and self._motion.programmable:
            self._listen(turn + 1, pulses_s[turn - 1] + self._gaps_s[turn - 1])
        self._announce(step)  # Only now, so that a simulated machine keeps the program's pace.
        if not self._listen(turn + 1, self._stream.now_s() + self._timeout_s):
            raise self._fail(f"none came in {self._timeout_s:g} s")
        if turn:
            self._check_pace(turn, read_until_s)
        self._turn = turn
        return Action.TAKE

    def read(self, take: Callable[[TimeLeft | None], Taken], clock: Clock) -> Taken:
        stream, pulse_s = self._stream, self._stream.pulses_s[self._turn]
        # The stream may lag, and never leads; so the least offset is the true one, but for the clocks' drift.
        drifted_s = self._offset_s + _CLOCK_DRIFT * (stream.now_s() - self._compared_s)
        self._offset_s, self._compared_s = min(drifted_s, clock.now_s() - stream.now_s()), stream.now_s()
        end_s = pulse_s + self._offset_s + self._motion.dwell_s - self._motion.guard_s
        end_s = end_s if self._motion.programmable else math.inf
        if clock is not stream:  # Only the slit head sees for itself when the axis has settled.
            stream.flush()
            clock.wait_until(stream.now_s() + self._offset_s + self._motion.guard_s)
        taken = take(lambda: 0.0 if self._overtaken else end_s - clock.now_s())
        stream.wait_until(clock.now_s() - self._offset_s)
        if self._overtaken:
            return replace(taken, cause="the next trigger pulse came before the reading ended")
        return taken

    @property
    def _overtaken(self) -> bool:
        """Whether the machine is already at a later station."""
        return len(self._stream.pulses_s) > self._turn + 1

    def finish(self) -> Action:
        """Listen for one more interval: after a stray pulse, the machine has a station still to go."""
        pulses_s = self._stream.pulses_s
        seen_s = [later - earlier for earlier, later in pairwise(pulses_s)]
        longest_s = max(
            1.0, *seen_s, *(self._gaps_s if self._motion.programmable else ()), self._motion.dwell_s
        )
        if self._listen(self._count + 1, pulses_s[-1] + 1.5 * longest_s):
            raise self._fail("any station may be misplaced")
        return Action.QUIT

    def _listen(self, count: int, until_s: float) -> bool:
        while len(self._stream.pulses_s) < count and self._stream.now_s() < until_s:
            self._stream.next()
        return len(self._stream.pulses_s) >= count

    def _check_pace(self, turn: int, read_until_s: float) -> None:
        before_s, pulse_s = self._stream.pulses_s[turn - 1 : turn + 1]
        left_s = pulse_s - (self._gaps_s[turn - 1] - self._motion.dwell_s)
        if pulse_s - before_s < self._motion.dwell_s and read_until_s > left_s and not self._warned:
            self._warned = True
            self._writer.note(
                f"Trigger pulses came {pulse_s - before_s:.1f} s apart, under the dwell of "
                f"{self._motion.dwell_s:g} s, so readings may hold motion; give the program's own dwell.",
                is_warning=True,
            )

    def _fail(self, detail: str) -> DeviceError:
        failure = f"the head counted {len(self._stream.pulses_s)} trigger pulses for {self._count} stations"
        self._writer.finish(failure)
        return DeviceError(
            f"{self._writer.path}: {failure}, and {detail}; these readings do not count, "
            f"so check the trigger wire and the program, then carry on with {parameter('resume', True)}"
        )
