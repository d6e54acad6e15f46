"""From codes to the probabilities that a tree is built on."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from mersar._arrays import Floats, Ints
from mersar._jit import jit
from mersar.search.image import symbol_count

FLOOR = 2.0**-7
"""The share of the probability that is spread over all symbols. It costs 0.011 comparisons."""
_PRIOR = 3.0


def count_symbols(chunks_lsb: Iterable[Floats], bits: int, *, relative: bool = False) -> Ints:
    """The histogram of the ideal codes or, if `relative`, of their differences plus 2^bits - 1."""
    top_code, last = (1 << bits) - 1, 1 << bits - 1
    counts = np.zeros(symbol_count(bits, relative), dtype=np.int64)
    for chunk in chunks_lsb:
        codes = np.empty(len(chunk), dtype=np.int64)
        _quantise(chunk, top_code, codes)
        symbols = np.diff(codes, prepend=last) + top_code if relative else codes
        counts += np.bincount(symbols, minlength=len(counts))
        last = codes[-1]
    return counts


@jit
def ideal_code(input_lsb: float, top_code: int) -> int:
    """The code y for which y - 0.5 <= input < y + 0.5, saturating at both ends."""
    level = min(max(input_lsb, 0.0), float(top_code))
    # Adding 0.5 would round the float just below 0.5 up to 1. The difference from a whole number is exact.
    whole = int(level)
    return whole + (level - whole >= 0.5)


@jit
def _quantise(inputs_lsb: Floats, top_code: int, codes: Ints) -> None:
    for i in range(len(inputs_lsb)):
        codes[i] = ideal_code(inputs_lsb[i], top_code)


def entropy(weights: ArrayLike) -> float:
    """In bits."""
    counts = np.asarray(weights, dtype=np.float64)
    shares = counts[counts > 0] / counts.sum()
    return float(abs(np.sum(shares * np.log2(shares))))


@jit
def estimate(counts: Ints) -> Floats:
    """The probability of each symbol, from a histogram that may be sparse.

    The range is halved again and again. Each half gets its share of the counts, with `_PRIOR` added to
    both (a Polya tree), so a stretch with few counts comes out flat instead of spiky. `FLOOR` is added last.
    """
    size = 1
    while size < len(counts):
        size *= 2
    # Node i of a heap has the halves 2i and 2i + 1. Padding goes in front, which centres a zero difference.
    first = 2 * size - len(counts)
    sums = np.zeros(2 * size)
    sums[first:] = counts
    for i in range(size - 1, 0, -1):
        sums[i] = sums[2 * i] + sums[2 * i + 1]
    shares = np.ones(2 * size)
    for i in range(2, 2 * size):
        shares[i] = shares[i // 2] * (sums[i] + _PRIOR) / (sums[i // 2] + 2 * _PRIOR)
    leaves = shares[first:]
    probabilities: Floats = leaves * ((1 - FLOOR) / leaves.sum()) + FLOOR / len(counts)
    return probabilities
