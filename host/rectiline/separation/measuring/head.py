"""The sensors of a wire head, on the channels of a DAQ card, and what they read at a station."""

import re
from collections.abc import Mapping, Sequence

import numpy as np

from rectiline._arrays import Floats
from rectiline.devices.closing import Closing
from rectiline.devices.daq.sampler import PIECE_S, Sampler, SamplesLostError
from rectiline.errors import InputError, NoSignalError, check_positive, parameter
from rectiline.separation.files.calibration import calibration_body
from rectiline.separation.files.readings import scale_of_run
from rectiline.separation.scan.stations import spacing_mismatch, step_fault
from rectiline.separation.sensors.scale import Scale, out_of_range
from rectiline.stations.files.run import Attempt, Run
from rectiline.stations.files.writer import Taken
from rectiline.stations.measuring.loop import TimeLeft
from rectiline.stations.measuring.reader import Reader
from rectiline.stations.plan import Step

STEADY_UM = 2.0

_NAME = re.compile(r"(sensor|horizontal|vertical)[1-9]\d?")
_UNKNOWN = Scale()
_USUAL = {"average_s": 1.0, "steady_um": STEADY_UM}


class WireHead(Closing):
    """A card whose inputs are the sensors `names`, by default sensor1 and on. Use it in a `with` block."""

    def __init__(
        self,
        card: Sampler,
        names: Sequence[str] = (),
        scale: Scale = _UNKNOWN,
        *,
        spacing_mm: float | None = None,
        average_s: float | None = None,
        steady_um: float | None = None,
    ) -> None:
        self._given_names, self._given = names, {"average_s": average_s, "steady_um": steady_um}
        check_positive(spacing_mm=spacing_mm, **self._given)
        self.card, self.clock, self.scale, self.spacing_mm = card, card.clock, scale, spacing_mm
        self.names = tuple(names or (f"sensor{number + 1}" for number in range(len(card.channels))))
        if len(set(self.names)) != len(card.channels) or len(self.names) != len(card.channels):
            raise InputError(
                f"{card.name} has {len(card.channels)} inputs; give each its own name in "
                + parameter("channels")
            )
        for name in self.names:
            if not _NAME.fullmatch(name):
                raise InputError(
                    f"{name!r} names no sensor; use sensor1, or horizontal1 and vertical1, and so on"
                )
        self._ranges_v = [scale.range_v(name) for name in self.names]

    def reader(self, steps: Sequence[Step], earlier: Run | None) -> Reader:
        """For `measure`."""
        head, stored = self, earlier.settings if earlier else {}
        if earlier and earlier.kind.startswith("wire"):  # The run's writer refuses any other.
            names = self._given_names or earlier.setup.get("channels", ())
            head = WireHead(self.card, names, scale_of_run(earlier, self.scale), spacing_mm=self.spacing_mm)
        settings = {name: self._given[name] or stored.get(name, usual) for name, usual in _USUAL.items()}
        return WireReader(head, steps, settings)

    def read_v(self, duration_s: float = 1.0) -> Floats:
        """Return fresh means over each 0.1 s, shaped (sensors, means); that is whole cycles of either mains.

        A sensor out of its range gives no reading.
        """
        pieces = max(1, round(duration_s / PIECE_S))
        levels_v = self.card.record(pieces * PIECE_S).levels_v
        parts = np.array_split(levels_v, min(pieces, levels_v.shape[1]), axis=1)
        with np.errstate(invalid="ignore"):  # The card marks an overload as infinite.
            means_v = np.column_stack([part.mean(axis=1) for part in parts])
        for name, values, limits in zip(self.names, means_v, self._ranges_v, strict=True):
            if fault := out_of_range(name, values, limits, "V"):
                raise NoSignalError(fault[1])
        return means_v

    def micrometres(self, volts: Floats) -> Floats:
        """Convert outputs shaped (sensors, ...)."""
        return np.array([self.scale.micrometres(*sensor) for sensor in zip(self.names, volts, strict=True)])

    def close(self) -> None:
        """Release the card."""
        self.card.close()


def _check_step(steps: Sequence[Step], spacing_mm: float | None) -> list[str]:
    """Return warnings for stations that will not separate. Refuse a sweep at more than one station."""
    position_mm = np.unique([step.position_mm for step in steps])
    if len(position_mm) < 2:
        return []
    if steps[0].lateral_um is not None:
        raise InputError(
            f"a sweep across the wire is made at one station; give one, as in {parameter('stations_mm', '0')}"
        )
    uneven = step_fault(position_mm)
    if uneven:
        return [f"{uneven}; a separation needs even steps, so end on a whole step"]
    mismatch = spacing_mm and spacing_mismatch(float(np.diff(position_mm).mean()), spacing_mm)
    return [mismatch] if mismatch else []


class WireReader(Reader):
    """Averages each sensor for `average_s` at each step. Lateral steps make a sweep.

    Where the head's scale is known, a sensor that moves by over `steady_um` within a reading voids it.
    """

    must_read = False
    scale_note = " (the wire's form included)"

    def __init__(self, head: WireHead, steps: Sequence[Step], settings: Mapping[str, float]) -> None:
        self.kind = "wire-axis" if steps[0].lateral_um is None else "wire-sweep"
        self.setup = {
            "channels": head.names,
            "spacing_mm": head.spacing_mm,
            "sensitivity": head.scale.sensitivity_v_per_um,
            "calibration": head.scale.calibration and calibration_body(head.scale.calibration),
        }
        self.settings, self.identity, self.clock = settings, head.card.identity, head.card.clock
        self.cautions = _check_step(steps, head.spacing_mm)
        self._head, self._start_s = head, self.clock.now_s()

    def announce(self, step: Step) -> None:
        self._head.card.announce(step.position_mm, step.lateral_um or 0.0)

    def take(self, step: Step, left_s: TimeLeft | None) -> Taken:
        head, began_s, longest_s = self._head, self.clock.now_s(), left_s() if left_s else np.inf
        if longest_s < PIECE_S:
            return Taken(cause="the dwell was over before the reading began; lengthen it")
        try:
            means_v = head.read_v(min(self.settings["average_s"], longest_s))
        except SamplesLostError as error:
            return Taken(cause=str(error))
        samples = {f"{name}_v": values for name, values in zip(head.names, means_v, strict=True)}
        moved_um = _creep_um(head.micrometres(means_v)) if head.scale.known else 0.0
        if moved_um > self.settings["steady_um"]:
            cause = f"the wire moved by {moved_um:.1f} µm during the reading; wait for the axis to stop"
            return Taken(samples=samples, cause=cause)
        middle_s = (began_s + self.clock.now_s()) / 2 - self._start_s
        return Taken({name: float(values.mean()) for name, values in samples.items()}, samples, middle_s)

    def sensors_um(self, values: Mapping[str, float]) -> dict[str, float]:
        names = self._head.names
        read_um = self._head.micrometres(np.array([[values[f"{name}_v"]] for name in names]))[:, 0]
        return dict(zip(names, read_um.tolist(), strict=True))

    def shown(self, step: Step, attempt: Attempt) -> tuple[str, float]:
        volts = np.array([attempt.values[f"{name}_v"] for name in self._head.names])
        first_um = self._head.micrometres(volts[:, np.newaxis])[0, 0] if self._head.scale.known else np.nan
        return ", ".join(f"{value:.4f} V" for value in volts), float(first_um)


def _creep_um(means_um: Floats) -> float:
    """The most that a sensor's first half differs from its second; vibration averages out of that."""
    half = max(1, means_um.shape[1] // 2)
    return float(np.abs(means_um[:, :half].mean(axis=1) - means_um[:, -half:].mean(axis=1)).max())
