"""The report of a sweep."""

import re
from collections import defaultdict
from functools import partial

from mersar._format import counted
from mersar.explore.sweep import Sweep
from mersar.report.drawing import number, share
from mersar.report.page import Page, Plot, Table, render
from mersar.report.sweep_plots import SweepPlots
from mersar.report.trade_offs import Row, TradeOffs, faults, grouped, value_text

_MOST_ROWS = 100
_MOST_WARNINGS = 4
_MOST_CHARACTERS = 200
_TITLES = {
    "loss": "Loss",
    "cut": "Conversions cut short",
    "missed_deadlines": "Missed deadlines",
    "clock_savings": "Busy clocks saved against a conventional SAR",
    "clock_rate_savings": "Clock rate saved against a conventional SAR",
    "occupancy_max": "Cells in use",
    "latency_max": "Latency",
    "error_rms_lsb": "Wrong codes",
    "sndr_db": "SNDR",
    "energy_fj": "Energy",
}
_WHEN_NOT_ZERO = ("cut", "missed_deadlines", "error_rms_lsb", "sndr_db")
_SAVINGS = {
    "clock_savings": "Busy clocks are those spent on conversions and tree loads, whatever the clock's rate.",
    "clock_rate_savings": "Clock rate saved is how much slower the clock is than a conventional SAR needs.",
}


def sweep_page(sweep: Sweep) -> str:
    plots = SweepPlots(sweep)
    trade = plots.trade
    drawn = _plots(plots) if trade.done else []
    best = [_table("Best trade-offs", trade, trade.best, _rule(trade))] if trade.best else []
    groups = (drawn[:2], best, drawn[2:], [_table("The points", trade, sweep.rows, "")])
    facts = [(key, _values(sweep, key)) for key in sweep.keys]
    page = Page(
        "sweep",
        _answer(sweep, trade),
        facts,
        _warnings(sweep, trade),
        groups,
        config=sweep.config,
        config_title="The platform, before the swept keys were set",
    )
    return render(page)


def _text(value: object) -> str:
    text = value_text(value)
    return text if len(text) <= _MOST_CHARACTERS else text[:_MOST_CHARACTERS] + "…"


def _point(trade: TradeOffs, row: Row) -> str:
    return ", ".join(f"{key} = {_text(row[key])}" for key in trade.keys)


def _values(sweep: Sweep, key: str) -> str:
    texts = [_text(rows[0][key]) for rows in grouped(sweep.rows, [key]).values()]
    if len(texts) <= 12:
        return ", ".join(texts)
    return f"{', '.join(texts[:3])}, … {texts[-1]} ({len(texts):,} values)"


def _answer(sweep: Sweep, trade: TradeOffs) -> str:
    points, best = counted(len(sweep.rows), "point"), trade.best
    if not trade.done:
        return "Every point failed."
    if not trade.clean:
        least = min(trade.done, key=faults)
        fault = "misses deadlines" if least["frames"] else "drops samples or falls behind"
        lowest = f"the lowest loss is {share(least['loss'])}, at {_point(trade, least)}"
        if _has_cuts(trade):
            fault = f"cuts conversions short, {fault}"
            lowest = f"the fewest dropped or cut are {share(faults(least)[0])}, at {_point(trade, least)}"
        return f"Every point that ran {fault}: {lowest}."
    keep, meet = ("keeps", "meets") if len(trade.clean) == 1 else ("keep", "meet")
    framed = any(row["frames"] for row in trade.done)
    clean = f"Of {points}, {len(trade.clean):,} " + (
        f"{meet} every deadline" if framed else f"{keep} up with no drop"
    )
    clean += " and no conversion cut short" * _has_cuts(trade)
    if not best:
        most = max(trade.clean, key=lambda row: row["clock_savings"])
        saved = f"{most['clock_savings']:.1%}"
        return f"{clean}; the most busy clocks saved among them is {saved}, at {_point(trade, most)}."
    if trade.conditions:
        cells = counted(max(int(trade.costs(row)[1]) for row in best), "cell")
        saved = max(row["clock_savings"] for row in best)
        each = " and ".join(trade.conditions)
        return (
            f"{clean}; the best for each {each} take up to {cells} and save up to {saved:.1%} of the "
            "busy clocks."
        )
    if len(best) == 1:
        return f"{clean}, and the best is {_point(trade, best[0])}."
    first, last = (_cost(trade, row) for row in (best[0], best[-1]))
    return f"{clean}, and the best trade-offs run from {first} to {last}."


def _has_cuts(trade: TradeOffs) -> bool:
    return any(row.get("cut") for row in trade.done)


def _cost(trade: TradeOffs, row: Row) -> str:
    clock, cells = trade.costs(row)
    speed = f"{clock:.6g} clocks per sample" if trade.by_ratio else f"{1 - clock:.1%} of busy clocks saved"
    return f"{speed} with {counted(int(cells), 'cell')}"


def _rule(trade: TradeOffs) -> str:
    same = f" with the same {' and '.join(trade.conditions)}" if trade.conditions else ""
    clock = "a slower clock" if trade.by_ratio else "fewer busy clocks"
    samples = min(row["samples"] for row in trade.best)
    uncut = " and cut none short" * _has_cuts(trade)
    return (
        f"These drop no sample{uncut}. Among such points{same}, {clock} would cost more cells, and fewer "
        f"cells would cost more clocks. No drop in {counted(samples, 'sample')} does not prove a low loss: "
        "`mersar size` gives the bound."
    )


def _warnings(sweep: Sweep, trade: TradeOffs) -> list[str]:
    """One line for each kind of error and warning, errors first."""
    kinds: dict[tuple[bool, str], list[tuple[Row, str]]] = defaultdict(list)
    for row in sweep.rows:
        for text in [row["error"]] if row["error"] is not None else row["warnings"]:
            kinds[row["error"] is None, re.sub(r"\d[\d.,]*", "", text)[:60]].append((row, text))
    lines = []
    for ran, verb in ((False, "failed"), (True, "warned")):
        found = [cases for (kind, _), cases in kinds.items() if kind == ran]
        for cases in found[:_MOST_WARNINGS]:
            row, text = cases[0]
            which = "such as" if len(cases) > 1 else "at"
            lines.append(f"{counted(len(cases), 'point')} {verb}, {which} {_point(trade, row)}: {text}")
        if len(found) > _MOST_WARNINGS:
            lines.append(f"More points {verb} for other reasons, which sweep.csv gives.")
    return lines


def _plots(plots: SweepPlots) -> list[Plot]:
    trade, found = plots.trade, []
    if trade.best:
        uncut = " and cut none short" * _has_cuts(trade)
        caption = f"Only points that drop no sample{uncut} are shown. Lower and further left is cheaper."
        found.append(Plot("Clock against cells", caption, plots.trade_offs))
    folds = (("the best choice of", plots.best_over), ("the worst case of", plots.worst_over))
    folded = " ".join(f"Each cell shows {which} {' and '.join(keys)}." for which, keys in folds if keys)
    for name, title in _TITLES.items():
        if name not in _WHEN_NOT_ZERO or any(row.get(name) for row in trade.done):
            note = (
                " Coefficients not stated in [energy] are defaults: digital ones from IHP's open 130 nm "
                "process, and illustrative analog ones." * (name == "energy_fj" and plots.has_default_costs)
            )
            caption = f"{_SAVINGS.get(name, '')} {folded}{note}".strip()
            found.append(Plot(title, caption, partial(plots.metric, name)))
    return found


def _table(title: str, trade: TradeOffs, rows: list[Row], caption: str) -> Table:
    def cells(row: Row) -> list[str]:
        values = [_text(row[key]) for key in trade.keys]
        values[0] += "\N{NO-BREAK SPACE}★" * trade.is_best(row)
        if row["error"] is not None:
            return [*values, "failed", "", "", "", ""]
        saved = ["" if row.get(key) is None else f"{row[key]:.1%}" for key in _SAVINGS]
        latency = "" if row["latency_max"] is None else number(row["latency_max"])
        loss = share(row["loss"]) + (f", {row['cut']:,} cut" if row.get("cut") else "")
        return [*values, loss, *saved, number(row["occupancy_max"]), latency]

    if len(rows) > _MOST_ROWS:
        caption = f"The first {_MOST_ROWS} of {len(rows):,}; sweep.csv has every point. {caption}".strip()
    figures = ["Loss", "Busy clocks saved", "Clock rate saved", "Peak cells", "Worst latency (clocks)"]
    return Table(title, [*trade.keys, *figures], [cells(row) for row in rows[:_MOST_ROWS]], caption)
