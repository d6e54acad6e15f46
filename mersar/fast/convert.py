"""All the timing rules without transactions, compiled.

Nothing that happens to a sample depends on a later one, so each is carried from arrival to finish at once.
"""

import numpy as np

from mersar._arrays import Floats, Ints
from mersar._jit import inlined, jit
from mersar._random import SAMPLING_NOISE, normal
from mersar.fast import records
from mersar.fast.records import TREE, WORDS, Rules, State, Tables
from mersar.fast.search import NO_DEADLINE, guess_of, search, step_of, walk
from mersar.results import table
from mersar.results.pace import advance
from mersar.search.image import RELATIVE
from mersar.search.statistics import ideal_code


@inlined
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
    first_row: int,
    columns: Ints,
    state: State,
    ring: Ints,
    trees: Tables,
    window_counts: Ints,
    rules: Rules,
    dac_lsb: Floats,
) -> State:
    """Fill the table from `first_row` on, until its end or the end of the DSP's window."""
    index, clock, slack, due, due_slack, stored, cells, finish = state[:8]
    code, code_before, spread, seen, unwritten, ready, loaded = state[8:]
    u, mask, top_code, in_frame = np.uint64, len(ring) - 1, (1 << rules.bits) - 1, index % rules.frame
    # Where every answer is right and nothing hurries, the tree's tables have the comparisons.
    is_plain = rules.ideal and rules.search == TREE and not rules.hurries
    for row in range(u(first_row), u(len(inputs_lsb))):
        if rules.window and seen >= rules.window:
            break
        if cells <= 4:
            # Most counts need no branch that could be mispredicted.
            cells = (
                (ring[u((stored - 1) & mask)] > clock)
                + (ring[u((stored - 2) & mask)] > clock)
                + (ring[u((stored - 3) & mask)] > clock)
                + (ring[u((stored - 4) & mask)] > clock)
            )
        else:
            while cells and ring[u((stored - cells) & mask)] <= clock:
                cells -= 1
        columns[table.ARRIVE, row] = clock
        if cells == rules.depth:
            for column in range(table.START, table.OCCUPANCY):
                columns[column, row] = -1
            for column in range(table.OCCUPANCY + 1, table.WIDTH):
                columns[column, row] = 0
        else:
            start, writes, loads, cut = max(clock, finish), 0, 0, 0
            if unwritten:
                writes, start = _dsp_turn(finish, start, ready, unwritten, rules)
                unwritten -= writes
                loads = int(unwritten == 0)
                loaded += loads
            tree, level, last_code = u(loaded & 1), inputs_lsb[row], code
            code = ideal_code(level, top_code)
            if is_plain and not trees[tree, WORDS, 0] & RELATIVE:
                made, reads = trees[tree, records.COMPARISONS, u(code)], trees[tree, records.READS, u(code)]
                energy = trees[tree, records.SWITCHING, u(code)]
            elif is_plain and rules.full_tree:
                origin = last_code - top_code
                made = reads = trees[tree, records.COMPARISONS, u(code - origin)]
                energy = walk(trees[tree, WORDS], code - origin, made, origin, rules.bits)
            else:
                if rules.sampling_noise_lsb:
                    level += rules.sampling_noise_lsb * normal(rules.seed, SAMPLING_NOISE, index, 0)
                level -= rules.droop_lsb_per_clock * (start - clock)
                guess, step, clocks = last_code, 0, NO_DEADLINE
                if rules.search != TREE:
                    guess, step = guess_of(last_code, code_before, rules.order, rules.bits), step_of(spread)
                if rules.hurries:
                    clocks = max(due - start - rules.fixed_clocks, rules.halving_clocks)
                code, cut, made, reads, energy = search(
                    trees[tree, WORDS], dac_lsb, rules, index, level, code, guess, step, clocks
                )
                miss = (code - guess) ^ (code - guess) >> 63
                spread += 16 * miss + 8 - spread >> 2
            code_before = last_code
            finish = start + rules.fixed_clocks + made * rules.halving_clocks + reads * rules.read_clocks
            ring[u(stored & mask)] = finish
            stored += 1
            cells += 1
            if rules.window:
                window_counts[u(code - last_code + top_code if rules.relative else code)] += 1
                seen += 1
            columns[table.START, row] = start
            columns[table.FINISH, row] = finish
            columns[table.COMPARISONS, row] = made
            columns[table.CODE, row] = code
            columns[table.CUT, row] = cut
            columns[table.SWITCHING, row] = energy
            columns[table.READS, row] = reads
            columns[table.WRITES, row] = writes
            columns[table.LOADS, row] = loads
            columns[table.CONTENDED, row] = unwritten > 0 and ready <= start
        columns[table.OCCUPANCY, row] = cells
        index += 1
        in_frame += 1
        if in_frame == rules.frame:
            in_frame = 0
            clock, slack = advance(clock, slack, rules.frame_pace)
        if rules.hurries:
            due, due_slack = advance(due, due_slack, rules.sample_pace)
    return State(
        index, clock, slack, due, due_slack, stored, cells, finish,
        code, code_before, spread, seen, unwritten, ready, loaded,
    )  # fmt: skip
