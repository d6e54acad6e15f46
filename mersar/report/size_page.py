"""The report of a sizing."""

from functools import partial

from mersar.explore.size import Sizing, figures_of
from mersar.explore.size.tables import tables_of
from mersar.explore.size.terms import Terms
from mersar.explore.size.text import facts_of
from mersar.report import size_plots
from mersar.report.page import Page, Plot, Table, render


def size_page(sizing: Sizing) -> str:
    figures, config, terms = figures_of(sizing), sizing.config, Terms(sizing.config)
    if figures["error_target_lsb"] is not None:
        title, method = "Error against depth", "The RMS error of all the codes, the cut ones among them."
    elif figures["method"] == "exact":
        title, method = "Loss against depth", "Solved exactly, for an endless stream."
    else:
        title = "Loss against depth"
        method = "Where no loss was seen, the top of the interval is what these samples cannot rule out."
    if terms.self_timed:
        trade, cost = "Sample rate against depth", "A higher rate costs cells. Once the period is under"
    else:
        trade, cost = "Clock ratio against depth", "A slower clock costs cells. Below"
    plots = [
        Plot(title, f"At {terms.period(figures['period'])}. {method}", partial(size_plots.loss, sizing)),
        Plot(
            trade,
            f"{cost} the mean conversion time, the converter falls behind.",
            partial(size_plots.clock_ratio, sizing),
        ),
    ]
    tables = [
        Table(
            table.title,
            table.headings,
            [_cells(row, mark) for row, mark in zip(table.rows, table.marked, strict=True)],
        )
        for table in tables_of(figures, config)
    ]
    facts = [*facts_of(figures, config), *(("Note", note) for note in figures["notes"])]
    return render(Page("size", figures["answer"], facts, figures["warnings"], (plots, tables), config=config))


def _cells(row: list[str], is_marked: bool) -> list[str]:
    """A figure stays on one line with its unit."""
    first = f"{row[0]} ★" if is_marked else row[0]
    return [cell.replace(" ", "\N{NO-BREAK SPACE}") for cell in (first, *row[1:])]
