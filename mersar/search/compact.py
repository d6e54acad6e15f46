"""A tree cut down to a few nodes. Below them the search halves, which needs no memory."""

import numpy as np
from numpy.typing import NDArray

from mersar._arrays import Floats, Ints
from mersar._jit import jit
from mersar.search.tree import Tree, from_depths

Flags = NDArray[np.bool_]

_MOST_TABLE_ENTRIES = 1 << 22
_NO_GAIN = 1e-12


def prune(tree: Tree, weights: Floats, nodes: int, read_cost: float = 0.0) -> Tree:
    """The search with the lowest mean that keeps at most `nodes` of the tree's nodes, the root among them.

    Reading a node takes as long as `read_cost` comparisons. The result spells the halving out as nodes,
    and `essential_nodes` tells them from the kept ones.
    """
    lows, highs = _spans(tree.thresholds, tree.below, tree.above)
    sums = np.concatenate(([0.0], np.cumsum(weights / weights.sum())))
    gains, promise = _gains(sums, lows, highs, tree.below, tree.above, read_cost)
    # The choice is exact among the most promising nodes. No node is more promising than its parent.
    count = max(nodes, min(64 * nodes + 256, _MOST_TABLE_ENTRIES // nodes))
    count = min(count, max(1, int(np.sum(promise > _NO_GAIN))))
    candidates = np.sort(np.argsort(-promise, kind="stable")[:count])
    if count > nodes:
        past_subtree = np.searchsorted(candidates, candidates + (highs - lows - 1)[candidates])
        candidates = candidates[_choose(gains[candidates], past_subtree, nodes)]
    edges = np.sort(np.concatenate(([0, len(weights)], tree.thresholds[candidates])))
    return from_depths(_depths(lows[candidates], highs[candidates], edges))


def essential_nodes(tree: Tree) -> Flags:
    """The root, and each node at or below which some threshold is not the middle of its interval."""
    lows, highs = _spans(tree.thresholds, tree.below, tree.above)
    departures = np.concatenate(([0], np.cumsum(tree.thresholds != (lows + highs) // 2)))
    # A subtree's nodes follow its root, one fewer than it has leaves.
    essential: Flags = departures[np.arange(len(lows)) + highs - lows - 1] > departures[:-1]
    essential[0] = True
    return essential


@jit
def halving_depths(symbols: int) -> Ints:
    """The comparisons that a binary search takes for each of this many symbols."""
    depths = np.zeros(symbols, dtype=np.int64)
    pending = [(0, symbols, 0)]
    while pending:
        low, high, depth = pending.pop()
        while high - low > 1:
            depth += 1
            pending.append(((low + high) >> 1, high, depth))
            high = (low + high) >> 1
        depths[low] = depth
    return depths


@jit
def _spans(thresholds: Ints, below: Ints, above: Ints) -> tuple[Ints, Ints]:
    """Node i is reached for the symbols from `lows[i]` up to `highs[i]`."""
    lows, highs = np.zeros(len(thresholds), np.int64), np.zeros(len(thresholds), np.int64)
    highs[0] = len(thresholds) + 1
    for node in range(len(thresholds)):
        if below[node] >= 0:
            lows[below[node]], highs[below[node]] = lows[node], thresholds[node]
        if above[node] >= 0:
            lows[above[node]], highs[above[node]] = thresholds[node], highs[node]
    return lows, highs


@jit
def _halving_cost(sums: Floats, low: int, high: int, waiting: Ints) -> float:
    """Each interval that a binary search splits costs its weight. `waiting` is room for a stack."""
    cost, top = 0.0, 0
    while True:
        while high - low > 2:
            cost += sums[high] - sums[low]
            waiting[top] = high
            high, top = (low + high) >> 1, top + 1
        cost += (sums[high] - sums[low]) * (high - low - 1)
        if not top:
            return float(cost)
        low, high, top = high, waiting[top - 1], top - 1


@jit
def _gains(
    sums: Floats, lows: Ints, highs: Ints, below: Ints, above: Ints, read_cost: float
) -> tuple[Floats, Floats]:
    """What each node alone saves over halving, and the most that a subtree at or below it can save."""
    count = len(lows)
    halving, gains, best, promise = np.zeros(count), np.zeros(count), np.zeros(count), np.zeros(count)
    waiting = np.zeros(64, np.int64)
    for node in range(count - 1, -1, -1):
        halving[node] = _halving_cost(sums, lows[node], highs[node], waiting)
        gains[node] = halving[node] - (1 + read_cost) * (sums[highs[node]] - sums[lows[node]])
        for child in (below[node], above[node]):
            if child >= 0:
                gains[node] -= halving[child]
                best[node] += best[child]
                promise[node] = max(promise[node], promise[child])
        best[node] = max(0.0, best[node] + gains[node])
        promise[node] = max(promise[node], best[node])
    return gains, promise


@jit
def _choose(gains: Floats, past_subtree: Ints, nodes: int) -> Flags:
    """A knapsack on a tree in preorder: keep a node and go on to the next, or skip all that hangs from it."""
    best = np.zeros((len(gains) + 1, nodes + 1))
    for node in range(len(gains) - 1, 0, -1):
        for left in range(1, nodes + 1):
            best[node, left] = max(best[past_subtree[node], left], gains[node] + best[node + 1, left - 1])
    kept = np.zeros(len(gains), np.bool_)
    kept[0] = True
    node, left = 1, nodes - 1
    while node < len(gains) and left:
        if best[node, left] > best[past_subtree[node], left]:
            kept[node] = True
            node, left = node + 1, left - 1
        else:
            node = past_subtree[node]
    return kept


@jit
def _depths(lows: Ints, highs: Ints, edges: Ints) -> Ints:
    """Each kept node adds one comparison to its span, and halving does the rest between the `edges`."""
    depths = np.zeros(edges[-1], np.int64)
    for node in range(len(lows)):
        for symbol in range(lows[node], highs[node]):
            depths[symbol] += 1
    for part in range(len(edges) - 1):
        for offset, depth in enumerate(halving_depths(edges[part + 1] - edges[part])):
            depths[edges[part] + offset] += depth
    return depths
