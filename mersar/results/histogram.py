"""Exact statistics of whole numbers, in memory that does not grow with their count."""

import math
from fractions import Fraction

import numpy as np

from mersar._arrays import Ints
from mersar._jit import jit


class Histogram:
    """Values under `size` are counted in an array. The rare larger ones are kept by value."""

    def __init__(self, size: int) -> None:
        self.dense = np.zeros(size, dtype=np.int64)
        self._large = self._large_counts = np.zeros(0, dtype=np.int64)
        self._unsorted: list[Ints] = []
        self._unsorted_count = 0

    def add(self, values: Ints) -> None:
        """Count the values that are not negative."""
        if large := _count(values, self.dense):
            self._unsorted.append(values[values >= len(self.dense)])
            self._unsorted_count += large
            if self._unsorted_count > max(1 << 16, len(self._large)):
                self._merge()

    def _merge(self) -> None:
        values, places = np.unique(np.concatenate([self._large, *self._unsorted]), return_inverse=True)
        counts = np.bincount(places[len(self._large) :], minlength=len(values))
        counts[places[: len(self._large)]] += self._large_counts
        self._large, self._large_counts, self._unsorted, self._unsorted_count = values, counts, [], 0

    def items(self) -> tuple[Ints, Ints]:
        """The values seen, in order, and how often."""
        if self._unsorted:
            self._merge()
        seen = np.flatnonzero(self.dense != 0)
        return np.concatenate([seen, self._large]), np.concatenate([self.dense[seen], self._large_counts])

    def total(self) -> int:
        values, counts = self.items()
        if float(np.sum(values * counts.astype(np.float64))) < 2**62:
            return int(np.sum(values * counts))
        return sum(int(value) * int(count) for value, count in zip(values, counts, strict=True))

    def max(self) -> int:
        return int(self.items()[0].max(initial=0))

    def percentile(self, percent: int) -> int:
        """The smallest value that at least this share of the values does not exceed."""
        values, counts = self.items()
        return int(
            values[np.searchsorted(np.cumsum(counts), math.ceil(Fraction(percent, 100) * int(counts.sum())))]
        )


@jit
def _count(values: Ints, dense: Ints) -> int:
    large = 0
    for value in values:
        if value >= len(dense):
            large += 1
        elif value >= 0:
            dense[value] += 1
    return large
