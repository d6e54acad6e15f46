from fractions import Fraction

import numpy as np
import pytest
from paper_weights import gaussian, mixture

from mersar.search.build import build_tree

MEANS = {
    gaussian: [2.0000, 3.4153, 5.4180, 7.4318, 9.4282, 11.4271, 13.4246, 15.4216],
    mixture: [2.0000, 2.1538, 2.8500, 4.7706, 6.7760, 8.7768, 10.7799, 12.7808],
}


def literal(weights, max_depth):
    """Equation 1.19 in exact arithmetic, trying every threshold."""
    count = len(weights)
    if count == 1:
        return [0]
    allowed = [t for t in range(1, count) if max(t, count - t) <= 2 ** (max_depth - 1)]
    best = min(allowed, key=lambda t: (abs(sum(weights[:t]) - sum(weights[t:])), abs(2 * t - count)))
    return [1 + depth for side in (weights[:best], weights[best:]) for depth in literal(side, max_depth - 1)]


@pytest.mark.parametrize("signal", MEANS)
def test_the_papers_signals(signal):
    means = [build_tree(weights).mean_depth(weights) for weights in map(signal, range(2, 17, 2))]
    assert means == pytest.approx(MEANS[signal], abs=1e-4)


@pytest.mark.parametrize(
    "draw",
    [
        lambda rng, count: rng.random(count),
        lambda rng, count: rng.integers(0, 4, count),
        lambda rng, count: rng.integers(1, 9, count) * (rng.random(count) < 0.2),
        lambda rng, count: 10 ** rng.uniform(-60, 0, count),
    ],
    ids=["plain", "ties", "sparse", "sixty decades"],
)
def test_equals_the_equation_in_exact_arithmetic(draw):
    rng = np.random.default_rng(3)
    for _ in range(100):
        weights = draw(rng, rng.integers(2, 33))
        max_depth = (len(weights) - 1).bit_length() + int(rng.choice([0, 1, 2, 40]))
        if weights.any():
            expected = literal([Fraction(weight) for weight in weights.tolist()], max_depth)
            assert build_tree(weights, "mer", max_depth).depths.tolist() == expected, weights


def test_counts_and_their_rounded_shares_give_one_tree():
    counts = np.random.default_rng(4).poisson(2.0, 4096)
    assert np.array_equal(build_tree(counts).depths, build_tree(counts / counts.sum()).depths)


def test_a_tail_far_below_the_rounding_of_the_peak_is_still_split_by_weight():
    tail = [1e-40, 1e-40, 2e-40, 4e-40]
    assert build_tree([1, *tail]).depths.tolist() == [1, 4, 4, 3, 2]
