"""A 95 % interval for a loss whose drops come in bursts.

The count of drops is taken as gamma distributed, with its variance from batch means. The upper end adds
one more burst than was seen, as Fay and Feuer's interval does for weighted Poisson counts. With single
drops that is close to the exact Poisson interval, and with none it is 3.7 bursts.
"""

from typing import NamedTuple, Self

import numpy as np

from mersar._arrays import Ints

_TAIL = 0.025
_BATCHES = (32, 8)  # the long ones hold a burst that the short ones would cut up
HIGHEST_PEAKS = 8
_USUAL_BURSTS, _LEAST_BURSTS = 4, 2.5
"""Of the highest peaks, so many carry their weight in a run that has bursts in plenty, and seldom fewer."""
_LEAST_SIZE = 4
"""A smaller rise is ordinary scatter."""


def _starts(bins: int, batches: int) -> Ints:
    count = min(bins, batches)
    return np.arange(count) * bins // count


class Bursts(NamedTuple):
    """The largest bursts of a run. One drops about as many samples as it would rise above the depth."""

    size: float
    """Of the burst that holds the average drop."""
    seen: float
    """How many of that size they amount to."""

    @classmethod
    def of(cls, peaks: Ints) -> Self:
        """From each bin's peak occupancy with no limit: how far the highest peaks rise above the next."""
        highest = np.sort(np.maximum.reduceat(peaks, _starts(len(peaks), _BATCHES[0])))[-HIGHEST_PEAKS - 1 :]
        rises = (highest[1:] - highest[0] if len(highest) > 1 else highest).astype(np.float64)
        if not rises.any():
            return cls(1.0, HIGHEST_PEAKS)
        size = float(rises @ rises / rises.sum())
        return cls(size, float(rises.sum()) / size)

    @property
    def are_too_few(self) -> bool:
        return self.seen < _LEAST_BURSTS and self.size >= _LEAST_SIZE

    @property
    def unseen_size(self) -> float:
        """The drops to allow for a burst that the run missed.

        A few bursts may all have been small ones. If sizes are exponentially distributed, one in 16 is under
        a 16th of the mean. So a lone burst counts 16 times, and each of two 4 times.
        """
        return 1 + (self.size - 1) * max(1.0, (_USUAL_BURSTS / self.seen) ** 2)


def loss_interval(drops: Ints, samples: Ints, burst: float) -> tuple[float, float]:
    """From the drops and the samples in each bin of a run, and the size of a burst that it did not see."""
    from scipy.special import gammaincinv

    def quantile(share: float, mean: float, variance: float) -> float:
        return float(gammaincinv(mean * mean / variance, share)) * variance / mean / count

    dropped, count = float(drops.sum()), float(samples.sum())
    variance = max(dropped * (1 - dropped / count), 1.0) if dropped else 0.0
    for batches in _BATCHES:
        starts = _starts(len(drops), batches)
        excess = np.add.reduceat(drops - samples * (dropped / count), starts)
        scatter = float(excess @ excess) * len(starts) / (len(starts) - 1) if len(starts) > 1 else dropped**2
        variance, burst = max(variance, scatter), max(burst, float(excess.max()))
    low = quantile(_TAIL, dropped, variance) if dropped else 0.0
    return low, min(1.0, quantile(1 - _TAIL, dropped + burst, variance + burst**2))
