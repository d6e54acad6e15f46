"""What the compiled loops are given, by name."""

from typing import NamedTuple

from mersar._arrays import Ints
from mersar.costs.switching import Array
from mersar.models.elastic_buffer import Mismatch
from mersar.models.self_timing import Comparison
from mersar.results.pace import Pace


class Moves(NamedTuple):
    """How a follower leaves its guess."""

    by_spread: int = 0
    """Whether it moves in steps that suit the spread. If not, by the threshold's lowest set bit."""
    window_bits: int = 0
    """The guess is a multiple of 2^window_bits, which is also the first move."""
    falls_by_bit: int = 0
    """Whether even a first move downwards is the lowest set bit."""
    has_tables: int = 0
    """Whether `window_cost` serves."""


class Rules(NamedTuple):
    """The platform. The flags are integers, 0 or 1."""

    bits: int
    array: Array
    depth: int
    frame: int
    frame_pace: Pace
    sample_pace: Pace
    fixed_clocks: int
    read_clocks: int
    halving_clocks: int
    """If self-timed, only those of the bus."""
    write_clocks: int
    track_clocks: int
    burst: int
    round_robin: int
    nodes: int
    """A tree of no nodes is the conventional search."""
    full_tree: int
    relative: int
    order: int
    """How many earlier codes a follower's guess uses."""
    moves: Moves
    limit: int
    hurries: int
    binary_fits: int
    window: int
    """0 if the DSP does not adapt."""
    reach: int
    """Flaws cannot turn the answer to a threshold that is further than this from the level's code."""
    seed: int
    sampling_noise_lsb: float
    droop_lsb_per_clock: float
    comparator_noise_lsb: float
    offset_lsb: float
    mismatch: Mismatch
    comparison: Comparison


class State(NamedTuple):
    """The converter between two samples."""

    sample: int
    """The index of the next one."""
    clock: int
    """Its arrival."""
    slack: int
    """How far that was rounded up, in 1 / denominator."""
    due: int
    """When it must be done, if the converter hurries."""
    due_slack: int
    stored: int
    """Samples stored so far. The ring holds the clocks at which the latest free their cells."""
    cells: int
    """In use just after the last arrival."""
    last_finish: int
    last_code: int
    code_before: int
    spread: int
    seen: int
    """Codes in the DSP's window."""
    unwritten: int
    """Nodes of the load in progress."""
    ready: int
    """When the DSP may begin to write."""
    loaded: int
    """Loads finished. The active tree is `loaded % 2`."""


WORDS, COMPARISONS, READS, SWITCHING = range(4)
"""The rows of a tree's tables: its image, and what each symbol costs. A tree of differences has only the
first two, since the rest depends on the last code."""
Tables = Ints
