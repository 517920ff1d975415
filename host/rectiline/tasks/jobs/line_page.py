"""One line's page of a certificate: its verdict, its positive direction, and how it has changed."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from rectiline.form.assessment import Assessment
from rectiline.form.change import Outcome
from rectiline.form.comparison import Comparison
from rectiline.form.report.drawing import draw_profile
from rectiline.form.report.straightness import profile_plot
from rectiline.form.report.wording import local_text, profile_facts, value_text, verdict
from rectiline.machine.kinematics import Chain
from rectiline.report.blocks import Block, Chapter, Figure, Grid, Notes, Plot, Verdict, fixed, warning_notes
from rectiline.report.units import Verbatim
from rectiline.tasks.jobs.file import Line
from rectiline.tasks.jobs.judging import JobReport, LineResult

OUTCOMES: dict[Outcome, str] = {
    "went": "The error went.",
    "shrank": "The error shrank, but part of it is left. If a correction was loaded, check the instrument's "
    "scale, and that the positions are machine coordinates.",
    "stayed": "The error stayed as it was. If a correction was loaded, it is off or acts on another axis, or "
    "the instrument cannot see it: it must read between the tool and the table.",
    "doubled": "The error doubled. If a correction was loaded, its sign is wrong: switch it off before "
    "cutting.",
    "grew": "The error grew, and kept its shape. Switch off any correction before cutting, and check its "
    "sign and units.",
    "inverted": "The error turned over. A correction that did this is too strong, or is loaded twice.",
    "changed shape": "The error changed shape, as it does when supports are moved. A correction that did "
    "this is in the wrong coordinates or units.",
    "unclear": "What became of the error is unclear: as found, it was too small against the noise.",
}
HARMLESS = (None, "went", "shrank", "unclear")
_AGAINST_ADJUSTED = "The correction was made from the line as adjusted, so as left is set against that. "
_VIEW = {"X": (1.0, 0.0), "Y": (0.62, 0.45), "Z": (0.0, 1.0)}  # Where each axis points on the page.


def spelled_out(line: Line) -> str:
    """Such as "X axis, sideways in Y". Z is taken to be upright."""
    return f"{line.axis} axis, {'up and down' if line.cross_axis == 'Z' else 'sideways'} in {line.cross_axis}"


def outcome_text(result: LineResult) -> str:
    """What became of the error; empty if it was measured only once."""
    return _AGAINST_ADJUSTED * bool(result.proof) + OUTCOMES[result.outcome] if result.outcome else ""


def line_blocks(report: JobReport, result: LineResult) -> Iterator[Block]:
    """The chapter."""
    line, judged = result.line, result.judged
    yield Chapter(f"{result.name}: {spelled_out(line)}")
    if judged:
        yield verdict(judged)
    else:
        yield Verdict("NOT MEASURED", Verbatim(f"There is no {line.file} yet."), "fail")
    yield warning_notes(result.warnings)
    yield Notes("", [Verbatim(line.note)] * bool(line.note))
    yield _direction(result, Chain(report.job.machine.chain))
    if not judged:
        return
    yield replace(profile_plot(judged), heading="As left" if result.left else "Profile", height_in=2.4)
    yield _figure_table(result)
    if result.change or result.since:
        heading = "As found and as left" if result.change else "Since the previous job"
        yield Plot(
            f"{heading}, with least-squares lines removed", partial(_draw_history, result), height_in=1.9
        )
    if result.outcome:
        yield Notes("", [outcome_text(result)], warning=result.outcome not in HARMLESS)
    if result.since:
        yield Notes(
            "", [_since_sentence(result.since, report.previous.visit.date if report.previous else "")]
        )


def _since_sentence(since: Comparison, date: str) -> str:
    findings = {
        True: "That is more than their noise: the axis has changed, or the set-up or a correction differs.",
        False: "Their noise explains that, so no change is shown.",
        None: "Their uncertainty is unknown.",
    }
    return (
        f"From the end of the previous job{f' ({date})' * bool(date)} to the start of this one, the profile "
        f"differs by {since.peak_to_valley_um:.2f} µm from peak to valley. {findings[since.significant]}"
    )


def _figure_table(result: LineResult) -> Grid:
    """A column for each time that the line was measured."""
    columns = list(map(_figures, result.states.values()))
    labels = dict.fromkeys(label for facts in columns for label in facts)
    rows = [[label, *(facts.get(label, "-") for facts in columns)] for label in labels]
    return Grid("", ("", *map(str.capitalize, result.states)), rows)


def _figures(judged: Assessment) -> dict[str, str]:
    runs, facts = judged.profile.runs, {"Minimum zone": value_text(judged)}
    if ways := judged.directions:
        widths = " and ".join(fixed(each.minimum_zone_um) for each in ways.values())
        facts[" and ".join(ways).capitalize()] = f"{widths} µm"
    if judged.local:
        facts[f"In any {judged.local.length_mm:g} mm"] = local_text(judged.local)
    facts["Stations"] = profile_facts(judged.profile)["Points"] + (
        f"; {len(runs.names)} runs" if runs else ""
    )
    if runs and not np.isnan(runs.repeatability_um):
        facts["Scatter of one run"] = f"{runs.repeatability_um:.2f} µm"
    if runs and not np.isnan(runs.largest_reversal_um):
        facts["Largest reversal"] = f"{runs.largest_reversal_um:.2f} µm"
    return facts | ({"Verdict": verdict(judged).heading} if judged.verdict else {})


def _direction(result: LineResult, chain: Chain) -> Plot:
    line = result.line
    caption = (
        f"As {line.axis} moves, a positive value is the tool lying towards +{line.cross_axis}, "
        "relative to the workpiece."
    )
    if line.axis in chain.table_axes:
        caption += f" {line.axis} moves the table, which then lies towards −{line.cross_axis}."
    if any(each.profile.sign_basis != "given" for each in result.states.values()):
        caption += " No jog fixed the sign of this measurement, so its profile may be upside down."
    return Plot("Positive direction", partial(_draw_direction, line), caption, height_in=0.95, width_in=1.3)


def _draw_direction(line: Line, figure: Figure) -> None:
    """The three axes, and a path that bows the positive way."""
    axes = figure.subplots()
    axes.set(xlim=(-0.1, 1.4), ylim=(-0.12, 1.12), aspect="equal")
    colours = {line.axis: "C0", line.cross_axis: "C1"}
    for name, (x, y) in _VIEW.items():
        colour = colours.get(name, "0.65")
        arrow = {"arrowstyle": "-|>", "color": colour, "linewidth": 1.5, "shrinkA": 0, "shrinkB": 0}
        axes.annotate("", (x, y), (0, 0), arrowprops=arrow)
        axes.text(x + 0.08, y, f"+{name}", color=colour, weight="bold", va="center")
    along = np.linspace(0, 0.85, 30)[:, None]
    path = along * _VIEW[line.axis] + 0.36 * np.sin(np.pi * along / 0.85) * _VIEW[line.cross_axis]
    axes.fill(*path.T, color="C1", alpha=0.25, linewidth=0)
    axes.plot(*path.T, color="C1", linewidth=1)
    axes.set_axis_off()


def _draw_history(result: LineResult, figure: Figure) -> None:
    axes, change, since = figure.subplots(), result.change, result.since
    if since:
        draw_profile(axes, since.position_mm, since.first_um, label="Previous job", color="C4", linestyle=":")
    if change:
        draw_profile(
            axes, change.position_mm, change.first_um, label="As found", color="0.45", linestyle="--"
        )
        if proof := result.proof:
            draw_profile(
                axes, proof.position_mm, proof.first_um, label="As adjusted", color="C1", linestyle="-."
            )
        draw_profile(axes, change.position_mm, change.second_um, label="As left", color="C0")
    elif since:
        draw_profile(axes, since.position_mm, since.second_um, label="This job", color="C0")
    figure.legend(loc="outside upper center", ncols=4)
