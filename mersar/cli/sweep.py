"""`mersar sweep`"""

import argparse
import os
import sys
from typing import Any

from mersar._format import columns, percent
from mersar.api.sweep import sweep
from mersar.cli.common import config_from, print_json
from mersar.explore.sweep import Sweep
from mersar.explore.sweep.files import FORMAT_VERSION, TABLE_NAME, as_text
from mersar.explore.sweep.grid import parse_over
from mersar.report.trade_offs import Row, TradeOffs, faults

_SAVINGS = {"clock_savings": "busy clocks saved", "clock_rate_savings": "clock rate saved"}
_SHOWN = ("loss", "cut", "mean_comparisons", *_SAVINGS, "latency_max", "occupancy_max")
_MOST_ROWS, _MOST_NEAREST, _MOST_FAILURES, _WIDEST = 40, 10, 10, 40


def run(args: argparse.Namespace) -> int:
    out = "sweep" if args.out is None else args.out
    result = sweep(
        config_from(args),
        parse_over(args.over),
        engine=args.engine,
        out=out,
        jobs=args.jobs,
        scheduler=args.scheduler,
        progress=True,
    )
    failed = [row for row in result.rows if row["error"] is not None]
    if args.json:
        counts = {"points": len(result.rows), "resumed": result.resumed, "failed": len(failed)}
        print_json({"format_version": FORMAT_VERSION, "keys": result.keys, **counts, "rows": result.rows})
    else:
        _print_table(result)
        warned = sum(bool(row["warnings"]) for row in result.rows)
        print(
            f"\nPoints:    {len(result.rows)} ({result.resumed} kept from an earlier sweep, "
            f"{warned} with warnings, {len(failed)} failed)"
        )
        print(f"Table:     {os.path.join(out, TABLE_NAME)}")
        print(f"Report:    {os.path.join(out, 'report.html')}", flush=True)
    for row in failed[:_MOST_FAILURES]:
        point = ", ".join(f"{key}={_value(row[key])}" for key in result.keys)
        print(f"mersar: the point {point} failed: {row['error']}", file=sys.stderr)
    if len(failed) > _MOST_FAILURES:
        print(f"mersar: {len(failed) - _MOST_FAILURES} more failed. See the error column.", file=sys.stderr)
    return 1 if failed else 0


def _worth_showing(result: Sweep) -> tuple[str, list[Row]]:
    """A heading, and the rows of a sweep that is too long to print whole."""
    trade, points = TradeOffs(result), f"{len(result.rows):,} points"
    if trade.best:
        each = f" for each {' and '.join(trade.conditions)}" if trade.conditions else ""
        some = f", {_MOST_ROWS} of {len(trade.best):,}" if len(trade.best) > _MOST_ROWS else ""
        heading = f"Of {points}, {len(trade.clean):,} keep up and lose nothing"
        return f"{heading}. The best trade-offs of clock and cells{each}{some}:", _spread(trade.best)
    if trade.done and not trade.clean:
        nearest = sorted(trade.done, key=faults)[:_MOST_NEAREST]
        return f"Of {points}, none keeps up and loses nothing. Those that lose least:", nearest
    return f"{_MOST_ROWS} of the {points}, evenly spaced:", _spread(result.rows)


def _spread(rows: list[Row]) -> list[Row]:
    if len(rows) <= _MOST_ROWS:
        return rows
    return [rows[place * (len(rows) - 1) // (_MOST_ROWS - 1)] for place in range(_MOST_ROWS)]


def _print_table(result: Sweep) -> None:
    rows = result.rows
    if len(rows) > _MOST_ROWS:
        heading, rows = _worth_showing(result)
        print(heading, end="\n\n")
    shown = [key for key in _SHOWN if key != "cut" or any(row.get("cut") for row in rows)]
    lines = [[*result.keys, *(_SAVINGS.get(key, key) for key in shown)]]
    for row in rows:
        figures = ["failed" if row["error"] is not None else _figure(key, row.get(key)) for key in shown]
        lines.append([*(_value(row[key]) for key in result.keys), *figures])
    print(*columns(lines), sep="\n")


def _value(value: Any) -> str:
    text = as_text(value)
    return text if len(text) <= _WIDEST else f"...{text[3 - _WIDEST :]}"


def _figure(key: str, value: float | None) -> str:
    if key in _SAVINGS and value is not None:
        return percent(value)
    return "-" if value is None else f"{value:.4g}" if isinstance(value, float) else str(value)
