"""A whole run on the fast converter."""

from collections.abc import Sequence

from mersar.fast.counter import Counter
from mersar.fast.machine import Machine
from mersar.fast.snapshots import Snapshots
from mersar.plan.plan import Plan
from mersar.results.outcome import Outcome, Progress
from mersar.results.table import Sink
from mersar.results.tally import Tally

_TABLE_ROWS = 8200
_LEAST_COUNTED_SAMPLES = 256


def _can_count(machine: Machine, tally: Tally) -> bool:
    plan = machine.plan
    # It returns to Python for each window and bin of the timeline. For short ones a table is quicker.
    stretch = min(tally.timeline.bin_samples, plan.config.dsp.window if plan.adapts else plan.samples)
    varies = machine.follows or plan.hurries or plan.timing.self_timed or not plan.is_ideal
    varies |= plan.relative and plan.bank.is_compact
    return stretch >= _LEAST_COUNTED_SAMPLES and not (varies or plan.source.sine)


def _rows_for_load(machine: Machine) -> int:
    """A short load is soon over, and the counting can go on."""
    return min(max(2 * machine.state.unwritten + 64, _TABLE_ROWS // 8), _TABLE_ROWS)


def run(
    plan: Plan,
    tally: Tally | None = None,
    *,
    sinks: Sequence[Sink] = (),
    progress: Progress | None = None,
    snapshots: Snapshots | None = None,
) -> Outcome:
    machine, tally = Machine(plan), tally or Tally(plan)
    counter = Counter(machine, tally) if not sinks and _can_count(machine, tally) else None
    for chunk in plan.source.chunks(0, plan.samples):
        at = 0
        while at < len(chunk):
            done = counter.advance(chunk[at:]) if counter else 0
            if not done:
                rows = _rows_for_load(machine) if counter and machine.state.unwritten else _TABLE_ROWS
                table = machine.convert(chunk[at : at + rows])
                for sink in (tally.add, *sinks):
                    sink(table)
                done = len(table)
            at += done
        if progress:
            progress(len(chunk))
        if snapshots:
            snapshots.offer(machine, tally)
    if counter:
        counter.report()
    return Outcome(tally, machine.words)
