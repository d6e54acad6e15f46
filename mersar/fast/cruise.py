"""The common case, compiled: a tree of codes, right answers, no hurry and no load in progress.

Each conversion's length then depends on its code alone, so the loop writes no table, only histograms.
"""

from typing import NamedTuple

import numpy as np

from mersar._arrays import Floats, Ints
from mersar._jit import jit
from mersar.fast.records import COMPARISONS, READS, SWITCHING, Tables
from mersar.results.pace import Pace, advance
from mersar.search.statistics import ideal_code

_BLOCK = 512


class Stretch(NamedTuple):
    """What `cruise` did, and where it left the converter."""

    samples: int
    first_drop: int
    """Counted from the stretch's start, or -1."""
    clipped: int
    cells_sum: int
    cells_max: int
    clock: int
    slack: int
    stored: int
    cells: int
    last_finish: int


@jit
def cruise(
    inputs_lsb: Floats,
    queue: tuple[int, int, int, int, int],
    shape: tuple[int, int, int, int, int, int],
    ring: Ints,
    durations: Ints,
    code_counts: Ints,
    latency_counts: Ints,
    occupancy_counts: Ints,
    finishes: Ints | None,
) -> Stretch:
    """`durations` has each code's clocks. With frames, `finishes` gets each sample's, or -1.

    It stops early if a latency could outgrow its histogram. The arguments are plain tuples because a call
    comes every few thousand samples, and named ones take longer to pass.
    """
    clock, slack, stored, cells, in_frame = queue
    depth, frame, longest = shape[:3]
    pace = Pace(*shape[3:])
    mask, top_code, u = len(ring) - 1, len(durations) - 1, np.uint64
    # The last four finishes stay in registers: counting them needs no branch that could be mispredicted.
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
                if finishes is not None:
                    finishes[u(done + i)] = f0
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
    return Stretch(done, first_drop, clipped, cells_sum, cells_max, clock, slack, stored, cells, f0)


@jit
def fold(
    code_counts: Ints, tree: Tables, window_counts: Ints, era_counts: Ints, codes: Ints, comparisons: Ints
) -> tuple[int, int, int, int, int]:
    """Move what `cruise` counted into the other histograms.

    Returns the conversions, the sum and peak of their comparisons, their reads and their DAC switching.
    """
    converted, total, most, reads, energy = 0, 0, 0, 0, 0
    for code in range(len(code_counts)):
        count = code_counts[code]
        if count:
            made = tree[COMPARISONS, code]
            code_counts[code] = 0
            window_counts[code] += count
            era_counts[code] += count
            codes[code] += count
            comparisons[np.uint64(made)] += count
            converted += count
            total += count * made
            most = max(most, made)
            reads += count * tree[READS, code]
            energy += count * tree[SWITCHING, code]
    return converted, total, most, reads, energy
