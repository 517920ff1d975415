"""All that `measure` needs of an instrument."""

import abc
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Protocol, runtime_checkable

from rectiline.devices.clock import Clock
from rectiline.stations.files.run import Attempt, Run
from rectiline.stations.files.writer import Taken
from rectiline.stations.measuring.loop import TimeLeft
from rectiline.stations.plan import Step


class Reader(abc.ABC):
    """An instrument, ready for one segment of a run. The first four attributes are as for `RunWriter`."""

    kind: str
    setup: Mapping[str, Any]
    identity: Mapping[str, Any]
    settings: Mapping[str, Any]
    clock = Clock()
    doubts: Sequence[str] = ()
    """Warnings that stay with the run."""
    cautions: Sequence[str] = ()
    """Warnings for the operator, who can still stop. The evaluation has its own."""
    pipeline_s = 0.0
    """For how long a reading still holds what came before it."""
    recorded = False
    """Whether it plays a recording, and so needs no trigger."""
    must_read = True
    """Whether a run in which every station fails is an error, and not only incomplete."""
    pause_s = 0.5
    """How long a driven machine stands before a reading, for its vibration to die."""
    watch: Callable[[], object] | None = None
    """Is called all through a driven machine's moves, and raises if the instrument is lost."""
    scale_note = ""
    """What to say of the micrometres in `shown`."""

    def announce(self, step: Step) -> None:  # noqa: B027
        """Learn that the axis is going to `step`."""

    @abc.abstractmethod
    def take(self, step: Step, left_s: TimeLeft | None) -> Taken:
        """Read the station, in the time that is left if the axis will not wait."""

    def sensors_um(self, values: Mapping[str, float]) -> dict[str, float]:
        """What each of the instrument's sensors read, with the sign of its profile. For a `Jog`."""
        raise NotImplementedError

    @abc.abstractmethod
    def shown(self, step: Step, attempt: Attempt) -> tuple[str, float]:
        """A reading for the operator: in words, and in micrometres for a sketch, or NaN."""


@runtime_checkable
class Instrument(Protocol):
    """What `measure` takes besides a `Source` of the slit head's cycles."""

    def reader(self, steps: Sequence[Step], earlier: Run | None) -> Reader:
        """Get ready for `steps`. What was not stated is as in the `earlier` run, if this one resumes it."""
