"""The plots of a run. They draw on its tally, whose size does not depend on the number of samples."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import NDArray

from mersar._arrays import Floats, Ints
from mersar.costs.coefficients import default_keys
from mersar.costs.energy import conventional_parts
from mersar.plan.timing import Timing
from mersar.report import drawing
from mersar.report.drawing import BLUE, GREEN, GREY, INK, ORANGE, PALE, PURPLE, RED, REFERENCE, SKY
from mersar.results.record import Record
from mersar.results.timeline import Timeline
from mersar.search.image import unpack
from mersar.search.statistics import entropy
from mersar.wording.time import duration, in_time_unit, time_unit

_MOST_BARS = 128
_NOTHING = "No sample was converted after the warm-up."
_CONVENTIONAL = "Conventional"
ENERGY_PARTS = (
    ("comparator", "Comparator", BLUE),
    ("logic", "Logic", SKY),
    ("dac", "DAC", ORANGE),
    ("tree_read", "Tree reads", PURPLE),
    ("tree_write", "Tree writes", GREEN),
    ("buffer", "Buffer", GREY),
)
# The outline keeps a peak of one bin visible at any size.
_PEAKS: dict[str, Any] = {"fill": True, "facecolor": PALE, "edgecolor": PALE, "linewidth": 1}


def codes(record: Record, ax: Axes) -> None:
    if not record.summary["converted"]:
        return drawing.say(ax, _NOTHING)
    bits = record.config.adc.bits
    counts, relative = record.tally.symbols.dense, record.tally.relative
    seen = np.flatnonzero(counts)
    margin = max(4, int(seen[-1] - seen[0]) // 16)
    low, high = max(0, int(seen[0]) - margin), min(len(counts), int(seen[-1]) + margin + 1)
    width = -(-(high - low) // _MOST_BARS)
    starts = np.arange(0, high - low, width)
    counts = counts[low:high]
    edges = np.append(starts, high - low) + low - 0.5 - relative * record.tally.top_code

    totals = np.add.reduceat(counts, starts)
    what = "Difference from the last code" if relative else "Code"
    _bars(ax, totals, edges, f"{what} (LSB)", "Samples" + (f" in each {width} LSB" if width > 1 else ""))
    ax.set_xlim(edges[0], edges[-1])
    drawing.whole_ticks(ax.xaxis, short=False)

    if not len(record.words):
        return drawing.legend(ax)
    depths = unpack(record.words.view(np.uint64).tolist(), bits).depths
    # The binary tree that prediction starts with holds codes.
    depths = depths[low:high] if len(depths) == len(record.tally.symbols.dense) else np.full(high - low, bits)
    over = ax.twinx()
    least, most = np.minimum.reduceat(depths, starts), np.maximum.reduceat(depths, starts)
    unweighted = np.add.reduceat(depths, starts) / np.diff(edges)
    mean = np.where(totals > 0, _ratio(np.add.reduceat(depths * counts, starts), totals), unweighted)
    over.stairs(most, edges, baseline=least, fill=True, color=ORANGE, alpha=0.25, linewidth=0)
    over.stairs(mean, edges, baseline=None, color=RED, linewidth=1.5, label="Tree depth", zorder=3)
    over.axhline(bits, label=_CONVENTIONAL, **REFERENCE)
    over.set(ylabel="Depth (comparisons)", ylim=(0, max(bits, most.max()) * 1.08))
    over.spines["top"].set_visible(False)
    drawing.whole_ticks(over.yaxis)
    drawing.legend(ax, over)


def comparisons(record: Record, ax: Axes) -> None:
    tally, bits = record.tally, record.config.adc.bits
    line = tally.timeline
    edges, top = _edges(line), max(bits, int(line.comparisons_max.max())) * 1.12
    eras = [entropy(counts) if counts.any() else np.nan for counts in line.era_counts]
    era_edges = np.append(edges[: -1 : line.era_bins], edges[-1])
    ax.stairs(line.comparisons_max, edges, label="Worst", **_PEAKS)
    mean = _ratio(line.comparisons_sum, line.converted)
    ax.stairs(mean, edges, baseline=None, color=BLUE, linewidth=1.1, label="Mean", zorder=3)
    ax.stairs(eras, era_edges, baseline=None, color=ORANGE, linewidth=3, label="Entropy (bits)", zorder=2)
    ax.axhline(bits, label=_CONVENTIONAL, **REFERENCE)
    if line.loads.any():
        loads = _middles(edges, line.loads > 0)
        ax.plot(loads, np.full(len(loads), top * 0.97), "v", color=GREEN, label="New tree", clip_on=False)
    _over_time(ax, record, "Comparisons per sample", top)


def latency(record: Record, ax: Axes) -> None:
    summary, timing = record.summary, Timing.of(record.config)
    if not summary["converted"]:
        return drawing.say(ax, _NOTHING)
    values, counts = record.tally.latency.items()
    unit, scale, times = time_unit(timing), in_time_unit(timing, 1), record.tally.times
    theirs = times.conventional_mean_ns(summary["converted"]) if times else timing.conventional_clocks
    end = max(summary["latency_max"], int(theirs / scale)) + 1
    width = -(-end // _MOST_BARS)
    totals = np.bincount(values // width, weights=counts)
    edges = (np.arange(len(totals) + 1) * width - 0.5) * scale
    each = f" in each {duration(timing, width)}" if width > 1 else ""
    _bars(ax, totals, edges, f"Latency ({unit})", f"Samples{each}")
    if timing.frame == 1:
        ax.axvline(theirs, label=f"{_CONVENTIONAL}{', mean' if times else ''}", **REFERENCE)
    worst = times.latency_max_ps / 1000 if times else summary["latency_max"]
    p99, form = min(worst, summary["latency_p99"] * scale), ",.1f" if times else ",.0f"
    ax.axvline(p99, color=BLUE, linewidth=1.5, label=f"p99: {p99:{form}}")
    ax.axvline(worst, color=RED, linestyle=":", label=f"Worst: {worst:{form}}")
    ax.set_xlim(-0.5 * scale, end * 1.04 * scale)
    drawing.whole_ticks(ax.xaxis)
    drawing.legend(ax, columns=2)


def occupancy(record: Record, ax: Axes) -> None:
    line, depth = record.tally.timeline, record.config.buffer.depth
    edges, peak = _edges(line), int(line.occupancy_max.max())
    # A buffer far deeper than the run needs would flatten the plot.
    in_view = depth <= max(16, 4 * peak)
    top = (depth if in_view else peak) * 1.15
    ax.stairs(line.occupancy_max, edges, label="Peak", **_PEAKS)
    mean = _ratio(line.occupancy_sum, np.diff(edges))
    ax.stairs(mean, edges, baseline=None, color=BLUE, linewidth=1.1, label="Mean", zorder=3)
    ax.axhline(depth, label=f"Depth: {depth:,}" + ("" if in_view else " (off scale)"), **REFERENCE)
    if line.dropped.any():
        drops = _middles(edges, line.dropped > 0)
        label = f"Dropped: {line.dropped.sum():,}"
        ax.plot(drops, np.full(len(drops), depth * 1.08), "v", color=RED, label=label, clip_on=False)
    _over_time(ax, record, "Occupancy (cells)", top)


def code_error(record: Record, ax: Axes) -> None:
    line = record.tally.timeline
    edges, top = _edges(line), max(1, int(line.error_max.max())) * 1.15
    ax.stairs(line.error_max, edges, label="Worst", **_PEAKS)
    rms = np.sqrt(_ratio(line.squared_error, line.converted))
    ax.stairs(rms, edges, baseline=None, color=BLUE, linewidth=1.1, label="RMS", zorder=3)
    if line.cut.any():
        cuts, label = _middles(edges, line.cut > 0), f"Cut: {line.cut.sum():,}"
        ax.plot(cuts, np.full(len(cuts), top * 0.96), "v", color=RED, markersize=4, label=label)
    _over_time(ax, record, "Code error (LSB)", top)


def bus_clocks(record: Record, ax: Axes) -> None:
    summary, timing = record.summary, Timing.of(record.config)
    if not summary["converted"]:
        return drawing.say(ax, _NOTHING)
    scale, converted, times = in_time_unit(timing, 1), summary["converted"], record.tally.times
    writing = scale * timing.write_clocks * record.tally.writes / converted
    reading = scale * timing.read_clocks * record.tally.reads / converted
    fixed, period = scale * timing.fixed_clocks, scale * float(timing.clocks_per_sample)
    ours = summary["mean_conversion_ns" if times else "mean_conversion_clocks"]
    theirs = times.conventional_mean_ns(converted) if times else timing.conventional_clocks
    parts = [
        ("Comparisons", BLUE, ours - reading - fixed, theirs - fixed),
        ("Tree reads", PURPLE, reading, 0),
        ("Overhead", SKY, fixed, fixed),
        ("Tree loads", GREEN, writing, 0),
    ]
    longest = _stacked(ax, parts, f"{'Nanoseconds' if times else 'Bus clocks'} per converted sample")
    in_view = period <= 4 * longest
    ax.axvline(period, label=f"Sample period: {period:g}" + ("" if in_view else " (off scale)"), **REFERENCE)
    ax.set_xlim(0, max(longest, period * in_view) * 1.05)
    drawing.legend(ax, columns=2)


def energy(record: Record, ax: Axes) -> None:
    summary = record.summary
    if not summary["converted"]:
        return drawing.say(ax, _NOTHING)
    conventional = conventional_parts(record.config, summary["conventional_dac_switching"])
    parts = [
        (name, colour, summary[f"energy_{part}_fj"], conventional[part])
        for part, name, colour in ENERGY_PARTS
    ]
    if not any(ours or theirs for *_, ours, theirs in parts):
        return drawing.say(ax, "No part takes any energy.")
    note = ", with default costs" if default_keys(record.config) else ""
    ax.set_xlim(0, _stacked(ax, parts, f"Energy per converted sample (fJ{note})") * 1.05)
    ax.locator_params(axis="x", nbins=4)
    ax.xaxis.set_major_formatter(lambda energy_fj, _: f"{energy_fj:,.12g}")
    drawing.legend(ax)


def _ratio(sums: Ints, counts: Ints) -> Floats:
    return np.where(counts > 0, sums / np.maximum(counts, 1), np.nan)


def _edges(line: Timeline) -> Ints:
    return np.append(np.arange(0, line.samples, line.bin_samples), line.samples)


def _middles(edges: Ints, chosen: NDArray[np.bool_]) -> Floats:
    middles: Floats = (edges[:-1][chosen] + edges[1:][chosen]) / 2
    return middles


def _bars(ax: Axes, totals: Ints | Floats, edges: Floats, x: str, y: str) -> None:
    """On a log axis that starts below 1, so that a single sample has a bar."""
    floor = 0.4
    ax.stairs(np.maximum(totals, floor), edges, baseline=floor, fill=True, color=PALE, label="Samples")
    drawing.log_scale(ax, "y", floor, float(totals.max()) * 1.5)
    ax.set_yticks([tick for tick in ax.get_yticks() if 1 <= tick <= totals.max() * 1.5])
    drawing.label_axes(ax, x, y)


def _over_time(ax: Axes, record: Record, y: str, top: float) -> None:
    tally = record.tally
    if tally.warmup:
        ax.axvspan(0, tally.warmup, color=GREY, alpha=0.15, linewidth=0, label="Warm-up")
    ax.set(xlim=(0, tally.timeline.samples), ylim=(0, top))
    drawing.label_axes(ax, "Time (samples)", y)
    drawing.whole_ticks(ax.xaxis)
    drawing.whole_ticks(ax.yaxis)
    drawing.legend(ax)


def _stacked(ax: Axes, parts: Sequence[tuple[str, str, float, float]], x: str) -> float:
    """A bar for this converter and one for a conventional SAR. Returns the longer one's length."""
    ends = np.zeros(2)
    for name, colour, *sizes in parts:
        if any(sizes):
            ax.barh([1, 0], sizes, left=ends, height=0.5, color=colour, label=name)
            ends = ends + sizes
    for y, name, end in zip((1, 0), ("This converter", "Conventional SAR"), ends, strict=True):
        place = ax.get_yaxis_transform()
        ax.text(0.01, y + 0.3, f"{name}: {drawing.number(end)}", color=INK, va="bottom", transform=place)
    ax.set(ylim=(-0.45, 1.7), yticks=[])
    drawing.label_axes(ax, x, "")
    return float(ends.max())
