"""The report of a sweep."""

from functools import partial

from mersar._format import counted, percent, saving
from mersar.explore.sweep import Sweep, facts_of
from mersar.explore.sweep.text import failures_of, point_of, short_value, warnings_of
from mersar.explore.sweep.trade_offs import Row, TradeOffs, faults, grouped
from mersar.report.drawing import number, share
from mersar.report.page import Page, Plot, Table, render
from mersar.report.sweep_plots import SweepPlots

_MOST_ROWS = 100
_MOST_CHARACTERS = 200
_TITLES = {
    "loss": "Loss",
    "cut": "Conversions cut short",
    "missed_deadlines": "Missed deadlines",
    "clock_savings": "Busy time saved against a conventional SAR",
    "clock_rate_savings": "Clock rate saved against a conventional SAR",
    "occupancy_max": "Cells in use",
    "latency_max": "Latency",
    "mean_conversion_ns": "Conversion time",
    "error_rms_lsb": "Wrong codes",
    "sndr_db": "SNDR",
    "energy_fj": "Energy",
}
_WHEN_NOT_ZERO = ("cut", "missed_deadlines", "error_rms_lsb", "sndr_db")
_SAVINGS = {
    "clock_savings": "Busy time goes on conversions and tree loads, at the same clock if there is one.",
    "clock_rate_savings": "Clock rate saved is how much slower the clock is than a conventional SAR needs.",
}


def sweep_page(sweep: Sweep) -> str:
    plots = SweepPlots(sweep)
    trade = plots.trade
    drawn = _plots(plots) if trade.done else []
    best = [_table("Best trade-offs", trade, trade.best, _rule(trade))] if trade.best else []
    groups = (drawn[:2], best, drawn[2:], [_table("The points", trade, sweep.rows, "")])
    facts = [*facts_of(sweep), *((key, _values(sweep, key)) for key in sweep.keys)]
    page = Page(
        "sweep",
        _answer(sweep, trade),
        facts,
        [*failures_of(trade), *warnings_of(trade)],
        groups,
        config=sweep.config,
        config_title="The platform, before the swept keys were set",
    )
    return render(page)


def _text(value: object) -> str:
    return short_value(value, _MOST_CHARACTERS)


def _point(trade: TradeOffs, row: Row) -> str:
    return point_of(trade.keys, row)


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
    if _has_cuts(trade):
        clean += " and no conversion cut short"
    if not best:
        most = max(trade.clean, key=lambda row: row["clock_savings"])
        saved = saving(most["clock_savings"])
        return f"{clean}; the most busy time saved among them is {saved}, at {_point(trade, most)}."
    if trade.conditions:
        cells = counted(max(int(trade.costs(row)[1]) for row in best), "cell")
        saved = max(row["clock_savings"] for row in best)
        each = " and ".join(trade.conditions)
        return (
            f"{clean}; the best for each {each} take up to {cells} and save up to {percent(saved)} of the "
            "busy time."
        )
    if len(best) == 1:
        return f"{clean}, and the best is {_point(trade, best[0])}."
    first, last = (_cost(trade, row) for row in (best[0], best[-1]))
    return f"{clean}, and the best trade-offs run from {first} to {last}."


def _has_cuts(trade: TradeOffs) -> bool:
    return any(row.get("cut") for row in trade.done)


def _no_fault(trade: TradeOffs) -> str:
    return "drop no sample and cut none short" if _has_cuts(trade) else "drop no sample"


def _cost(trade: TradeOffs, row: Row) -> str:
    clock, cells = trade.costs(row)
    speed = f"{clock:.6g} clocks per sample" if trade.by_ratio else f"{percent(1 - clock)} of busy time saved"
    return f"{speed} with {counted(int(cells), 'cell')}"


def _rule(trade: TradeOffs) -> str:
    same = f" with the same {' and '.join(trade.conditions)}" if trade.conditions else ""
    clock = "a slower clock" if trade.by_ratio else "less busy time"
    samples = min(row["samples"] for row in trade.best)
    return (
        f"These {_no_fault(trade)}. Among such points{same}, {clock} would cost more cells, and fewer "
        f"cells would cost more time. No drop in {counted(samples, 'sample')} does not prove a low loss: "
        "`mersar size` gives the bound."
    )


def _plots(plots: SweepPlots) -> list[Plot]:
    trade, found = plots.trade, []
    if trade.best:
        caption = f"Only points that {_no_fault(trade)} are shown. Lower and further left is cheaper."
        found.append(
            Plot(f"{'Clock' if trade.by_ratio else 'Busy time'} against cells", caption, plots.trade_offs)
        )
    folds = (("the best choice of", plots.best_over), ("the worst case of", plots.worst_over))
    folded = " ".join(f"Each cell shows {which} {' and '.join(keys)}." for which, keys in folds if keys)
    unfit = ("clock_rate_savings", "latency_max") if trade.self_timed else ("mean_conversion_ns",)
    for name, title in _TITLES.items():
        if name not in unfit and (name not in _WHEN_NOT_ZERO or any(row[name] for row in trade.done)):
            note = ""
            if name == "energy_fj" and plots.has_default_costs:
                note = " Analog costs that [energy] does not state are illustrative."
            caption = f"{_SAVINGS.get(name, '')} {folded}{note}".strip()
            found.append(Plot(title, caption, partial(plots.metric, name)))
    return found


def _table(title: str, trade: TradeOffs, rows: list[Row], caption: str) -> Table:
    savings, time = list(_SAVINGS), "latency_max"
    figures = ["Loss", "Busy time saved", "Clock rate saved", "Peak cells", "Worst latency (clocks)"]
    if trade.self_timed:
        savings, time = ["clock_savings"], "mean_conversion_ns"
        figures = ["Loss", "Busy time saved", "Peak cells", "Mean conversion (ns)"]

    def cells(row: Row) -> list[str]:
        values = [_text(row[key]) for key in trade.keys]
        if trade.is_best(row):
            values[0] += "\N{NO-BREAK SPACE}★"
        if row["error"] is not None:
            return [*values, "failed", *("" for _ in figures[1:])]
        saved = ["" if row.get(key) is None else saving(row[key]) for key in savings]
        latency = "" if row[time] is None else number(row[time])
        loss = share(row["loss"]) + (f", {row['cut']:,} cut" if row.get("cut") else "")
        return [*values, loss, *saved, number(row["occupancy_max"]), latency]

    if len(rows) > _MOST_ROWS:
        caption = f"The first {_MOST_ROWS} of {len(rows):,}; sweep.csv has every point. {caption}".strip()
    return Table(title, [*trade.keys, *figures], [cells(row) for row in rows[:_MOST_ROWS]], caption)
