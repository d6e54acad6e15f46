"""The report of a sizing."""

from functools import partial
from typing import Any

from mersar.explore.size import Sizing
from mersar.explore.size.text import facts_of
from mersar.report import size_plots
from mersar.report.drawing import number, share
from mersar.report.page import Page, Plot, Table, render


def size_page(sizing: Sizing) -> str:
    summary = sizing.summary
    method = (
        "Solved exactly, for an endless stream."
        if summary["method"] == "exact"
        else "Where no drop was seen, the top of the interval is the loss that these samples cannot rule out."
    )
    plots = [
        Plot(
            "Loss against depth",
            f"At {summary['clocks_per_sample']:.10g} clocks per sample. {method}",
            partial(size_plots.loss, sizing),
        ),
        Plot(
            "Clock ratio against depth",
            "A slower clock costs cells. Below the mean conversion time, the converter falls behind.",
            partial(size_plots.clock_ratio, sizing),
        ),
    ]
    facts = facts_of(summary, sizing.config, sizing._signal)
    groups = (plots, [_curve(summary), _ratios(summary)])
    return render(Page("size", summary["answer"], facts, summary["warnings"], groups, config=sizing.config))


def _curve(summary: dict[str, Any]) -> Table:
    exact, rows = summary["method"] == "exact", []
    for point in summary["curve"]:
        depth = f"{point['depth']:,}" + " ★" * (point["depth"] == summary["depth"])
        interval = [] if exact else [f"{share(point['low'])} to {share(point['high'])}"]
        rows.append([depth, share(point["loss"]) if exact or point["loss"] else "none seen", *interval])
    return Table("Loss at each depth", ["Depth (cells)", "Loss", *([] if exact else ["95% interval"])], rows)


def _ratios(summary: dict[str, Any]) -> Table:
    rows = [
        [
            f"{row['clocks_per_sample']:.10g}"
            + " ★" * (row["clocks_per_sample"] == summary["clocks_per_sample"]),
            f"{row['depth']:,}" if row["depth"] else "none",
            *(
                "" if row[key] is None else number(row[key])
                for key in ("latency_mean", "latency_p99", "latency_max")
            ),
        ]
        for row in summary["ratios"]
    ]
    header = ("Clocks per sample", "Depth (cells)", "Mean latency", "p99", "Worst")
    return Table("Depth at each clock ratio", header, rows, "Latency is in clocks.")
