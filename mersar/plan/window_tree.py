"""The window search about mid-scale as a tree. It is the same for every sample, as a fixed tree is."""

import numpy as np

from mersar._arrays import Ints
from mersar.models.budget import Limit
from mersar.models.searches import Interval, Window
from mersar.search.compact import halving_depths
from mersar.search.tree import Tree, from_depths


def window_tree(bits: int, window_bits: int, limit: int) -> Tree:
    policy, budget = Window(bits, "none", window_bits), Limit(comparisons=limit, full_tree=False)

    def depths(low: int, high: int, made: int) -> Ints:
        interval = Interval(high)
        interval.low, interval.made = low, made
        threshold = policy.propose(interval)
        if threshold is None or not budget.may_lead(interval, threshold):
            return made + halving_depths(high - low)
        return np.concatenate([depths(low, threshold, made + 1), depths(threshold, high, made + 1)])

    return from_depths(depths(0, 1 << bits, 0))
