import numpy as np
import pytest

from mersar._errors import InputError
from mersar.search.build import build_tree

METHODS = ["binary", "mer", "optimal"]
AWKWARD = {
    "zeros": np.zeros(300),
    "spike": np.eye(1, 256, 77)[0],
    "halving": 0.5 ** np.arange(1200),
    "huge": np.full(37, 1.7e308),
    "subnormal": np.arange(50) * 5e-324,
    "sparse": np.bincount(np.random.default_rng(1).integers(0, 1023, 40), minlength=1023),
    "two": [0, 1],
}


def walk(tree, symbol):
    node, steps = 0, 0
    while node >= 0:
        node, steps = (tree.below if symbol < tree.thresholds[node] else tree.above)[node], steps + 1
    return ~node, steps


@pytest.mark.parametrize("method", ["mer", "optimal"])
def test_the_papers_example(method):
    tree = build_tree([1, 1, 2, 4], method)
    assert tree.depths.tolist() == [3, 3, 2, 1]
    assert tree.mean_depth([1, 1, 2, 4]) == 1.75


def test_binary_is_the_conventional_search_whatever_the_weights():
    assert build_tree(10.0 ** np.arange(8), "binary").thresholds.tolist() == [4, 2, 1, 3, 6, 5, 7]
    assert set(build_tree(np.arange(8191), "binary").depths) == {12, 13}


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("name", AWKWARD)
def test_every_symbol_is_reached_within_the_limit(method, name):
    weights = AWKWARD[name]
    least = int(np.ceil(np.log2(len(weights))))
    for max_depth in (least, least + 1, None):
        tree = build_tree(weights, method, max_depth)
        assert [walk(tree, symbol) for symbol in range(len(weights))] == list(enumerate(tree.depths))
        assert tree.depths.max() <= (max_depth or 2 * least)


@pytest.mark.parametrize("method", METHODS)
def test_one_symbol_needs_no_comparison(method):
    assert build_tree([5], method).depths.tolist() == [0]


@pytest.mark.parametrize("method", METHODS)
def test_no_weight_at_all_is_uniform(method):
    assert build_tree(np.zeros(64), method).depths.tolist() == [6] * 64


@pytest.mark.parametrize("method", ["mer", "optimal"])
def test_a_sparse_histogram_builds_no_chain_even_without_a_limit(method):
    counts = np.bincount(np.random.default_rng(2).normal(2048, 200, 1024).astype(int), minlength=4096)
    tree = build_tree(counts, method, max_depth=10**30)
    assert tree.depths.max() <= 24
    assert tree.mean_depth(counts) < 11


@pytest.mark.parametrize("method", METHODS)
def test_the_differences_of_sixteen_bit_codes(method):
    weights = np.exp(-abs(np.arange(-65535, 65536)) / 30)
    tree = build_tree(weights, method)
    assert tree.depths.max() <= 34
    assert tree.mean_depth(weights) == pytest.approx(17 if method == "binary" else 7.4, abs=0.1)


def test_the_weights_are_left_as_they_were():
    weights = np.array([0.0, 3.0, 1.0])
    for method in METHODS:
        build_tree(weights, method)
    assert weights.tolist() == [0, 3, 1]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([],), "at least one number"),
        (([[1, 2], [3, 4]],), r"shape \(2, 2\)"),
        (([1, -2],), r"weights\[1\] is -2"),
        (([1, 2, np.nan],), r"weights\[2\] is nan"),
        (([np.inf, 1],), r"weights\[0\] is inf"),
        ((["a", "b"],), "real numbers"),
        ((np.array([1j, 2]),), "real numbers"),
        (([1, 2], "huffman"), "'huffman'.*'optimal'"),
        (([1, 2], "buffer"), 'search.tree = "buffer"'),
        (([1] * 5, "mer", 2), "max_depth is 2.*at least 3"),
        (([1] * 5, "binary", 3.5), "max_depth is 3.5.*whole number"),
    ],
)
def test_bad_input_is_named(arguments, message):
    with pytest.raises(InputError, match=message):
        build_tree(*arguments)
