"""The plots of a comparison."""

from collections.abc import Iterator
from statistics import median
from typing import Any

from matplotlib.axes import Axes

from mersar._format import format_energy
from mersar.explore.compare import Comparison
from mersar.explore.compare.answer import Summary, title_of
from mersar.explore.compare.designs import CONVENTIONAL, DESIGNS
from mersar.report.drawing import (
    BLUE,
    GREEN,
    GREY,
    INK,
    ORANGE,
    PURPLE,
    RED,
    REFERENCE,
    SKY,
    label_axes,
    legend,
    log_scale,
    loss_scale,
    say,
)

_LOOKS = dict(zip(DESIGNS, zip((INK, ORANGE, BLUE, GREEN, PURPLE, RED), "sDo^vP", strict=True), strict=True))
_PARTS = {
    "comparator": ("Comparator", BLUE),
    "dac": ("DAC", ORANGE),
    "cells": ("Cells", GREY),
    "logic": ("Logic", SKY),
    "memory": ("Memory", PURPLE),
    "leakage": ("Leakage", RED),
}
_LONGEST_BAR = 3
"""As a multiple of the median. A longer bar runs off the plot, so that the others stay readable."""
_NOTHING = "No design meets the limits."


def _style(design: Summary) -> dict[str, Any]:
    """Hollow marks show through each other."""
    colour, marker = _LOOKS[design["name"]]
    style = {"color": colour, "marker": marker, "markersize": 4, "markerfacecolor": "none"}
    return style | {"linewidth": 1.4, "label": title_of(design)}


def _designs(verdict: Summary) -> Iterator[Summary]:
    return (design for design in verdict["designs"] if design["depth"])


def _mark(ax: Axes, x: float, y: float, design: Summary) -> None:
    colour, marker = _LOOKS[design["name"]]
    ax.plot(x, y, color=colour, marker=marker, markersize=8, alpha=0.8, zorder=3)


def _pace(summary: Summary) -> tuple[str, float, str]:
    """The key of a curve's period, its unit, and the label of its axis."""
    if summary["self_timed"]:
        return "max_rate_hz", 1e6, "Sample rate (MS/s)"
    return "clocks_per_sample", 1, "Clocks per sample"


def energy_goal(summary: Summary) -> str:
    """The goal whose designs `energy_by_design` draws."""
    return "energy" if "energy" in summary["goals"] else str(summary["goal"])


def energy_by_design(comparison: Comparison, ax: Axes) -> None:
    designs = list(_designs(comparison.summary["goals"][energy_goal(comparison.summary)]))
    totals = sorted(design["energy_fj"] / 1000 for design in designs if design["energy_fj"])
    if not totals:
        say(ax, "No part takes any energy." if designs else _NOTHING)
        return
    right = 1.03 * max(total for total in totals if total <= _LONGEST_BAR * median(totals))
    rows, ends = range(len(designs)), [0.0] * len(designs)
    for part, (label, colour) in _PARTS.items():
        sizes = [design["energy_parts_fj"][part] / 1000 for design in designs]
        if any(sizes):
            ax.barh(rows, sizes, left=ends, height=0.42, color=colour, label=label)
            ends = [end + size for end, size in zip(ends, sizes, strict=True)]
    for row, design in enumerate(designs):
        text = f"{title_of(design)}: {format_energy(design['energy_fj'])}"
        if design["is_binary"]:
            text += ", a binary search"
        if ends[row] > right:
            text += " (off the scale)"
        ax.text(
            0.01, row - 0.23, text, color=INK, fontsize=9, va="bottom", transform=ax.get_yaxis_transform()
        )
    ax.set(xlim=(0, right), ylim=(len(designs) - 0.6, -0.75), yticks=[])
    label_axes(ax, "Energy a sample (pJ)", "")
    legend(ax)


def energy_by_rate(comparison: Comparison, ax: Axes) -> None:
    summary = comparison.summary
    designs = [each for verdict in summary["goals"].values() for each in _designs(verdict)]
    designs = [each for each in designs if each["max_rate_hz"] and each["energy_at_max_rate_fj"] > 0]
    if not designs:
        say(ax, "No design has both a highest rate and an energy.")
        return
    for name in DESIGNS:
        own = [design for design in designs if design["name"] == name]
        if own:
            points = sorted(
                {(each["max_rate_hz"] / 1e6, each["energy_at_max_rate_fj"] / 1000) for each in own}
            )
            style = _style(own[0])
            style.update(markersize=7, linewidth=0.7)
            ax.plot(*zip(*points, strict=True), **style)
        if own and name == CONVENTIONAL:
            ax.axhline(points[0][1], color=INK, linewidth=0.6, linestyle=":", zorder=1)
            ax.axvline(points[-1][0], color=INK, linewidth=0.6, linestyle=":", zorder=1)
    rates, energies = ([each[key] for each in designs] for key in ("max_rate_hz", "energy_at_max_rate_fj"))
    if min(rates) / 2 < summary["rate_hz"] < 2 * max(rates):
        ax.axvline(summary["rate_hz"] / 1e6, label="Your signal", zorder=1, **REFERENCE)
    log_scale(ax, "y", min(energies) / 1000 / 1.5, max(energies) / 1000 * 1.5)
    ax.set_xlim(left=0)
    label_axes(ax, "Highest sample rate (MS/s)", "Energy a sample (pJ)")
    legend(ax)


def clock_by_cells(comparison: Comparison, ax: Axes) -> None:
    summary = comparison.summary
    depths = sorted({point["depth"] for design in _designs(summary) for point in design["by_cells"]})
    if not depths:
        say(ax, _NOTHING)
        return
    key, unit, label = _pace(summary)
    for design in _designs(summary):
        points = design["by_cells"]
        ax.plot([each["depth"] for each in points], [each[key] / unit for each in points], **_style(design))
        _mark(ax, design["depth"], design[key] / unit, design)
        if design["name"] == CONVENTIONAL:
            ax.axhline(design[key] / unit, color=INK, linewidth=1, zorder=1)
    ax.axvline(summary["cells"], label="Your limit", zorder=1, **REFERENCE)
    log_scale(ax, "x", depths[0] / 1.2, max(depths[-1], summary["cells"]) * 1.2)
    ticks = [depths[0] << power for power in range((depths[-1] // depths[0]).bit_length())]
    ticks = ticks[:: -(-len(ticks) // 6)]
    ax.set_xticks(ticks, [f"{tick:,}" for tick in ticks])
    ax.set_ylim(0, 1.05 * ax.get_ylim()[1])
    label_axes(ax, "Cells", label)
    legend(ax)


def error_by_clock(comparison: Comparison, ax: Axes) -> None:
    summary = comparison.summary
    errors = [point["error_rms_lsb"] for design in _designs(summary) for point in design["by_clock"]]
    if not errors:
        say(ax, _NOTHING)
        return
    limit, (key, unit, label) = summary["error_target_lsb"], _pace(summary)
    zero = loss_scale(ax, [*errors, limit], with_zero=0 in errors or not limit)
    for design in _designs(summary):
        points = design["by_clock"]
        paces = [each[key] / unit for each in points]
        ax.plot(paces, [each["error_rms_lsb"] or zero for each in points], **_style(design))
        _mark(ax, design[key] / unit, design["whole"]["error_rms_lsb"] or zero, design)
    if limit:
        ax.axhline(limit, label="Your limit", zorder=1, **REFERENCE)
    label_axes(ax, label, "RMS error (LSB)")
    legend(ax)
