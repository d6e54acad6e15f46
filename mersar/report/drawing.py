"""What the plots share: colours, axes and legends."""

import math
from collections.abc import Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator

from mersar._format import compact

# The Okabe-Ito palette, which readers with colour blindness can tell apart.
BLUE, ORANGE, GREEN, PURPLE, SKY, RED = "#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00"
SERIES = (BLUE, ORANGE, GREEN, PURPLE, SKY, RED)
PALE, CLEAN, GREY, INK = "#b5d9f0", "#e3f4ec", "#6b7280", "#1c2430"
REFERENCE: dict[str, Any] = {"color": GREY, "linestyle": "--", "linewidth": 1.2}

STAR: dict[str, Any] = {"marker": "*", "markersize": 11, "color": INK, "markeredgewidth": 0, "linestyle": ""}
LOSS_LABEL = "Loss (share of samples dropped)"
_LEAST_LOSS = 1e-200

SIZE_INCHES = (4.8, 3.4)
"""About a phone's width, so that text is not shrunk there. A wide page enlarges it."""


def label_axes(ax: Axes, x: str, y: str) -> None:
    ax.set(xlabel=x, ylabel=y)
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(axis="y", color="#e5e7eb", linewidth=0.6)
    ax.set_axisbelow(True)


def legend(ax: Axes, *others: Axes, columns: int = 3, title: str | None = None) -> None:
    """Above the axes, where it hides no data."""
    handles = [handle for each in (ax, *others) for handle in each.get_legend_handles_labels()[0]]
    ax.legend(
        handles=handles,
        title=title,
        loc="lower center",
        bbox_to_anchor=(0.5, 1.02),
        ncols=columns,
        frameon=False,
        borderaxespad=0,
        borderpad=0,
        columnspacing=1.0,
        handlelength=1.4,
        handletextpad=0.5,
        labelspacing=0.25,
    )


def say(ax: Axes, message: str) -> None:
    """In place of a plot that has nothing to show."""
    ax.text(0.5, 0.5, message, ha="center", va="center", color=GREY, transform=ax.transAxes)
    ax.set_axis_off()


def number(value: float, digits: int = 4) -> str:
    """Such as 12,345 or 0.25 or 1e-6."""
    if 10 ** (digits - 1) <= abs(value) + 0.5 < 1e13:
        return f"{value:,.0f}"
    return compact(value, digits).replace("e+", "e")


def _short(value: float, _: object) -> str:
    for suffix, size in (("T", 1e12), ("G", 1e9), ("M", 1e6), ("k", 1e3)):
        if abs(value) >= size and len(text := f"{value / size:.12g}") <= 4:
            return text + suffix
    return f"{value:.12g}"


def whole_ticks(axis: Axis, *, short: bool = True) -> None:
    axis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10], min_n_ticks=1))
    axis.set_major_formatter(FuncFormatter(_short if short else lambda value, _: f"{value:.0f}"))


def log_scale(ax: Axes, which: str, low: float, high: float) -> None:
    """With plain labels: typesetting powers of ten would take longer than drawing the plot."""
    ax.set(**{f"{which}scale": "log"})
    ax.set(**{f"{which}lim": (low, high)})
    axis = ax.xaxis if which == "x" else ax.yaxis
    few_decades = math.log10(high) - math.log10(low) < 2.5
    axis.set_major_locator(LogLocator(subs=(1, 2, 5) if few_decades else (1,), numticks=9))
    axis.set_minor_locator(NullLocator())
    axis.set_major_formatter(
        FuncFormatter(lambda value, _: _short(value, _) if value >= 0.01 else share(value))
    )


def loss_scale(ax: Axes, losses: Sequence[float], *, with_zero: bool) -> float:
    """A log axis for these losses. Returns the height of the row, set apart below it, that stands for 0."""
    positive = [max(loss, _LEAST_LOSS) for loss in losses if loss > 0] or [1.0]
    top = math.ceil(math.log10(max(positive)))
    bottom = min(math.floor(math.log10(min(positive))), top - 1)
    step, gap = -(-(top - bottom) // 7), (top - bottom) / 7
    zero = math.pow(10, bottom - gap)
    log_scale(ax, "y", 10.0 ** (bottom - gap * (1.5 if with_zero else 0.3)), 10.0 ** (top + gap * 0.3))
    ticks = {10.0**power: share(10.0**power) for power in range(top, bottom - 1, -step)}
    if with_zero:
        ticks[zero] = "0"
        ax.axhspan(ax.get_ylim()[0], 10.0 ** (bottom - gap / 2), color=CLEAN, linewidth=0, zorder=0)
    ax.set_yticks(list(ticks), list(ticks.values()))
    return zero


def share(value: float) -> str:
    """Such as 0.25 or 1.5e-6."""
    if value >= 1000:
        return f"{value:,.0f}"
    if value == 0 or value >= 0.01:
        return f"{value:.3g}"
    digits, power = f"{value:.2e}".split("e")
    return f"{float(digits):g}e{int(power)}"


def literal(text: str, most: int) -> str:
    """A user's text, cut to its last characters, in a form that matplotlib draws as it is."""
    text = "".join(character if character.isprintable() else "?" for character in text)
    text = text if len(text) <= most else "…" + text[1 - most :]
    # A legend leaves out labels that start with an underscore.
    return (f" {text}" if text.startswith("_") else text).replace("$", r"\$")
