"""The plots of a comparison."""

from collections.abc import Iterator
from typing import Any

from matplotlib.axes import Axes

from mersar.explore.compare import Comparison
from mersar.explore.compare.designs import CONVENTIONAL, TITLES
from mersar.report.drawing import (
    BLUE,
    GREEN,
    INK,
    ORANGE,
    PURPLE,
    REFERENCE,
    label_axes,
    legend,
    log_scale,
    loss_scale,
    say,
)

_LOOKS = dict(zip(TITLES, zip((INK, ORANGE, BLUE, GREEN, PURPLE), "sDo^v", strict=True), strict=True))
_NOTHING = "No design meets the limits."


def _designs(comparison: Comparison) -> Iterator[tuple[dict[str, Any], dict[str, Any]]]:
    """Each that meets the limits, and the style of its curve. Hollow marks show through each other."""
    for design in comparison.summary["designs"]:
        if design["depth"]:
            colour, marker = _LOOKS[design["name"]]
            style = {"color": colour, "marker": marker, "markersize": 4, "markerfacecolor": "none"}
            yield design, style | {"linewidth": 1.4, "label": TITLES[design["name"]]}


def _mark(ax: Axes, x: float, y: float, style: dict[str, Any]) -> None:
    ax.plot(x, y, color=style["color"], marker=style["marker"], markersize=8, alpha=0.8, zorder=3)


def clock_by_cells(comparison: Comparison, ax: Axes) -> None:
    depths = sorted({point["depth"] for design, _ in _designs(comparison) for point in design["by_cells"]})
    if not depths:
        say(ax, _NOTHING)
        return
    for design, style in _designs(comparison):
        points = design["by_cells"]
        ax.plot([each["depth"] for each in points], [each["clocks_per_sample"] for each in points], **style)
        _mark(ax, design["depth"], design["clocks_per_sample"], style)
        if design["name"] == CONVENTIONAL:
            ax.axhline(design["clocks_per_sample"], color=style["color"], linewidth=1, zorder=1)
    ax.axvline(comparison.summary["cells"], label="Your limit", zorder=1, **REFERENCE)
    log_scale(ax, "x", depths[0] / 1.2, max(depths[-1], comparison.summary["cells"]) * 1.2)
    ticks = [depths[0] << power for power in range((depths[-1] // depths[0]).bit_length())]
    ticks = ticks[:: -(-len(ticks) // 6)]
    ax.set_xticks(ticks, [f"{tick:,}" for tick in ticks])
    ax.set_ylim(bottom=0)
    label_axes(ax, "Cells", "Clocks per sample")
    legend(ax)


def error_by_clock(comparison: Comparison, ax: Axes) -> None:
    errors = [point["error_rms_lsb"] for design, _ in _designs(comparison) for point in design["by_clock"]]
    if not errors:
        say(ax, _NOTHING)
        return
    limit = comparison.summary["error_target_lsb"]
    zero = loss_scale(ax, [*errors, limit], with_zero=0 in errors or not limit)
    for design, style in _designs(comparison):
        points = design["by_clock"]
        ratios = [each["clocks_per_sample"] for each in points]
        ax.plot(ratios, [each["error_rms_lsb"] or zero for each in points], **style)
        _mark(ax, design["clocks_per_sample"], design["whole"]["error_rms_lsb"] or zero, style)
    if limit:
        ax.axhline(limit, label="Your limit", zorder=1, **REFERENCE)
    label_axes(ax, "Clocks per sample", "RMS error (LSB)")
    legend(ax)
