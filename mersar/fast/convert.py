"""All the timing rules without transactions, compiled.

Nothing that happens to a sample depends on a later one, so each is carried from arrival to finish at once.
"""

from collections.abc import Callable
from functools import cache

import numpy as np

from mersar._arrays import Floats, Ints
from mersar._jit import inlined, jit
from mersar._random import COMPARATOR_NOISE, SAMPLING_NOISE, normal, sample_key
from mersar.fast import records
from mersar.fast.records import WORDS, Rules, State, Tables
from mersar.fast.search import Held, guess_of, halve, lead_by_guess, lead_by_tree, step_of
from mersar.fast.self_timed import cut_short, time_whole
from mersar.fast.window import window_cost
from mersar.models.elastic_buffer import in_cell
from mersar.models.self_timing import duration_ps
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


@inlined
def _hold(index: int, stored: int, level: float, waited_clocks: int, rules: Rules, flawed: bool) -> Held:
    top_code = (1 << rules.bits) - 1
    if not flawed:
        return Held(index, level, ideal_code(level, top_code), np.uint64(0))
    if rules.sampling_noise_lsb:
        level += rules.sampling_noise_lsb * normal(rules.seed, SAMPLING_NOISE, index, 0)
    if rules.mismatch.offset_lsb or rules.mismatch.gain_error:
        level = in_cell(level, stored % rules.depth, rules.mismatch)
    if rules.droop_lsb_per_clock:
        level -= rules.droop_lsb_per_clock * waited_clocks
    centre = ideal_code(level + rules.offset_lsb, top_code)
    return Held(index, level, centre, sample_key(rules.seed, COMPARATOR_NOISE, index))


@cache
def compiled(follows: bool, flawed: bool, hurries: bool) -> Callable[..., tuple[int, ...]]:
    """The loop for one kind of platform. Without the rules that it never meets, it runs twice as fast."""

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
        path: Ints | None,
    ) -> tuple[int, ...]:
        """Fill the table from `first_row` on, until its end or the end of the DSP's window.

        The column CUT, and those from WRITES on, must be 0 already. A self-timed converter has a `path`, as
        long as its longest search, and its search does not hurry. Returns the next state's fields.
        """
        index, clock, slack, due, due_slack, stored, cells, finish = state[:8]
        code, code_before, spread, seen, unwritten, ready, loaded = state[8:]
        u, mask, top_code, in_frame = np.uint64, len(ring) - 1, (1 << rules.bits) - 1, index % rules.frame
        # A host's load of a single bank puts `finish` off, but holds no cell.
        released = ring[u((stored - 1) & mask)]
        window = trees[1]
        for row in range(u(first_row), u(len(inputs_lsb))):
            if not follows and rules.window and seen >= rules.window:
                break
            if cells > 4:
                while cells and ring[u((stored - cells) & mask)] <= clock:
                    cells -= 1
            else:
                # Most counts need no branch that could be mispredicted.
                cells = (released > clock) + (ring[u((stored - 2) & mask)] > clock)
                cells += (ring[u((stored - 3) & mask)] > clock) + (ring[u((stored - 4) & mask)] > clock)
            columns[table.ARRIVE, row] = clock
            if cells == rules.depth:
                for column in range(table.START, table.OCCUPANCY):
                    columns[column, row] = -1
                columns[table.SWITCHING, row] = columns[table.READS, row] = 0
            else:
                start, cut = max(clock, finish), 0
                if not follows and unwritten:
                    writes, start = _dsp_turn(finish, start, ready, unwritten, rules)
                    unwritten -= writes
                    loaded += unwritten == 0
                    columns[table.WRITES, row], columns[table.LOADS, row] = writes, unwritten == 0
                    columns[table.CONTENDED, row] = unwritten > 0 and ready <= start
                held = _hold(index, stored, inputs_lsb[row], start - clock, rules, flawed)
                clocks = max(due - rules.track_clocks - start - rules.fixed_clocks, rules.halving_clocks)
                tree, last_code, code, reads = loaded & 1, code, held.centre, 0
                guess = guess_of(last_code, code_before, rules) if follows else 0
                # Where every answer is right and nothing hurries, tables have the comparisons.
                is_plain = not (flawed or hurries or path is not None)
                if is_plain and not follows and not trees[tree, WORDS, 0] & RELATIVE:
                    made = trees[tree, records.COMPARISONS, u(code)]
                    reads = trees[tree, records.READS, u(code)]
                    energy = trees[tree, records.SWITCHING, u(code)]
                elif is_plain and follows and rules.moves.has_tables:
                    made, energy = window_cost(guess, code, rules.moves.window_bits, window, rules.array)
                else:
                    if follows:
                        step = step_of(spread)
                        led = lead_by_guess(guess, step, held, clocks, dac_lsb, path, rules, flawed, hurries)
                    else:
                        led = lead_by_tree(
                            trees, tree, last_code, held, clocks, dac_lsb, path, rules, flawed, hurries
                        )
                    found, cut, made, energy = halve(led, held, dac_lsb, path, rules, flawed, hurries)
                    # A code that is known beforehand lets the processor start on the next sample.
                    code, reads = found if flawed or hurries else code, led.reads
                took = made * rules.halving_clocks + reads * rules.read_clocks
                if path is not None:
                    took, rounding = time_whole(path, made, reads, held, dac_lsb, rules)
                    asking = rules.read_clocks + rules.halving_clocks
                    clocks = max(clocks, asking + 1)
                    if rules.hurries and took + asking > clocks:
                        code, cut, made, reads, energy, took, rounding = cut_short(
                            path, made, reads, clocks, held, dac_lsb, rules
                        )
                    own_ps = duration_ps(rules.fixed_clocks + took, rounding, rules.comparison)
                    columns[table.DURATION_PS, row] = own_ps
                if follows:
                    miss = (code - guess) ^ (code - guess) >> 63
                    spread += 16 * miss + 8 - spread >> 2
                code_before, finish = last_code, start + rules.fixed_clocks + took
                ring[u(stored & mask)] = released = finish + rules.track_clocks
                stored += 1
                cells += 1
                if not follows and rules.window:
                    window_counts[u(code - last_code + top_code if rules.relative else code)] += 1
                    seen += 1
                columns[table.START, row] = start
                columns[table.FINISH, row] = finish
                columns[table.COMPARISONS, row] = made
                columns[table.CODE, row] = code
                if hurries or path is not None:
                    columns[table.CUT, row] = cut
                columns[table.SWITCHING, row] = energy
                columns[table.READS, row] = reads
            columns[table.OCCUPANCY, row] = cells
            index += 1
            in_frame += 1
            if in_frame == rules.frame:
                in_frame = 0
                clock, slack = advance(clock, slack, rules.frame_pace)
            if hurries or path is not None:
                due, due_slack = advance(due, due_slack, rules.sample_pace)
        return (
            index, clock, slack, due, due_slack, stored, cells, finish,
            code, code_before, spread, seen, unwritten, ready, loaded,
        )  # fmt: skip

    # Each kind gets cache files of its own.
    convert.__qualname__ = f"convert_{follows:d}{flawed:d}{hurries:d}"
    return jit(convert)
