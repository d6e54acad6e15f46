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

from collections.abc import Sequence

import numpy as np

from mersar._arrays import Ints
from mersar.search.tree import Tree, from_depths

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


def unpack(words: Sequence[int], bits: int) -> Tree:
    """The tree that these words hold, from address 0. They may be in any order, and unused ones are ignored.

    Raises ValueError, naming the node, unless every code is found by comparisons that single it out.
    """
    relative = words[0] & RELATIVE
    depths = [0] * symbol_count(bits, bool(relative))
    pending = [(0, 0, len(depths), 1)]
    while pending:
        address, low, high, depth = pending.pop()
        word = words[address]
        if word >> 60 != relative >> 60:
            raise ValueError(
                f"node {address} is {word:#x}, but bits 63:60 must be {relative >> 60} in every node"
            )
        # Each step narrows the range, so a loop fails this test.
        threshold = word >> THRESHOLD_SHIFT & FIELD
        if not low < threshold < high:
            raise ValueError(
                f"node {address} has threshold {threshold}, but is reached for codes {low} to {high - 1}"
            )
        for branch, first, end in (
            (word >> BELOW_SHIFT & FIELD, low, threshold),
            (word & FIELD, threshold, high),
        ):
            if not branch & STOP:
                if branch >= len(words):
                    raise ValueError(
                        f"node {address} leads to node {branch}, but the last is {len(words) - 1}"
                    )
                pending.append((branch, first, end, depth + 1))
            elif (first, end) == (branch - STOP, branch - STOP + 1):
                depths[first] = depth
            else:
                raise ValueError(
                    f"node {address} stops with {branch - STOP} on the branch for codes {first} to {end - 1}"
                )
    return from_depths(depths)
