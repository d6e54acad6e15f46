"""What the DAC's capacitors draw as a search moves from threshold to threshold."""

import numpy as np

from mersar._arrays import Ints
from mersar._jit import jit
from mersar.search.image import BELOW_SHIFT, FIELD, HALVE, THRESHOLD_SHIFT


@jit
def switching(old: int, new: int, bits: int) -> int:
    """What a single-ended binary capacitor array draws between two codes, in C*Vref^2 / 2^bits."""
    return ((new & ~old) << bits) - new * (new - old)


@jit
def switching_by_conversion(thresholds: Ints, comparisons: Ints, bits: int) -> Ints:
    """`thresholds` lists those of all conversions, one after another. Each starts from code 0."""
    energies = np.zeros(len(comparisons), dtype=np.int64)
    at = 0
    for i in range(len(comparisons)):
        old = 0
        for _ in range(comparisons[i]):
            energies[i] += switching(old, thresholds[at], bits)
            old = thresholds[at]
            at += 1
    return energies


@jit
def switching_by_code(words: Ints, bits: int) -> Ints:
    """For a tree that holds codes, not differences. With no words, for a binary search."""
    energies = np.zeros(1 << bits, dtype=np.int64)
    pending = [(0 if len(words) else HALVE, 0, 1 << bits, 0, 0)]
    while pending:
        branch, low, high, old, energy = pending.pop()
        while high - low > 1:
            new, below, above = (low + high) >> 1, HALVE, HALVE
            if branch != HALVE:
                word = words[branch]
                new, below, above = word >> THRESHOLD_SHIFT & FIELD, word >> BELOW_SHIFT & FIELD, word & FIELD
            energy += switching(old, new, bits)
            pending.append((above, new, high, new, energy))
            branch, high, old = below, new, new
        energies[low] = energy
    return energies
