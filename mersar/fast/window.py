"""The window search about the last code, without its loop, where every answer is right and nothing limits it.

The search climbs or falls by lowest set bits, and ends with the lower part of a binary search. Each of those
three paths is the same wherever it began, so a table holds its running cost. The two codes tell where the
search enters and leaves each path. A cost packs the DAC's switching above the count of comparisons.
"""

import numpy as np

from mersar._arrays import Ints
from mersar._jit import inlined, jit
from mersar.costs.switching import Array, switching

_CLIMB, _FALL, _HALVE, _BIT_LENGTH = range(4)
_SHIFT = 8
_ONE_SWITCHING = 1 << _SHIFT


@inlined
def _cost(old: int, new: int, array: Array) -> int:
    return switching(old, new, array) * _ONE_SWITCHING + 1


@jit
def fill_window_tables(tables: Ints, array: Array) -> None:
    """Climbing and falling count from each threshold to their ends, and halving from mid-scale to it."""
    codes = 1 << array.bits
    for threshold in range(1, codes):
        tables[_BIT_LENGTH, threshold] = tables[_BIT_LENGTH, threshold >> 1] + 1
    for bit in range(array.bits - 2, -1, -1):
        move = 1 << bit
        for threshold in range(move, codes, 2 * move):
            above, below = threshold + move, threshold - move
            if above < codes:
                tables[_CLIMB, threshold] = _cost(threshold, above, array) + tables[_CLIMB, above]
            if below:
                tables[_FALL, threshold] = _cost(threshold, below, array) + tables[_FALL, below]
            parent = below if below & 2 * move else above
            tables[_HALVE, threshold] = tables[_HALVE, parent] + _cost(parent, threshold, array)


@inlined
def window_cost(guess: int, code: int, window_bits: int, tables: Ints, array: Array) -> tuple[int, int]:
    """The comparisons and the DAC's switching."""
    u, codes, total = np.uint64, 1 << array.bits, _cost(array.rest, guess, array)
    if code >= guess:
        first = guess + (1 << window_bits)
        block_bits = max(tables[_BIT_LENGTH, u(code ^ first - 1)] - 1, window_bits)
        low = code >> block_bits << block_bits
        last = low + (1 << block_bits)
        last = low if last == codes else last
        if first < codes:
            total += _cost(guess, first, array) + tables[_CLIMB, u(first)] - tables[_CLIMB, u(last)]
    else:
        block_bits = tables[_BIT_LENGTH, u(code ^ guess)] - 1
        low = code >> block_bits << block_bits
        last = low if low else 1 << block_bits
        total += tables[_FALL, u(guess)] - tables[_FALL, u(last)]
    if block_bits:
        middle = low + (1 << block_bits - 1)
        total += _cost(last, middle, array) + tables[_HALVE, u(code | 1)] - tables[_HALVE, u(middle)]
        last = code | 1
    return total & _ONE_SWITCHING - 1, (total >> _SHIFT) + switching(last, array.rest, array)
