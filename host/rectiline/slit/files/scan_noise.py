"""A scan's cycles as if the axis had stood still, so that its shape is not taken for noise."""

from dataclasses import replace

import numpy as np

from rectiline._arrays import Floats
from rectiline.form.pass_lines import known_mean
from rectiline.signals.cycles import Cycles
from rectiline.signals.ratio import NOMINAL_RATIO_PER_UM
from rectiline.slit.files.cycles import pass_cycles
from rectiline.slit.files.scan_readings import Pass, read_pass, scan_stations_mm, without_glitches
from rectiline.stations.files.run import Run
from rectiline.stations.scanning.smoothing import Smoother


def still_cycles(run: Run) -> list[Cycles]:
    """Each pass, less what the others that went its way read at the same places. It keeps its mean ratio.

    A pass that alone went its way has no ratios, and nor do the run-ups.
    """
    passes = [read_pass(run, attempt) for attempt in run.done]
    ways = ([each for each in passes if each.direction == way] for way in (1, -1))
    return [cycles for alike in ways if alike for cycles in _of_one_way(run, alike)]


def _of_one_way(run: Run, passes: list[Pass]) -> list[Cycles]:
    step_mm, stations_mm = max(each.step_mm for each in passes), scan_stations_mm(run)
    fine = Smoother(np.arange(stations_mm[0], stations_mm[-1], step_mm / 4), step_mm)
    grid_um = np.array([fine.unsmoothed(each.trace) for each in without_glitches(passes, step_mm)[0]])
    grid_um -= known_mean(grid_um - known_mean(grid_um), 1)[:, None]  # Or a gap in one would make a step.
    total_um, counts = np.nansum(grid_um, axis=0), np.isfinite(grid_um).sum(axis=0)
    parts = []
    for each, own_um in zip(passes, grid_um, strict=True):
        cycles, position_mm = pass_cycles(run, each.attempt)
        others = counts - np.isfinite(own_um)
        others = np.where(others > 0, others, np.nan)
        shape_um, others = (
            np.interp(position_mm, fine.stations_mm, column, np.nan, np.nan)
            for column in ((total_um - np.nan_to_num(own_um)) / others, others)
        )
        left = cycles.delay_ratio - shape_um * NOMINAL_RATIO_PER_UM
        left = (left - _mean(left)) / np.sqrt(1 + 1 / others)  # The others brought noise of their own.
        parts.append(replace(cycles, delay_ratio=_mean(cycles.delay_ratio) + left))
    return parts


def _mean(values: Floats) -> float:
    return float(known_mean(values[:, None])[0])
