"""What the DAC's capacitors draw as a search moves from threshold to threshold."""

from typing import NamedTuple, Self

import numpy as np

from mersar._arrays import Ints
from mersar._jit import inlined, jit
from mersar.config.keys import Config
from mersar.search.image import BELOW_SHIFT, FIELD, HALVE, THRESHOLD_SHIFT


class Array(NamedTuple):
    """The DAC's capacitor array."""

    bits: int
    rest: int
    """Its setting before and after a conversion: 0 if it is conventional, and mid-scale with three levels."""

    @classmethod
    def of(cls, config: Config) -> Self:
        bits = config.adc.bits
        return cls(bits, {"conventional": 0, "vcm": 1 << bits - 1}[config.dac.scheme])

    @property
    def units(self) -> int:
        """`switching` is a whole number of these parts of C*Vref^2."""
        return 2 << self.bits if self.rest else 1 << self.bits


@inlined
def switching(old: int, new: int, array: Array) -> int:
    if not array.rest:
        return ((new & ~old) << array.bits) - new * (new - old)
    # Three levels reach from 1 to the top code. A capacitor that goes from one rail to the other costs four.
    before, after = max(old, 1) - array.rest, max(new, 1) - array.rest
    a, b = abs(before), abs(after)
    moved = (a ^ b) + ((a & b & (before ^ after) >> 63) << 2)
    return (moved << array.bits - 1) - (after - before) * (after - before)


@jit
def switching_by_conversion(thresholds: Ints, comparisons: Ints, array: Array) -> Ints:
    """`thresholds` lists those of all conversions, one after another."""
    energies = np.zeros(len(comparisons), dtype=np.int64)
    at = 0
    for i in range(len(comparisons)):
        old = array.rest
        for _ in range(comparisons[i]):
            energies[i] += switching(old, thresholds[at], array)
            old = thresholds[at]
            at += 1
        energies[i] += switching(old, array.rest, array)
    return energies


@jit
def switching_by_code(words: Ints, array: Array) -> Ints:
    """For a tree that holds codes, not differences. With no words, for a binary search."""
    energies = np.zeros(1 << array.bits, dtype=np.int64)
    pending = [(0 if len(words) else HALVE, 0, 1 << array.bits, array.rest, 0)]
    while pending:
        branch, low, high, old, energy = pending.pop()
        while high - low > 1:
            new, below, above = (low + high) >> 1, HALVE, HALVE
            if branch != HALVE:
                word = words[branch]
                new, below, above = word >> THRESHOLD_SHIFT & FIELD, word >> BELOW_SHIFT & FIELD, word & FIELD
            energy += switching(old, new, array)
            pending.append((above, new, high, new, energy))
            branch, high, old = below, new, new
        energies[low] = energy + switching(old, array.rest, array)
    return energies
