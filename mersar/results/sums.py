"""The compiled passes over a stretch of the table, from which the tally is kept."""

from typing import NamedTuple

import numpy as np

from mersar._arrays import Floats, Ints
from mersar._jit import inlined, jit
from mersar.results import table
from mersar.search.statistics import ideal_code


class Sums(NamedTuple):
    dropped: int
    clipped: int
    cut: int
    errors: int
    squared_error: int
    largest_error: int
    clocks: int
    reads: int
    switching: int
    writes: int
    loads: int
    contended: int


@jit
def derive(
    inputs_lsb: Floats,
    columns: Ints,
    top_code: int,
    relative: bool,
    last_code: int,
    symbols: Ints,
    errors: Ints,
) -> int:
    """Fill in each row's symbol, or -1, and its code's error. Returns the last row converted, or -1."""
    codes = columns[table.CODE]
    for i in range(len(codes)):
        symbols[i] = codes[i]
        errors[i] = abs(codes[i] - ideal_code(inputs_lsb[i], top_code)) * (codes[i] >= 0)
    if relative:
        for i in range(len(codes)):
            if codes[i] >= 0:
                symbols[i], last_code = codes[i] - last_code + top_code, codes[i]
    last = len(codes) - 1
    while last >= 0 and codes[last] < 0:
        last -= 1
    return last


@jit
def _total(values: Ints) -> int:
    total = 0
    for i in range(len(values)):
        total += values[i]
    return total


def sums_of(inputs_lsb: Floats, columns: Ints, errors: Ints, top_code: int) -> Sums:
    return Sums._make(_sums(inputs_lsb, columns, errors, top_code))


@jit
def _sums(inputs_lsb: Floats, columns: Ints, errors: Ints, top_code: int) -> tuple[int, ...]:
    # Short loops over few arrays become vector instructions.
    dropped, clipped, clocks = 0, 0, 0
    for i in range(len(inputs_lsb)):
        clipped += (inputs_lsb[i] < -0.5) | (inputs_lsb[i] >= top_code + 0.5)
    for i in range(len(inputs_lsb)):
        dropped += columns[table.START, i] < 0
        clocks += columns[table.FINISH, i] - columns[table.START, i]
    wrong, squared, largest = 0, 0, 0
    if _total(errors):
        for i in range(len(errors)):
            wrong += errors[i] != 0
            squared += errors[i] * errors[i]
            largest = max(largest, errors[i])
    return Sums(
        dropped=dropped,
        clipped=clipped,
        cut=_total(columns[table.CUT]),
        errors=wrong,
        squared_error=squared,
        largest_error=largest,
        clocks=clocks,
        reads=_total(columns[table.READS]),
        switching=_total(columns[table.SWITCHING]),
        writes=_total(columns[table.WRITES]),
        loads=_total(columns[table.LOADS]),
        contended=_total(columns[table.CONTENDED]),
    )[:]


@inlined
def _count(counts: Ints, value: int) -> int:
    if np.uint64(value) >= np.uint64(len(counts)):
        return 1
    counts[np.uint64(value)] += 1
    return 0


@jit
def count_rows(columns: Ints, codes: Ints, comparisons: Ints, latencies: Ints, occupancies: Ints) -> int:
    """Add the rows to these histograms. Returns how many values were too large for them."""
    large = 0
    for i in range(columns.shape[1]):
        large += _count(occupancies, columns[table.OCCUPANCY, i])
        if columns[table.CODE, i] >= 0:
            large += _count(codes, columns[table.CODE, i])
            large += _count(comparisons, columns[table.COMPARISONS, i])
            large += _count(latencies, columns[table.FINISH, i] - columns[table.ARRIVE, i])
    return large


@jit
def add_sine(inputs_lsb: Floats, codes: Ints, held_code: int, middle: float, sums: Floats) -> None:
    """In place of a dropped sample, the user gets the last code again."""
    # One sample at a time, so that rounding does not depend on where the chunks were cut.
    for i in range(len(codes)):
        held_code = codes[i] if codes[i] >= 0 else held_code
        x, error = inputs_lsb[i] - middle, held_code - inputs_lsb[i]
        sums[0] += x
        sums[1] += x * x
        sums[2] += error
        sums[3] += error * error
        sums[4] += x * error
