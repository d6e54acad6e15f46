"""A tree as the words of the tree memory (the paper's section 5).

| Bits | Field |
| --- | --- |
| 60 | relative: thresholds and codes are offsets from the last code, plus 2^bits - 1 |
| 59:40 | threshold |
| 39 | stop flag of the branch taken when the input is below the threshold |
| 38:20 | its code if it stops, else its node's address |
| 19 | stop flag of the other branch |
| 18:0 | its code or address |
"""

import numpy as np

from mersar.search.tree import Ints, Tree

RELATIVE = 1 << 60
THRESHOLD_SHIFT = 40
BELOW_SHIFT = 20
FIELD = (1 << 20) - 1
STOP = 1 << 19


def symbol_count(bits: int, relative: bool) -> int:
    """How many leaves a tree has: one for each code, or one for each difference of two codes."""
    return (2 << bits) - 1 if relative else 1 << bits


def bank_bits(bits: int, relative: bool) -> int:
    """The storage of one bank, with each field cut to the width that it needs."""
    return (symbol_count(bits, relative) - 1) * (3 * (bits + relative) + 2 + relative)


def pack(tree: Tree, *, relative: bool = False) -> Ints:
    """One word for each node."""
    below, above = (np.where(branch < 0, STOP | ~branch, branch) for branch in (tree.below, tree.above))
    words: Ints = tree.thresholds << THRESHOLD_SHIFT | below << BELOW_SHIFT | above | RELATIVE * relative
    return words
