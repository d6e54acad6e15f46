"""A 95 % interval for a loss whose drops come in bursts.

The count of drops is taken as gamma distributed, with its variance from batch means. The upper end adds
one more burst than was seen, as Fay and Feuer's interval does for weighted Poisson counts. With single
drops that is close to the exact Poisson interval, and with none it is 3.7 bursts.
"""

import numpy as np

from mersar._arrays import Ints

_TAIL = 0.025

_BATCHES = (32, 8)  # the long ones hold a burst that the short ones would cut up
_HIGHEST_PEAKS = 8


def _starts(bins: int, batches: int) -> Ints:
    count = min(bins, batches)
    return np.arange(count) * bins // count


def burst_drops(peaks: Ints) -> float:
    """The drops in a burst that was not seen, from each bin's peak occupancy in a buffer with no limit.

    A burst drops about as many samples as it would have risen above the depth. So the mean burst is how far
    the highest peaks rise above the next. Most drops are in the larger bursts: with geometric sizes, the
    average drop is in one of twice the mean, less one.
    """
    highest = np.sort(np.maximum.reduceat(peaks, _starts(len(peaks), _BATCHES[0])))[-_HIGHEST_PEAKS - 1 :]
    rise = highest[1:].mean() - highest[0] if len(highest) > 1 else highest[0]
    return max(1.0, 2 * float(rise) - 1)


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
