"""Wires the blocks into a converter."""

import difflib
from collections.abc import Mapping
from typing import Any, TypeVar, cast

from mersar._errors import InputError
from mersar.config.keys import window_bits
from mersar.costs.delays import self_timed_comparison
from mersar.costs.switching import Array
from mersar.models import (
    Comparator,
    Controller,
    Dac,
    Dsp,
    ElasticBuffer,
    SampleHold,
    TreeMemory,
    addresses,
    searches,
)
from mersar.models.budget import Budget, Deadline, Hurry, Limit, Schedule
from mersar.models.searches import Policy, TreeWalk
from mersar.models.self_timing import SelfTimer
from mersar.plan.plan import Plan
from mersar.results.outcome import Checkpoint
from mersar.tlm.bus import Bus
from mersar.tlm.kernel import Kernel, Process
from mersar.tlm.module import Module
from mersar.tlm.register import Target

Models = Mapping[str, Any]
"""A user's subclasses, by the name of the block, which is also its table in the platform file."""

BLOCKS: dict[str, tuple[type[Target], int]] = {
    "sample_hold": (SampleHold, addresses.SAMPLE_HOLD),
    "buffer": (ElasticBuffer, addresses.BUFFER),
    "dac": (Dac, addresses.DAC),
    "comparator": (Comparator, addresses.COMPARATOR),
    "memory": (TreeMemory, addresses.MEMORY),
    "controller": (Controller, addresses.CONTROLLER),
    "dsp": (Dsp, addresses.DSP),
}
_T = TypeVar("_T", bound=Target)


def check_models(models: Models) -> None:
    for name, model in models.items():
        if name not in BLOCKS:
            guess = "".join(f" Did you mean {near}?" for near in difflib.get_close_matches(name, BLOCKS, 1))
            raise InputError(f"models has no block {name!r}: the blocks are {', '.join(BLOCKS)}.{guess}")
        base = BLOCKS[name][0]
        if not (isinstance(model, type) and issubclass(model, base)):
            raise InputError(
                f"models[{name!r}] is {model!r}: give a subclass of mersar.models.{base.__name__}."
            )


class Converter:
    """The blocks on their bus. The caller spawns `sample_hold.run` and then calls `start`."""

    def __init__(
        self, plan: Plan, kernel: Kernel, models: Models, checkpoint: Checkpoint | None = None
    ) -> None:
        config = plan.config
        self.kernel = kernel
        self._models = models
        self._first_clock = 0
        self._finishes: list[int] = []
        self.array = Array.of(config)
        self.bus = Bus(
            kernel=kernel,
            name="bus",
            latency_clocks=config.bus.latency_clocks,
            round_robin=config.bus.arbiter == "round-robin",
        )
        self.modules: list[Module] = [self.bus]
        self.buffer = self._add(
            ElasticBuffer,
            depth=config.buffer.depth,
            droop_lsb_per_clock=plan.droop_lsb_per_clock,
            track_clocks=plan.timing.track_clocks,
            mismatch=plan.mismatch,
        )
        self.sample_hold = self._add(
            SampleHold,
            buffer=self.buffer,
            clocks_per_sample=plan.timing.clocks_per_sample,
            frame=plan.timing.frame,
            seed=config.seed,
            noise_lsb=config.sample_hold.noise_lsb,
        )
        self.dac = self._add(
            Dac,
            levels_lsb=plan.dac_levels_lsb.tolist(),
            settle_clocks=0 if config.timing.self_timed else config.dac.settle_clocks,
        )
        self.comparator = self._add(
            Comparator, buffer=self.buffer, dac=self.dac, seed=config.seed, **dict(config.comparator)
        )
        words = checkpoint.active_words if checkpoint else plan.words.tolist()
        self.memory = self._add(TreeMemory, words=words, **dict(config.memory))
        self.controller = self._add(
            Controller,
            socket=self.bus.socket("controller"),
            buffer=self.buffer,
            bits=config.adc.bits,
            **dict(config.controller),
        )
        if config.timing.self_timed:
            self.controller.timer = self.comparator.timer = SelfTimer(self_timed_comparison(config))
        self.controller.policy = _search(plan, self.controller)
        self.controller.budget = _budget(plan, self.controller)
        if plan.hurries:
            self.controller.wires.append(self.controller.cut)
        self.dsp = self._add(
            Dsp,
            socket=self.bus.socket("dsp"),
            memory=self.memory,
            adaptation=checkpoint.adaptation if checkpoint else plan.adaptation(),
            bits=config.adc.bits,
            relative=plan.relative,
            **config.dsp.model_dump(exclude={"adapt"}),
        )
        if checkpoint:
            self._restore(checkpoint)

    def _add(self, base: type[_T], **parameters: Any) -> _T:
        name, address = next((name, address) for name, (kind, address) in BLOCKS.items() if kind is base)
        block = self._models.get(name, base)(kernel=self.kernel, name=name, **parameters)
        self.bus.map(address, block)
        self.modules.append(block)
        return cast(_T, block)

    def _restore(self, checkpoint: Checkpoint) -> None:
        self._first_clock = checkpoint.last_finish
        self._finishes = checkpoint.finishes
        self.sample_hold.taken = checkpoint.index
        self.buffer.level.value = len(checkpoint.finishes)
        self.buffer.dropped.value = checkpoint.dropped
        self.buffer.next_cell = (checkpoint.index - checkpoint.dropped) % self.buffer.depth
        self.controller.code.value = self.dsp.last_code = checkpoint.last_code
        policy = self.controller.policy
        policy.last_code, policy.code_before = checkpoint.last_code, checkpoint.code_before
        policy.spread = checkpoint.spread
        self.memory.bank.value = checkpoint.loads % self.memory.banks
        self.dsp.loads = checkpoint.loads
        self.dsp.symbols = list(checkpoint.window_symbols)
        if checkpoint.next_words:
            self.memory.staging[: checkpoint.written] = checkpoint.next_words[: checkpoint.written]
            self.dsp.plan_load(checkpoint.next_words, ready=checkpoint.ready, written=checkpoint.written)
        self.bus.send_to_back(self.controller.socket)

    def start(self) -> None:
        """Spawn the controller and the DSP. Attach a tracer first."""
        for name, process in (("controller", self.controller.run()), ("dsp", self.dsp.run())):
            self.kernel.spawn(name, _after(self._first_clock, process) if self._first_clock else process)
        for finish in self._finishes:
            self.buffer.free(finish)


def _search(plan: Plan, controller: Controller) -> Policy:
    bits, search = plan.config.adc.bits, plan.config.search
    if plan.kind.policy:
        follower: type[searches.Follower] = getattr(searches, plan.kind.policy)
        return follower(bits, search.predict, window_bits(plan.config))
    return TreeWalk(bits, controller.read_node) if plan.bank.nodes else Policy(bits)


def _budget(plan: Plan, controller: Controller) -> Budget:
    config, timing, full_tree = plan.config, plan.timing, not plan.bank.is_compact
    if not plan.hurries:
        return Budget() if full_tree else Limit(comparisons=plan.limit, full_tree=False)
    schedule = Schedule(
        clocks_per_sample=timing.clocks_per_sample,
        frame=timing.frame,
        depth=config.buffer.depth,
        track_clocks=timing.track_clocks,
        overhead_clocks=config.controller.overhead_clocks,
        latency_clocks=config.bus.latency_clocks,
        read_clocks=timing.read_clocks,
    )
    if controller.timer:
        return Deadline(
            comparisons=plan.limit, full_tree=full_tree, schedule=schedule, timer=controller.timer
        )
    return Hurry(
        comparisons=plan.limit,
        full_tree=full_tree,
        schedule=schedule,
        socket=controller.socket,
        bits=config.adc.bits,
        halving_clocks=timing.halving_clocks,
        binary_fits=timing.binary_fits,
    )


def _after(clocks: int, process: Process) -> Process:
    yield clocks
    yield from process
