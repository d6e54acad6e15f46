"""The common case, compiled: a tree, right answers, no hurry and no load in progress.

Each conversion's length then depends on its symbol alone, so the loop writes no table, only histograms.
Arguments and results are plain tuples: calls are frequent, and named ones are slow to pass.
"""

import numpy as np

from mersar._arrays import Floats, Ints
from mersar._jit import jit
from mersar.costs.switching import Array, switching
from mersar.results.pace import Pace, advance
from mersar.search.image import BELOW_SHIFT, FIELD, STOP, THRESHOLD_SHIFT
from mersar.search.statistics import ideal_code

Queue = tuple[int, int, int, int, int]
"""The next arrival, its slack, the samples stored, the cells in use and the last code."""

_BLOCK = 512


@jit
def count_samples(
    inputs_lsb: Floats,
    queue: Queue,
    in_frame: int,
    shape: tuple[int, int, int, int, int, int, int, int],
    ring: Ints,
    durations: Ints,
    symbol_counts: Ints,
    latency_counts: Ints,
    occupancy_counts: Ints,
    finishes: Ints | None,
    converted_codes: Ints | None,
) -> tuple[Queue, tuple[int, int, int, int, int, int]]:
    """Take samples until they end, or until a latency could outgrow its histogram.

    `durations` has each symbol's clocks. With frames, `finishes` gets each sample's finish, or -1. With a
    tree of differences, `converted_codes` gets the codes. Beside the queue it returns the samples taken, the
    first dropped or -1, the clipped, the sum and peak of the occupancy, and the last finish.
    """
    clock, slack, stored, cells, last_code = queue
    top_code, depth, frame, longest, track = shape[:5]
    pace, mask, u, stored_before = Pace(*shape[5:]), len(ring) - 1, np.uint64, stored
    # The clocks at which the last four cells are free stay in registers: counting them needs no branch.
    f0, f1, f2, f3 = (
        ring[(stored - 1) & mask],
        ring[(stored - 2) & mask],
        ring[(stored - 3) & mask],
        ring[(stored - 4) & mask],
    )
    codes = np.empty(_BLOCK, dtype=np.uint32)
    done, first_drop, clipped, cells_sum, cells_max = 0, -1, 0, 0, 0
    while done < len(inputs_lsb) and max(f0 - clock, 0) + min(depth, _BLOCK) * longest < len(latency_counts):
        block = inputs_lsb[done : done + _BLOCK]
        for i in range(len(block)):
            codes[i] = ideal_code(block[i], top_code)
            clipped += (block[i] < -0.5) | (block[i] >= top_code + 0.5)
        for i in range(len(block)):
            if finishes is not None and in_frame:
                pass  # No cell is freed between the samples of a frame.
            elif f3 <= clock:
                cells = (f0 > clock) + (f1 > clock) + (f2 > clock)
            else:
                while ring[u((stored - cells) & mask)] <= clock:
                    cells -= 1
            if cells < depth:
                symbol = u(codes[i])
                if converted_codes is not None:
                    symbol, last_code = u(codes[i] - last_code + top_code), codes[i]
                    converted_codes[u(stored - stored_before)] = last_code
                f0, f1, f2, f3 = max(clock + track, f0) + durations[symbol], f0, f1, f2
                ring[u(stored & mask)] = f0
                stored += 1
                cells += 1
                symbol_counts[symbol] += 1
                latency_counts[u(f0 - track - clock)] += 1
                if finishes is not None:
                    finishes[u(done + i)] = f0 - track
            else:
                first_drop = done + i if first_drop < 0 else first_drop
                if finishes is not None:
                    finishes[u(done + i)] = -1
            occupancy_counts[u(cells)] += 1
            cells_sum += cells
            cells_max = max(cells_max, cells)
            if finishes is not None:
                in_frame += 1
                if in_frame < frame:
                    continue
                in_frame = 0
            if pace.remainder:
                clock, slack = advance(clock, slack, pace)
            else:
                clock += pace.whole
        done += len(block)
    return (clock, slack, stored, cells, last_code), (
        done,
        first_drop,
        clipped,
        cells_sum,
        cells_max,
        f0 - track,
    )


@jit
def fold(counts: Ints, comparisons: Ints, window: Ints, era: Ints, unreported: Ints) -> tuple[int, int]:
    """Move the symbols' counts into three histograms. Returns the sum and peak of the comparisons."""
    total, most = 0, 0
    for symbol in range(len(counts)):
        total += counts[symbol] * comparisons[symbol]
        most = max(most, comparisons[symbol] if counts[symbol] else 0)
    for symbol in range(len(counts)):
        window[symbol] += counts[symbol]
        era[symbol] += counts[symbol]
        unreported[symbol] += counts[symbol]
        counts[symbol] = 0
    return total, most


@jit
def retrace(codes: Ints, last_code: int, words: Ints, array: Array, code_counts: Ints) -> int:
    """Count the codes of a full tree of differences, and return their DAC switching.

    All the walks go down a level together. That makes vector instructions, and is three times as fast.
    """
    u, top_code, walks, energy = np.uint64, (1 << array.bits) - 1, len(codes), 0
    origins, symbols = np.empty(walks, np.int64), np.empty(walks, np.int64)
    branches, settings = np.zeros(walks, np.int64), np.full(walks, array.rest)
    for i in range(walks):
        origins[i], symbols[i], last_code = last_code - top_code, codes[i] - last_code + top_code, codes[i]
        code_counts[u(codes[i])] += 1
    while walks:
        for i in range(walks):
            branches[i] = words[u(branches[i])]
        flags = 0
        for i in range(walks):
            node = branches[i]
            threshold = node >> THRESHOLD_SHIFT & FIELD
            branches[i] = (node >> BELOW_SHIFT if symbols[i] < threshold else node) & FIELD
            flags |= branches[i]
            new = min(max(origins[i] + threshold, 0), top_code)
            energy += switching(settings[i], new, array)
            settings[i] = new
        if flags & STOP:
            if array.rest:
                for i in range(walks):
                    energy += switching(settings[i], array.rest, array) if branches[i] & STOP else 0
            left = 0
            for i in range(walks):
                branch, to = branches[i], u(left)
                branches[to], settings[to], symbols[to], origins[to] = (
                    branch,
                    settings[i],
                    symbols[i],
                    origins[i],
                )
                left += branch < STOP
            walks = left
    return energy
