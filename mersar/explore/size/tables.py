"""The two tables of a sizing, as cells of text. The terminal and the report only frame them."""

from dataclasses import dataclass

from mersar.config.keys import Config, hurries
from mersar.explore.size.answer import Summary, clock_rate, ratio_of, share


@dataclass(frozen=True)
class Table:
    title: str
    headings: list[str]
    rows: list[list[str]]
    marked: list[bool]
    """Whether each row is the answer's."""


def tables_of(summary: Summary, config: Config) -> list[Table]:
    return [table for table in (_curve(summary, config), _ratios(summary, config)) if table.rows]


def _curve(summary: Summary, config: Config) -> Table:
    points, exact = summary["curve"], summary["method"] == "exact"
    columns = {"Depth": [f"{point['depth']:,}" for point in points]}
    if summary["error_target_lsb"] is None or any(point["loss"] for point in points):
        columns["Loss"] = [
            share(point["loss"]) if exact or point["loss"] or not point["high"] else "none seen"
            for point in points
        ]
        if not exact:
            columns["95 % interval"] = [
                f"{share(point['low'])} to {share(point['high'])}" for point in points
            ]
    if hurries(config):
        errors = [point["error_rms_lsb"] for point in points]
        columns["Cut"] = [f"{point['cut']:,}" for point in points]
        columns["RMS error in LSB"] = ["" if error is None else f"{error:.3g}" for error in errors]
    return _table(
        "Each depth at this clock", columns, [point["depth"] == summary["depth"] for point in points]
    )


def _ratios(summary: Summary, config: Config) -> Table:
    rows = summary["ratios"]

    def cells(key: str, form: str, empty: str = "") -> list[str]:
        return [empty if row[key] is None else form.format(row[key]) for row in rows]

    columns = {
        "Clocks per sample": cells("clocks_per_sample", "{:.10g}"),
        "Clock": [clock_rate(config, row["clocks_per_sample"]) for row in rows],
        "Depth": cells("depth", "{:,}", "none"),
    }
    if any(row.get("whole_signal_depth", row["depth"]) != row["depth"] for row in rows):
        columns["With the warm-up"] = cells("whole_signal_depth", "{:,}", "none")
    columns |= {
        "Latency in clocks: mean": cells("latency_mean", "{:,.2f}"),
        "p99": cells("latency_p99", "{:,}"),
        "worst": cells("latency_max", "{:,}"),
    }
    if any(row["trained_depth"] for row in rows):
        columns["Depth if trained"] = cells("trained_depth", "{:,}")
    marked = [row["clocks_per_sample"] == ratio_of(config) for row in rows]
    return _table("The smallest depth at each clock", columns, marked)


def _table(title: str, columns: dict[str, list[str]], marked: list[bool]) -> Table:
    return Table(title, list(columns), [list(row) for row in zip(*columns.values(), strict=True)], marked)
