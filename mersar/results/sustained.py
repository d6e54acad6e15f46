"""The clocks that each sample would need in a stream that goes on as this run did."""

from typing import NamedTuple

from mersar.plan.plan import Plan
from mersar.results.tally import Tally

_CUTS_PER_CELL = 10
"""With more cuts than this for each cell of backlog, filling the buffer was a small part of a run."""


class Sustained(NamedTuple):
    clocks: float
    """A conversion, and its share of the tree loads. A sample period must be at least this long."""
    settled: bool
    """Whether that is free of the start-up, which a stream passes only once."""
    load_clocks: float
    """The loads' part of `clocks`."""


def keeps_up(plan: Plan, sustained: Sustained) -> bool:
    """Whether some buffer is deep enough for an endless stream. This is the rule for every command."""
    return sustained.clocks <= float(plan.timing.clocks_per_sample) or plan.always_has_time


def backlog(plan: Plan, tally: Tally) -> int:
    """The cells in use at the end of the run, beyond those of one frame."""
    return max(0, min(int(tally.timeline.occupancy_max[-1]), tally.occupancy.max()) - plan.timing.frame)


def sustained_clocks(plan: Plan, tally: Tally) -> Sustained:
    sustained = _after_start_up(plan, tally)
    if tally.cut > _CUTS_PER_CELL * backlog(plan, tally) and not tally.dropped:
        # The cuts hold a full buffer in step with the samples. Only filling it took any longer.
        return sustained._replace(clocks=min(sustained.clocks, float(plan.timing.clocks_per_sample)))
    return sustained


def _after_start_up(plan: Plan, tally: Tally) -> Sustained:
    timeline, timing = tally.timeline, plan.timing
    converted = tally.samples - tally.dropped
    starts_up = plan.adapts and plan.starts_on_binary
    if not converted:
        return Sustained(
            float(timing.conventional_clocks), not starts_up or timeline.first_load is not None, 0.0
        )
    mean = tally.conversion_clocks / converted
    if not starts_up:
        return _with_loads(plan, tally, mean, tally.writes / converted)
    if timeline.first_load is None:
        return Sustained(mean, False, 0.0)
    if timeline.first_load <= plan.warmup:
        return _with_loads(plan, tally, mean, tally.writes / converted)

    first_bin = -(-timeline.first_load // timeline.bin_samples)
    later = int(timeline.converted[first_bin:].sum())
    if later < min(plan.config.dsp.window, plan.samples / 10):
        return Sustained(mean, False, 0.0)
    comparisons, all_comparisons = int(timeline.comparisons_sum[first_bin:].sum()), tally.comparisons.total()
    # A compact memory holds only the root of the binary tree.
    early_reads = converted - later if plan.bank.is_compact else all_comparisons - comparisons
    reads = max(0, tally.reads - early_reads)
    # A user's blocks may take clocks that the platform's keys know nothing of.
    unkeyed = mean - timing.conversion_clocks(all_comparisons / converted, tally.reads / converted)
    mean = timing.conversion_clocks(comparisons / later, reads / later) + round(unkeyed, 9)
    return _with_loads(plan, tally, mean, (tally.all_writes - plan.bank.nodes) / later)


def _with_loads(plan: Plan, tally: Tally, conversion_clocks: float, writes_per_sample: float) -> Sustained:
    # A steady signal's tree is refined at most once for each doubling of its history, so those loads die out.
    only_refines = (
        plan.source.independent and tally.loads <= (plan.samples // plan.config.dsp.window).bit_length()
    )
    load_clocks = 0.0 if only_refines else writes_per_sample * plan.timing.write_clocks
    return Sustained(conversion_clocks + load_clocks, True, load_clocks)
