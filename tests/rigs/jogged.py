"""A hand-moved machine with a taut wire or a camera, from the physics, and a technician who obeys a job."""

import re
from dataclasses import dataclass, field

import numpy as np

import rectiline
from tests.rigs.fitter import form_um

AXES = "XYZ"


def error_um(name, at_mm, ahead_mm=0.0):
    """The tool's error over 0 to 400 mm, or that of a point ahead of it. Its carriage follows the rail."""
    turn = 3 * AXES.index(name[2]) + AXES.index(name[1])
    rear_um, front_um = (
        (-1) ** turn * (45 * np.sin(np.pi * x / 400) + 20 * np.sin(np.pi * x / 200 + turn))
        for x in (at_mm - 50, at_mm + 50)
    )
    return (rear_um + front_um) / 2 + (front_um - rear_um) * ahead_mm / 100


@dataclass
class Technician(rectiline.Operator):
    """`slip` may rewrite what they are told. They give up at the first complaint, which is kept.

    `gains` are the wire's sensors' over their stated sensitivity, `leads_mm` their places along the axis, and
    `range_um` where their response flattens. The instrument is rolled by `roll_deg` about the axis.
    """

    axis: str = "X"
    gains: tuple = (1, 1)
    leads_mm: tuple = (0, 20)
    across: str = "Y"
    range_um: float = 1e6
    sag_um: float = 0.0
    roughness_um: float = 0.4
    roll_deg: float = 0.0
    pitch_um: float = 10.0
    slip: object = str
    stop_at: str = "never"
    at_mm: dict = field(default_factory=lambda: dict.fromkeys(AXES, 0.0))
    complaint: str = ""

    def __post_init__(self):
        self._random = np.random.default_rng(1)
        self._rough_um = self.roughness_um * self._random.standard_normal((3, 50))

    def ask(self, question):
        if question.kind == "aim":
            self.complaint = question.text
        if question.kind == "aim" or self.stop_at in question.text:
            return "q"
        if found := re.search(r"Move (\w) to (\S+) mm", self.slip(question.text)):
            self.at_mm[found[1]] = float(found[2])
        return ""

    def _read_um(self, cross, ahead_mm=0.0, wire=False):
        along_mm, third = self.at_mm[self.axis], AXES.replace(cross, "").replace(self.axis, "")
        off_um = {}
        for each in (cross, third):
            name = f"E{each}{self.axis}"
            off_um[each] = 1000 * self.at_mm[each] + error_um(name, along_mm, ahead_mm) - error_um(name, 0)
            off_um[each] += wire * self._rough_um[AXES.index(each), round((along_mm + ahead_mm) / 10)]
            off_um[each] += (each == "Z") * self.sag_um * (1 - ((along_mm + ahead_mm - 200) / 300) ** 2)
        roll = np.radians(self.roll_deg) * (1 if cross < third else -1)
        return np.cos(roll) * off_um[cross] + np.sin(roll) * off_um[third]

    def volts(self, time_s):
        """For a `Card`. The sensors of each plane in `across` come in turn."""
        read_um = [self._read_um(c, lead_mm, wire=True) for c in self.across for lead_mm in self.leads_mm]
        read_um += 0.05 * self._random.standard_normal(len(read_um))
        return np.outer(0.002 * self.range_um * np.tanh(read_um / self.range_um) * self.gains, time_s * 0 + 1)

    def frame(self):
        """The spot moves against the camera."""
        u_um, v_um = (self._read_um(cross) for cross in AXES.replace(self.axis, ""))
        rows, columns = (np.indices((120, 120)) - 60) * self.pitch_um
        return np.uint8(5 + 200 * np.exp(-((columns + u_um) ** 2 + (rows + v_um) ** 2) / 120**2))


def misses(line):
    """By how much a judged line misses the true profile at worst, and the true zone."""
    profile = line.judged.profile
    true_um = error_um(line.error, profile.position_mm)
    true_zone_um = rectiline.assess(rectiline.Profile(profile.position_mm, true_um)).minimum_zone_um
    profile_um = np.abs(form_um(profile.position_mm, profile.deviation_um - true_um)).max()
    return profile_um, abs(line.judged.minimum_zone_um - true_zone_um)
