"""Which channel is the signal."""

import re

import numpy as np

from mersar._errors import InputError
from mersar.signals import names
from mersar.signals.capture import Capture
from mersar.signals.resolver.axes import rises
from mersar.signals.resolver.codes import part_of
from mersar.signals.resolver.words import FEWEST_CODE_BITS, has_two_levels
from mersar.signals.table import Column, Table

_LINE, _CONSTANT = "a one-bit line", "a constant"
# From the likeliest signal to the least likely. A measurement is none of these.
_KINDS = ("", "a counter", "a control word", _LINE, "a time or an index", _CONSTANT)
_MOST_SCANNED = 32
_MOST_STATES = 16
"""A column with so few values may be a state or an event's code."""


def titles(columns: list[Column], *, aliases: bool = False) -> list[str]:
    """What signal.channel calls each of a table's mixed columns."""
    given = [(aliases and c.alias) or c.channel or c.name.removesuffix(" Y") for c in columns]
    given = [name or str(order) for order, name in enumerate(given, 1)]
    return [name if given.count(name) == 1 else f"{name} {order}" for order, name in enumerate(given, 1)]


def choose(table: Table, columns: list[Column], channels: list[str], wanted: str | int | None) -> Column:
    if part := part_of(table.name, columns, str(wanted)):
        return part
    if wanted is not None:
        at = names.find(channels, wanted)
        if at is None and table.is_mixed:
            at = names.find(titles(columns, aliases=True), wanted)
        return columns[names.index_of(table.name, channels, wanted) if at is None else at]
    return _likeliest(table, columns, channels)


def _likeliest(table: Table, columns: list[Column], channels: list[str]) -> Column:
    """The first measurement, or the first of what is most like one."""
    title, candidates = dict(zip(columns, channels, strict=True)), table.shortlist or columns
    if len(candidates) == 1:
        return candidates[0]
    kinds, first = _kinds(table, candidates), candidates[0]

    def rank(column: Column) -> tuple[int, ...]:
        by_name = name_rank(column) if table.shortlist or column.width else (False,) * 4
        return _KINDS.index(kinds[column]), column.penalty, *by_name

    chosen = min(candidates, key=rank)
    alike = [column for column in candidates if kinds[column] == kinds[chosen]]
    if not (table.shortlist or chosen.width or names.is_signal(chosen.name) or names.is_data(chosen.name)):
        outputs = (c for c in alike if names.is_adc(c.name) and len(np.unique(c.known)) > _MOST_STATES)
        chosen = next(outputs, chosen)
    doubtful = len(alike) > 1 and bool(chosen is not first or table.shortlist or kinds[chosen] == _LINE)
    if chosen is not first and kinds[first] and not table.shortlist:
        still = kinds[first] in (_LINE, _CONSTANT) and first not in _bits(candidates)
        if still and not chosen.width and _is_measured(first):
            chosen, doubtful = first, True  # a pulse or a steady level may be the signal
        elif first not in chosen.bits:
            table.details.append(f"chosen over channel {title[first]}, which is {kinds[first]}")
    constants = [c for c in candidates[: candidates.index(chosen)] if kinds[c] == _CONSTANT]
    if others := [
        c for c in dict.fromkeys(alike + candidates) if c not in (chosen, *chosen.bits, *constants)
    ]:
        what = f", {kinds[chosen]}," if kinds[chosen] else ""
        if not chosen.name and title[chosen] != str(chosen.position + 1):
            what = f" ({chosen.label}){what}"
        choices = f"one of {names.listed([title[c] for c in others])}" if others[1:] else title[others[0]]
        text = f"channel {title[chosen]}{what} was read. Set signal.channel to that, or to {choices}."
        table.guess(text, doubtful=doubtful)
    return chosen


def name_rank(column: Column) -> tuple[bool, ...]:
    """Among buses and a simulator's nodes: data before controls and settings, and wide before narrow."""
    name, narrow = column.name, (column.width or FEWEST_CODE_BITS) < FEWEST_CODE_BITS
    setting = np.count_nonzero(np.diff(column.known)) < 8 and names.may_be_setting(name)
    return names.is_control(name), bool(setting and len(column.head)), not names.is_data(name), narrow


def _is_measured(column: Column) -> bool:
    """By its name, its unit or its notation, whatever its values. "adc_cs" and "i_start" are lines."""
    line = re.fullmatch(r"(?:adc|data|code|signal|i)_(.*)", column.name.lower())
    named = names.is_signal(column.name) and (not line or names.is_data(line[1]))
    with_unit = column.unit or re.search(r"[(\[][^\d()\[\]]+[)\]]$", column.name)
    logic = names.is_control(column.name) or column.name == "logic"  # as sigrok heads its lines
    return bool(named or with_unit or column.written_as_real) and not logic


def _bits(columns: list[Column]) -> set[Column]:
    """Those that are surely bits of a word. A scope's channels, in volts, are only numbered as bits are."""
    in_volts = [word for word in columns if word.levels and not word.name.lower().startswith("ch")]
    wide = [word for word in columns if len(word.bits) >= FEWEST_CODE_BITS and not word.levels]
    return {bit for word in in_volts + [word for word in wide if not _kind(word)] for bit in word.bits}


def _kinds(table: Table, columns: list[Column]) -> dict[Column, str]:
    """By the first rows. Until a measurement is found, a column that is still there is read to its end."""
    bits = _bits(columns)
    kinds = {column: _kind(column) or (_LINE if column in bits else "") for column in columns}
    for column in [] if table.shortlist else columns[:_MOST_SCANNED]:
        still = kinds[column] == _CONSTANT or (kinds[column] == _LINE and column is columns[0])
        if not table.is_mixed or (still and not (column in bits or names.is_control(column.name))):
            kinds[column] = _kind_of_all((table.scan or table.read)(column), lines=table.is_mixed)
        if not kinds[column]:
            break
    return kinds


def _kind_of_all(capture: Capture, *, lines: bool) -> str:
    levels: set[float] = set()
    for block in capture.blocks():
        levels.update(np.unique(block[np.isfinite(block)])[:3].tolist())
        if len(levels) > 1 and not (lines and levels == {0, 1}):
            return ""
    return _LINE if len(levels) > 1 else _CONSTANT


def _kind(column: Column) -> str:
    """What a column is if it is no measurement, as a phrase for a message."""
    name, values = column.name, column.known
    if len(values) < 2:
        return ""
    steps, low, high, control = np.diff(values), values.min(), values.max(), names.is_control(name)
    if low == high:
        return _CONSTANT
    onward = max(np.mean(steps >= 0), np.mean(steps <= 0))
    if ((names.axis_named(name) or name in ("t", "ts")) and onward >= 0.8) or (low > 1e9 and min(steps) >= 0):
        return "a time or an index"
    if (column.whole and (low, high) == (0, 1)) or (control and has_two_levels(values, low, high)):
        return _LINE
    # A ramp under a signal's name is a test of a converter. A probe's counter may pause, or count down.
    if column.whole and len(values) >= 8 and (control or not (names.is_signal(name) or names.is_data(name))):
        for run in (steps[steps != 0], -steps[steps != 0]) if control or column.width else (steps,):
            usual, wraps = np.median(run), run < (low - high) / 2
            even = len(run) >= 4 and np.mean((run == usual) | wraps) >= 0.95
            if even and (usual == 1 or (usual > 0 and wraps.any())):
                return "a counter"
    orderly = column.whole and low >= 0 and (len(np.unique(values)) <= _MOST_STATES or onward >= 0.9)
    return "a control word" if orderly and control else ""


def signals_of(table: Table, wanted: str | int | None) -> list[Column]:
    """Refuses if a column that cannot be read is asked for, or if no measurement is left in its place."""
    signals = [column for column in table.columns if column.role == "signal"]
    needed = [column for column in table.unread if column.name or len(column.head)]
    if signals and names.is_name(wanted):
        at = names.find([column.name for column in signals + needed], wanted) or 0
        needed = [(signals + needed)[at]] if at >= len(signals) else []
    elif signals and needed:
        first, no_measurement = signals[0], wanted is None and all(map(_kind, signals))
        swept = signals == [first] and (rises(first.known) or rises(-first.known))
        after = first.position if swept and not names.is_signal(first.name) else np.inf
        needed = [
            c for c in needed if len(c.head) and (c.position > after or (c.radix == 16 and no_measurement))
        ]
    if needed:
        raise InputError(f"{table.name}: {needed[0].fault}")
    if not signals:
        raise InputError(
            f"{table.name} holds only times or sample numbers, in {table.columns[0].label}."
            ' If that is the signal, set signal.time_column = "none".'
        )
    return signals


def doubt_unread(table: Table, chosen: Column) -> None:
    """An empty column counts only before the signal or beside a word's bits: many exports end with some."""
    last = max((bit.position + 1 for bit in chosen.bits), default=chosen.position)
    for column in table.unread:
        among_bits = chosen.bits and chosen.position - 1 <= column.position < last
        if len(table.warnings) < 4 and (
            len(column.head) or among_bits or (column.name and column.position <= last)
        ):
            table.warn(f"{column.fault} It was passed over, and {chosen.label} was read.")
