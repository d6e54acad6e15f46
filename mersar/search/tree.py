"""A search tree over the symbols 0 to n - 1, in order."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from mersar._arrays import Ints
from mersar._jit import jit


@dataclass(frozen=True, eq=False)
class Tree:
    """A decision tree. Node 0 is the root, and nodes are numbered in preorder.

    Node `i` asks whether the symbol is less than `thresholds[i]`, and goes on to `below[i]` or
    `above[i]`. A branch that is not negative is a node; a negative one, `b`, stops at symbol `~b`.
    `depths[s]` is the number of comparisons that symbol `s` takes.
    """

    depths: Ints
    thresholds: Ints
    below: Ints
    above: Ints

    def mean_depth(self, weights: ArrayLike) -> float:
        """Comparisons per sample, for symbols that occur in proportion to `weights`."""
        return float(np.average(self.depths, weights=np.asarray(weights, dtype=np.float64)))


def from_depths(depths: ArrayLike) -> Tree:
    """The one tree whose leaves, in order, lie at these depths."""
    levels = np.ascontiguousarray(depths, dtype=np.int64)
    thresholds, below, above = np.zeros((3, len(levels) - 1), dtype=np.int64)
    if not _link(levels, thresholds, below, above):
        raise ValueError("no tree has its leaves at these depths")
    return Tree(levels, thresholds, below, above)


@jit
def _link(depths: Ints, thresholds: Ints, below: Ints, above: Ints) -> bool:
    # The stack holds the nodes whose upper branch is still to come, and their depths.
    open_nodes = np.empty(len(depths), np.int64)
    open_depths = np.empty(len(depths), np.int64)
    top, nodes = 0, 0
    for symbol in range(len(depths)):
        parent, depth, upper = -1, 0, False
        if symbol > 0:
            if top == 0:
                return False
            top -= 1
            parent, depth, upper = open_nodes[top], open_depths[top] + 1, True
            thresholds[parent] = symbol
        if depths[symbol] < depth or nodes + depths[symbol] - depth > len(thresholds):
            return False
        for level in range(depth, depths[symbol] + 1):
            branch = nodes if level < depths[symbol] else ~symbol
            if parent >= 0:
                (above if upper else below)[parent] = branch
            if branch >= 0:
                open_nodes[top], open_depths[top] = nodes, level
                parent, upper, top, nodes = nodes, False, top + 1, nodes + 1
    return top == 0
