from fractions import Fraction

import numpy as np
import pytest
from paper_weights import mixture

from mersar._errors import InputError
from mersar.plan.queueing import loss
from mersar.search.buffer import fewest_overflows
from mersar.search.build import build_tree

both_efforts = pytest.mark.parametrize("thorough", [True, False])


def exact(weights, ratio, depth):
    return lambda tree: loss(tree.depths, weights, Fraction(ratio), depth)


@pytest.mark.parametrize(
    ("ratio", "depth", "level"), [(5, 16, 4.830e-06), (6, 2, 1.657e-03), (6, 4, 4.558e-07), (7, 2, 1.144e-07)]
)
def test_reaches_the_reference_losses(ratio, depth, level):
    score = exact(mixture(8), ratio, depth)
    assert score(fewest_overflows(mixture(8), 16, score)) <= level
    assert score(fewest_overflows(mixture(8), 16, score, thorough=False)) <= 1.5 * level


@both_efforts
def test_of_the_trees_that_never_overflow_it_takes_the_quickest(thorough):
    weights = mixture(8)
    tree = fewest_overflows(weights, 16, exact(weights, 9, 2), thorough=thorough)
    assert tree.depths.max() <= 9
    assert tree.mean_depth(weights) == pytest.approx(5.300632, abs=1e-6)


@both_efforts
def test_with_one_cell_it_fits_the_likeliest_codes_into_the_sample_period(thorough):
    weights = mixture(10)
    tree = fewest_overflows(weights, 20, exact(weights, 8, 1), thorough=thorough)
    assert weights[tree.depths <= 8].sum() == pytest.approx(weights[385:639].sum())


@both_efforts
@pytest.mark.parametrize("method", ["binary", "mer", "optimal"])
def test_the_plain_trees_always_compete(method, thorough):
    weights = np.random.default_rng(7).lognormal(0, 2, 100)
    wanted = build_tree(weights, method).depths
    tree = fewest_overflows(
        weights, None, lambda tree: (0, abs(tree.depths - wanted).sum()), thorough=thorough
    )
    assert np.array_equal(tree.depths, wanted)


def test_equal_scores_go_to_the_lowest_mean():
    weights = mixture(8)
    assert fewest_overflows(weights, 16, lambda tree: 0).mean_depth(weights) == pytest.approx(
        4.768077, abs=1e-6
    )


@pytest.mark.parametrize("count", [1, 2, 3, 31, 200])
def test_each_candidate_obeys_the_limit_and_is_scored_once(count):
    weights = np.random.default_rng(count).poisson(0.5, count) ** 4
    for limit in range((count - 1).bit_length(), 12):
        seen = []
        fewest_overflows(weights, limit, lambda tree, seen=seen: seen.append(tuple(tree.depths)) or 0.0)
        assert max(map(max, seen)) <= limit
        assert len(set(seen)) == len(seen)


def test_bad_weights_are_refused():
    with pytest.raises(InputError, match=r"weights\[0\] is -1"):
        fewest_overflows([-1, 2], 4, lambda tree: 0.0)
