"""The machine behind `sim://`: three axes with known errors, which carry a simulated instrument."""

import math
from dataclasses import asdict, dataclass, fields
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rectiline._arrays import Floats
from rectiline.devices.axes.stage import Stage, StagePosition, StageState
from rectiline.devices.clock import Clock
from rectiline.devices.daq.sampler import Address
from rectiline.devices.source import Source
from rectiline.errors import InputError
from rectiline.formats.table import read_table
from rectiline.simulate.slit import AXIS_MM, SlitRig
from rectiline.simulate.stage_path import AxisPath
from rectiline.simulate.virtual_head import VirtualHead
from rectiline.simulate.wire_card import SimulatedWireCard

_USUAL_CROSS = {"X": "Y", "Y": "X", "Z": "X"}
_LEAST_SLACK_MM = 0.02
_CORRECTION = ("position_mm", "correction_um")
_WORN = {"eyx_um": 12, "ezx_um": -8, "exy_um": 6, "ezy_um": 4, "exz_um": -5, "eyz_um": 3}
_WORN |= {"wave_um": 1, "backlash_um": 10, "reversal_um": 1}
_LIMITS = {
    "wave_mm": (1, 1e5),
    "backlash_um": (0, 1000),
    "acceleration_mm_s2": (1, 1e5),
    "rate_hz": (1, 1e5),
    "delay_s": (0, 0.5),
    "seed": (0, 2**32),
}
_ANY = (-1e5, 1e5)


@dataclass(frozen=True)
class StageModel:
    """Every axis runs from `min_mm` to `max_mm`, and starts at `start_mm`.

    `eyx_um` and its like are bows: half a sine of that height from 0 to 1200 mm. To each of the six is added
    a sine of amplitude `wave_um` and length `wave_mm`, and half of `reversal_um` with the sign of the travel.
    Each axis trails its command by half of `backlash_um`. The control updates its position at `rate_hz`, and
    a message takes `delay_s`, give or take a half. The head stands at `head_mm`, `turned` over or not.
    """

    eyx_um: float = 0.0
    ezx_um: float = 0.0
    exy_um: float = 0.0
    ezy_um: float = 0.0
    exz_um: float = 0.0
    eyz_um: float = 0.0
    wave_um: float = 0.0
    wave_mm: float = 300.0
    reversal_um: float = 0.0
    backlash_um: float = 0.0
    min_mm: float = -100.0
    max_mm: float = 1300.0
    start_mm: float = 0.0
    acceleration_mm_s2: float = 500.0
    rate_hz: float = 180.0
    delay_s: float = 0.004
    head_mm: float = 0.0
    turned: bool = False
    seed: int = 0

    def error_um(self, name: str, position_mm: ArrayLike, direction: ArrayLike = 0) -> Floats:
        """The true error of a name such as "EYX": travelling up (+1), down (-1), or the mean of both."""
        at_mm = np.asarray(position_mm, dtype=np.float64)
        error_um: Floats = self.reversal_um / 2 * np.asarray(direction) + np.zeros_like(at_mm)
        if bow_um := getattr(self, f"{name.lower()}_um"):
            error_um += bow_um * np.sin(np.pi / AXIS_MM * at_mm)
        if self.wave_um:
            error_um += self.wave_um * np.sin(2 * np.pi / self.wave_mm * at_mm)
        return error_um


class SimulatedStage(Stage):
    """It runs on the clock of the simulated instrument that it carries, and in real time for a real head.

    For any other instrument it skips the time that its moves take.
    """

    tolerance_mm = 1e-6

    def __init__(self, model: StageModel | None = None, name: str = "sim://") -> None:
        self.model, self.name = model or StageModel(), name
        self.fault: str | None = None
        """Set it to see what a fault does."""
        self.aimed_mm: tuple[float, float] | None = None
        """Two positions, at which an instrument that is mounted from now on reads alike."""
        slack_mm = max(self.model.backlash_um / 1000, _LEAST_SLACK_MM)
        self._paths = {
            axis: AxisPath(self.model.start_mm, self.model.acceleration_mm_s2, slack_mm) for axis in "XYZ"
        }
        self._delays = np.random.default_rng([self.model.seed, 7])
        self._mounted: tuple[object, str, str] | None = None
        self._corrections: dict[str, tuple[Floats, Floats]] = {}

    @property
    def identity(self) -> dict[str, Any]:
        return {"name": self.name, "kind": "simulated machine", "model": asdict(self.model)}

    def limits_mm(self, axis: str) -> tuple[float, float]:
        self._path(axis)
        return self.model.min_mm, self.model.max_mm

    def state(self) -> StageState:
        oldest_s = self.clock.now_s() - 1.5 * self.model.delay_s - 1 / self.model.rate_hz
        return StageState(any(path.rest_s > max(oldest_s, 0) for path in self._paths.values()), self.fault)

    def position(self, axis: str) -> StagePosition:
        now_s, update_s = self.clock.now_s(), 1 / self.model.rate_hz
        position_mm, _ = self._path(axis).at(math.floor((now_s - self._delay_s()) / update_s) * update_s)
        # As from a real control, the time does not allow for the delay, which only the bound holds.
        return StagePosition(
            float(position_mm), now_s - update_s / 2, update_s / 2 + 1.5 * self.model.delay_s
        )

    def commanded_mm(self) -> dict[str, float]:
        return {axis: float(path.at(self.clock.now_s())[0]) for axis, path in self._paths.items()}

    def start_move(self, axis: str, position_mm: float, feed_mm_min: float) -> None:
        if (
            not self.fault and self.model.min_mm <= position_mm <= self.model.max_mm
        ):  # Else dropped in silence.
            self._path(axis).move(self.clock.now_s() + self._delay_s(), position_mm, feed_mm_min / 60)

    def stop(self) -> None:
        for path in self._paths.values():
            path.brake(self.clock.now_s() + self._delay_s())

    def true_mm(self, axis: str, time_s: ArrayLike) -> Floats:
        """Where `axis` truly was along its own direction, at times in the last minute."""
        position_mm, side = self._path(axis).at(time_s)
        return position_mm - self.model.backlash_um / 2000 * side

    def load_correction(self, folder: Path) -> list[str]:
        """Add the CSV tables of `compensate` to each move, as a control would. Return their errors' names."""
        for path in sorted(folder.glob("E[XYZ][XYZ].csv")):
            table = read_table(path, _CORRECTION)
            self._corrections[path.stem] = table.numbers(_CORRECTION[0]), table.numbers(_CORRECTION[1])
        return list(self._corrections)

    def mount(self, instrument: object, axis: str, cross_axis: str | None) -> None:
        """The instrument is centred where the cross axis stands. Unless named, that is Y for X, else X."""
        path = self._path(axis)
        cross = cross_axis or _USUAL_CROSS[axis]
        if self._mounted == (instrument, axis, cross):
            return
        self._mounted = (instrument, axis, cross)
        for each in self._paths.values():
            each.forget()
        centre_mm, model = float(self.true_mm(cross, 0)), self.model

        def off_um(position_mm: Floats, direction: ArrayLike = 0) -> Floats:
            table = self._corrections.get(name := f"E{cross}{axis}")
            return model.error_um(name, position_mm, direction) + (
                np.interp(position_mm, *table) if table else 0
            )

        ends_mm = np.array(self.aimed_mm or ())
        beam = np.polyfit(ends_mm, off_um(ends_mm), 1) if self.aimed_mm else np.zeros(1)

        def lateral_um(time_s: Floats) -> Floats:
            at_mm, direction = path.at(time_s)
            across_um = 1000 * (self.true_mm(cross, time_s) - centre_mm) - np.polyval(beam, at_mm)
            return np.asarray((-1 if model.turned else 1) * (across_um + off_um(at_mm, direction)))

        def along_mm(time_s: Floats) -> Floats:
            if self.aimed_mm and self.aimed_mm[0] > self.aimed_mm[1]:  # A job's head at the high end.
                return self.aimed_mm[0] - self.true_mm(axis, time_s)
            return self.true_mm(axis, time_s) - model.head_mm

        head, card = getattr(instrument, "_virtual", None), getattr(instrument, "card", None)
        if isinstance(head, VirtualHead) and isinstance(rig := head.signal, SlitRig):
            head.drives_itself, self.clock = False, _HeadClock(head)
            rig.position_mm_at, rig.lateral_um_at = along_mm, lateral_um
        elif isinstance(card, SimulatedWireCard):
            card.carried = lambda at_s: (float(along_mm(np.array(at_s))), float(lateral_um(np.array(at_s))))
            self.clock = card
        else:
            self.clock = Clock() if isinstance(instrument, Source) else _SkippingClock()

    def _path(self, axis: str) -> AxisPath:
        if axis not in self._paths:
            raise InputError(f"{self.name} has no axis {axis}; give X, Y or Z")
        return self._paths[axis]

    def _delay_s(self) -> float:
        return self.model.delay_s * self._delays.uniform(0.5, 1.5)


def open_simulated(address: Address, timeout_s: float) -> SimulatedStage:
    """Open `sim://?eyx_um=20&delay_s=0.01`, with the fields of `StageModel`; `worn=1` sets every error."""
    if address.path.strip("/"):
        raise InputError(f"{address.url}: options follow a question mark, as in sim://?eyx_um=20")
    usual = asdict(StageModel()) | (_WORN if address.text("worn", ("0", "1")) == "1" else {})
    options: dict[str, Any] = {
        field.name: address.number(field.name, usual[field.name], *_LIMITS.get(field.name, _ANY))
        for field in fields(StageModel)
        if field.type is not bool
    }
    options |= {"seed": int(options["seed"]), "turned": address.text("turned", ("0", "1")) == "1"}
    address.refuse_unread()
    return SimulatedStage(StageModel(**options), address.url)


class _HeadClock(Clock):
    def __init__(self, head: VirtualHead) -> None:
        self._head = head

    def now_s(self) -> float:
        return self._head.time_s

    def wait_until(self, time_s: float) -> None:
        self._head.run(time_s - self._head.time_s)


class _SkippingClock(Clock):
    _time_s = 0.0

    def now_s(self) -> float:
        return self._time_s

    def wait_until(self, time_s: float) -> None:
        self._time_s = max(self._time_s, time_s)
