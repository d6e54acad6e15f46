import itertools
from fractions import Fraction

import numpy as np
import pytest

from mersar.search.build import build_tree
from mersar.search.image import RELATIVE, STOP, pack, unpack
from mersar.search.tree import from_depths


def walk(words, symbol):
    """The documented layout, read with its own numbers."""
    branch, steps = 0, 0
    while not branch >> 19:
        word = int(words[branch])
        branch = (word >> 20 if symbol < (word >> 40) % 2**20 else word) % 2**20
        steps += 1
    return branch % 2**19, steps


def is_a_tree(depths):
    position = Fraction(0)
    for depth in depths:
        if (position * 2**depth).denominator != 1:
            return False
        position += Fraction(1, 2**depth)
    return position == 1


@pytest.mark.parametrize("leaves", [1, 2, 3, 4, 5])
def test_exactly_the_depths_of_a_tree_are_taken(leaves):
    for depths in itertools.product(range(leaves + 1), repeat=leaves):
        if is_a_tree(depths):
            assert from_depths(depths).depths.tolist() == list(depths)
        else:
            with pytest.raises(ValueError, match="no tree"):
                from_depths(depths)


def test_the_image_of_the_papers_example():
    tree = build_tree([1, 1, 2, 4])
    assert tree.mean_depth([1, 1, 2, 4]) == 1.75
    assert [f"{word:016x}" for word in pack(tree)] == [
        "0000030000180003",
        "0000020000280002",
        "0000018000080001",
    ]


@pytest.mark.parametrize(
    ("bits", "relative"), [(1, False), (1, True), (5, False), (8, True), (16, False), (16, True)]
)
def test_the_words_alone_find_every_symbol(bits, relative):
    count = 2 ** (bits + 1) - 1 if relative else 2**bits
    rng = np.random.default_rng(bits)
    tree = build_tree(rng.random(count) ** 8 * (rng.random(count) < 0.5))
    words = pack(tree, relative=relative)
    assert len(words) == count - 1
    assert set(words >> 60) == {relative}
    for symbol in {0, count - 1, *rng.integers(0, count, 300).tolist()}:
        assert walk(words, symbol) == (symbol, tree.depths[symbol])
    assert np.array_equal(unpack(words.tolist(), bits).depths, tree.depths)


def test_nodes_may_be_in_any_order():
    words = [0x0000030000280003, 0x0000018000080001, 0x0000020000180002]
    assert unpack(words, 2).depths.tolist() == [3, 3, 2, 1]


@pytest.mark.parametrize(
    ("node", "word", "message"),
    [
        (1, 2 << 40 | 0 << 20 | STOP | 2, "node 0 has threshold 3"),
        (1, 2 << 40 | 9 << 20 | STOP | 2, "leads to node 9"),
        (1, 2 << 40 | 2 << 20 | STOP | 3, "stops with 3"),
        (2, RELATIVE | 0x0000018000080001, "bits 63:60"),
    ],
)
def test_a_malformed_image_names_its_node(node, word, message):
    words = pack(build_tree([1, 1, 2, 4])).tolist()
    words[node] = word
    with pytest.raises(ValueError, match=message):
        unpack(words, 2)
