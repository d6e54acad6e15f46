"""A tree as the words of the tree memory (the paper's section 5).

| Bits | Field |
| --- | --- |
| 60 | relative: thresholds and codes are offsets from the last code, plus 2^bits - 1 |
| 59:40 | threshold |
| 39 | stop flag of the branch taken when the input is below the threshold |
| 38:20 | its code if it stops, else its node's address |
| 19 | stop flag of the other branch |
| 18:0 | its code or address |

In a compact tree a branch may also be HALVE: no stop flag, and only its top address bit set.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mersar._arrays import Ints
from mersar._jit import jit
from mersar.search.compact import essential_nodes, halving_depths
from mersar.search.tree import Tree, from_depths

RELATIVE = 1 << 60
THRESHOLD_SHIFT = 40
BELOW_SHIFT = 20
FIELD = (1 << 20) - 1
STOP = 1 << 19
HALVE = 1 << 18
"""A branch that leaves the rest to a binary search."""


def symbol_count(bits: int, relative: bool) -> int:
    """How many leaves a tree has: one for each code, or one for each difference of two codes."""
    return (2 << bits) - 1 if relative else 1 << bits


class Bank(NamedTuple):
    """The shape of one bank of the tree memory."""

    bits: int
    relative: bool
    nodes: int

    @property
    def symbols(self) -> int:
        return symbol_count(self.bits, self.relative)

    @property
    def is_compact(self) -> bool:
        return self.nodes < self.symbols - 1

    @property
    def word_bits(self) -> int:
        """With each field cut to the width that it needs.

        A compact tree's branch needs no code: where it stops, there is only one left.
        """
        threshold = self.bits + self.relative
        target = (self.nodes - 1).bit_length() if self.is_compact else threshold
        return self.relative + threshold + 2 * (1 + target)

    def image(self, tree: Tree) -> Ints:
        """All the bank's words. Even a predicting converter may hold a plain tree of codes."""
        relative = len(tree.depths) != 1 << self.bits
        words = pack_compact(tree, relative=relative) if self.is_compact else pack(tree, relative=relative)
        if len(words) > max(1, self.nodes):
            raise ValueError(f"this tree needs {len(words)} nodes, but search.nodes is {self.nodes}")
        return np.pad(words[: self.nodes], (0, max(0, self.nodes - len(words))))


def pack(tree: Tree, *, relative: bool = False) -> Ints:
    """One word for each node."""
    below, above = (np.where(branch < 0, STOP | ~branch, branch) for branch in (tree.below, tree.above))
    words: Ints = tree.thresholds << THRESHOLD_SHIFT | below << BELOW_SHIFT | above | RELATIVE * relative
    return words


def pack_compact(tree: Tree, *, relative: bool = False) -> Ints:
    """The same search, without the nodes below which it only halves."""
    kept = essential_nodes(tree)
    addresses = np.where(kept, np.cumsum(kept) - 1, HALVE)
    below, above = (
        np.where(branch < 0, branch, addresses[np.maximum(branch, 0)])
        for branch in (tree.below[kept], tree.above[kept])
    )
    return pack(Tree(tree.depths, tree.thresholds[kept], below, above), relative=relative)


def unpack(words: Sequence[int], bits: int, *, compact: bool = True) -> Tree:
    """The tree that these words hold, from address 0. They may be in any order, and unused ones are ignored.

    Raises ValueError, naming the node, unless every code is found by comparisons that single it out.
    Only a `compact` tree may halve. The result has a node for each of those comparisons too.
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
            if compact and branch == HALVE:
                depths[first:end] = (depth + halving_depths(end - first)).tolist()
            elif not branch & STOP:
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


def reads_by_symbol(words: Ints, symbols: int) -> Ints:
    """How many nodes the search for each symbol reads. The words must be a tree's, or none."""
    reads = np.zeros(symbols, dtype=np.int64)
    if len(words):
        _count_reads(words, reads)
    return reads


@jit
def _count_reads(words: Ints, reads: Ints) -> None:
    pending = [(0, 0, len(reads), 0)]
    while pending:
        branch, low, high, made = pending.pop()
        if branch & (STOP | HALVE):
            reads[low:high] = made
        else:
            word = words[branch]
            threshold = word >> THRESHOLD_SHIFT & FIELD
            pending.append((word >> BELOW_SHIFT & FIELD, low, threshold, made + 1))
            pending.append((word & FIELD, threshold, high, made + 1))
