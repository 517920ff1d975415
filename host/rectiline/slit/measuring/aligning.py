"""What an operator needs while aiming the head: the signal as it is now, and settled readings."""

from collections import deque
from dataclasses import dataclass

import numpy as np

from rectiline._arrays import Floats
from rectiline.devices.source import Source
from rectiline.errors import NoSignalError
from rectiline.signals.cycles import Cycle, Cycles, Flag
from rectiline.slit.measuring.station import Averaging, read_station
from rectiline.stations.measuring.stream import CycleStream, as_cycles

_WINDOW_CYCLES = 15
_LATEST_CYCLES = 3


@dataclass(frozen=True)
class Signal:
    """About the last second of a source. What cannot be measured is NaN, and `problem` then says why."""

    amplitude_v: float = np.nan
    noise_v: float = np.nan
    clipped: float = 0.0
    delay_ratio: float = np.nan
    delay_ratio_std: float = np.nan
    motor_hz: float = np.nan
    problem: str | None = "it has not been watched yet"

    @classmethod
    def of(cls, cycles: Cycles) -> "Signal":
        """Summarise recent cycles. The position follows only the latest, so that it answers the hand."""
        ratios = cycles.delay_ratio[cycles.valid]
        latest = cycles.select(slice(-_LATEST_CYCLES, None))
        lit, turning = bool(latest.valid.any()), not latest.flags[-1] & Flag.STALLED
        return cls(
            amplitude_v=_median(latest.amplitude_v),
            noise_v=_median(cycles.noise_v),
            clipped=float(np.mean(cycles.flags & Flag.CLIPPED != 0)),
            delay_ratio=_median(latest.delay_ratio),
            delay_ratio_std=float(ratios.std(ddof=1)) if lit and len(ratios) > 1 else np.nan,
            motor_hz=1 / _median(cycles.period_s) if turning else 0.0,
            problem=None if lit else latest.cause(),
        )


class Aligner:
    """Watches a source between the operator's steps."""

    def __init__(self, source: Source, cycles: int = 30) -> None:
        self._source, self._averaging = source, Averaging(cycles)
        self._stream, self.serial = CycleStream(source), source.identity.get("serial")
        self._recent: deque[Cycle] = deque(maxlen=_WINDOW_CYCLES)
        self.disturbed = False
        """Whether a reading has held stray signal that could not be removed."""
        self.amplitude_v = np.nan
        """The height of the last reading's peaks."""

    def signal(self, after_s: float = 0.2) -> Signal:
        """Watch for `after_s` more seconds, and summarise."""
        self._stream.wait_until(self._stream.now_s() + after_s)
        self._recent.extend(self._stream.flush())
        return Signal.of(as_cycles(list(self._recent)))

    def ratio(self, position_mm: float | None = None, lateral_um: float | None = None) -> float:
        """Take a settled reading, with the axis at `position_mm` and jogged by `lateral_um`, if known."""
        if position_mm is not None:
            self._source.announce(position_mm, lateral_um)
        self._stream.catch_up()
        taken = read_station(self._stream, self._averaging)
        if taken.cause:
            raise NoSignalError(f"{self._source.name}: no reading: {taken.cause}")
        self.disturbed |= "disturbed" in taken.values
        self.amplitude_v = abs(taken.values["amplitude_v"])
        return taken.values["delay_ratio"]


def _median(values: Floats) -> float:
    known = values[np.isfinite(values)]
    return float(np.median(known)) if len(known) else np.nan
