"""Opening a job's lines: each one's own plane of its file, and the budget that goes with it."""

import math
from collections.abc import Sequence
from dataclasses import asdict, replace
from typing import NamedTuple

import numpy as np

from rectiline.errors import InputError, UncalibratedError
from rectiline.form.assessment import Assessment, Separated, assess
from rectiline.form.lines import straightness
from rectiline.form.profile import Profile
from rectiline.stations.files.run import Run, is_run
from rectiline.stations.jog import ROLL
from rectiline.tasks.jobs.file import FILE_NAME, Job, Line
from rectiline.tasks.jobs.mounting import SQUARE_DEG
from rectiline.tasks.jobs.places import unmeasured
from rectiline.tasks.kinds import Planes
from rectiline.tasks.profiles import axis_of, matching, open_planes, plane_name
from rectiline.uncertainty.budget import Budget, Contributor
from rectiline.uncertainty.files.budgets import load_budget, shipped_budget


class Published(NamedTuple):
    """A shipped budget, and the travel of the rig that it describes."""

    template: str
    travel_mm: float


PUBLISHED = {"slit": Published("slit-head", 1200), "wire": Published("taut-wire", 1500)}
_KEPT = {
    "sensitivity_v_per_um": "sensitivity",
    "spacing_mm": "spacing_mm",
    "pixel_pitch_um": "pixel_pitch_um",
}


class Measured(NamedTuple):
    """One line of one file. `instrument` is the run's kind of instrument, or else the job's.

    `changed` lists the settings that it was measured with, and that the job no longer has.
    `unseen_roll` says that it is a run, and that no jog has shown what it takes in of the other plane.
    """

    found: Profile | Separated
    instrument: str | None
    changed: Sequence[str] = ()
    unseen_roll: bool = False

    @property
    def profile(self) -> Profile:
        """The axis alone."""
        return axis_of(self.found)


def open_line(job: Job, line: Line, left: bool = False) -> Measured | None:
    """The line as found or as `left`, or None if it has not been measured."""
    path = job.file_of(line, left=left)
    if not path.exists():
        return None
    source = _with_sag(job, Run.load(path)) if is_run(path) else path
    try:
        planes = open_planes(source, {})
    except UncalibratedError:
        if not job.instrument.calibration:
            raise InputError(
                f"{path} holds delay ratios and no calibration; name one in {FILE_NAME}, as "
                "instrument.calibration"
            ) from None
        planes = open_planes(source, {"calibration": job.path(job.instrument.calibration)})
    instrument = source.kind.partition("-")[0] if isinstance(source, Run) else job.instrument.kind
    found = _own_plane(str(path), planes, line)
    for other in job.lines:
        shares = other.error != line.error and job.file_of(other, left=left) == path
        if shares and _own_plane(str(path), planes, other) is found:
            raise InputError(
                f"{path} would give {line.error} and {other.error} the same profile; give each line its own "
                "file or plane"
            )
    if not isinstance(source, Run):
        return Measured(found, instrument)
    unseen_roll = ROLL not in axis_of(found).shared_draws_um
    return Measured(found, instrument, changed_settings(job, source, line), unseen_roll)


def _with_sag(job: Job, run: Run) -> Run:
    """A wire's sag may be given after the measuring, since the certificate is what asks for it."""
    sag = job.instrument.sag
    return replace(run, setup={**run.setup, "sag": asdict(sag)}) if sag and not run.setup.get("sag") else run


def changed_settings(job: Job, run: Run, line: Line) -> list[str]:
    """Each setting of a wire or a camera that the job has changed since it began `run`, as it was then."""
    kept = [(key, run.setup.get(name), getattr(job.instrument, key)) for key, name in _KEPT.items()]
    if line.cross_axis == "Z" and (sag := job.instrument.sag) and (own := run.setup.get("sag")):
        kept += [(f"sag.{key}", own.get(key), getattr(sag, key)) for key in ("mass_g_per_m", "tension_kg")]
    return [
        f"instrument.{key} = {was:g}" for key, was, now in kept if run.jogs and was and now and was != now
    ]


def _own_plane(subject: str, planes: Planes, line: Line) -> Profile | Separated:
    """A file that knows its error or its axis must not stand for another."""
    names = " and ".join(filter(None, map(plane_name, planes.values())))
    chosen = matching(planes, line.error) or (matching(planes, line.plane) if line.plane else planes)
    known = [axis_of(each).error_name for each in chosen.values()]
    if any(known) and line.error not in known:
        raise InputError(f"{subject} measured {names}, not {line.error}; mend that line's error or its file")
    if len(chosen) != 1:
        remedy = "name one as its plane" if names else "leave out its plane"
        raise InputError(f"{subject} holds {names or 'one profile'}; for the line {line.error}, {remedy}")
    (found,) = chosen.values()
    if (axis := axis_of(found).axis_name) not in (None, line.axis):
        raise InputError(
            f"{subject} was measured along {axis}, and {line.error} is an error of {line.axis}; "
            "mend that line's error or its file"
        )
    return found


def published_for(job: Job, measured: Measured) -> Published | None:
    """The shipped budget that applies. A camera's run holds its own, and so has none."""
    return None if job.instrument.budget else PUBLISHED.get(measured.instrument or "")


def _roll(across: Sequence[Profile]) -> Contributor:
    """What an instrument that is mounted as the job asks may take in of the other plane."""
    zones = (straightness(each.position_mm, each.deviation_um).minimum_zone for each in across)
    most_um = math.tan(math.radians(SQUARE_DEG)) * max(zone.peak_to_valley_um for zone in zones)
    return Contributor.between(f"Roll of up to {SQUARE_DEG}°", -most_um, most_um)


def judge_line(
    job: Job, line: Line, measured: Measured, across: Sequence[Profile], found: Profile | None = None
) -> Assessment:
    """Hold a measurement against the line's tolerances, with the job's budget.

    `across` are the job's profiles of the same axis in the other plane. It passes only if it covers the
    line's stations, and the line as it was `found`.
    """
    budget: Budget | None = None
    doubts = [
        f"it was measured with {was}, which still counts; to use the new value, measure it again"
        for was in measured.changed
    ]
    if published := published_for(job, measured):
        budget = shipped_budget(published.template)
        if np.ptp(measured.profile.position_mm) > 1.1 * published.travel_mm:
            doubts.append(
                f"the published budget is for {published.travel_mm:g} mm of travel, and may be too small for "
                f"this axis; give your own as instrument.budget in {FILE_NAME}"
            )
    elif job.instrument.budget.lower() not in ("", "none"):
        budget = load_budget(job.path(job.instrument.budget))
        doubts += budget.warnings
    provisos = []
    if measured.unseen_roll and not across:
        provisos = [f"{line.other_error} is not measured, and each degree of roll lets in 1.7 % of it."]
    elif measured.unseen_roll and job.instrument.budget.lower() != "none":
        budget = budget.including(_roll(across)) if budget else Budget([_roll(across)])
    judged = assess(
        measured.found,
        tolerance_um=line.tolerance_um,
        local_mm=line.local_mm,
        local_tolerance_um=line.local_tolerance_um,
        budget=budget,
    )
    name = line.error if judged.profile.sign_basis == "given" else None  # A table's sign is the job's word.
    spots = unmeasured(judged.profile, line, found)
    profile = replace(
        judged.profile,
        error_name=name,
        provisos=(*judged.profile.provisos, *provisos),
        blind_spots=(*judged.profile.blind_spots, *spots),
        warnings=(*judged.profile.warnings, *doubts, *(spot.text for spot in spots)),
    )
    return replace(judged, profile=profile)
