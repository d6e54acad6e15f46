"""The two tables of a sizing, as cells of text. The terminal and the report only frame them."""

from dataclasses import dataclass
from fractions import Fraction

from mersar.config.keys import Config, changed, hurries
from mersar.costs.delays import misses_timing
from mersar.explore.size.answer import share
from mersar.explore.size.figures import Figures
from mersar.explore.size.terms import Terms
from mersar.wording.time import time_unit


@dataclass(frozen=True)
class Table:
    title: str
    headings: list[str]
    rows: list[list[str]]
    marked: list[bool]
    """Whether each row is the answer's."""


def tables_of(figures: Figures, config: Config) -> list[Table]:
    return [table for table in (_curve(figures, config), _ratios(figures, config)) if table.rows]


def _curve(figures: Figures, config: Config) -> Table:
    points, exact = figures["curve"], figures["method"] == "exact"
    columns = {"Depth": [f"{point['depth']:,}" for point in points]}
    if figures["error_target_lsb"] is None or any(point["loss"] for point in points):
        columns["Loss"] = [
            share(point["loss"]) if exact or point["loss"] or not point["high"] else "none seen"
            for point in points
        ]
        if not exact:
            columns["95 % interval"] = [
                f"{share(point['low'])} to {share(point['high'])}" for point in points
            ]
    if hurries(config) and not exact:
        errors = [point["error_rms_lsb"] for point in points]
        columns["Cut"] = [f"{point['cut']:,}" for point in points]
        columns["RMS error in LSB"] = ["" if error is None else f"{error:.3g}" for error in errors]
    return _table(
        f"Each depth at this {Terms(config).noun}",
        columns,
        [point["depth"] == figures["depth"] for point in points],
    )


def _ratios(figures: Figures, config: Config) -> Table:
    rows, terms = figures["ratios"], Terms(config)

    def cells(key: str, form: str, empty: str = "") -> list[str]:
        return [empty if row[key] is None else form.format(row[key]) for row in rows]

    periods = [row["period"] for row in rows]
    if terms.self_timed:
        columns = {
            "Sample rate": list(map(terms.period, periods)),
            "Period": list(map(terms.beside, periods)),
        }
    else:
        too_fast = [_is_too_fast(config, period) for period in periods]
        columns = {
            "Clocks per sample": cells("period", "{:.10g}"),
            "Clock (*misses timing)" if any(too_fast) else "Clock": [
                terms.beside(period) + ("*" if mark else "")
                for period, mark in zip(periods, too_fast, strict=True)
            ],
        }
    columns["Depth"] = cells("depth", "{:,}", "none")
    if any(row.get("whole_signal_depth", row["depth"]) != row["depth"] for row in rows):
        columns["With the warm-up"] = cells("whole_signal_depth", "{:,}", "none")
    form = "{:,.2f}" if terms.self_timed else "{:,}"
    columns |= {
        f"Latency in {time_unit(terms.timing)}: mean": cells("latency_mean", "{:,.2f}"),
        "p99": cells("latency_p99", form),
        "worst": cells("latency_max", form),
    }
    if any(row["trained_depth"] for row in rows):
        columns["Depth if trained"] = cells("trained_depth", "{:,}")
    marked = [period == figures["period"] for period in periods]
    return _table(f"The smallest depth at each {terms.noun}", columns, marked)


def _is_too_fast(config: Config, period: float) -> bool:
    return misses_timing(changed(config, adc={"clocks_per_sample": Fraction(period).limit_denominator()}))


def _table(title: str, columns: dict[str, list[str]], marked: list[bool]) -> Table:
    return Table(title, list(columns), [list(row) for row in zip(*columns.values(), strict=True)], marked)
