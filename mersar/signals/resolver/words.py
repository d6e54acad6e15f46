"""Which columns of a table are the bits of one word, and in which order."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby
from typing import NamedTuple

import numpy as np

from mersar._arrays import Floats
from mersar.signals.names import BUS_RANGE, find
from mersar.signals.resolver.codes import CLEARLY, FEWEST_ROWS, noise_share, residual
from mersar.signals.table import Column

MAX_WORD_BITS = 32
FEWEST_CODE_BITS = 6
_BIT = re.compile(r"(.*?)(?:[\[<(](\d{1,2})(?::\2)?[\]>)]|(?<!\d)(?<!\d:)(?<!\.\.)(\d{1,2}))\D*")
_Levels = tuple[float, float] | None


class _Bit(NamedTuple):
    column: Column
    place: int
    """Among the channels, from 1."""
    stem: str
    number: int
    """From its name, or else its place."""
    numbered: bool
    weighted: bool
    """Only a number in brackets claims to be a weight."""


def has_two_levels(values: Floats, low: float, high: float) -> bool:
    """As a logic line has, in volts, apart from its edges."""
    distance = np.minimum(np.abs(values - low), np.abs(high - values))
    return bool(low < high and np.mean(distance < 0.1 * (high - low)) >= 0.9)


def words_of(columns: Sequence[Column], wanted: str | int | None, clock: Column | None) -> list[Column]:
    """A further column for each run of one-bit columns under one name, or for the range that is wanted."""
    bits = []
    for place, column in enumerate(columns, 1):
        match = _BIT.fullmatch(column.name)
        stem = re.sub(r"^[Vv]\(|[\W_]+$", "", match[1] if match else column.name) or "word"
        number = int(match[2] or match[3]) if match else place
        bits.append(_Bit(column, place, stem, number, bool(match), bool(match and match[2])))
    if chosen := _named(bits, str(wanted)):
        data = [bit for bit in chosen if bit.column is not clock]
        return [replace(_word(data, _levels(data, named=True)), name=_range(chosen))]
    buses = {BUS_RANGE.sub("", column.name) for column in columns if (column.width or 1) > 1}
    groups: list[list[_Bit]] = []
    latest: dict[object, list[_Bit]] = {}
    for bit in (bit for bit in bits if bit.stem not in buses):
        group = latest.get(kind := (bit.stem, bit.numbered, bit.column.length), [])
        if not group or (bit.place - group[-1].place > 1 and abs(bit.number - group[-1].number) != 1):
            groups.append(group := [])
        latest[kind] = group
        group.append(bit)
    runs: list[list[_Bit]] = []
    for group in groups:
        runs += [group] if _levels(group) else [list(run) for ok, run in groupby(group, _is_bit) if ok]
    return [word for run in runs if len(run) <= MAX_WORD_BITS and (word := _ordered(run, clock))]


def _is_bit(bit: _Bit) -> bool:
    """One damaged cell is allowed for, so that it can be reported."""
    values = bit.column.known
    return bool(len(values) and np.sum(~np.isin(values, (0, 1))) <= (1 if len(values) >= FEWEST_ROWS else 0))


def _levels(bits: list[_Bit], *, named: bool = False) -> _Levels:
    """The two levels in volts that columns share. Unless they are `named` as a word, they must show it."""
    heads = [bit.column.known for bit in bits]
    if any(len(head) < FEWEST_ROWS for head in heads) or sum(map(_is_bit, bits)) >= len(bits) - 1:
        return None
    values = np.concatenate(heads)
    middle = np.percentile(values, [2, 98]).mean()
    moving = sum(head.min() < middle < head.max() for head in heads)
    if not moving:
        return None
    low, high = float(np.median(values[values < middle])), float(np.median(values[values > middle]))
    clear = len(bits) >= 4 and moving >= 3 and all(has_two_levels(head, low, high) for head in heads)
    return (low, high) if clear or named else None


def _named(bits: list[_Bit], wanted: str) -> list[_Bit]:
    """The bits that a range such as "D[7:0]" spells out, from the highest."""
    if not (span := BUS_RANGE.search(wanted)) or any(bit.column.name == wanted for bit in bits):
        return []
    if wanted.startswith("word[") and all(bit.stem != "word" for bit in bits):
        bits = [bit._replace(stem="word", number=bit.place) for bit in bits]
    stems = list(dict.fromkeys(bit.stem for bit in bits))
    at, first, last = find(stems, wanted[: span.start()]), int(span[1]), int(span[2])
    known = {bit.number: bit for bit in bits if at is not None and bit.stem == stems[at]}
    numbers = range(first, last + 1) if first < last else range(first, last - 1, -1)
    chosen = [known[number] for number in numbers if number in known]
    whole = 2 <= len(numbers) == len(chosen) <= MAX_WORD_BITS
    return chosen if whole and len({bit.column.length for bit in chosen}) == 1 else []


def _range(bits: list[_Bit]) -> str:
    return f"{bits[0].stem}[{bits[0].number}:{bits[-1].number}]"


def _word(bits: list[_Bit], levels: _Levels = None) -> Column:
    columns = [bit.column for bit in bits]
    word = Column(min(c.position for c in columns), _range(bits), width=len(bits), unsigned_bits=True)
    word.bits, word.levels, word.length = columns, levels, columns[0].length
    word.head = word.join_bits(np.column_stack([column.head for column in columns]))
    return word


def _ordered(run: list[_Bit], clock: Column | None) -> Column | None:
    """The highest number, or else the first column, is the highest bit, unless the codes clearly deny it."""
    levels = _levels(run)
    if run[0].numbered:
        run = sorted(run, key=lambda bit: -bit.number)
    weighted = all(bit.weighted for bit in run) or "(MSB)" in run[0].column.name.upper()
    bits = [bit for bit in run if bit.column is not clock]
    if len(run) < (2 if weighted else 3) or (np.abs(np.diff([bit.number for bit in run])) != 1).any():
        return None
    heads = np.column_stack([bit.column.head for bit in run])
    damaged = np.sum((np.isfinite(heads) & ~np.isin(heads, (0, 1))).any(axis=1))
    if not levels and damaged > (1 if len(run) >= FEWEST_CODE_BITS else 0):
        return None
    codes, gain = _word(bits, levels).known, _gain(bits, levels)
    few = len(np.unique(codes)) < FEWEST_ROWS
    if weighted:  # the file states the order, so the codes can only cast doubt on it
        doubtful = not few and gain > 2
    else:
        bits = bits[::-1] if gain > CLEARLY else bits
        doubtful = 1 / CLEARLY <= gain <= CLEARLY or (few and gain > 1)
    text = (
        f"{bits[0].column.label} was taken for the highest bit of a word"
        f"{', which its codes do not bear out' if doubtful else ''}."
        f' Set signal.channel = "{_range(bits[::-1])}" to turn it round, or "{_range(bits)}" to keep it.'
    )
    if doubtful and run[0].numbered:
        text += ' If other columns belong to it, give all by position, as in "word[1:8]".'
    if not (weighted or few or levels) and (data := _without_lines(bits)):
        lines = " and ".join(bit.column.label for bit in bits if bit not in data)
        data = data[::-1] if _gain(data, None) > CLEARLY else data
        bits, doubtful = data, True
        text = (
            f"{lines} seemed to be a clock or a strobe, and is not in the word. Set signal.channel ="
            f' "{_range(data)}" if so, or else to the range of the bits from the highest. signal.clock picks'
            " the rows that a line marks."
        )
    name = "word" if bits[0].stem == "word" else _range(bits)
    return replace(
        _word(bits, levels), name=name, guess=(text, doubtful) if doubtful or not weighted else None
    )


def _gain(bits: list[_Bit], levels: _Levels) -> float:
    """How much better the codes are predicted with their bits turned round."""
    as_listed, turned = (residual(_word(order, levels).head, len(bits)) for order in (bits, bits[::-1]))
    return as_listed / turned


def _without_lines(bits: list[_Bit]) -> list[_Bit] | None:
    """The rest of a run that has a clock or strobes at one end."""

    def share(some: list[_Bit]) -> float:
        return noise_share(_word(some).head, len(some))

    if len(bits) <= FEWEST_CODE_BITS:
        return None
    for line, beside, rest in ((bits[-1], bits[-2], bits[:-1]), (bits[0], None, bits[1:])):
        states, moves = line.column.head, np.abs(np.diff(_word(rest).head))
        changes = np.sum(np.abs(np.diff(states)) == 1)
        # The rest moves at one of its levels only, or at the bottom it changes far less than the next bit.
        lively = np.sum(moves > 1) >= (4 if changes >= np.sum(moves > 0) else FEWEST_ROWS)
        rare = beside and 5 * changes < np.sum(np.abs(np.diff(beside.column.head)) == 1)
        if changes > 1 and lively and (rare or not np.ptp(states[1:][moves > 0])):
            return rest
        # Or it toggles in every row. Near half the rate the highest bit does too, but the rest jumps.
        if not beside and changes == len(moves) and 2 * np.nanmean(moves**2) < np.nanvar(_word(rest).head):
            return rest
    # Other lines at the top make the word jump.
    limit = min(share(bits) / 2, 0.6)
    for lines in range(1, min(4, len(bits) - FEWEST_CODE_BITS + 1)):
        if share(rest := min(bits[lines:], bits[::-1][lines:], key=share)) < limit:
            return rest
    # The lowest bit of a ramp toggles in every row too, but there each step is like the last.
    ramp = np.mean(np.abs(np.diff(_word(bits).head, 2)) > 0) < 0.25
    return None if ramp or (np.diff(bits[-1].column.head) == 0).any() else bits[:-1]
