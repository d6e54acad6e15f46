"""The report of a comparison."""

from functools import partial

from mersar._format import format_sample_rate
from mersar.explore.compare import Comparison
from mersar.explore.compare.answer import Summary, verdict_lines, verdicts_of
from mersar.explore.compare.goals import GOALS, Goal
from mersar.explore.compare.text import (
    facts_of,
    footnotes,
    full_basis,
    overview,
    settings_by_design,
    table_of,
)
from mersar.report import compare_plots
from mersar.report.page import Card, Page, Plot, Table, render

_STAR = "★ "
_TERMS = (
    "A cell is a capacitor that holds one sample until its conversion ends. Latency runs from a sample's "
    "arrival to its code, and the longest hold is the worst latency. A design that hurries ends each "
    "conversion in time for the sample that needs its cell."
)


def compare_page(comparison: Comparison) -> str:
    summary, verdicts = comparison.summary, verdicts_of(comparison.summary)
    groups: list[list[Plot | Table]] = []
    if verdicts[1:]:
        caption = (
            "Each figure has settings of its own, which are below. Gains are against the conventional SAR."
        )
        groups.append(
            [_table(summary, "Each design at its best for each goal", overview(summary, _STAR), caption)]
        )
    groups += [_energy_plots(comparison), _pace_plots(comparison)]
    for goal, verdict in verdicts:
        groups.append([_table(summary, f"{goal.title}, in detail", table_of(summary, goal, _STAR))])
        groups.append([_settings(summary, goal, verdict)])
    groups.append([Table("What the figures rest on", [], [*full_basis(summary), ("Terms", _TERMS)])])
    facts = [*facts_of(summary), ("Process", summary["process"])]
    cards = [_card(summary, goal, verdict) for goal, verdict in verdicts]
    return render(Page("compare", summary["answer"], facts, summary["warnings"], groups, cards=cards))


def _card(summary: Summary, goal: Goal, verdict: Summary) -> Card:
    conclusion, *lines = verdict_lines(summary, goal)
    if verdict["file"]:
        lines.append(f"File: {verdict['file']}")
    return Card(goal.title, conclusion, lines)


def _table(summary: Summary, title: str, rows: list[list[str]], caption: str = "") -> Table:
    body = [[cell.replace(" ", "\N{NO-BREAK SPACE}") for cell in row] for row in rows[1:]]
    return Table(title, rows[0], body, " ".join([caption, *footnotes(summary, rows)]).strip())


def _settings(summary: Summary, goal: Goal, verdict: Summary) -> Table:
    header, rows = ["Design", "Settings"], [list(row) for row in settings_by_design(verdict)]
    if goal.name == summary["goal"]:
        header.append("Platform file")
        for row, design in zip(rows, verdict["designs"], strict=True):
            row.append(f"{design['name']}.toml" if design["depth"] else "")
    return Table(f"The settings for the {goal.title.lower()}", header, rows)


def _energy_plots(comparison: Comparison) -> list[Plot | Table]:
    summary = comparison.summary
    goal = GOALS[compare_plots.energy_goal(summary)]
    is_at_highest = summary["self_timed"] and goal.name == "rate"
    rate = "that rate" if is_at_highest else format_sample_rate(summary["rate_hz"], 7)
    return [
        Plot(
            "Where the energy goes",
            f"Each design with its settings for the {goal.title.lower()}, at {rate}.",
            partial(compare_plots.energy_by_design, comparison),
        ),
        Plot(
            "Energy against highest rate",
            "A point for each design and goal, with its energy at its own highest rate, where leakage counts "
            "least. Lower and further right is better.",
            partial(compare_plots.energy_by_rate, comparison),
        ),
    ]


def _pace_plots(comparison: Comparison) -> list[Plot | Table]:
    summary = comparison.summary
    pace, best = ("rate", "highest rate") if summary["self_timed"] else ("clock", "slowest clock")
    settings = f"its settings for the {GOALS[summary['goal']].title.lower()}"
    return [
        Plot(
            f"{pace.capitalize()} against cells",
            f"Each design's {best} with up to so many cells and {settings}. It hurries where that helps. "
            "A large mark is the table's design.",
            partial(compare_plots.clock_by_cells, comparison),
        ),
        Plot(
            f"Error against {pace}",
            f"Each design with {settings}, made to hurry: it cuts a conversion short rather than drop a "
            "sample. The error is over the whole recording.",
            partial(compare_plots.error_by_clock, comparison),
        ),
    ]
