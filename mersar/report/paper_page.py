"""The paper's figure 8, as a picture and as a page."""

from functools import partial
from pathlib import Path
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mersar._files import replacing, write_text
from mersar.report import drawing
from mersar.report.page import Page, Plot, Table, house_style, render

Rows = list[dict[str, Any]]

_SIGNALS = {
    "gaussian": ("Gaussian", "10 dB below full scale, as an OFDM signal is."),
    "mixture": ("Gaussian mixture", "0.1 at 10 dB and 0.9 at 30 dB below full scale, as in medical imaging."),
}
_STYLES: dict[str, dict[str, Any]] = {
    "conventional": {"label": "Conventional", **drawing.REFERENCE},
    "mer": {"label": "MER", "color": drawing.BLUE, "marker": "o", "markerfacecolor": "white"},
    "optimal": {"label": "Optimal", "color": drawing.GREEN, "marker": ".", "linewidth": 0.8, "markersize": 5},
    "entropy": {"label": "Entropy (bits)", "color": drawing.ORANGE, "linewidth": 2, "zorder": 1},
}


def write_paper(folder: Path, rows: Rows, findings: list[str], example: str) -> None:
    by_signal = {signal: [row for row in rows if row["signal"] == signal] for signal in _SIGNALS}
    plots, gaps, tables = [], [], []
    header = ("Bits", "Conventional", "MER", "Optimal", "Entropy")
    for signal, (name, caption) in _SIGNALS.items():
        these = by_signal[signal]
        plots.append(Plot(f"Figure 8: {name}", caption, partial(_comparisons, these)))
        zoom = "The same curves, less the entropy."
        gaps.append(Plot(f"Distance from the entropy: {name}", zoom, partial(_gap, these), 2.8))
        cells = [[str(row["bits"]), *(f"{row[key]:.3f}" for key in _STYLES)] for row in these]
        tables.append(Table(f"Mean comparisons per sample: {name}", header, cells))
    counts = [row["samples"] for row in rows]
    method = f"{min(counts):,} to {max(counts):,} simulated conversions for each fixed, trained tree."
    facts = [("Savings", " ".join(findings[1:])), ("Method", method)]
    listing = ("The example tree and its memory (figures 4 and 6)", example)
    page = Page("paper", findings[0], facts, groups=[plots, gaps, tables], listing=listing)
    write_text(folder / "report.html", render(page))

    with house_style(), replacing(folder / "figure8.png") as file:
        figure = Figure(figsize=(9, 3.8), layout="constrained")
        for place, (signal, (name, _)) in enumerate(_SIGNALS.items(), 1):
            ax = figure.add_subplot(1, 2, place)
            _comparisons(by_signal[signal], ax)
            ax.set_title(name)
        figure.savefig(file.buffer, format="png", dpi=120)


def _comparisons(rows: Rows, ax: Axes) -> None:
    bits = [row["bits"] for row in rows]
    for key, style in _STYLES.items():
        ax.plot(bits, [row[key] for row in rows], **style)
    ax.set(xticks=bits[::2], yticks=[0, *bits[::2]])
    drawing.label_axes(ax, "Resolution (bits)", "Mean comparisons per sample")
    ax.legend(frameon=False, loc="upper left")


def _gap(rows: Rows, ax: Axes) -> None:
    bits = [row["bits"] for row in rows]
    for key in ("mer", "optimal"):
        ax.plot(bits, [row[key] - row["entropy"] for row in rows], **_STYLES[key])
    ax.set_xticks(bits[::2])
    drawing.log_scale(ax, "y", 0.01, 1.2)
    drawing.label_axes(ax, "Resolution (bits)", "Extra comparisons")
    ax.legend(frameon=False, loc="upper right")
