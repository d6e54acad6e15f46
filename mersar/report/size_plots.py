"""The plots of a sizing."""

from matplotlib.axes import Axes

from mersar.config.keys import hurries
from mersar.explore.size import Sizing, figures_of
from mersar.plan.timing import Timing
from mersar.report import drawing
from mersar.report.drawing import BLUE, GREEN, PALE, RED, REFERENCE, STAR

_DEPTH_LABEL = "Buffer depth (cells)"


def loss(sizing: Sizing, ax: Axes) -> None:
    summary, curve = sizing.summary, sizing.summary["curve"]
    if not curve:
        return drawing.say(ax, "No depth was solved.")
    if summary["error_target_lsb"] is not None:
        return _error(sizing, ax)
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
        label = "No cut" if hurries(sizing.config) else "No drop"
        ax.plot(unseen, [zero] * len(unseen), "o", color=GREEN, markersize=4, label=label)
    ax.axhline(target or zero, color=RED, linestyle="--", label=f"Target: {drawing.share(target)}")
    if summary["depth"]:
        ax.plot(summary["depth"], max(summary["loss"], zero), label=f"Depth: {summary['depth']:,}", **STAR)
    if (sure := summary["demonstrated_depth"]) and not summary["demonstrated"]:
        ax.axvline(sure, color=GREEN, linestyle=":", label=f"Demonstrated: {sure:,}")
    _against_depth(
        ax, depths, "Loss (share dropped or cut)" if hurries(sizing.config) else drawing.LOSS_LABEL
    )


def _error(sizing: Sizing, ax: Axes) -> None:
    summary, target = sizing.summary, sizing.summary["error_target_lsb"]
    depths, errors = ([point[key] for point in summary["curve"]] for key in ("depth", "error_rms_lsb"))
    ax.plot(depths, errors, ".-", color=BLUE, label="Simulated", clip_on=False)
    ax.axhline(target, color=RED, linestyle="--", label=f"Target: {target:g}")
    if summary["depth"]:
        ax.plot(summary["depth"], summary["error_rms_lsb"], label=f"Depth: {summary['depth']:,}", **STAR)
    top = max(target, *(error or 0 for error in errors)) or 1
    ax.set_ylim(-0.04 * top, 1.1 * top)
    _against_depth(ax, depths, "RMS code error (LSB)")


def _against_depth(ax: Axes, depths: list[int], label: str) -> None:
    margin = max(0.6, (depths[-1] - depths[0]) * 0.05)
    ax.set_xlim(depths[0] - margin, depths[-1] + margin)
    drawing.whole_ticks(ax.xaxis)
    drawing.label_axes(ax, _DEPTH_LABEL, label)
    drawing.legend(ax)


def clock_ratio(sizing: Sizing, ax: Axes) -> None:
    summary, timing = figures_of(sizing), Timing.of(sizing.config)
    rows = [row for row in summary["ratios"] if row["depth"]]
    if not rows:
        return drawing.say(ax, "No row of the table has a depth.")

    def height(period: float) -> float:
        return 1e3 / period if timing.self_timed else period

    depths = [row["depth"] for row in rows]
    ax.plot(depths, [height(row["period"]) for row in rows], ".-", color=BLUE, label="Smallest depth")
    if summary["depth"]:
        ax.plot(summary["depth"], height(summary["period"]), label="This platform", **STAR)
    else:
        ax.axhline(height(summary["period"]), color=drawing.INK, linewidth=1, label="This platform: none")
    if not timing.self_timed:
        ax.axhline(timing.conventional_ratio, label="Conventional", **REFERENCE)
    label = "Mean conversion and loads" if summary["load_time"] else "Mean conversion"
    if mean := summary["mean_conversion"] + summary["load_time"]:
        ax.axhline(height(mean), color=RED, linestyle=":", label=label)
    depths += [summary["depth"] or depths[0]]
    if max(depths) > 20 * min(depths):
        drawing.log_scale(ax, "x", min(depths) / 1.3, max(depths) * 1.3)
    else:
        ax.set_xlim(0, max(depths) * 1.08 + 0.5)
        drawing.whole_ticks(ax.xaxis)
    drawing.label_axes(
        ax, _DEPTH_LABEL, "Sample rate (MS/s)" if timing.self_timed else "Clock ratio (clocks per sample)"
    )
    drawing.legend(ax, columns=2)
