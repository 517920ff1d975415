"""Results and live readings as the page takes them: words that are ready to show, and points to draw."""

import base64
import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from rectiline._arrays import Floats
from rectiline.form.lines import without_line
from rectiline.form.report.wording import so_far_text
from rectiline.report.blocks import (
    MAX_TABLE_ROWS,
    PLOT_WIDTH_IN,
    Block,
    Chapter,
    Facts,
    Grid,
    Notes,
    Plot,
    Verdict,
    warning_notes,
)
from rectiline.report.document import Document
from rectiline.report.result import Result
from rectiline.report.units import Units
from rectiline.signals.waveform import Waveform
from rectiline.slit.alignment import ALIGNED_UM
from rectiline.slit.measuring.align import Aiming
from rectiline.slit.report.aiming import beam_side, findings, gauges
from rectiline.tasks.adjusting.gauge import Gauge
from rectiline.tasks.jobs.agenda import is_as_left, state_of
from rectiline.tasks.jobs.file import Job
from rectiline.tasks.jobs.judging import named_lines
from rectiline.tasks.jobs.line_page import spelled_out

Shown = dict[str, Any]

_FULL_SCALE_V = 3.3
_TARGET_UM, _GAUGE_UM = 1000.0, 100.0


def summary(result: Result, units: Units) -> list[Shown]:
    """What the terminal would print."""
    shown = units.of(result)
    blocks = [*shown.page().summary, warning_notes(shown.all_warnings())]
    return _blocks([block for block in blocks if not isinstance(block, Plot)])


def report(result: Result, units: Units, check: Callable[[], object]) -> list[Shown]:
    """What a report would hold. Plots are slow, so `check` is called before each block."""
    return _blocks(Document.of(units.of(result)).blocks, check)


def _blocks(blocks: Sequence[Block], check: Callable[[], object] = lambda: None) -> list[Shown]:
    shown: list[Shown] = []
    for block in blocks:
        check()
        if isinstance(block, Plot):
            image = f"data:image/svg+xml;base64,{base64.b64encode(block.render('svg')).decode()}"
            picture = {"image": image, "small": block.width_in < PLOT_WIDTH_IN}
            shown.append({"kind": "Plot", "heading": block.heading, "caption": block.caption, **picture})
        elif isinstance(block, Grid):
            more = {"rows": block.rows[:MAX_TABLE_ROWS], "caption": block.footnote, "numeric": block.numeric}
            shown.append({"kind": "Grid", **vars(block), **more})
        elif isinstance(block, Facts):
            shown.append({"kind": "Facts", "heading": block.heading, "items": list(block.items.items())})
        elif isinstance(block, Verdict | Chapter) or (isinstance(block, Notes) and block.paragraphs):
            shown.append({"kind": type(block).__name__, **vars(block)})
    return shown


def job_card(job: Job, notes: Sequence[str]) -> Shown:
    """The job's lines, and how far each has come."""
    units = Units(job.visit.units)
    lines = [
        {
            "number": str(number),
            "name": name,
            "meaning": spelled_out(line),
            "limit": "" if line.tolerance_um is None else units.text(f"limit {line.tolerance_um:g} µm"),
            "found": state_of(job, line, False),
            "left": state_of(job, line, True),
        }
        for number, (name, line) in enumerate(named_lines(job).items(), 1)
    ]
    return {
        "name": job.machine.name,
        "folder": job.folder.name,
        "lines": lines,
        "as_left": is_as_left(job),
        "corrected": job.correction_folder.is_dir(),
        "follows_program": job.machine.follows_program,
        "notes": notes,
    }


def aim(aiming: Aiming, units: Units) -> Shown:
    """The sphere against the mark that the head is to be turned to."""
    askew = aiming.aim if aiming.aim and not aiming.aim.aligned else None
    mark_um = askew.target_um if askew else 0.0
    off_um, micron = aiming.lateral_um - mark_um, units.unit("µm")
    on_mark = abs(off_um) <= ALIGNED_UM / 2
    way = "On the mark" if on_mark else f"Make it {'fall' if off_um > 0 else 'rise'}"
    if askew and aiming.alignment and not on_mark:
        way = f"Beam to {beam_side(aiming, off_um)}"
    return {
        "kind": "aim",
        "figure": _figure(aiming.lateral_um, units, "+"),
        "unit": micron.name,
        "way": "No reading" if math.isnan(off_um) else way,
        "right": on_mark,
        "words": aiming.signal.problem or f"The mark is at {micron.shown(mark_um, 0, '+')}.",
        "needle": _needle(off_um, ALIGNED_UM / 2, _TARGET_UM),
        "band": _needle(ALIGNED_UM / 2, ALIGNED_UM / 2, _TARGET_UM),
        "bar": ["Signal level", aiming.signal.amplitude_v / _FULL_SCALE_V],
        "facts": [(label, units.text(text)) for label, text in (findings(aiming) | gauges(aiming)).items()],
    }


def gauge_reading(gauge: Gauge, units: Units) -> Shown:
    """Read the gauge. The figure is the move that is still to make."""
    reading = gauge.read()
    move_um, within_um = reading.adjustment_um, reading.expanded_uncertainty_um
    ways = {"zeroing": "Touch nothing", "zeroed": "Zero taken", "averaging": "Wait", "right": "Right"}
    ways["move"] = f"{gauge.sense.subject.title()}: {gauge.sense.side(move_um)}"
    facts = {
        "Support": f"{reading.support_mm:g} mm",
        "Uncertainty": "-" if math.isnan(within_um) else f"±{max(within_um, 0.1):.1f} µm",
        "Next": f"{gauge.next_mm:g} mm",
    } | ({"Warning": gauge.warnings[-1]} if gauge.warnings else {})
    return {
        "kind": "gauge",
        "figure": _figure(abs(move_um), units),
        "unit": units.unit("µm").name,
        "way": ways.get(reading.state, "No reading"),
        "right": reading.state in ("right", "zeroed"),
        "words": units.text(f"At {reading.support_mm:g} mm: {reading.words}"),
        "needle": _needle(-move_um, 2.0, _GAUGE_UM),
        "band": _needle(within_um, 2.0, _GAUGE_UM),
        "bar": ["Average", reading.progress],
        "facts": [(label, units.text(text)) for label, text in facts.items()],
    }


def _figure(value_um: float, units: Units, sign: str = "") -> str:
    return "- -" if math.isnan(value_um) else units.unit("µm").shown(value_um, 1, sign).partition(" ")[0]


def _needle(off_um: float, fine_um: float, reach_um: float) -> float:
    """From -1 to 1, on a scale that is stretched near the middle, so that one dial serves coarse and fine."""
    return float(np.clip(np.arcsinh(off_um / fine_um) / np.arcsinh(reach_um / fine_um), -1, 1))


def wave(waveform: Waveform) -> Shown:
    """One cycle, with its gates."""
    chart = {"x": np.round(1e3 * waveform.time_s, 2), "y": np.round(waveform.signal_v, 4)}
    chart |= {"spans": np.array([(1e3 * gate.start_s, 1e3 * gate.end_s) for gate in waveform.gates])}
    return {
        "kind": "wave",
        "chart": {**chart, "x_label": "Time (ms)", "y_label": "Signal (V)"},
        "right": not waveform.flags,
        "words": f"{'No reading' if waveform.flags else 'A good cycle'}: {waveform.verdict}.",
    }


def forming(position_mm: Floats, deviation_um: Floats, u_um: Floats | None, units: Units) -> Shown:
    """A profile so far, about its least-squares line."""
    length, micron, order = units.unit("mm"), units.unit("µm"), np.argsort(position_mm, kind="stable")
    return {
        "x": position_mm[order] / length.size,
        "y": without_line(position_mm, deviation_um)[order] / micron.size,
        "u": None if u_um is None else u_um[order] / micron.size,
        "x_label": f"Position ({length.name})",
        "y_label": f"Deviation ({micron.name})",
        "words": units.text(so_far_text(position_mm, deviation_um, u_um)),
    }
