"""The paper's greedy rule (equation 1.19): each comparison splits the remaining probability in half."""

import numpy as np

from mersar._arrays import Floats, Ints
from mersar._jit import jit

_RESUM = 2.0**-10  # an interval this much lighter than its running sum is summed afresh
_CLOSE = 2.0**-30  # running sums cannot be trusted to order two sides this close
_TIE = 2.0**-40  # sides this close differ by rounding alone


def mer_depths(weights: Floats, max_depth: int) -> Ints:
    """The depth of each leaf. A threshold moves as far as it must for both sides to fit in `max_depth`."""
    ends, depths = np.zeros((2, len(weights)), np.int64)
    _descend(weights, max_depth, np.zeros(len(weights)), np.zeros(len(weights)), ends, depths)
    return depths


@jit
def _descend(weights: Floats, max_depth: int, sums: Floats, bases: Floats, ends: Ints, depths: Ints) -> None:
    # Inside an interval, sums[s] - base is the weight of its symbols up to and including s.
    # An interval that waits its turn keeps its base, end and depth at its first symbol.
    ends[0] = len(weights)
    for low in range(len(weights)):
        base, high, depth = bases[low], ends[low], depths[low]
        while high - low > 1:
            depth += 1
            threshold = low + 1
            if high - low > 2:
                if sums[high - 1] - base <= _RESUM * sums[high - 1]:
                    base = total = 0.0
                    for symbol in range(low, high):
                        total += weights[symbol]
                        sums[symbol] = total
                room = min(1 << min(max_depth - depth, 62), high - low - 1)
                threshold = _balance(weights, sums, base, low, high, room)
            bases[threshold], ends[threshold], depths[threshold] = sums[threshold - 1], high, depth
            high = threshold
        depths[low] = depth


@jit
def _balance(weights: Floats, sums: Floats, base: float, low: int, high: int, room: int) -> int:
    """The most even split with at most `room` symbols a side; of equals, the one nearest the middle."""
    middle, top = (low + high) >> 1, sums[high - 1]
    if top == base:
        return middle
    half = 0.5 * (base + top)
    median, span = low, high - low
    while span > 1:
        step = span >> 1
        median += step * (sums[median + step - 1] < half)
        span -= step

    # The median symbol joins the lighter side.
    below, above = sums[median] - weights[median] - base, top - sums[median]
    if abs(below - above) <= _CLOSE * top:
        below = above = 0.0
        for symbol in range(low, median):
            below += weights[symbol]
        for symbol in range(median + 1, high):
            above += weights[symbol]
    tie = abs(below - above) <= _TIE * above
    threshold = median + (middle > median if tie else below < above)
    threshold = max(high - room, min(threshold, low + room))

    # Moving past a symbol of no weight leaves the split as it is.
    while weights[threshold - 1] == 0 and threshold > middle:
        threshold -= 1
    while threshold < middle and weights[threshold] == 0:
        threshold += 1
    return threshold
