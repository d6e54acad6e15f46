"""The length of a self-timed conversion, compiled.

Its search leads as if it had time. So the search runs to its end first, and its thresholds are timed after.
"""

import numpy as np

from mersar._arrays import Floats, Ints
from mersar._jit import inlined
from mersar._random import COMPARATOR_NOISE, normal
from mersar.costs.switching import switching
from mersar.fast.records import Rules
from mersar.fast.search import Held
from mersar.models.self_timing import add_gap, running_total, whole_steps


@inlined
def _gap(held: Held, threshold: int, made: int, dac_lsb: Floats, rules: Rules) -> float:
    level, setting = held.level, min(max(threshold, 0), len(dac_lsb) - 1)
    if rules.comparator_noise_lsb:
        level += rules.comparator_noise_lsb * normal(rules.seed, COMPARATOR_NOISE, held.sample, made)
    return float(level + rules.offset_lsb - dac_lsb[np.uint64(setting)])


@inlined
def time_whole(
    path: Ints, made: int, reads: int, held: Held, dac_lsb: Floats, rules: Rules
) -> tuple[int, float]:
    """The steps of the comparisons at `path[:made]` and of the reads, and how far they were rounded up."""
    logs, product = 0.0, 1.0
    for i in range(made):
        gap = _gap(held, path[np.uint64(i)], i, dac_lsb, rules)
        logs, product = add_gap(logs, product, gap, rules.comparison)
    total = running_total(made, logs, product, rules.comparison)
    steps = whole_steps(total)
    return steps + made * rules.halving_clocks + reads * rules.read_clocks, steps - total


@inlined
def cut_short(
    path: Ints, length: int, reads: int, budget: int, held: Held, dac_lsb: Floats, rules: Rules
) -> tuple[int, int, int, int, int, int, float]:
    """The same conversion within `budget` steps, where it leaves no time for another comparison.

    Returns the code, 1 if cut, the comparisons, the reads, the switching, the steps and their rounding.
    """
    low, high, old, energy = 0, len(dac_lsb), rules.array.rest, 0
    logs, product, made, end, rounding, code = 0.0, 1.0, 0, 0, 0.0, -1
    while made < length and end + rules.read_clocks + rules.halving_clocks <= budget:
        threshold = path[made]
        gap, new = _gap(held, threshold, made, dac_lsb, rules), min(max(threshold, 0), len(dac_lsb) - 1)
        made, old, energy = made + 1, new, energy + switching(old, new, rules.array)
        logs, product = add_gap(logs, product, gap, rules.comparison)
        total = running_total(made, logs, product, rules.comparison)
        end = whole_steps(total) + made * rules.halving_clocks + min(made, reads) * rules.read_clocks
        rounding = whole_steps(total) - total
        if end > budget:
            code, end, rounding = min(max(threshold, low), high - 1), budget, 0.0
            break
        if low < threshold < high:
            low, high = (low, threshold) if gap < 0 else (threshold, high)
    code = code if code >= 0 else (low + high) >> 1
    energy += switching(old, rules.array.rest, rules.array)
    return code, int(high - low > 1), made, min(made, reads), energy, end, rounding
