"""One conversion, compiled: what the controller, its search, its budget and the comparator do together."""

import numpy as np

from mersar._arrays import Floats, Ints
from mersar._jit import inlined, jit
from mersar._random import COMPARATOR_NOISE, LARGEST_NORMAL, normal, rough_normal, sample_key
from mersar.fast.records import TRACKING, TREE, Rules
from mersar.results.switching import switching
from mersar.search.image import BELOW_SHIFT, FIELD, HALVE, RELATIVE, STOP, THRESHOLD_SHIFT

NO_DEADLINE = 1 << 60
_ROUNDING = 1e-12


@jit
def is_noisily_below(
    level: float, offset: float, reference: float, noise: float, seed: int, index: int, made: int
) -> bool:
    """The comparator's answer. The noise is worked out in full only where it could tip the balance."""
    gap = level + offset - reference
    rounding = _ROUNDING * (abs(level) + abs(offset) + abs(reference) + noise)
    if abs(gap) > LARGEST_NORMAL * noise + rounding:
        return gap < 0
    estimate, slack = rough_normal(sample_key(seed, COMPARATOR_NOISE, index), made)
    gap += noise * estimate
    if abs(gap) > slack * noise + rounding:
        return gap < 0
    return level + noise * normal(seed, COMPARATOR_NOISE, index, made) + offset < reference


@jit
def guess_of(last_code: int, code_before: int, order: int, bits: int) -> int:
    guess = 1 << bits - 1 if order == 0 else last_code + (last_code - code_before) * (order - 1)
    return min(max(guess, 1), (1 << bits) - 1)


@jit
def step_of(spread: int) -> int:
    """The largest power of two not above `spread // 16`, and at least 1."""
    ones = spread >> 5
    for shift in (1, 2, 4, 8, 16):
        ones |= ones >> shift
    return ones + 1


@jit
def _can_halve(codes: int, comparisons: int) -> bool:
    return comparisons >= 0 and codes <= 1 << min(comparisons, 62)


@inlined
def walk(words: Ints, symbol: int, comparisons: int, origin: int, bits: int) -> int:
    """The DAC's switching along the path to a symbol of a full tree, where every answer is right."""
    top_code, branch, energy, old = (1 << bits) - 1, 0, 0, 0
    for _ in range(comparisons):
        node = words[np.uint64(branch)]
        threshold = node >> THRESHOLD_SHIFT & FIELD
        branch = node >> (BELOW_SHIFT & (symbol - threshold) >> 63) & FIELD
        new = min(max(origin + threshold, 0), top_code)
        energy += switching(old, new, bits)
        old = new
    return energy


@inlined
def search(
    words: Ints,
    dac_lsb: Floats,
    rules: Rules,
    index: int,
    level: float,
    ideal: int,
    start_from: int,
    step: int,
    clocks: int,
) -> tuple[int, int, int, int, int]:
    """Find a code within `clocks`, from a tree's last code or a follower's guess.

    Returns it, 1 if it was cut, the comparisons, the nodes read, and the DAC's switching.
    """
    bits, halving_clocks, read_clocks = rules.bits, rules.halving_clocks, rules.read_clocks
    top_code = (1 << bits) - 1
    low, high, made, reads, energy, old = 0, top_code + 1, 0, 0, 0, 0
    # `budget` is the comparisons that fit beside the reads so far.
    budget = clocks if halving_clocks <= 1 or not rules.hurries else clocks // halving_clocks
    exact = rules.binary_keeps_up and bits <= budget
    limit = min(rules.limit, budget) if exact else rules.limit
    is_tree, full_tree, branch, node, origin = rules.search == TREE, rules.full_tree, 0, 0, 0
    leading, threshold = rules.nodes > 0 or not is_tree, start_from
    while leading:
        if is_tree:
            if rules.hurries and read_clocks:
                left = (clocks - (reads + 1) * read_clocks) // halving_clocks
                if not _can_halve(high - low if exact else 1 + (made == 0), left - made):
                    break
                budget, limit = left, min(limit, left) if exact else limit
            node = words[np.uint64(branch)]
            reads += 1
            origin = start_from - top_code if node & RELATIVE else 0
            threshold = origin + (node >> THRESHOLD_SHIFT & FIELD)
        inside = (low < threshold) & (threshold < high)
        longer = min(max(threshold - low, high - threshold), high - low)
        if not ((inside or full_tree) and _can_halve(longer, limit - made - 1)):
            break
        if made >= budget:
            return min(max(threshold, low), high - 1), int(high - low > 1), made, reads, energy
        new = min(max(threshold, 0), top_code)
        below = ideal < threshold
        if not rules.ideal and 0 < threshold <= top_code:
            below = _is_below(level, dac_lsb[np.uint64(new)], rules, index, made)
        made += 1
        energy += switching(old, new, bits)
        old = new
        # Masks, not branches: no processor can predict the answers.
        mask, bound = -int(below), min(max(threshold, low), high)
        low, high = bound + ((low - bound) & mask), high + ((bound - high) & mask)
        if is_tree:
            branch = node >> (BELOW_SHIFT & mask) & FIELD
            leading = (branch & (STOP | HALVE) == 0) & ((high - low > 1) | (full_tree != 0))
        else:
            leading = ((low == 0) | (high > top_code)) & (high - low > 1)
            if rules.search == TRACKING:
                move = step << max(0, made - 4)
            else:
                move = threshold & -threshold if made > 1 else 1
            threshold += (move ^ mask) - mask
    while high - low > 1:
        threshold = (low + high) >> 1
        if made >= budget:
            return threshold, 1, made, reads, energy
        mask = (ideal - threshold) >> 63
        if not rules.ideal:
            mask = -int(_is_below(level, dac_lsb[np.uint64(threshold)], rules, index, made))
        made += 1
        energy += switching(old, threshold, bits)
        old = threshold
        low, high = threshold + ((low - threshold) & mask), high + ((threshold - high) & mask)
    return low, 0, made, reads, energy


@inlined
def _is_below(level: float, reference: float, rules: Rules, index: int, made: int) -> bool:
    if not rules.comparator_noise_lsb:
        return level + rules.offset_lsb < reference
    return is_noisily_below(
        level, rules.offset_lsb, reference, rules.comparator_noise_lsb, rules.seed, index, made
    )
