"""Which columns of a table are the bits of one word, and in which order."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby
from typing import NamedTuple

import numpy as np

from mersar._arrays import Floats
from mersar.signals.capture import BUS_RANGE, Capture, FullScale, find
from mersar.signals.readers.columns import Column

MAX_WORD_BITS = 32
FEWEST_CODE_BITS = 6
BIT = re.compile(r"(.*?)(?:[\[<(](\d{1,2})(?::\2)?[\]>)]|(?<!\d)(\d{1,2})(?:\)|_[IO]+BUF)?)")
_FEWEST_ROWS = 16  # to judge by how a word moves


class _Bit(NamedTuple):
    column: Column
    stem: str
    number: int
    weighted: bool = False
    """Only a number in brackets claims to be a weight."""


def _as_bits(columns: Sequence[Column]) -> list[_Bit]:
    """A column with no number in its name goes by its place among the channels."""
    bits = []
    for place, column in enumerate(columns, 1):
        match = BIT.fullmatch(column.name)
        stem = re.sub(r"^[Vv]\(|[\W_]+$", "", match[1] if match else column.name) or "word"
        number = int(match[2] or match[3]) if match else place
        bits.append(_Bit(column, stem, number, bool(match and match[2])))
    return bits


def words_of(
    columns: Sequence[Column], wanted: str | int | None, clock: Column | None = None
) -> list[Column]:
    """A further column for each run of one-bit columns under one name, or for the range that is wanted."""
    bits = _as_bits(columns)
    if word := _named(bits, str(wanted), clock):
        return [word]

    def stem(bit: _Bit) -> tuple[str, bool] | None:
        values = bit.column.head[np.isfinite(bit.column.head)]
        damaged = np.sum(~np.isin(values, (0, 1)))
        is_bit = len(values) and damaged <= (len(values) >= _FEWEST_ROWS)
        return (bit.stem, bool(BIT.fullmatch(bit.column.name))) if is_bit else None

    buses = {BUS_RANGE.sub("", c.name) for c in columns if (m := BUS_RANGE.search(c.name)) and m[1] != m[2]}
    runs = [list(run) for key, run in groupby(bits, stem) if key and key[0] not in buses]
    return [word for run in runs if len(run) <= MAX_WORD_BITS and (word := _likeliest(run, clock))]


def _named(bits: list[_Bit], wanted: str, clock: Column | None) -> Column | None:
    """The word that a range such as "D[7:0]" spells out, from its highest bit."""
    if not (span := BUS_RANGE.search(wanted)) or any(bit.column.name == wanted for bit in bits):
        return None
    stems = list(dict.fromkeys(bit.stem for bit in bits))
    at, first, last = find(stems, wanted[: span.start()]), int(span[1]), int(span[2])
    known = {bit.number: bit for bit in bits if at is not None and bit.stem == stems[at]}
    numbers = range(first, last + 1) if first < last else range(first, last - 1, -1)
    if not 2 <= len(numbers) <= MAX_WORD_BITS or not all(number in known for number in numbers):
        return None
    chosen = [known[number] for number in numbers]
    if len({len(bit.column.head) for bit in chosen}) > 1:
        return None
    return replace(_word([bit for bit in chosen if bit.column is not clock]), name=_range(chosen))


def _range(bits: list[_Bit]) -> str:
    return f"{bits[0].stem}[{bits[0].number}:{bits[-1].number}]"


def _values(bits: list[_Bit]) -> Floats:
    return join_bits(np.column_stack([bit.column.head for bit in bits]))


def _word(bits: list[_Bit]) -> Column:
    columns = [bit.column for bit in bits]
    return Column(min(column.position for column in columns), _range(bits), _values(bits), bits=columns)


def roughness(values: Floats) -> float:
    """The mean square step over the variance: 2 for noise, and near 0 for a smooth signal."""
    values = values[np.isfinite(values)]
    return float(np.mean(np.diff(values) ** 2) / values.var()) if len(values) and np.ptp(values) else np.inf


def _likeliest(bits: list[_Bit], clock: Column | None) -> Column | None:
    weighted = all(bit.weighted for bit in bits)
    if len(bits) < (2 if weighted else 3) or len({len(bit.column.head) for bit in bits}) > 1:
        return None
    heads = np.column_stack([bit.column.head for bit in bits])
    damaged = np.sum((np.isfinite(heads) & ~np.isin(heads, (0, 1))).any(axis=1))
    if damaged > (len(bits) >= FEWEST_CODE_BITS):
        return None
    if BIT.fullmatch(bits[0].column.name):
        bits = sorted(bits, key=lambda bit: -bit.number)
        if (np.diff([bit.number for bit in bits]) != -1).any():
            return None
    bits = [bit for bit in bits if bit.column is not clock]
    as_listed, turned = (np.nansum(np.diff(_values(order)) ** 2) for order in (bits, bits[::-1]))
    doubt = ""
    if weighted:
        if len(heads) >= _FEWEST_ROWS and turned < as_listed / 4 and roughness(_values(bits[::-1])) < 0.5:
            doubt = f"{_range(bits)} is far smoother with its bits in the other order. " + _or(
                bits[::-1], bits
            )
    else:
        bits = bits[::-1] if turned < as_listed / 2 else bits
        on_few_codes = turned < as_listed and len(np.unique(_values(bits))) < _FEWEST_ROWS
        if data := _without_lines(bits):
            lines = " and ".join(
                bit.column.label for bit in bits if bit.number not in {b.number for b in data}
            )
            doubt = (
                f"{lines} seemed to be a clock or a strobe, and is not in the word. Set signal.channel ="
                f' "{_range(data)}" if so, or else to the range of the bits from the highest. signal.clock'
                " picks the rows that a line marks."
            )
            bits = data
        elif on_few_codes or 2 * min(as_listed, turned) >= max(as_listed, turned):
            doubt = f"nothing shows which end of the word is its highest bit, and {bits[0].column.label} was"
            doubt += f" taken for it. {_or(bits[::-1], bits)}"
    word = _word(bits)
    word.name, word.doubt = word.name if bits[0].stem != "word" else "word", doubt
    return word


def _or(other: list[_Bit], taken: list[_Bit]) -> str:
    return f'Set signal.channel = "{_range(other)}" to turn it round, or "{_range(taken)}" to keep it.'


def _without_lines(bits: list[_Bit]) -> list[_Bit] | None:
    """The rest of a run that has a clock or strobes at one end."""
    if len(bits) <= FEWEST_CODE_BITS or len(np.unique(_values(bits))) < _FEWEST_ROWS:
        return None
    # At the top, they make a smooth word jump.
    limit = min(roughness(_values(bits)) / 3, 0.5)
    for lines in range(1, min(4, len(bits) - FEWEST_CODE_BITS + 1)):
        rest = min(bits[lines:], bits[::-1][lines:], key=lambda order: roughness(_values(order)))
        if roughness(_values(rest)) < limit:
            return rest
    # At the bottom, a line changes far less often than the bit above it, or the rest moves at one level only.
    line, above = bits[-1].column.head, bits[-2].column.head
    changes, changes_above = (np.sum(np.abs(np.diff(head)) == 1) for head in (line, above))
    moves = np.abs(np.diff(_values(bits[:-1])))
    lively = changes > 1 and np.sum(moves > 1) >= _FEWEST_ROWS
    if lively and (5 * changes < changes_above or not np.ptp(line[1:][moves > 0])):
        return bits[:-1]
    # Or it toggles in every row. So does the lowest bit of a ramp, but there each step is like the last.
    ramp = np.mean(np.abs(np.diff(_values(bits), 2)) > 0) < 0.25
    return None if ramp or (np.diff(line) == 0).any() else bits[:-1]


def join_bits(table: Floats) -> Floats:
    """The word in each row, whose first bit is its highest. NaN where a cell is no bit."""
    words: Floats = (
        np.where((table == 0) | (table == 1), table, np.nan) @ 2.0 ** np.arange(table.shape[1])[::-1]
    )
    return words


def describe_word(capture: Capture, word: Column) -> None:
    top = word.bits[0].label
    capture.details.append(f"a word of {len(word.bits)} one-bit columns with the highest in {top}")
    capture.full_scale = FullScale.of_integers(len(word.bits), signed=False)
    if word.doubt:
        capture.warnings.append(f"{capture.name}: {word.doubt}")
