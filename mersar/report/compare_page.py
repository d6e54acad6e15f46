"""The report of a comparison."""

from functools import partial

from mersar.explore.compare import Comparison
from mersar.explore.compare.designs import TITLES
from mersar.explore.compare.text import facts_of, notes_of, settings_of, table_of
from mersar.report import compare_plots
from mersar.report.page import Page, Plot, Table, render

_TERMS = (
    "A cell is a capacitor that holds one sample until its conversion ends. Latency runs from a sample's "
    "arrival to its code, and the longest hold is the worst latency in seconds."
)


def compare_page(comparison: Comparison) -> str:
    summary, best = comparison.summary, comparison.summary["best"]
    rows = [[cell.replace(" ", "\N{NO-BREAK SPACE}") for cell in row] for row in table_of(summary)[1:]]
    header = ["", *(title + " ★" * (name == best) for name, title in TITLES.items())]
    table = Table("The designs, each at its best", header, rows, f"★ marks the best. {_TERMS}")
    plots = [
        Plot(
            "Clock against cells",
            "The slowest clock within the error limit and up to so many cells, with the settings below. "
            "A large mark is the table's design. Lower is better.",
            partial(compare_plots.clock_by_cells, comparison),
        ),
        Plot(
            "Error against clock",
            "Each design with the table's cells, made to hurry: it cuts a conversion short rather than drop "
            "a sample. The error is over the whole recording.",
            partial(compare_plots.error_by_clock, comparison),
        ),
    ]
    files = [f"{name}.toml" * (name in comparison.configs) for name in TITLES]
    settings = Table(
        "Their settings",
        ["Design", "Settings", "Platform file"],
        [[*row, file] for row, file in zip(settings_of(summary), files, strict=True)],
        "`mersar run` on a platform file gives that design's figures again.",
    )
    notes = [(name, note.replace("`", "")) for name, note in notes_of(summary)]
    basis = Table("What the figures rest on", [], notes)
    groups = ([table], plots, [settings], [basis])
    return render(Page("compare", summary["answer"], facts_of(summary), summary["warnings"], groups))
