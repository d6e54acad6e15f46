"""The fast converter: feeds the compiled loop, and lets the DSP's policy act between its calls."""

import copy
from typing import Self, assert_never

import numpy as np

from mersar._arrays import Floats, Ints
from mersar._random import LARGEST_NORMAL
from mersar.config.keys import longest_window, window_bits
from mersar.config.search_kinds import Compiled
from mersar.costs.delays import self_timed_comparison
from mersar.costs.switching import Array, switching_by_code
from mersar.fast.convert import compiled
from mersar.fast.records import COMPARISONS, READS, SWITCHING, WORDS, Moves, Rules, State, Tables
from mersar.fast.search import NO_DEADLINE, ROUNDING
from mersar.fast.window import fill_window_tables
from mersar.models.elastic_buffer import Mismatch
from mersar.plan.plan import Plan
from mersar.results.outcome import Checkpoint
from mersar.results.pace import pace_of, position
from mersar.results.table import CUT, WIDTH, WRITES, Table
from mersar.search.image import RELATIVE, pack, reads_by_symbol


def _reach(plan: Plan) -> int:
    """-1 if no flaw acts on single comparisons."""
    noise, levels = plan.config.comparator.noise_lsb, plan.dac_levels_lsb
    if not (noise or plan.config.dac.mismatch):
        return -1
    mismatch = float(np.abs(levels - np.arange(len(levels)) + 0.5).max())
    # A level lies within half an LSB of its code, and a threshold's reference half an LSB below it.
    return int(1.001 + (LARGEST_NORMAL * noise + mismatch) * (1 + ROUNDING))


def _moves(plan: Plan) -> Moves:
    match plan.kind.compiled:
        case Compiled.TREE | Compiled.LSB_FIRST:
            return Moves()
        case Compiled.TRACKING:
            return Moves(by_spread=1)
        case Compiled.WINDOW:
            predicts, is_free = (
                not plan.is_fixed_window,
                longest_window(plan.config, limited=False) <= plan.limit,
            )
            return Moves(0, window_bits(plan.config), int(predicts), int(predicts and is_free))
    assert_never(plan.kind.compiled)


def _rules(plan: Plan) -> Rules:
    config, timing, full_tree = plan.config, plan.timing, not plan.bank.is_compact
    return Rules(
        bits=config.adc.bits,
        array=Array.of(config),
        depth=config.buffer.depth,
        frame=timing.frame,
        frame_pace=pace_of(timing.clocks_per_sample, timing.frame),
        sample_pace=pace_of(timing.clocks_per_sample, 1),
        fixed_clocks=timing.fixed_clocks,
        read_clocks=timing.read_clocks,
        halving_clocks=2 * config.bus.latency_clocks if timing.self_timed else timing.halving_clocks,
        write_clocks=timing.write_clocks,
        track_clocks=timing.track_clocks,
        burst=config.dsp.burst if config.memory.banks == 2 else plan.symbols,
        round_robin=int(config.bus.arbiter == "round-robin"),
        nodes=plan.bank.nodes,
        full_tree=int(full_tree),
        relative=int(plan.relative),
        order=("none", "previous", "linear").index(config.search.predict),
        moves=_moves(plan),
        limit=NO_DEADLINE if full_tree and not plan.hurries else plan.limit,
        hurries=int(plan.hurries),
        binary_fits=int(timing.binary_fits),
        window=config.dsp.window if plan.adapts else 0,
        reach=_reach(plan),
        seed=config.seed,
        sampling_noise_lsb=float(config.sample_hold.noise_lsb),
        droop_lsb_per_clock=float(plan.droop_lsb_per_clock),
        comparator_noise_lsb=float(config.comparator.noise_lsb),
        offset_lsb=float(config.comparator.offset_lsb),
        mismatch=plan.mismatch or Mismatch(0.0, 0.0, 0.0, 0),
        comparison=self_timed_comparison(config),
    )


class Machine:
    """The converter, with every sample so far carried to its finish."""

    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        self.rules = rules = _rules(plan)
        timed = plan.timing.self_timed
        self._path = np.empty(plan.symbols + rules.bits, dtype=np.int64) if timed else None
        is_flawed, hurries = not plan.is_ideal, plan.hurries and not timed
        # Like a tree of codes, an undisturbed window about mid-scale has tables by code.
        self.follows = plan.follows and (is_flawed or hurries or timed or not plan.is_fixed_window)
        self._kind = (self.follows, is_flawed, hurries)
        middle = 1 << rules.bits - 1
        due, due_slack = position(plan.timing.clocks_per_sample, rules.depth - rules.frame + 1)
        self.state = State._make([0] * len(State._fields))._replace(
            due=due, due_slack=due_slack, last_code=middle, code_before=middle, spread=4 << rules.bits
        )
        self.ring = np.zeros(1 << max(3, (min(rules.depth, plan.samples) - 1).bit_length()), dtype=np.int64)
        self.trees = np.zeros((2, 4, plan.symbols), dtype=np.int64)
        self.window_counts = np.zeros(plan.symbols, dtype=np.int64)
        self.adaptation = plan.adaptation()
        self.stage(0, plan.words, plan.tree.depths)
        if plan.is_fixed_window:
            self.trees[0, SWITCHING] = switching_by_code(pack(plan.tree), rules.array)
        elif rules.moves.has_tables:
            fill_window_tables(self.trees[1], rules.array)

    @property
    def index(self) -> int:
        return self.state.sample

    @property
    def tree(self) -> Tables:
        tables: Tables = self.trees[self.state.loaded & 1]
        return tables

    @property
    def words(self) -> Ints:
        return self.tree[WORDS, : self.rules.nodes].copy()

    def copy(self) -> Self:
        twin = copy.copy(self)
        twin.ring, twin.trees, twin.window_counts = (
            self.ring.copy(),
            self.trees.copy(),
            self.window_counts.copy(),
        )
        if self.adaptation:
            twin.adaptation = copy.deepcopy(self.adaptation, {id(self.plan.config): self.plan.config})
        return twin

    def stage(self, place: int, words: Ints, depths: Ints) -> None:
        """Fill the tables of tree 0 or 1."""
        tree = self.trees[place]
        tree[WORDS, : len(words)] = words
        tree[COMPARISONS, : len(depths)] = depths
        if not tree[WORDS, 0] & RELATIVE:
            tree[READS, : len(depths)] = (
                depths if self.rules.full_tree else reads_by_symbol(words, len(depths))
            )
            tree[SWITCHING, : len(depths)] = switching_by_code(words, self.rules.array)

    def end_dsp_window(self) -> None:
        """If the window is full, do what the DSP does."""
        state, config = self.state, self.plan.config
        if not self.adaptation or state.seen < self.rules.window:
            return
        if tree := self.adaptation.end_dsp_window(self.window_counts, bool(state.unwritten)):
            self.stage(~state.loaded & 1, self.plan.bank.image(tree), tree.depths)
            # The code reached the DSP one transaction before the finish.
            ready = state.last_finish - config.bus.latency_clocks + config.dsp.compute_clocks
            state = state._replace(unwritten=self.rules.nodes, ready=ready)
        self.window_counts[:] = 0
        self.state = state._replace(seen=0)

    def convert(self, inputs_lsb: Floats) -> Table:
        table = Table(self.index, inputs_lsb, np.empty((WIDTH, len(inputs_lsb)), dtype=np.int64))
        table.columns[CUT] = table.columns[WRITES:] = 0
        parts = (self.ring, self.trees, self.window_counts, self.rules, self.plan.dac_levels_lsb, self._path)
        convert = compiled(*self._kind)
        while (row := self.index - table.first) < len(table):
            self.state = State._make(convert(inputs_lsb, row, table.columns, self.state, *parts))
            self.end_dsp_window()
        return table

    def checkpoint(self) -> Checkpoint:
        state, nodes, symbols = self.state, self.rules.nodes, np.arange(self.plan.symbols)
        return Checkpoint(
            index=self.index,
            dropped=self.index - state.stored,
            finishes=self.ring.take(
                np.arange(state.stored - state.cells, state.stored), mode="wrap"
            ).tolist(),
            last_finish=state.last_finish,
            last_code=state.last_code,
            code_before=state.code_before,
            spread=state.spread,
            loads=state.loaded,
            active_words=self.words.tolist(),
            next_words=self.trees[~state.loaded & 1, WORDS, : nodes if state.unwritten else 0].tolist(),
            written=nodes - state.unwritten,
            ready=state.ready,
            window_symbols=np.repeat(symbols, self.window_counts).tolist() if self.adaptation else [],
            adaptation=copy.deepcopy(self.adaptation),
        )
