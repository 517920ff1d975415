"""Stepping a single camera along an axis, into a run."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np

from rectiline.beam.files.runs import KIND, LINE_KIND, line_plane
from rectiline.beam.files.series import measure_frame, mistaken_line
from rectiline.beam.files.setup import parse_setup
from rectiline.beam.image.line import LINE_FLAGS, Line
from rectiline.beam.image.pixels import Pixels
from rectiline.beam.image.repeatability import repeatability
from rectiline.beam.image.spot import FLAGS, Method, Spot
from rectiline.beam.measuring.camera import Camera
from rectiline.devices.closing import Closing
from rectiline.errors import InputError, parameter
from rectiline.stations.files.run import Attempt, Run
from rectiline.stations.files.writer import Taken
from rectiline.stations.measuring.loop import TimeLeft
from rectiline.stations.measuring.reader import Reader
from rectiline.stations.plan import Step

_SAMPLED: tuple[str, ...] = (
    "x_um",
    "y_um",
    "diameter_major_um",
    "diameter_minor_um",
    "skew_x_um",
    "skew_y_um",
    "room_light_x_um",
    "room_light_y_um",
)
_SAMPLED += ("width_um", "tilt_deg", "skew_um", "room_light_um")


@dataclass(frozen=True)
class CameraHead(Closing):
    """A bare camera in a fixed beam, as `connect_camera` describes it. Use it in a `with` block."""

    camera: Camera
    pixel_pitch_um: float
    frames: int | None = None
    method: Method = "iso"
    dark: Pixels | None = field(default=None, repr=False)
    setup_toml: str | None = field(default=None, repr=False)
    line: bool = False
    pitch_uncertainty_um: float | None = None

    def reader(self, steps: Sequence[Step], earlier: Run | None) -> Reader:
        """For `measure`."""
        if steps[0].lateral_um is not None:
            raise InputError(f"a camera needs no calibration grid; leave out {parameter('laterals_um')}")
        if self.setup_toml is not None:
            setup = parse_setup(self.setup_toml, "the set-up")
            setup.check_positions(np.array([step.position_mm for step in steps]))
            if setup.head_camera is None:
                raise InputError("the set-up has no [head_camera]; add it")
        before = earlier.settings if earlier else {}
        reader = _CameraReader(self, steps, self.frames or before.get("frames", 10))
        if earlier and earlier.done and earlier.kind == reader.kind:
            _check_same(earlier, reader.settings)
            reader.plane = line_plane(earlier)
        return reader

    def close(self) -> None:
        """Release the camera."""
        self.camera.close()


class _CameraReader(Reader):
    """Averages the beam's centre over `frames` frames at each step. A line keeps to its first `plane`."""

    def __init__(self, head: CameraHead, steps: Sequence[Step], frames: int) -> None:
        camera, self._head, self._steps = head.camera, head, steps
        self.plane: str | None = None
        self.kind, self.recorded = LINE_KIND if head.line else KIND, not camera.live
        if self.recorded:
            _check_length(camera, len(steps), frames)
        fixed = ("pixel_pitch_um", "method", "setup_toml", "pitch_uncertainty_um")
        self.setup = {name: getattr(head, name) for name in fixed}
        self.identity = {"kind": "camera" if camera.live else "recording", "source": camera.name}
        own = {"frames": frames, "dark_frame": head.dark is not None, "frame_px": camera.frame_size_px()}
        self.settings, self.doubts = camera.opened_as | own, camera.doubts

    def take(self, step: Step, left_s: TimeLeft | None) -> Taken:
        head, spots = self._head, []
        for frame in head.camera.frames(self.settings["frames"], station=self._steps.index(step)):
            if left_s and left_s() <= 0:
                break  # The axis is about to move.
            spots.append(measure_frame(frame.pixels, head.pixel_pitch_um, head.method, head.dark, head.line))
        if spots and not head.line and (advice := mistaken_line(frame.pixels, spots[-1])):
            return Taken(cause=f"{advice} in a new run")
        taken = _reading(spots, "line" if head.line else "beam")
        if planes := {spot.plane for spot in spots if isinstance(spot, Line)}:
            if len(planes | {self.plane} - {None}) > 1:
                return Taken(cause="the line turned between level and upright; show the camera only one line")
            self.plane = self.plane if taken.cause else planes.pop()
        return taken

    def sensors_um(self, values: Mapping[str, float]) -> dict[str, float]:
        return {plane: -values[f"{plane}_um"] for plane in self.plane or "xy"}

    def shown(self, step: Step, attempt: Attempt) -> tuple[str, float]:
        if self.plane:
            centre_um = attempt.values[f"{self.plane}_um"]
            return f"line at {self.plane} = {centre_um:.2f} µm", -centre_um
        return "centre {x_um:.2f}, {y_um:.2f} µm".format_map(attempt.values), math.nan


def _check_length(camera: Camera, stops: int, frames: int) -> None:
    """With any other count, frames would be read as a station's that are not its own."""
    if camera.length == stops * frames:
        return
    each, rest = divmod(camera.length, stops)
    remedy = "record the same number at every stop, and none between stops"
    if each and not rest:
        remedy = f"give {parameter('frames', each)} if every stop has that many"
    raise InputError(
        f"{camera.name} holds {camera.length:,} frames, and {stops:,} stops of {frames:,} need "
        f"{stops * frames:,}; {remedy}, or correct {parameter('stations_mm')}"
    )


def _check_same(earlier: Run, settings: Mapping[str, Any]) -> None:
    """Each of these moves a centre, so that a change would put a false step in the profile."""
    was = earlier.settings
    size_px = tuple(was.get("frame_px") or was.get("size_px") or settings["frame_px"])
    exposure_ms, start = was.get("exposure_ms"), None
    if size_px != settings["frame_px"]:
        start = "frames of {}x{} pixels, not {}x{}".format(*size_px, *settings["frame_px"])
    elif exposure_ms != settings["exposure_ms"]:
        start = f"an exposure of {exposure_ms:g} ms" if exposure_ms else "the camera's own exposure"
    elif was.get("dark_frame", False) != settings["dark_frame"]:
        start = f"{'a' if was.get('dark_frame') else 'no'} dark frame"
    if start:
        raise InputError(
            f"{earlier.path} was started with {start}; repeat the options that it was started with, "
            "or measure into a new file"
        )


def _reading(spots: Sequence[Spot | Line | None], sought: str) -> Taken:
    seen = [spot for spot in spots if spot]
    if not spots:
        return Taken(cause="no frame came within the dwell; lengthen it")
    if 2 * len(seen) <= len(spots):
        return Taken(
            cause=f"{len(spots) - len(seen)} of {len(spots)} frames show no {sought}; clear its path"
        )
    meanings = LINE_FLAGS if isinstance(seen[0], Line) else FLAGS
    names = [name for name in _SAMPLED if all(getattr(spot, name, None) is not None for spot in seen)]
    samples = {name: [getattr(spot, name) for spot in seen] for name in names}
    if any("cut" in spot.flags for spot in seen):
        return Taken(samples=samples, cause=meanings["cut"])
    summary = repeatability(seen)
    found: dict[str, Any] = (
        asdict(summary) if summary else {"frames": 1, "x_um": seen[0].x_um, "y_um": seen[0].y_um}
    )
    values = {name: value for name, value in found.items() if value is not None and not math.isnan(value)}
    flagged = {flag: count for flag in meanings if (count := sum(flag in spot.flags for spot in seen))}
    return Taken(values | flagged | {"rejected": len(spots) - len(seen)}, samples)
