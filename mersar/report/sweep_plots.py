"""The plots of a sweep: curves where they are few, else a heat map."""

import math
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.colors import ListedColormap, LogNorm, Normalize
from matplotlib.ticker import FuncFormatter, NullLocator

from mersar.costs.coefficients import default_keys
from mersar.explore.sweep import Sweep
from mersar.explore.sweep.trade_offs import (
    DEPTH,
    RATIO,
    Row,
    TradeOffs,
    as_number,
    faults,
    grouped,
    value_text,
)
from mersar.report import drawing
from mersar.report.drawing import CLEAN, GREY, SERIES, STAR, literal

_LABELS = {
    "loss": drawing.LOSS_LABEL,
    "clock_savings": "Busy time saved (%)",
    "comparison_savings": "Comparisons saved (%)",
    "energy_savings": "Energy saved (%)",
    "occupancy_max": "Peak occupancy (cells)",
    "occupancy_mean": "Mean occupancy (cells)",
    "latency_mean": "Mean latency (clocks)",
    "latency_p99": "p99 latency (clocks)",
    "latency_max": "Worst latency (clocks)",
    "mean_conversion_ns": "Mean conversion (ns)",
    "cycle_ns": "Comparison (ns)",
    "max_rate_hz": "Highest sample rate (S/s)",
    "energy_fj": "Energy (fJ per sample)",
    "missed_deadlines": "Missed deadlines (frames)",
    "error_rms_lsb": "Code error (LSB RMS)",
    "error_max_lsb": "Worst code error (LSB)",
    "cut": "Conversions cut short",
    "clock_rate_savings": "Clock rate saved (%)",
    "area_um2": "Digital area (µm²)",
    "sndr_db": "SNDR (dB)",
    DEPTH: f"{DEPTH} (cells)",
    "dsp.window": "dsp.window (samples)",
}
_MORE_IS_BETTER = ("_savings", "sndr_db", "enob", "break_even_read_fj", "converted", "max_rate_hz")
_MARKERS = "os^Dv<"
_MOST_MARKED = 40
_MOST_VECTOR_POINTS = 1000
_BEST = "Best trade-off"


class _Scale:
    """The values of one key: numbers in order, or else text in the order given."""

    def __init__(self, sweep: Sweep, key: str) -> None:
        self.key = key
        numbers = {value_text(row[key]): as_number(row[key]) for row in sweep.rows}
        self.numbers = {text: value for text, value in numbers.items() if value is not None}
        self.numeric = len(self.numbers) == len(numbers)
        self.texts = sorted(numbers, key=self.numbers.__getitem__) if self.numeric else list(numbers)
        self._places = {text: place for place, text in enumerate(self.texts)}

    def place(self, row: Row) -> int:
        return self._places[value_text(row[self.key])]

    def tick(self, axis: Axis, most: int) -> None:
        """Label the places, with as many labels as have room."""
        texts = [drawing.number(self.numbers[text], 6) for text in self.texts] if self.numeric else self.texts
        labels = [literal(text, 14) for text in texts]
        if axis.axis_name == "x":  # type: ignore[attr-defined]
            most = min(most, 42 // (max(map(len, labels)) + 1))
            if not self.numeric and most < len(labels):
                most = 12
                axis.set_tick_params(labelrotation=90)
        step = -(-len(labels) // most)
        axis.set_ticks(range(0, len(labels), step), labels[::step])


class SweepPlots:
    def __init__(self, sweep: Sweep) -> None:
        self.sweep, self.trade = sweep, TradeOffs(sweep.keys, sweep.rows)
        scales = [_Scale(sweep, key) for key in self.trade.keys]
        self._x, *self._others = sorted(
            scales,
            key=lambda scale: (not scale.numeric and len(scale.texts) <= len(SERIES), -len(scale.texts)),
        )
        self.is_map = math.prod(len(scale.texts) for scale in self._others) > len(SERIES)
        folded = [scale.key for scale in self._others[1:]] if self.is_map else []
        self.worst_over = [key for key in folded if key in self.trade.conditions]
        self.best_over = [key for key in folded if key not in self.trade.conditions]
        """A map has two axes. Its cells take the best of other choices, and the worst of other conditions."""
        self.has_default_costs = any(f"energy.{key}" not in sweep.keys for key in default_keys(sweep.config))

    def metric(self, name: str, ax: Axes) -> None:
        if all(row[name] is None for row in self.sweep.rows):
            return drawing.say(ax, f"No point has a value for {name}.")
        label = _LABELS.get(name, name)
        if name.startswith("energy") and self.has_default_costs:
            label += ",\nwith default costs"
        (self._map if self.is_map else self._curves)(name, label, ax)

    def _curves(self, name: str, label: str, ax: Axes) -> None:
        x, others = self._x, [scale.key for scale in self._others]
        values = [_value(row, name) for row in self.sweep.rows if row[name] is not None]
        zero = drawing.loss_scale(ax, values, with_zero=0 in values) if name == "loss" else 0.0
        series, stars = grouped(self.sweep.rows, others), []
        for index, (texts, rows) in enumerate(series.items()):
            rows = sorted(rows, key=x.place)
            aside = (index - (len(series) - 1) / 2) * 0.1
            xs = [x.numbers[value_text(row[x.key])] if x.numeric else x.place(row) + aside for row in rows]
            ys = [_value(row, name) or zero for row in rows]
            style: dict[str, Any] = _series_style(index, texts) | ({} if x.numeric else {"linestyle": ""})
            if x.numeric and len(rows) > _MOST_MARKED:
                style["marker"] = ""
            ax.plot(xs, ys, rasterized=len(rows) > _MOST_VECTOR_POINTS, **style)
            stars += [point for row, *point in zip(rows, xs, ys, strict=True) if self.trade.is_best(row)]
        if name != "loss":
            # From zero, or a difference in the fifth digit would fill the plot.
            ax.update_datalim([(xs[0], 0)], updatex=False)
            ax.autoscale(axis="y")
            _plain_values(ax, values)
        self._along(ax)
        _mark(ax, stars)
        drawing.label_axes(ax, _LABELS.get(x.key, x.key), label)
        _legend(ax, others)

    def _along(self, ax: Axes) -> None:
        if not self._x.numeric:
            ax.set_xlim(-0.5, len(self._x.texts) - 0.5)
            return self._x.tick(ax.xaxis, 12)
        numbers = sorted(self._x.numbers.values())
        low, middle, high = numbers[0], numbers[(len(numbers) - 1) // 2], numbers[-1]
        if low > 0 and high >= 16 * low and middle < high / 3:
            drawing.log_scale(ax, "x", low / 1.2, high * 1.2)
            if len(numbers) <= 8 and min(np.diff(np.log(numbers))) > math.log(high / low) / 9:
                ax.set_xticks(numbers)
        elif all(number.is_integer() for number in numbers):
            drawing.whole_ticks(ax.xaxis)

    def _map(self, name: str, label: str, ax: Axes) -> None:
        x, y = self._x, self._others[0]
        worse = np.fmin if name.endswith(_MORE_IS_BETTER) else np.fmax
        cells = np.full((len(y.texts), len(x.texts)), np.nan)
        choices = grouped(self.trade.done, [x.key, y.key, *self.worst_over]).values()
        rows = [min(rivals, key=self._rank) for rivals in choices]
        places = [y.place(row) for row in rows], [x.place(row) for row in rows]
        worse.at(cells, places, [_value(row, name) for row in rows])
        shades = matplotlib.colormaps["YlOrRd" if name == "loss" else "Blues"](np.linspace(0.15, 0.8, 64))
        colours = ListedColormap(shades).with_extremes(bad="#9ca3af", under=CLEAN)
        known = cells[~np.isnan(cells)]
        norm = Normalize(known.min(initial=0), known.max(initial=0) if known.any() else 1)
        if name == "loss":
            if (cells == 0).any():
                ax.fill([], [], facecolor=CLEAN, edgecolor=GREY, linewidth=0.5, label="No drop")
            least = 10.0 ** math.floor(math.log10(np.min(cells, where=cells > 0, initial=0.1)))
            norm, cells = LogNorm(least, 1), np.where(cells == 0, least / 10, cells)
        if np.isnan(cells).any():
            ax.fill([], [], color="#9ca3af", label="No result")
        image = ax.imshow(cells, cmap=colours, norm=norm, origin="lower", aspect="auto", interpolation="none")
        bar = ax.figure.colorbar(image, ax=ax, label=label)
        if name == "loss":
            bar.ax.yaxis.set_minor_locator(NullLocator())
            bar.ax.yaxis.set_major_formatter(FuncFormatter(lambda value, _: drawing.share(value)))
        if not self.worst_over:
            _mark(ax, [[x.place(row), y.place(row)] for row in rows if self.trade.is_best(row)])
        x.tick(ax.xaxis, 8)
        y.tick(ax.yaxis, 10)
        ax.set(xlabel=_LABELS.get(x.key, x.key), ylabel=_LABELS.get(y.key, y.key))
        _legend(ax, [])

    def _rank(self, row: Row) -> tuple[float, ...]:
        return not self.trade.is_best(row), row["loss"], *faults(row), -(row["clock_savings"] or 0)

    def trade_offs(self, ax: Axes) -> None:
        trade = self.trade
        if not trade.clean:
            return drawing.say(ax, "No point keeps up without a drop.")

        def points(rows: list[Row]) -> list[list[float]]:
            costs = dict.fromkeys(map(trade.costs, rows))
            return [[cells, clock if trade.by_ratio else 100 * clock] for clock, cells in costs]

        cells, clocks = np.transpose(points(trade.clean))
        many = len(cells) > _MOST_VECTOR_POINTS
        ax.plot(
            cells, clocks, ".", color="#c3c8d0", markersize=2 if many else 6, label="No drop", rasterized=many
        )
        others = [key for key in trade.keys if key not in (RATIO, DEPTH)]
        if len(grouped(self.sweep.rows, others)) > len(SERIES):
            others = trade.conditions
        series = grouped(self.sweep.rows, others)
        clean = grouped(trade.clean, others)
        for index, texts in enumerate(series if len(series) <= len(SERIES) else ()):
            if front := points(trade.front(clean.get(texts, []))):
                style: dict[str, Any] = _series_style(index, texts)
                if len(series) > 1 and len(front) <= _MOST_MARKED:
                    style["markersize"] = 10  # Shows around a star.
                ax.plot(*np.transpose(front), drawstyle="steps-pre", **style)
        _mark(ax, points(trade.best))
        if cells.max() > 20 * cells.min():
            drawing.log_scale(ax, "x", cells.min() / 1.3, cells.max() * 1.3)
        else:
            ax.set_xlim(0, cells.max() * 1.08 + 0.5)
            drawing.whole_ticks(ax.xaxis)
        _plain_values(ax, clocks.tolist())
        y = "Clock ratio (clocks per sample)" if trade.by_ratio else "Busy time (% of conventional)"
        drawing.label_axes(ax, "Buffer depth (cells)" if trade.by_depth else _LABELS["occupancy_max"], y)
        _legend(ax, others if len(series) <= len(SERIES) else [])


def _value(row: Row, name: str) -> float:
    return math.nan if row[name] is None else row[name] * (100 if name.endswith("_savings") else 1)


def _series_style(index: int, texts: tuple[str, ...]) -> dict[str, Any]:
    # Hollow markers of different shapes stay visible where curves coincide.
    label = ", ".join(literal(text, 24) for text in texts)
    return {
        "color": SERIES[index],
        "marker": _MARKERS[index],
        "markersize": 5,
        "fillstyle": "none",
        "label": label,
    }


def _plain_values(ax: Axes, values: list[float]) -> None:
    ax.ticklabel_format(axis="y", useOffset=False, style="plain")
    if all(float(value).is_integer() for value in values):
        drawing.whole_ticks(ax.yaxis)


def _mark(ax: Axes, points: list[list[float]]) -> None:
    if points:
        style: dict[str, Any] = STAR | ({"markersize": 5} if len(points) > _MOST_MARKED else {})
        many = len(points) > _MOST_VECTOR_POINTS
        ax.plot(*np.transpose(points), label=_BEST, zorder=5, rasterized=many, **style)


def _legend(ax: Axes, keys: list[str]) -> None:
    """In as many columns as have room."""
    if widths := [len(label) + 4 for label in ax.get_legend_handles_labels()[1]]:
        counts = range(1, len(widths) + 1)
        fitting = (count for count in counts if sum(map(max, np.array_split(widths, count))) <= 46)
        drawing.legend(ax, columns=max(fitting, default=1), title=",\n".join(keys) or None)
