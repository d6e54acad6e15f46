"""The report of a sizing."""

from functools import partial

from mersar.explore.size import Sizing, signal_of
from mersar.explore.size.answer import ratio_of
from mersar.explore.size.tables import tables_of
from mersar.explore.size.text import facts_of
from mersar.report import size_plots
from mersar.report.page import Page, Plot, Table, render


def size_page(sizing: Sizing) -> str:
    summary, config = sizing.summary, sizing.config
    clock = f"At {ratio_of(config):.10g} clocks per sample."
    if summary["error_target_lsb"] is not None:
        title, method = "Error against depth", "The RMS error of all the codes, the cut ones among them."
    elif summary["method"] == "exact":
        title, method = "Loss against depth", "Solved exactly, for an endless stream."
    else:
        title = "Loss against depth"
        method = "Where no loss was seen, the top of the interval is what these samples cannot rule out."
    plots = [
        Plot(title, f"{clock} {method}", partial(size_plots.loss, sizing)),
        Plot(
            "Clock ratio against depth",
            "A slower clock costs cells. Below the mean conversion time, the converter falls behind.",
            partial(size_plots.clock_ratio, sizing),
        ),
    ]
    tables = [
        Table(
            table.title,
            table.headings,
            [_cells(row, mark) for row, mark in zip(table.rows, table.marked, strict=True)],
        )
        for table in tables_of(summary, config)
    ]
    facts = facts_of(summary, config, signal_of(sizing))
    return render(Page("size", summary["answer"], facts, summary["warnings"], (plots, tables), config=config))


def _cells(row: list[str], is_marked: bool) -> list[str]:
    """A figure stays on one line with its unit."""
    return [cell.replace(" ", "\N{NO-BREAK SPACE}") for cell in (row[0] + " ★" * is_marked, *row[1:])]
