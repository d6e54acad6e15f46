"""A sweep in words and cells, for the terminal, a notebook and the report."""

import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Any

from mersar._format import counted, format_energy, format_sample_rate, saving
from mersar.explore.sweep.trade_offs import Row, TradeOffs, faults, value_text

_MOST_ROWS, _MOST_NEAREST, _WIDEST = 40, 10, 40
_HEADINGS = {
    "clock_savings": "busy time saved",
    "clock_rate_savings": "clock rate saved",
    "max_rate_hz": "highest rate",
    "energy_fj": "energy",
}
_CLOCKED = ("mean_comparisons", "clock_savings", "clock_rate_savings", "max_rate_hz", "latency_max")
_SELF_TIMED = ("mean_comparisons", "clock_savings", "mean_conversion_ns")
_FORMATS: dict[str, Callable[[float], str]] = {
    "clock_savings": saving,
    "clock_rate_savings": saving,
    "max_rate_hz": format_sample_rate,
    "energy_fj": format_energy,
}


def short_value(value: Any, most: int = _WIDEST) -> str:
    text = value_text(value)
    return text if len(text) <= most else f"...{text[3 - most :]}"


def point_of(keys: Sequence[str], row: Row) -> str:
    return ", ".join(f"{key} = {short_value(row[key], 5 * _WIDEST)}" for key in keys)


def table_of(keys: Sequence[str], trade: TradeOffs) -> tuple[list[str], list[list[str]]]:
    """A sentence if only some points are shown, and their cells under a row of headings."""
    heading, rows = ([], trade.rows) if len(trade.rows) <= _MOST_ROWS else _worth_showing(trade)
    figures = ("loss", "cut", *(_SELF_TIMED if trade.self_timed else _CLOCKED), "occupancy_max", "energy_fj")
    shown = [key for key in figures if key != "cut" or any(row["cut"] for row in rows)]
    table = [[*keys, *(_HEADINGS.get(key, key) for key in shown)]]
    for row in rows:
        cells = ["failed" if row["error"] is not None else _figure(key, row[key]) for key in shown]
        table.append([*(short_value(row[key]) for key in keys), *cells])
    return heading, table


def warnings_of(trade: TradeOffs) -> list[str]:
    """A line for each distinct warning. Those that differ only in their numbers are one."""
    return _distinct(trade, [(row, text) for row in trade.done for text in row["warnings"]], "warned")


def failures_of(trade: TradeOffs) -> list[str]:
    return _distinct(trade, [(row, row["error"]) for row in trade.rows if row["error"] is not None], "failed")


def _distinct(trade: TradeOffs, cases: list[tuple[Row, str]], verb: str) -> list[str]:
    kinds = defaultdict(list)
    for row, text in cases:
        kinds[re.sub(r"[-+]?\d[\d.,]*(e[-+]?\d+)?( \w+)?", "", text)].append((row, text))
    return [
        f"{counted(len(alike), 'point')} {verb}, {'such as' if alike[1:] else 'at'} "
        f"{point_of(trade.keys, alike[0][0])}: {alike[0][1]}"
        for alike in kinds.values()
    ]


def _worth_showing(trade: TradeOffs) -> tuple[list[str], list[Row]]:
    points = counted(len(trade.rows), "point")
    if trade.best:
        each = f" for each {' and '.join(trade.conditions)}" if trade.conditions else ""
        some = f", {_MOST_ROWS} of {len(trade.best):,}" if len(trade.best) > _MOST_ROWS else ""
        heading = f"Of {points}, {len(trade.clean):,} keep up and lose nothing"
        return [f"{heading}. The best trade-offs of time and cells{each}{some}:"], _spread(trade.best)
    if trade.done and not trade.clean:
        nearest = sorted(trade.done, key=faults)[:_MOST_NEAREST]
        return [f"Of {points}, none keeps up and loses nothing. Those that lose least:"], nearest
    return [f"{_MOST_ROWS} of the {points}, evenly spaced:"], _spread(trade.rows)


def _spread(rows: list[Row]) -> list[Row]:
    if len(rows) <= _MOST_ROWS:
        return rows
    return [rows[place * (len(rows) - 1) // (_MOST_ROWS - 1)] for place in range(_MOST_ROWS)]


def _figure(key: str, value: float | None) -> str:
    if value is None:
        return "-"
    if key in _FORMATS:
        return _FORMATS[key](value)
    return f"{value:.4g}" if isinstance(value, float) else str(value)
