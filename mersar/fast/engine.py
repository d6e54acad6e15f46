"""A whole run on the fast converter."""

from collections import deque
from collections.abc import Iterator, Sequence

import numpy as np

from mersar._arrays import Floats
from mersar.fast.cruise import cruise, fold
from mersar.fast.machine import Machine
from mersar.fast.records import COMPARISONS, READS, State
from mersar.plan.plan import Plan
from mersar.results.outcome import Checkpoint, Outcome, Progress
from mersar.results.table import FINISH, Sink, Table
from mersar.results.tally import Tally
from mersar.signals.source import CHUNK

_TABLE_ROWS = 8200
_SNAPSHOT_SAMPLES = 1 << 21
_LEAST_CRUISE_SAMPLES = 256


def _tables(machine: Machine, stop: int) -> Iterator[Table]:
    for chunk in machine.plan.source.chunks(machine.index, stop):
        for begin in range(0, len(chunk), _TABLE_ROWS):
            yield machine.convert(chunk[begin : begin + _TABLE_ROWS])


class Snapshots:
    """Copies of the machine from shortly before sample `target` or, if that is None, the first overflow."""

    def __init__(self, plan: Plan, target: int | None) -> None:
        self._target = target
        self._start = Machine(plan)
        self._recent = deque([self._start], maxlen=3)

    def offer(self, machine: Machine, tally: Tally) -> None:
        passed = tally.first_overflow is not None if self._target is None else machine.index > self._target
        if not passed and machine.index >= self._recent[-1].index + _SNAPSHOT_SAMPLES:
            self._recent.append(machine.copy())

    def checkpoint(self, first: int) -> Checkpoint:
        """Where a replay must begin for every wire to be right when sample `first` arrives.

        That is before the last conversion to have finished by then.
        """
        clock = self._start.plan.timing.arrival(first)
        for snapshot in reversed([self._start, *self._recent]):
            found = None
            machine = snapshot.copy()
            for table in _tables(machine, first):
                finish = table.columns[FINISH]
                if len(rows := np.flatnonzero((finish >= 0) & (finish <= clock))):
                    found = table.first + int(rows[-1])
            if found is not None:
                machine = snapshot.copy()
                deque(_tables(machine, found), maxlen=0)
                return machine.checkpoint()
        return self._start.checkpoint()


class _Cruise:
    """Runs a machine with `cruise` wherever that applies."""

    def __init__(self, machine: Machine, tally: Tally) -> None:
        self._machine, self._tally = machine, tally
        self._counts = np.zeros(machine.plan.symbols, dtype=np.int64)
        self._finishes = np.empty(CHUNK, dtype=np.int64) if tally.frames else None
        self._loaded = -1
        self._measured = [h.dense for h in (tally.latency, tally.occupancy, tally.codes, tally.comparisons)]
        self._ignored = [np.zeros(len(dense), dtype=np.int64) for dense in self._measured]

    @staticmethod
    def suits(plan: Plan, tally: Tally) -> bool:
        # It returns to Python for each window and bin of the timeline. For short ones a table is quicker.
        stretch = min(tally.timeline.bin_samples, plan.config.dsp.window if plan.adapts else plan.samples)
        needs_table = plan.relative or plan.follows or plan.hurries or plan.source.sine or not plan.is_ideal
        return stretch >= _LEAST_CRUISE_SAMPLES and not needs_table

    def advance(self, inputs_lsb: Floats) -> int:
        """Take some of these samples, and return how many."""
        machine, tally, timeline = self._machine, self._tally, self._tally.timeline
        state, rules, timing = machine.state, machine.rules, machine.plan.timing
        first = state.sample
        if state.unwritten:
            return 0
        if self._loaded != state.loaded:
            self._loaded, self._tree = state.loaded, machine.tree
            self._durations = timing.conversion_clocks(self._tree[COMPARISONS], self._tree[READS])
            self._shape = (rules.depth, rules.frame, int(self._durations.max()), *rules.frame_pace)
        count = min(timeline.bin_samples - first % timeline.bin_samples, CHUNK)
        if warming := first < tally.warmup:
            count = min(count, tally.warmup - first)
        if rules.window:
            count = min(count, rules.window - state.seen)
        latency, occupancy, codes, comparisons = self._ignored if warming else self._measured
        queue = (state.clock, state.slack, state.stored, state.cells, first % rules.frame)
        done = cruise(
            inputs_lsb[:count],
            queue,
            self._shape,
            machine.ring,
            self._durations,
            self._counts,
            latency,
            occupancy,
            self._finishes,
        )
        if not done.samples:
            return 0
        converted, total, most, reads, energy = fold(
            self._counts, self._tree, machine.window_counts, timeline.era_of(first), codes, comparisons
        )
        dropped = done.samples - converted
        timeline.add_totals(first, (converted, dropped, total, most, done.cells_sum, done.cells_max))
        tally.reach(first, done.last_finish)
        if tally.frames and self._finishes is not None:
            tally.frames.add(first, self._finishes[: done.samples])
        if not warming:
            clocks = converted * rules.fixed_clocks + total * rules.halving_clocks + reads * rules.read_clocks
            tally.count(done.samples, dropped, done.clipped, clocks, reads, energy)
            if tally.first_drop is None and done.first_drop >= 0:
                tally.first_drop = first + done.first_drop
        machine.state = State(
            first + done.samples, done.clock, done.slack, state.due, state.due_slack, done.stored, done.cells,
            done.last_finish, state.last_code, state.code_before, state.spread, state.seen + converted,
            state.unwritten, state.ready, state.loaded,
        )  # fmt: skip
        machine.look()
        return done.samples


def run(
    plan: Plan,
    tally: Tally | None = None,
    *,
    sinks: Sequence[Sink] = (),
    progress: Progress | None = None,
    snapshots: Snapshots | None = None,
) -> Outcome:
    machine, tally = Machine(plan), tally or Tally(plan)
    cruiser = _Cruise(machine, tally) if not sinks and _Cruise.suits(plan, tally) else None
    for chunk in plan.source.chunks(0, plan.samples):
        at = 0
        while at < len(chunk):
            done = cruiser.advance(chunk[at:]) if cruiser else 0
            if not done:
                # A short load is soon over, and the cruise can go on.
                rows = (
                    2 * machine.state.unwritten + 64 if cruiser and machine.state.unwritten else _TABLE_ROWS
                )
                table = machine.convert(chunk[at : at + min(max(rows, _TABLE_ROWS // 8), _TABLE_ROWS)])
                for sink in (tally.add, *sinks):
                    sink(table)
                done = len(table)
            at += done
        if progress:
            progress(len(chunk))
        if snapshots:
            snapshots.offer(machine, tally)
    return Outcome(tally, machine.words)
