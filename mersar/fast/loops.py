"""The timing rules without transactions, compiled.

Nothing that happens to a sample depends on a later one, so each is carried from arrival to finish in one
step. `convert` holds all the rules. `cruise` is the common case, without the table.
"""

from typing import NamedTuple

import numpy as np

from mersar._arrays import Floats, Ints
from mersar._jit import jit
from mersar._random import COMPARATOR_NOISE, SAMPLING_NOISE, normal
from mersar.results.cost import switching
from mersar.results.table import (
    ARRIVE,
    CODE,
    COMPARISONS,
    CONTENDED,
    FINISH,
    LOADS,
    OCCUPANCY,
    START,
    SWITCHING,
    WRITES,
)
from mersar.search.image import BELOW_SHIFT, FIELD, RELATIVE, STOP, THRESHOLD_SHIFT
from mersar.search.statistics import ideal_code


class Rules(NamedTuple):
    bits: int
    depth: int
    frame: int
    # Frames are step + step_remainder / denominator clocks apart.
    step: int
    step_remainder: int
    denominator: int
    fixed_clocks: int
    comparison_clocks: int
    write_clocks: int
    burst: int
    round_robin: int
    relative: int
    window: int
    """0 if the DSP does not adapt."""
    ideal: int
    seed: int


# The state is one array of integers.
(
    INDEX,  # of the next sample
    CLOCK,  # its arrival
    SLACK,  # how far that was rounded up, in 1 / denominator
    STORED,  # samples stored so far; the ring holds the finishes of the latest
    CELLS,  # in use just after the last arrival
    LAST_FINISH,
    LAST_CODE,
    SEEN,  # codes in the DSP's window
    UNWRITTEN,  # nodes of the load in progress
    READY,  # when the DSP may begin to write
    LOADED,  # loads finished; the active tree is in row LOADED % 2 of the tables
    STATE_SIZE,
) = range(12)
SAMPLING_LSB, DROOP_LSB, COMPARATOR_LSB, OFFSET_LSB = range(4)
WORDS, DEPTHS, ENERGIES = range(3)
"""A tree's tables: its image, and for each code its comparisons and DAC switching."""

_BLOCK = 512


@jit
def _walk(
    words: Ints, level: float, last_code: int, index: int, rules: Rules, flaws: Floats, dac_lsb: Floats
) -> tuple[int, int, int]:
    """The controller's search. Returns the code, the comparisons and the DAC's switching."""
    top_code = (1 << rules.bits) - 1
    origin = last_code - top_code if words[0] & RELATIVE else 0
    ideal = ideal_code(level, top_code)
    branch, comparisons, energy, old = 0, 0, 0, 0
    while not branch & STOP:
        node = words[np.uint64(branch)]
        threshold = origin + (node >> THRESHOLD_SHIFT & FIELD)
        new = min(max(threshold, 0), top_code)
        below = ideal < threshold
        if not rules.ideal and 0 < threshold <= top_code:
            seen = level
            if flaws[COMPARATOR_LSB]:
                seen += flaws[COMPARATOR_LSB] * normal(rules.seed, COMPARATOR_NOISE, index, comparisons)
            below = seen + flaws[OFFSET_LSB] < dac_lsb[new]
        branch = node >> (BELOW_SHIFT * below) & FIELD
        comparisons += 1
        energy += switching(old, new, rules.bits)
        old = new
    return origin + branch - STOP, comparisons, energy


@jit
def _dsp_turn(free: int, request: int, ready: int, unwritten: int, rules: Rules) -> tuple[int, int]:
    """The bus between a conversion that ends at `free` and one that asks for it at `request`.

    Returns the nodes that the DSP writes, and the clock at which the controller gets the bus.
    """
    begin, burst_clocks = max(free, ready), rules.burst * rules.write_clocks
    if begin < request:
        nodes = -((begin - request) // burst_clocks) * rules.burst if burst_clocks else unwritten
    elif begin == request and rules.round_robin:
        nodes = rules.burst
    else:
        return 0, request
    nodes = min(nodes, unwritten)
    return nodes, max(request, begin + nodes * rules.write_clocks)


@jit
def convert(
    inputs_lsb: Floats,
    row: int,
    columns: Ints,
    state: Ints,
    ring: Ints,
    trees: Ints,
    window_counts: Ints,
    rules: Rules,
    flaws: Floats,
    dac_lsb: Floats,
) -> int:
    """Fill the table from `row` on, until its end or the end of the DSP's window. Returns the next row."""
    index, clock, slack, stored, cells = state[INDEX], state[CLOCK], state[SLACK], state[STORED], state[CELLS]
    finish, code, seen = state[LAST_FINISH], state[LAST_CODE], state[SEEN]
    unwritten, ready, loaded = state[UNWRITTEN], state[READY], state[LOADED]
    mask, top_code, in_frame = len(ring) - 1, (1 << rules.bits) - 1, index % rules.frame
    while row < len(inputs_lsb) and (seen < rules.window or not rules.window):
        while cells and ring[(stored - cells) & mask] <= clock:
            cells -= 1
        columns[ARRIVE, row] = clock
        if cells == rules.depth:
            for column in range(START, OCCUPANCY):
                columns[column, row] = -1
            for column in range(SWITCHING, CONTENDED + 1):
                columns[column, row] = 0
        else:
            start, nodes, loads = max(clock, finish), 0, 0
            if unwritten:
                nodes, start = _dsp_turn(finish, start, ready, unwritten, rules)
                unwritten -= nodes
                loads = int(unwritten == 0)
                loaded += loads
            last_code, tree = code, loaded & 1
            if rules.ideal and not trees[tree, WORDS, 0] & RELATIVE:
                code = ideal_code(inputs_lsb[row], top_code)
                comparisons, energy = trees[tree, DEPTHS, code], trees[tree, ENERGIES, code]
            else:
                level = inputs_lsb[row]
                if flaws[SAMPLING_LSB]:
                    level += flaws[SAMPLING_LSB] * normal(rules.seed, SAMPLING_NOISE, index, 0)
                level -= flaws[DROOP_LSB] * (start - clock)
                code, comparisons, energy = _walk(
                    trees[tree, WORDS], level, code, index, rules, flaws, dac_lsb
                )
            finish = start + rules.fixed_clocks + comparisons * rules.comparison_clocks
            ring[stored & mask] = finish
            stored += 1
            cells += 1
            if rules.window:
                window_counts[code - last_code + top_code if rules.relative else code] += 1
                seen += 1
            columns[START, row] = start
            columns[FINISH, row] = finish
            columns[COMPARISONS, row] = comparisons
            columns[CODE, row] = code
            columns[SWITCHING, row] = energy
            columns[WRITES, row] = nodes
            columns[LOADS, row] = loads
            columns[CONTENDED, row] = unwritten > 0 and ready <= start
        columns[OCCUPANCY, row] = cells
        row += 1
        index += 1
        in_frame += 1
        if in_frame == rules.frame:
            in_frame = 0
            clock += rules.step + (slack < rules.step_remainder)
            slack += rules.denominator * (slack < rules.step_remainder) - rules.step_remainder
    state[INDEX], state[CLOCK], state[SLACK], state[STORED], state[CELLS] = index, clock, slack, stored, cells
    state[LAST_FINISH], state[LAST_CODE], state[SEEN] = finish, code, seen
    state[UNWRITTEN], state[LOADED] = unwritten, loaded
    return row


@jit
def cruise(
    inputs_lsb: Floats,
    state: Ints,
    ring: Ints,
    durations: Ints,
    longest: int,
    code_counts: Ints,
    latency_counts: Ints,
    occupancy_counts: Ints,
    rules: Rules,
) -> tuple[int, int, int, int, int]:
    """`convert` for ideal codes, no frames and no load in progress, straight into histograms.

    `durations` has each code's clocks, and `longest` their maximum. It stops early if a latency could
    outgrow its histogram. Returns the samples done, the first dropped or -1, the clipped, and the sum
    and peak of the occupancy.
    """
    clock, slack, stored, cells = state[CLOCK], state[SLACK], state[STORED], state[CELLS]
    step, remainder, denominator, depth = rules.step, rules.step_remainder, rules.denominator, rules.depth
    mask, top_code, u = len(ring) - 1, (1 << rules.bits) - 1, np.uint64
    # The last four finishes stay in registers: counting them needs no branch that could be mispredicted.
    f0, f1, f2, f3 = (
        ring[(stored - 1) & mask],
        ring[(stored - 2) & mask],
        ring[(stored - 3) & mask],
        ring[(stored - 4) & mask],
    )
    codes = np.empty(_BLOCK, dtype=np.uint32)
    done, first_drop, clipped, cells_sum, cells_max = 0, -1, 0, 0, 0
    while done < len(inputs_lsb) and f0 - clock + min(depth, _BLOCK) * longest < len(latency_counts):
        block = inputs_lsb[done : done + _BLOCK]
        for i in range(len(block)):
            codes[i] = ideal_code(block[i], top_code)
            clipped += (block[i] < -0.5) | (block[i] >= top_code + 0.5)
        for i in range(len(block)):
            if f3 <= clock:
                cells = (f0 > clock) + (f1 > clock) + (f2 > clock)
            else:
                while ring[u((stored - cells) & mask)] <= clock:
                    cells -= 1
            if cells < depth:
                f0, f1, f2, f3 = max(clock, f0) + durations[codes[i]], f0, f1, f2
                ring[u(stored & mask)] = f0
                stored += 1
                cells += 1
                code_counts[codes[i]] += 1
                latency_counts[u(f0 - clock)] += 1
            elif first_drop < 0:
                first_drop = done + i
            occupancy_counts[u(cells)] += 1
            cells_sum += cells
            cells_max = max(cells_max, cells)
            clock += step
            if remainder:
                clock += slack < remainder
                slack += denominator * (slack < remainder) - remainder
        done += len(block)
    state[INDEX] += done
    state[CLOCK], state[SLACK], state[STORED], state[CELLS], state[LAST_FINISH] = (
        clock,
        slack,
        stored,
        cells,
        f0,
    )
    return done, first_drop, clipped, cells_sum, cells_max


@jit
def fold(
    code_counts: Ints, tree: Ints, window_counts: Ints, era_counts: Ints, codes: Ints, comparisons: Ints
) -> tuple[int, int, int, int]:
    """Move what `cruise` counted into the other histograms.

    Returns the conversions, the sum and peak of their comparisons, and their DAC switching.
    """
    converted, total, most, energy = 0, 0, 0, 0
    for code in range(len(code_counts)):
        count = code_counts[code]
        if count:
            code_counts[code] = 0
            window_counts[code] += count
            era_counts[code] += count
            codes[code] += count
            comparisons[tree[DEPTHS, code]] += count
            converted += count
            total += count * tree[DEPTHS, code]
            most = max(most, tree[DEPTHS, code])
            energy += count * tree[ENERGIES, code]
    return converted, total, most, energy
