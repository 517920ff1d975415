"""A machine that is moved by hand, and a fitter who does just what a job's words say.

The physics is written apart from the product's simulators: a crank's slit, a beam that misses the axis, a
cross axis with backlash, and a head that may be mounted either way up.
"""

import re

import numpy as np

import rectiline
from tests.rigs.slit_head import RATIO_PER_UM, Head

CRANK_UM = 5000.0


def rail_um(error, position_mm):
    size_um = {"EYX": 9.0, "EZX": -6.0, "EXY": 4.0}[error]
    at_mm = np.asarray(position_mm, dtype=float)
    return size_um * (np.sin(np.pi * at_mm / 600) + 0.4 * np.sin(at_mm / 70))


def form_um(position_mm, deviation_um):
    return deviation_um - np.polyval(np.polyfit(position_mm, deviation_um, 1), position_mm)


class Fitter(rectiline.Operator):
    """`tilt_urad` and `off_um` are how badly the head is first mounted. `stop_at` counts questions."""

    roll_deg, rail_um = 0.0, staticmethod(rail_um)

    def __init__(self, *, tilt_urad=0.0, off_um=0.0, turned=(), backlash_um=15.0, stop_at=None):
        self.first, self.turned, self.backlash_um, self.stop_at = (
            (tilt_urad, off_um),
            turned,
            backlash_um,
            stop_at,
        )
        self.asked, self.tasks, self.said = [], [], []
        self.at_mm = self.offset_um = self.slack_um = 0.0
        self.head, self.error = _Head(self), "EYX"

    def working(self, lines, task, left):
        self.error = lines[0].error
        self.tasks.append((self.error, task))

    def told(self, text):
        self.said.append(text)

    warned = told

    def lateral_um(self):
        """Where the tool is, across the beam."""
        beam_um = self.off_um + self.tilt_urad * abs(self.at_mm - self.near_mm) / 1000
        other = {"EYX": "EZX", "EZX": "EYX"}.get(self.error, self.error)
        beam_um -= np.tan(np.radians(self.roll_deg)) * self.rail_um(other, self.at_mm)
        return self.rail_um(self.error, self.at_mm) + self.offset_um + self.slack_um - beam_um

    def ask(self, question):
        self.asked.append(question)
        if len(self.asked) == self.stop_at:
            return "q"
        text, (axis, cross_axis) = question.text, self.error[:0:-1]
        if question.kind == "mount":
            self.near_mm = float(re.search(f"With {axis} at (\\S+) mm", text)[1])
            (self.tilt_urad, self.off_um), self.at_mm, self.offset_um = self.first, self.near_mm, 0.0
        elif question.kind == "aim":
            self._aim(text, cross_axis)
        elif found := re.search(r"Move (\w) to (\S+) mm", text):
            if found[1] == axis:
                self.at_mm = float(found[2])
            else:
                self.offset_um = 1000 * float(found[2])
                self.slack_um = -self.backlash_um / 2 * ("in the + direction" in text)
        return next(iter(question.choices))

    def _aim(self, text, cross_axis):
        if found := re.search(f"\\((\\d+) µrad\\), with the beam toward ([+-]){cross_axis}", text):
            self.tilt_urad += float(found[2] + found[1])
        else:
            self.off_um -= 1000 * float(re.search(f"Jog {cross_axis} until .* by (\\S+) mm", text)[1])


class _Head(Head):
    def __init__(self, fitter):
        super().__init__(self._read_um, noise_um=0.1)
        self.fitter, self.gain = fitter, 1.04 * RATIO_PER_UM

    def announce(self, position_mm, lateral_um=None):
        """Only the fitter moves this machine."""

    def now_s(self):
        return self.time_s

    def _read_um(self, _):
        way = -1 if self.fitter.error in self.fitter.turned else 1
        self.position_mm = abs(self.fitter.at_mm - self.fitter.near_mm)
        return way * CRANK_UM * np.arcsin(self.fitter.lateral_um() / CRANK_UM)
