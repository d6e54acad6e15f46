"""The cheapest tree within a depth limit: Garsia and Wachs's pairing, applied one level at a time.

From the deepest level up, the leaves and the packages made one level down are paired into new
packages. Each time a leaf occurs inside the packages that reach the root, it lies one level deeper.
"""

import heapq
import math

import numpy as np
from numpy.typing import NDArray

from mersar._arrays import Floats, Ints
from mersar._jit import jit

Members = NDArray[np.int32]

_FLOOR = 2.0**-80  # too light to move the cost; it makes a run of zeros a balanced subtree, not a chain
_GOLDEN_RATIO = (1 + math.sqrt(5)) / 2


def optimal_depths(weights: Floats, max_depth: int, growth: float = 1.0) -> Ints:
    """The leaf depths with the lowest mean or, if `growth` > 1, the lowest sum(weight * growth^depth)."""
    count = len(weights)
    weights = np.maximum(weights / weights.max(), _FLOOR)
    # On the way up a tree that no rotation improves, costs grow at least like the Fibonacci numbers.
    span = weights.sum() * growth ** (count - 1).bit_length() / weights.min()
    levels = min(max_depth, int(math.log(span, _GOLDEN_RATIO)) + 3)

    members = np.empty((levels, count - 1, 2), np.int32)
    costs, places = np.empty(0), np.empty(0, np.int64)
    for level in reversed(range(levels)):
        costs, places = _pair(weights, costs, places, members[level])
        costs *= growth

    depths = np.zeros(count, np.int64)
    used: Members = np.arange(count - 1, dtype=np.int32)
    for packages in members:
        items = packages.take(used, axis=0).ravel()
        depths[items[items < count]] += 1
        used = items[items >= count] - count
    return depths


@jit
def _pair(weights: Floats, costs: Floats, places: Ints, members: Members) -> tuple[Floats, Ints]:
    """Pair the leaves and the packages of one level. Returns the new packages' costs and places.

    A package's place is the leaf that it stands before. In `members`, leaves keep their numbers
    and the packages follow them.
    """
    count = len(weights)
    new_costs, new_places = np.empty(count), np.empty(count, np.int64)
    row_costs, row_items = np.empty(2 * count), np.empty(2 * count, np.int64)
    drifting = [(0.0, 0)]  # the entry only tells the compiler the type
    drifting.pop()
    leaf = package = top = made = 0
    while leaf <= count:
        # A package drifts to the right until it meets a heavier leaf.
        while package < len(costs) and places[package] <= leaf:
            heapq.heappush(drifting, (costs[package], count + package))
            package += 1
        place, item = leaf, leaf
        cost = weights[leaf] if leaf < count else np.inf
        if len(drifting) > 0 and drifting[0][0] < cost:
            cost, item = heapq.heappop(drifting)
        else:
            leaf += 1
        # Two neighbours pair up when neither has a lighter neighbour on its other side.
        while top >= 2 and row_costs[top - 2] <= cost:
            top -= 2
            new_costs[made], new_places[made] = row_costs[top] + row_costs[top + 1], place
            members[made, 0], members[made, 1] = row_items[top], row_items[top + 1]
            made += 1
        row_costs[top], row_items[top] = cost, item
        top += 1
    return new_costs[:made], new_places[:made]
