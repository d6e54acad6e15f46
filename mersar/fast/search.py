"""One conversion, compiled: what the controller, its search, its budget and the comparator do together.

No processor can predict a comparator, so an answer is a mask, -1 for below and 0 for not, and never a branch.
"""

from typing import NamedTuple

import numpy as np

from mersar._arrays import Floats, Ints
from mersar._jit import inlined
from mersar._random import COMPARATOR_NOISE, normal, rough_normal
from mersar.costs.switching import switching
from mersar.fast.records import WORDS, Rules, Tables
from mersar.search.image import BELOW_SHIFT, FIELD, HALVE, RELATIVE, STOP, THRESHOLD_SHIFT

NO_DEADLINE = 1 << 60
ROUNDING = 1e-12
"""More than floating point can lose of a sum of levels, as a share of their size."""


class Held(NamedTuple):
    """The sample under conversion."""

    sample: int
    level: float
    centre: int
    """The code that it would get, but for the comparator's noise and the DAC's mismatch."""
    noise_key: np.uint64


class Progress(NamedTuple):
    """A conversion so far: `low <= code < high`."""

    low: int
    high: int
    made: int
    reads: int
    setting: int
    """The DAC's."""
    switching: int
    budget: int
    """The comparisons that fit beside the reads so far."""
    cut_code: int
    """-1 unless the budget ran out."""


@inlined
def guess_of(last_code: int, code_before: int, rules: Rules) -> int:
    order, width = rules.order, 1 << rules.moves.window_bits
    guess = 1 << rules.bits - 1 if order == 0 else last_code + (last_code - code_before) * (order - 1)
    return min(max(guess & -width, width), (1 << rules.bits) - 1)


@inlined
def step_of(spread: int) -> int:
    """The largest power of two not above `spread // 16`, and at least 1."""
    ones = spread >> 5
    ones |= ones >> 1
    ones |= ones >> 2
    ones |= ones >> 4
    return (ones | ones >> 8) + 1


@inlined
def _can_halve(codes: int, comparisons: int) -> bool:
    return (comparisons >= 0) & (codes <= 1 << min(max(comparisons, 0), 62))


@inlined
def _answer(
    held: Held, threshold: int, made: int, dac_lsb: Floats, path: Ints | None, rules: Rules, flawed: bool
) -> int:
    """Flaws are worked out only where they could tip the balance, and noise first roughly.

    A self-timed converter has a `path`, which takes the thresholds.
    """
    if path is not None:
        path[np.uint64(made)] = threshold
    if not flawed or abs(threshold - held.centre) > rules.reach or not 0 < threshold < len(dac_lsb):
        return (held.centre - threshold) >> 63
    level, reference, noise = held.level, dac_lsb[np.uint64(threshold)], rules.comparator_noise_lsb
    if noise:
        estimate, slack = rough_normal(held.noise_key, made)
        gap = level + rules.offset_lsb + noise * estimate - reference
        if abs(gap) > slack * noise + ROUNDING * (
            abs(level) + abs(rules.offset_lsb) + abs(reference) + noise
        ):
            return -int(gap < 0)
        level += noise * normal(rules.seed, COMPARATOR_NOISE, held.sample, made)
    return -int(level + rules.offset_lsb < reference)


@inlined
def _allowance(clocks: int, rules: Rules, hurries: bool) -> tuple[int, bool, int]:
    """The budget, whether the code is to be exact, and the limit."""
    if not hurries:
        return NO_DEADLINE, False, rules.limit
    budget = clocks if rules.halving_clocks == 1 else clocks // rules.halving_clocks
    exact = (rules.binary_fits != 0) & (rules.bits <= budget)
    return budget, exact, min(rules.limit, budget) if exact else rules.limit


@inlined
def lead_by_tree(
    trees: Tables,
    tree: int,
    last_code: int,
    held: Held,
    clocks: int,
    dac_lsb: Floats,
    path: Ints | None,
    rules: Rules,
    flawed: bool,
    hurries: bool,
) -> Progress:
    top_code = (1 << rules.bits) - 1
    low, high, made, reads, old, energy, cut_code = 0, top_code + 1, 0, 0, rules.array.rest, 0, -1
    budget, exact, limit = _allowance(clocks, rules, hurries)
    origin = last_code - top_code if trees[tree, WORDS, 0] & RELATIVE else 0
    branch, is_bound = 0 if rules.nodes else HALVE, hurries or rules.limit < NO_DEADLINE
    while not branch & (STOP | HALVE):
        if is_bound and high - low == 1 and not rules.full_tree:
            break
        if hurries and rules.read_clocks:
            left = (clocks - (reads + 1) * rules.read_clocks) // rules.halving_clocks
            if not _can_halve(high - low if exact else 1 + (made == 0), left - made):
                break
            budget, limit = left, min(limit, left) if exact else limit
        node = trees[tree, WORDS, np.uint64(branch)]
        reads += 1
        threshold = origin + (node >> THRESHOLD_SHIFT & FIELD)
        bound = min(max(threshold, low), high)
        if is_bound:
            may_ask = ((low < bound) & (bound < high)) | (rules.full_tree != 0)
            if not may_ask & _can_halve(max(bound - low, high - bound), limit - made - 1):
                break
            if hurries and made >= budget:
                cut_code = min(bound, high - 1)
                break
        mask = _answer(held, threshold, made, dac_lsb, path, rules, flawed)
        branch = node >> (BELOW_SHIFT & mask) & FIELD
        new = min(max(threshold, 0), top_code)
        made, old, energy = made + 1, new, energy + switching(old, new, rules.array)
        low, high = bound + ((low - bound) & mask), high + ((bound - high) & mask)
    return Progress(low, high, made, reads, old, energy, budget, cut_code)


@inlined
def lead_by_guess(
    guess: int,
    step: int,
    held: Held,
    clocks: int,
    dac_lsb: Floats,
    path: Ints | None,
    rules: Rules,
    flawed: bool,
    hurries: bool,
) -> Progress:
    codes, moves = 1 << rules.bits, rules.moves
    low, high, made, old, energy, cut_code, threshold = 0, codes, 0, rules.array.rest, 0, -1, guess
    budget, _, limit = _allowance(clocks, rules, hurries)
    # It moves on in the direction of the first answer. Once one turns round, that leaves the interval.
    direction = 0
    while (
        (low < threshold)
        & (threshold < high)
        & _can_halve(max(threshold - low, high - threshold), limit - made - 1)
    ):
        if hurries and made >= budget:
            cut_code = threshold
            break
        mask = _answer(held, threshold, made, dac_lsb, path, rules, flawed)
        direction = direction if made else mask
        low, high = threshold + ((low - threshold) & mask), high + ((threshold - high) & mask)
        by_bit = threshold & -threshold if made | (mask & moves.falls_by_bit) else 1 << moves.window_bits
        move = step << max(0, made - 3) if moves.by_spread else by_bit
        made, old, energy = made + 1, threshold, energy + switching(old, threshold, rules.array)
        threshold += (move ^ direction) - direction
    return Progress(low, high, made, 0, old, energy, budget, cut_code)


@inlined
def halve(
    so_far: Progress,
    held: Held,
    dac_lsb: Floats,
    path: Ints | None,
    rules: Rules,
    flawed: bool,
    hurries: bool,
) -> tuple[int, int, int, int]:
    """Finish a conversion. Returns the code, 1 if it was cut, the comparisons and the DAC's switching."""
    low, high, made, _, old, energy, budget, cut_code = so_far
    while (high - low > 1) & (made < budget or not hurries):
        threshold = (low + high) >> 1
        mask = _answer(held, threshold, made, dac_lsb, path, rules, flawed)
        made, old, energy = made + 1, threshold, energy + switching(old, threshold, rules.array)
        low, high = threshold + ((low - threshold) & mask), high + ((threshold - high) & mask)
    energy += switching(old, rules.array.rest, rules.array)
    return cut_code if cut_code >= 0 else (low + high) >> 1, int(high - low > 1), made, energy
