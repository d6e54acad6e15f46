import re

import numpy as np

from mersar import build_tree
from mersar.search.image import STOP, pack
from mersar.wording.tree_text import tree_text

EXAMPLE = """\
3 nodes. A conversion takes 1 to 3 comparisons.

node 0: code < 3?
|-- yes: node 1: code < 2?
|   |-- yes: node 2: code < 1?
|   |   |-- yes: code = 0, after 3 comparisons
|   |   `-- no:  code = 1, after 3 comparisons
|   `-- no:  code = 2, after 2 comparisons
`-- no:  code = 3, after 1 comparison

Node   Threshold   If below   Otherwise   Word
0      3           node 1     stop: 3     0000030000180003
1      2           node 2     stop: 2     0000020000280002
2      1           stop: 0    stop: 1     0000018000080001"""


def test_the_papers_example():
    assert tree_text(pack(build_tree([1, 1, 2, 4])), 2) == EXAMPLE


def test_one_bit():
    assert tree_text(pack(build_tree([1, 1])), 1).startswith("1 node. A conversion takes 1 comparison.")


def test_sixteen_bits_fit_a_screen_and_account_for_every_code():
    tree = build_tree(np.exp(-(np.linspace(-4, 4, 1 << 16) ** 2)))
    text = tree_text(pack(tree), 16)
    assert len(text.splitlines()) < 55
    following = 0
    for low, high, least, most in re.findall(r"code = (\d+) to (\d+), after (?:(\d+) to )?(\d+)", text):
        assert int(low) == following
        following = int(high) + 1
        depths = tree.depths[int(low) : following]
        assert (int(least or most), int(most)) == (depths.min(), depths.max())
    assert following == 1 << 16


def test_differences_are_shown_with_their_sign():
    text = tree_text(pack(build_tree([1, 1, 2, 16, 2, 1, 1]), relative=True), 2)
    assert "as d + 3" in text
    assert re.findall(r"d = (-?\d+),", text) == ["-3", "-2", "-1", "0", "1", "2", "3"]
    assert "d = 0, after 2 comparisons" in text


def test_nodes_keep_their_addresses_and_spare_words_are_left_out():
    words = [
        2 << 40 | 4 << 20 | 1,
        3 << 40 | (STOP | 2) << 20 | STOP | 3,
        0,
        0,
        1 << 40 | STOP << 20 | STOP | 1,
    ]
    text = tree_text(np.array(words), 2)
    assert "|-- yes: node 4: code < 1?" in text
    assert [line.split()[0] for line in text.splitlines()[-4:]] == ["Node", "0", "1", "4"]
