"""The exact distribution of a conversion's length, for independent samples and a fixed search."""

import math

import numpy as np

from mersar._arrays import Floats, Ints
from mersar._jit import jit
from mersar.costs.delays import self_timed_comparison
from mersar.models.self_timing import Comparison, add_gap
from mersar.plan.plan import Plan
from mersar.plan.tree_choice import clocks_by_symbol
from mersar.signals.generators import Generated

_BINS_PER_TAU = 256
_GAP_RATIO = math.exp(1 / 8)
"""Between two gaps this close, the time is taken as a straight line."""
_FINE_BITS, _RANGE_BITS = 14, 2
"""The signal's density is worked out in at least 2^14 parts of the range, and over 4 times that range."""


class ClockedLengths:
    def __init__(self, plan: Plan) -> None:
        weights = plan.source.distribution()
        assert weights is not None
        self._weights = weights

    def in_clocks(self, plan: Plan) -> tuple[Ints, Floats]:
        """The lengths that occur, in ascending order, and their shares."""
        return _merged(clocks_by_symbol(plan.config, plan.tree), self._weights)

    def mean_and_longest(self, plan: Plan) -> tuple[float, float]:
        clocks, shares = self.in_clocks(plan)
        return float(clocks @ shares), float(clocks[-1])


class SelfTimedLengths:
    """A length depends on the code's comparisons, and on how near the input is to their thresholds."""

    def __init__(self, plan: Plan) -> None:
        bits, tree, comparison = plan.config.adc.bits, plan.tree, self_timed_comparison(plan.config)
        most_taus = int(tree.depths.max()) * (bits + 1) + 2 * max(0.0, -math.log(comparison.resolves_lsb))
        shares = np.zeros((int(tree.depths.max()) + 1, math.ceil(most_taus + 1) * _BINS_PER_TAU))
        parts = 1 << max(0, _FINE_BITS - bits)
        _fill_shares(
            _fine_shares(plan, parts), parts, (tree.thresholds, tree.below, tree.above), comparison, shares
        )
        self._comparisons, bins = np.nonzero(shares)
        # A bin stands for its middle. The last stands for its end, so that a loss of 0 is certain.
        is_last = np.append(np.diff(self._comparisons) > 0, True)
        self._taus = np.where(is_last, bins, np.maximum(bins - 0.5, 0)) / _BINS_PER_TAU
        self._shares = shares[self._comparisons, bins]

    def _steps(self, plan: Plan) -> Floats:
        comparison = self_timed_comparison(plan.config)
        return plan.timing.fixed_clocks + self._comparisons * comparison.fixed + self._taus * comparison.tau

    def in_clocks(self, plan: Plan) -> tuple[Ints, Floats]:
        """Rounded up to the simulation's steps, as a run rounds them."""
        steps = np.maximum(plan.timing.fixed_clocks + 1, np.ceil(self._steps(plan) - 1e-9))
        return _merged(steps.astype(np.int64), self._shares)

    def mean_and_longest(self, plan: Plan) -> tuple[float, float]:
        """In steps, but not rounded."""
        steps = self._steps(plan)
        return float(steps @ self._shares), float(steps.max())


def _merged(clocks: Ints, weights: Floats) -> tuple[Ints, Floats]:
    lengths, places = np.unique(clocks, return_inverse=True)
    shares = np.bincount(places, weights=weights).astype(np.float64)
    return lengths[shares > 0], shares[shares > 0] / shares.sum()


def _fine_shares(plan: Plan, parts: int) -> Floats:
    """The generator's distribution in `parts` of an LSB, as a finer converter with a wider range sees it.

    An input beyond the range is converted sooner the further out it is.
    """
    settings, wider = plan.config.signal, 1 << _RANGE_BITS
    wave = settings.segments[0] if settings.segments else settings
    scaled = {key: getattr(wave, key) / wider for key in ("offset", "amplitude")}
    scaled |= {key: getattr(wave, key) + 20 * math.log10(wider) for key in ("backoff_db", "quiet_backoff_db")}
    bits = plan.config.adc.bits + _RANGE_BITS + parts.bit_length() - 1
    scaled_settings = settings.model_copy(
        update={"segments": [wave.model_copy(update=scaled | {"samples": 1})]}
    )
    shares = Generated(scaled_settings, bits=bits, seed=0).distribution()
    assert shares is not None
    return shares


@jit
def _fill_shares(
    fine: Floats, parts: int, tree: tuple[Ints, Ints, Ints], comparison: Comparison, shares: Floats
) -> None:
    """`shares[n, b]` becomes the share of inputs that take n comparisons, and b bins to regenerate."""
    thresholds, below, above = tree
    codes = len(thresholds) + 1
    outside = (len(fine) - codes * parts) // 2
    gaps = np.empty(len(shares))
    for part in range(len(fine)):
        if not fine[part]:
            continue
        code = min(max((part - outside) // parts, 0), codes - 1)
        # Each half of a part is measured from its outer edge, so that a gap of 1e-30 keeps its digits.
        for side in range(2):
            edge, inwards, node, made = (part - outside + side) / parts, 1 - 2 * side, 0, 0
            while node >= 0:
                gaps[made], made = edge - thresholds[node], made + 1
                node = below[node] if code < thresholds[node] else above[node]
            _add_half(gaps[:made], inwards, 0.5 / parts, fine[part] * parts, comparison, shares[made])


@jit
def _add_half(
    gaps: Floats, inwards: int, width: float, density: float, comparison: Comparison, shares: Floats
) -> None:
    """Add the inputs within `width` of an edge, whose `gaps` to the thresholds are given."""
    nearest, outer, outer_bin = np.abs(gaps).min(), 0.0, _bin(gaps, 0.0, comparison)
    while outer < width:
        inner = min(width, max((nearest + outer) * _GAP_RATIO, comparison.resolves_lsb) - nearest)
        inner_bin = _bin(gaps, inwards * inner, comparison)
        low, high, share = min(inner_bin, outer_bin), max(inner_bin, outer_bin), density * (inner - outer)
        if math.ceil(low) == math.ceil(high):
            shares[math.ceil(high)] += share
        else:
            for place in range(math.ceil(low), math.ceil(high) + 1):
                shares[place] += share * (min(high, place) - max(low, place - 1)) / (high - low)
        outer, outer_bin = inner, inner_bin


@jit
def _bin(gaps: Floats, shift: float, comparison: Comparison) -> float:
    logs, product = 0.0, 1.0
    for gap in gaps:
        logs, product = add_gap(logs, product, gap + shift, comparison)
    return (logs - math.log(product)) * _BINS_PER_TAU
