"""The plots of a sizing."""

from typing import TYPE_CHECKING

from matplotlib.axes import Axes

from mersar.plan.timing import Timing
from mersar.report import drawing
from mersar.report.drawing import BLUE, GREEN, PALE, RED, REFERENCE, STAR

if TYPE_CHECKING:
    from mersar.explore.size import Sizing

_DEPTH_LABEL = "Buffer depth (cells)"


def loss(sizing: "Sizing", ax: Axes) -> None:
    summary, curve = sizing.summary, sizing.summary["curve"]
    if not curve:
        return drawing.say(ax, "No depth was solved.")
    depths, losses, lows, highs = (
        [point[key] for point in curve] for key in ("depth", "loss", "low", "high")
    )
    target, simulated = summary["target"], summary["method"] == "simulated"
    zero = drawing.loss_scale(ax, [*losses, *highs, target], with_zero=0 in (*losses, target))

    def heights(values: list[float]) -> list[float]:
        return [max(value, zero) for value in values]

    if simulated:
        ax.vlines(depths, heights(lows), heights(highs), color=PALE, linewidth=5, label="95% interval")
    seen = [(depth, value) for depth, value in zip(depths, losses, strict=True) if value]
    if seen:
        ax.plot(*zip(*seen, strict=True), ".-", color=BLUE, label="Simulated" if simulated else "Exact")
    if unseen := [depth for depth, value in zip(depths, losses, strict=True) if not value]:
        ax.plot(unseen, [zero] * len(unseen), "o", color=GREEN, markersize=4, label="No drop")
    ax.axhline(target or zero, color=RED, linestyle="--", label=f"Target: {drawing.share(target)}")
    if summary["depth"]:
        ax.plot(summary["depth"], max(summary["loss"], zero), label=f"Depth: {summary['depth']:,}", **STAR)
    margin = max(0.6, (depths[-1] - depths[0]) * 0.05)
    ax.set_xlim(depths[0] - margin, depths[-1] + margin)
    drawing.whole_ticks(ax.xaxis)
    drawing.label_axes(ax, _DEPTH_LABEL, drawing.LOSS_LABEL)
    drawing.legend(ax)


def clock_ratio(sizing: "Sizing", ax: Axes) -> None:
    summary = sizing.summary
    rows = [row for row in summary["ratios"] if row["depth"]]
    if not rows:
        return drawing.say(ax, "No clock ratio that was tried has a depth.")
    depths, ratios = ([row[key] for row in rows] for key in ("depth", "clocks_per_sample"))
    ax.plot(depths, ratios, ".-", color=BLUE, label="Smallest depth")
    if summary["depth"]:
        ax.plot(summary["depth"], summary["clocks_per_sample"], label="This platform", **STAR)
    else:
        ax.axhline(summary["clocks_per_sample"], color=drawing.INK, linewidth=1, label="This platform: none")
    ax.axhline(Timing.of(sizing.config).conventional_clocks, label="Conventional", **REFERENCE)
    ax.axhline(summary["mean_conversion_clocks"], color=RED, linestyle=":", label="Mean conversion")
    if max(depths) > 20 * min(depths):
        drawing.log_scale(ax, "x", min(depths) / 1.3, max(depths) * 1.3)
    else:
        ax.set_xlim(0, max(depths) * 1.08 + 0.5)
        drawing.whole_ticks(ax.xaxis)
    drawing.label_axes(ax, _DEPTH_LABEL, "Clock ratio (clocks per sample)")
    drawing.legend(ax, columns=2)
