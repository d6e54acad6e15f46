"""The fast engine: feeds the compiled loops, and lets the DSP's policy act between them."""

import copy
from collections import deque
from collections.abc import Iterator, Sequence
from typing import Self

import numpy as np

from mersar._arrays import Floats, Ints
from mersar.fast import loops
from mersar.plan.plan import Plan
from mersar.results.cost import switching_by_code
from mersar.results.outcome import Checkpoint, Outcome, Progress
from mersar.results.table import FINISH, WIDTH, Sink, Table
from mersar.results.tally import Tally
from mersar.search.image import RELATIVE, pack

_TABLE_ROWS = 8000
_SNAPSHOT_SAMPLES = 1 << 21
_LEAST_CRUISE_SAMPLES = 256


class Machine:
    """The converter's state."""

    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        config, timing = plan.config, plan.timing
        step, remainder = divmod(
            timing.frame * timing.clocks_per_sample.numerator, timing.clocks_per_sample.denominator
        )
        self.rules = loops.Rules(
            bits=config.adc.bits,
            depth=config.buffer.depth,
            frame=timing.frame,
            step=step,
            step_remainder=remainder,
            denominator=timing.clocks_per_sample.denominator,
            fixed_clocks=timing.fixed_clocks,
            comparison_clocks=timing.comparison_clocks,
            write_clocks=timing.write_clocks,
            burst=config.dsp.burst if config.memory.banks == 2 else plan.symbols,
            round_robin=int(config.bus.arbiter == "round-robin"),
            relative=int(plan.relative),
            window=config.dsp.window if plan.adapts else 0,
            ideal=int(plan.is_ideal),
            seed=config.seed,
        )
        comparator = config.comparator
        self.flaws = np.array(
            [
                config.sample_hold.noise_lsb,
                config.buffer.droop_lsb_per_clock,
                comparator.noise_lsb,
                comparator.offset_lsb,
            ]
        )
        self.state = np.zeros(loops.STATE_SIZE, dtype=np.int64)
        self.state[loops.LAST_CODE] = 1 << config.adc.bits - 1
        self.ring = np.zeros(
            1 << max(3, (min(config.buffer.depth, plan.samples) - 1).bit_length()), dtype=np.int64
        )
        self.trees = np.zeros((2, 3, plan.symbols), dtype=np.int64)
        self.window_counts = np.zeros(plan.symbols, dtype=np.int64)
        self.adaptation = plan.adaptation()
        self._stage(0, plan.words, plan.tree.depths)

    @property
    def index(self) -> int:
        return int(self.state[loops.INDEX])

    @property
    def tree(self) -> Ints:
        tables: Ints = self.trees[self.state[loops.LOADED] & 1]
        return tables

    def copy(self) -> Self:
        return copy.deepcopy(self, {id(self.plan): self.plan})

    def _stage(self, row: int, words: Ints, depths: Ints) -> None:
        self.trees[row, loops.WORDS, : len(words)] = words
        if not words[0] & RELATIVE:
            self.trees[row, loops.DEPTHS, : len(depths)] = depths
            self.trees[row, loops.ENERGIES, : len(depths)] = switching_by_code(words, self.rules.bits)

    def look(self) -> None:
        """If the window is full, do what the DSP does."""
        state, config = self.state, self.plan.config
        if not self.adaptation or state[loops.SEEN] < self.rules.window:
            return
        if tree := self.adaptation.look(self.window_counts, bool(state[loops.UNWRITTEN])):
            self._stage(~state[loops.LOADED] & 1, pack(tree, relative=self.plan.relative), tree.depths)
            state[loops.UNWRITTEN] = self.plan.symbols - 1
            # The code reached the DSP one transaction before the finish.
            state[loops.READY] = (
                state[loops.LAST_FINISH] - config.bus.latency_clocks + config.dsp.compute_clocks
            )
        self.window_counts[:] = 0
        state[loops.SEEN] = 0

    def convert(self, inputs_lsb: Floats) -> Table:
        table = Table(self.index, inputs_lsb, np.empty((WIDTH, len(inputs_lsb)), dtype=np.int64))
        parts = (self.state, self.ring, self.trees, self.window_counts, self.rules, self.flaws)
        row = 0
        while row < len(table):
            row = loops.convert(inputs_lsb, row, table.columns, *parts, self.plan.dac_levels_lsb)
            self.look()
        return table

    def tables(self, stop: int) -> Iterator[Table]:
        for chunk in self.plan.source.chunks(self.index, stop):
            for begin in range(0, len(chunk), _TABLE_ROWS):
                yield self.convert(chunk[begin : begin + _TABLE_ROWS])

    def checkpoint(self) -> Checkpoint:
        state, nodes = self.state.tolist(), self.plan.symbols - 1
        stored, unwritten = state[loops.STORED], state[loops.UNWRITTEN]
        return Checkpoint(
            index=self.index,
            dropped=self.index - stored,
            finishes=self.ring.take(np.arange(stored - state[loops.CELLS], stored), mode="wrap").tolist(),
            last_finish=state[loops.LAST_FINISH],
            last_code=state[loops.LAST_CODE],
            loads=state[loops.LOADED],
            active_words=self.tree[loops.WORDS, :nodes].tolist(),
            next_words=self.trees[~state[loops.LOADED] & 1, loops.WORDS, : nodes * bool(unwritten)].tolist(),
            written=nodes - unwritten,
            ready=state[loops.READY],
            window_symbols=np.repeat(np.arange(nodes + 1), self.window_counts).tolist()
            if self.adaptation
            else [],
            adaptation=copy.deepcopy(self.adaptation),
        )


class Snapshots:
    """Copies of the machine from shortly before sample `target` or, if that is None, the first drop."""

    def __init__(self, plan: Plan, target: int | None) -> None:
        self._target = target
        self._start = Machine(plan)
        self._recent = deque([self._start], maxlen=3)

    def offer(self, machine: Machine, tally: Tally) -> None:
        passed = tally.first_drop is not None if self._target is None else machine.index > self._target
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
            for table in machine.tables(first):
                finish = table.columns[FINISH]
                if len(rows := np.flatnonzero((finish >= 0) & (finish <= clock))):
                    found = table.first + int(rows[-1])
            if found is not None:
                machine = snapshot.copy()
                deque(machine.tables(found), maxlen=0)
                return machine.checkpoint()
        return self._start.checkpoint()


class _Cruise:
    """Runs a machine with `loops.cruise` wherever that applies."""

    def __init__(self, machine: Machine, tally: Tally) -> None:
        self._machine, self._tally = machine, tally
        self._counts = np.zeros(machine.plan.symbols, dtype=np.int64)
        self._loaded = -1
        self._measured = [h.dense for h in (tally.latency, tally.occupancy, tally.codes, tally.comparisons)]
        self._ignored = [np.zeros(len(dense), dtype=np.int64) for dense in self._measured]

    @staticmethod
    def suits(plan: Plan, tally: Tally) -> bool:
        # It returns to Python for each window and bin of the timeline. For short ones a table is quicker.
        stretch = min(tally.timeline.bin_samples, plan.config.dsp.window if plan.adapts else plan.samples)
        return (
            stretch >= _LEAST_CRUISE_SAMPLES
            and plan.is_ideal
            and plan.timing.frame == 1
            and not plan.relative
            and not plan.source.sine
        )

    def advance(self, inputs_lsb: Floats) -> int:
        """Take some of these samples, and return how many."""
        machine, tally, timeline = self._machine, self._tally, self._tally.timeline
        state, rules, first = machine.state, machine.rules, machine.index
        if state[loops.UNWRITTEN]:
            return 0
        if self._loaded != state[loops.LOADED]:
            self._loaded, self._tree = int(state[loops.LOADED]), machine.tree
            self._durations = machine.plan.timing.conversion_clocks(self._tree[loops.DEPTHS])
            self._longest = int(self._durations.max())
        count = timeline.bin_samples - first % timeline.bin_samples
        if warming := first < tally.warmup:
            count = min(count, tally.warmup - first)
        if rules.window:
            count = min(count, rules.window - int(state[loops.SEEN]))
        latency, occupancy, codes, comparisons = self._ignored if warming else self._measured
        done, first_drop, clipped, cells, most_cells = loops.cruise(
            inputs_lsb[:count],
            state,
            machine.ring,
            self._durations,
            self._longest,
            self._counts,
            latency,
            occupancy,
            rules,
        )
        converted, total, most, energy = loops.fold(
            self._counts, self._tree, machine.window_counts, timeline.era_of(first), codes, comparisons
        )
        timeline.add_totals(first, (converted, done - converted, total, most, cells, most_cells))
        tally.reach(first, int(state[loops.LAST_FINISH]))
        if not warming:
            clocks = converted * rules.fixed_clocks + total * rules.comparison_clocks
            tally.count(done, done - converted, clipped, clocks, energy)
            if tally.first_drop is None and first_drop >= 0:
                tally.first_drop = first + first_drop
        state[loops.SEEN] += converted
        machine.look()
        return done


def run(
    plan: Plan,
    tally: Tally | None = None,
    *,
    sinks: Sequence[Sink] = (),
    progress: Progress | None = None,
    snapshots: Snapshots | None = None,
) -> Outcome:
    machine, tally = Machine(plan), tally or Tally(plan)
    cruise = _Cruise(machine, tally) if not sinks and _Cruise.suits(plan, tally) else None
    for chunk in plan.source.chunks(0, plan.samples):
        at = 0
        while at < len(chunk):
            done = cruise.advance(chunk[at:]) if cruise else 0
            if not done:
                table = machine.convert(chunk[at : at + _TABLE_ROWS])
                for sink in (tally.add, *sinks):
                    sink(table)
                done = len(table)
            at += done
        if progress:
            progress(len(chunk))
        if snapshots:
            snapshots.offer(machine, tally)
    return Outcome(tally, machine.tree[loops.WORDS, :-1].copy())
