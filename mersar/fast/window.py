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
    """The comparisons and the DAC's switching. No processor can predict the direction, so it is a mask."""
    u, top_code, up = np.uint64, (1 << array.bits) - 1, guess - code - 1 >> 63
    beside = guess + (1 << window_bits & up)
    block_bits = max(tables[_BIT_LENGTH, u(code ^ beside + up)] - 1, window_bits & up)
    low = code >> block_bits << block_bits
    # It leads from `first` to the far edge of the code's block, or to the near one if that is a rail.
    first = beside if beside <= top_code else guess
    far, near = low + (1 << block_bits & up), low + (1 << block_bits & ~up)
    last, path = far if far & top_code else near, u(_FALL + up)
    total = _cost(array.rest, guess, array) + (switching(guess, first, array) << _SHIFT) + (first != guess)
    total += tables[path, u(first)] - tables[path, u(last)]
    if block_bits:
        middle = low + (1 << block_bits - 1)
        total += _cost(last, middle, array) + tables[_HALVE, u(code | 1)] - tables[_HALVE, u(middle)]
        last = code | 1
    return total & _ONE_SWITCHING - 1, (total >> _SHIFT) + switching(last, array.rest, array)
