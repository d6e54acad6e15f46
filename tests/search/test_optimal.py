import numba
import numpy as np
import pytest
from paper_weights import gaussian, mixture

from mersar.search.build import build_tree
from mersar.search.optimal import optimal_depths
from mersar.search.tree import from_depths

KNUTH = [
    186,
    64,
    13,
    22,
    32,
    103,
    21,
    15,
    47,
    57,
    1,
    5,
    32,
    20,
    57,
    63,
    15,
    1,
    48,
    51,
    80,
    23,
    8,
    18,
    1,
    16,
    1,
]
DRAWS = {
    "plain": lambda rng, count: rng.random(count),
    "ties": lambda rng, count: rng.integers(1, 4, count) * 1.0,
    "rounded ties": lambda rng, count: rng.integers(1, 4, count) * 0.1,
    "zeros": lambda rng, count: rng.permutation([1.0, *rng.integers(0, 2, count - 1)]),
    "skewed": lambda rng, count: rng.lognormal(0, 4, count),
    "absorbed": lambda rng, count: rng.choice([1e-30, 1e-17, 1e-16, 1, 2], count),
}


def every_tree(count):
    if count == 1:
        return [[0]]
    return [
        [1 + depth for depth in below + above]
        for split in range(1, count)
        for below in every_tree(split)
        for above in every_tree(count - split)
    ]


def cheapest(weights, max_depth, price):
    """The lowest sum(weight * price(depth)), by trying every threshold of every interval at every depth."""
    count = len(weights)
    costs = np.full((count + 1, count + 1), np.inf)
    for depth in range(max_depth, -1, -1):
        costs = (costs[:, :, None] + costs[None, :, :]).min(axis=1)
        costs[np.arange(count), np.arange(1, count + 1)] = weights * price(depth)
    return costs[0, count]


@pytest.mark.parametrize(
    ("max_depth", "cost"), [(None, 4200), (10**9, 4200), (5, 4445), (6, 4231), (7, 4201)]
)
def test_knuths_letters(max_depth, cost):
    assert build_tree(KNUTH, "optimal", max_depth).depths @ KNUTH == cost


@pytest.mark.parametrize(
    ("signal", "bits", "means"),
    [
        (gaussian, 2, [2.000000, 2.000000, 2.000000]),
        (gaussian, 4, [3.415339, 3.543042, 3.463373]),
        (gaussian, 6, [5.409383, 5.540306, 5.438975]),
        (gaussian, 8, [7.406595, 7.539096, 7.438975]),
        (gaussian, 10, [9.403811, 9.538977, 9.437782]),
        (mixture, 2, [2.000000, 2.000000, 2.000000]),
        (mixture, 4, [2.153786, 2.181585, 2.161435]),
        (mixture, 6, [2.844797, 3.452219, 2.962719]),
        (mixture, 8, [4.768077, 5.300632, 4.913516]),
        (mixture, 10, [6.759303, 7.300281, 6.905334]),
    ],
)
def test_the_papers_signals(signal, bits, means):
    weights = signal(bits)
    found = [
        build_tree(weights, "optimal", limit).mean_depth(weights) for limit in (None, bits + 1, bits + 2)
    ]
    assert found == pytest.approx(means, abs=1e-6)


def test_no_tree_is_cheaper():
    rng = np.random.default_rng(5)
    for count in range(2, 10):
        trees = np.array(every_tree(count))
        for weights in rng.integers(0, 6, (20, count)) ** 3:
            for limit in range((count - 1).bit_length(), count):
                best = (trees[trees.max(axis=1) <= limit] @ weights).min()
                assert build_tree(weights, "optimal", limit).depths @ weights == best, (weights, limit)


@pytest.mark.parametrize("growth", [1.0, 1.1, 2.0, 7.0])
@pytest.mark.parametrize("draw", DRAWS)
def test_equals_the_dynamic_program(draw, growth):
    rng = np.random.default_rng(6)
    price = (lambda depth: depth) if growth == 1 else (lambda depth: growth**depth)
    for _ in range(25):
        weights = DRAWS[draw](rng, rng.integers(2, 50))
        limit = (len(weights) - 1).bit_length() + int(rng.choice([0, 1, 2, 4, 20]))
        depths = from_depths(optimal_depths(weights, limit, growth)).depths
        assert depths.max() <= limit
        assert weights @ price(depths) == pytest.approx(cheapest(weights, limit, price), rel=1e-12, abs=0)


def test_without_a_limit_it_goes_as_deep_as_fibonacci_weights_ask():
    weights = [1, 1]
    while len(weights) < 60:
        weights.append(weights[-1] + weights[-2])
    depths = build_tree(weights, "optimal", 10**6).depths
    assert depths @ weights == np.array([59, *range(59, 0, -1)]) @ weights


@numba.njit
def least_cost(weights, limit):
    """A dynamic program over intervals, a level at a time, with Knuth's bounds on each split."""
    n = len(weights)
    sums = np.concatenate((np.zeros(1), np.cumsum(weights)))
    # cost[length, first]
    cost = np.full((n + 1, n), np.inf)
    cost[1] = 0
    for level in range(1, limit + 1):
        lower, splits, half = cost[: min(n, 2 ** (level - 1)) + 1].copy(), np.arange(n + 1), 2 ** (level - 1)
        for length in range(2, min(n, 2**level) + 1):
            for first in range(n - length + 1):
                end, best, chosen = first + length, np.inf, 0
                low, high = max(first + 1, end - half), min(end - 1, first + half)
                a, b = splits[first], splits[first + 1]
                for split in range(max(low, min(a, b, high)), min(high, max(a, b, low)) + 1):
                    both = lower[split - first, first] + lower[end - split, split]
                    if both < best:
                        best, chosen = both, split
                cost[length, first], splits[first] = best + sums[end] - sums[first], chosen
    return cost[n, 0]


def test_it_is_exact_at_twelve_bits():
    assert [least_cost(np.array(KNUTH, float), limit) for limit in (5, 6, 7, 9)] == [4445, 4231, 4201, 4200]
    rng = np.random.default_rng(1)
    spiky = np.floor(rng.pareto(0.8, 4096) * (rng.random(4096) < 0.6))
    for weights, limit in ((np.round(mixture(12) * 1e9), 14), (spiky, 13)):
        assert build_tree(weights, "optimal", limit).depths @ weights == least_cost(weights, limit)
