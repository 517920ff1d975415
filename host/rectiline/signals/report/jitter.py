"""The jitter report."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from rectiline.report.blocks import Axes, Block, Facts, Figure, Page, Plot
from rectiline.signals.jitter import Jitter
from rectiline.signals.report.reading import MOST_POINTS, extremes
from rectiline.uncertainty.allan import Allan

_LABELLED_TONES = 5


def jitter_page(
    jitter: Jitter, title: str = "Jitter", error_rate: float = 1e-3, more: Mapping[str, str] | None = None
) -> Page:
    blocks: list[Block] = [
        Facts("Results", {**_facts(jitter, error_rate), **(more or {})}),
        Plot(
            "Period",
            partial(_draw_periods, jitter),
            "The clock's period, and how it spreads about its mean. Two humps are the mark of a strong tone.",
        ),
        Plot(
            "Spectrum",
            partial(_draw_spectrum, jitter),
            "Tones are the deterministic jitter, and what lies between them is the random jitter.",
        ),
        Plot(
            "Allan deviation",
            partial(_draw_allan, jitter),
            "How much one average differs from the next. The ring marks the best averaging time; "
            "on the dotted part there are too few averages to tell.",
        ),
    ]
    if np.isfinite(jitter.clock_peak_correlation):
        caption = "Points on the diagonal mean that the peaks jitter with the motor, which the ratio cancels."
        blocks.append(Plot("Clock and peaks", partial(_draw_correlation, jitter), caption))
    return Page(title, blocks)


def _facts(jitter: Jitter, error_rate: float) -> dict[str, str]:
    unit = "Hz" if jitter.time_unit == "s" else "per block"
    tones = [f"{tone.frequency:.3g} {unit} (±{_time(tone.amplitude)})" for tone in jitter.spectrum.tones]
    steps = f"{_time(jitter.cycle_to_cycle_rms_s)} rms" if len(jitter.steps_s) else "no two are consecutive"
    facts = {
        "Cycles": f"{len(jitter.periods_s):,} used, {jitter.rejected:,} rejected",
        "Period": f"{jitter.period_s * 1e3:.3f} ms",
        "Period jitter": f"{_time(jitter.period_std_s)} rms",
        "Cycle to cycle": steps,
        "Tones": ", ".join(tones) or "none",
        "Random": f"{_time(jitter.random_rms_s)} rms",
        "Deterministic": f"{_time(jitter.deterministic_pp_s)} peak to peak",
        "Total": f"{_time(jitter.total_s(error_rate))} peak to peak, at an error rate of {error_rate:g}",
    }
    if np.isfinite(jitter.clock_peak_correlation):
        facts["Clock and peaks"] = f"correlation {jitter.clock_peak_correlation:.4f}"
    allan = jitter.ratio_allan or jitter.allan
    best = f"{allan.best_tau:.3g} {'s' if jitter.time_unit == 's' else 'block' + 's' * (allan.best_tau != 1)}"
    best += " or longer" if allan.still_falling else ""
    facts["Best averaging time"] = f"{best}, for the {'delay ratio' if jitter.ratio_allan else 'period'}"
    return facts


def _time(seconds: float) -> str:
    return f"{seconds * 1e3:.4g} ms" if seconds >= 1e-3 else f"{seconds * 1e6:.3g} µs"


def _draw_periods(jitter: Jitter, figure: Figure) -> None:
    trace, spread = figure.subplots(1, 2, width_ratios=[2, 1])
    time, period_ms = jitter.series.time_s - jitter.series.time_s[0], jitter.series.period_s * 1e3
    rows = extremes(period_ms)
    trace.plot(time[rows], period_ms[rows], linewidth=0.7)
    trace.set(xlabel="Time (s)" if jitter.time_unit == "s" else "Block", ylabel="Period (ms)")
    trace.ticklabel_format(axis="y", useOffset=False)
    counts, edges_s = jitter.histogram
    spread.stairs(counts, edges_s * 1e3, fill=True)
    spread.set(xlabel="Period jitter (ms)", ylabel="Cycles")


def _draw_spectrum(jitter: Jitter, figure: Figure) -> None:
    axes, spectrum = figure.subplots(), jitter.spectrum
    unit = "Hz" if jitter.time_unit == "s" else "per block"
    amplitude_us = np.maximum(spectrum.amplitude * 1e6, 1e-6)
    rows = extremes(amplitude_us)
    axes.semilogy(spectrum.frequency[rows], amplitude_us[rows], linewidth=0.7)
    _label_plainly(axes.yaxis)
    for tone in spectrum.tones[:_LABELLED_TONES]:
        place = (tone.frequency, tone.amplitude * 1e6)
        axes.plot(*place, "o", color="C3", markersize=4)
        axes.annotate(f"{tone.frequency:.3g} {unit}", place, (6, 2), textcoords="offset points")
    axes.set(xlabel=f"Frequency ({unit})", ylabel="Amplitude (µs)", xlim=(0, None))
    axes.set_ylim(float(np.median(amplitude_us)) / 20, 3 * float(amplitude_us.max()))


def _draw_allan(jitter: Jitter, figure: Figure) -> None:
    curves = [(jitter.allan, 1e6, "Period (µs)")]
    if jitter.ratio_allan:
        curves.append((jitter.ratio_allan, 1e6, "Delay ratio (millionths)"))
    for axes, (allan, scale, label) in zip(
        figure.subplots(1, len(curves), squeeze=False)[0], curves, strict=True
    ):
        _draw_curve(axes, allan, scale)
        axes.set(xlabel=f"Averaging time ({'s' if jitter.time_unit == 's' else 'blocks'})", ylabel=label)


def _draw_curve(axes: Axes, allan: Allan, scale: float) -> None:
    deviation = allan.deviation * scale
    axes.set_xscale("log")
    _label_plainly(axes.xaxis, (1, 3))
    if (deviation > 0).all():
        axes.set_yscale("log")
        _label_plainly(axes.yaxis, (1, 2, 5))
    axes.plot(allan.tau, deviation, ":", color="C0")
    axes.plot(allan.tau[: allan.trusted], deviation[: allan.trusted], ".-", color="C0")
    axes.plot(allan.best_tau, deviation[allan.best], "o", color="C3", fillstyle="none", markersize=9)


def _draw_correlation(jitter: Jitter, figure: Figure) -> None:
    axes, rows = figure.subplots(), slice(None, None, len(jitter.series) // MOST_POINTS + 1)
    axes.plot(jitter.series.period_s[rows] * 1e3, jitter.series.peak_period_s[rows] * 1e3, ".", markersize=3)
    axes.set(xlabel="Period on the clock (ms)", ylabel="Period on the peaks (ms)")
    axes.set_title(f"r = {jitter.clock_peak_correlation:.4f}", loc="left", fontsize=9)
    axes.ticklabel_format(useOffset=False)


def _label_plainly(axis: Any, steps: tuple[int, ...] = (1,)) -> None:
    """A logarithmic axis labels itself in mathematical text, which pages switch off."""
    from matplotlib.ticker import LogLocator, NullFormatter

    axis.set_major_locator(LogLocator(subs=steps))
    axis.set_major_formatter("{x:g}")
    axis.set_minor_formatter(NullFormatter())
