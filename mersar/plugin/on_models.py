"""The Python models in a host's platform: what is the same on both ports."""

import atexit
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import chain, repeat
from pathlib import Path
from typing import Any, Generic

import numpy as np

from mersar._errors import InputError
from mersar.plan.plan import Plan
from mersar.platform.converter import Models
from mersar.plugin.assembly import Assembly, Port
from mersar.plugin.results import Results, in_lsb
from mersar.plugin.trace import HostTrace
from mersar.results.record import Record
from mersar.results.table import ARRIVE, FINISH, Table
from mersar.tlm.kernel import Kernel, Process


@dataclass(frozen=True)
class Wish:
    """What `attach` was asked for."""

    name: str
    plan: Plan
    models: Models
    keep_samples: bool
    trace: Path | None
    socket_bits: int


class OnModels(ABC, Generic[Port]):
    module: Any
    """The sc_module."""

    def __init__(self, wish: Wish, port: type[Port], kernel: Kernel, top: str) -> None:
        """The trace's signals go under `top`."""
        self._wish, self._port, self._top = wish, port, top
        self._trace: HostTrace | None = None
        self._results: Results | None = None
        self._earlier: tuple[Results, Assembly[Port]] | None = None
        """The last life before a reset that has a result."""
        self.is_in_reset = False
        self._assemble(kernel)
        if wish.trace:
            self._trace = HostTrace(wish.trace, top, wish.plan, self._assembly.converter.modules)
            atexit.register(self.close)
        self._start()

    @abstractmethod
    def _has_input(self) -> bool:
        """It is asked once the simulation runs."""

    @abstractmethod
    def _input(self) -> float:
        """The driven input, just before the edge of the kernel's clock."""

    @abstractmethod
    def _set_irq(self, level: bool) -> None: ...

    @abstractmethod
    def _next_clock(self) -> int:
        """The first that the models have not run."""

    def record(self) -> Record:
        results, assembly = self._latest() or (self._new_results(None), self._assembly)
        # Nodes that no search reaches may hold anything.
        words = np.array(assembly.converter.memory.active, dtype=np.uint64).astype(np.int64)
        return results.record(
            self._wish.name, "systemc", words, is_built_in="controller" not in self._wish.models
        )

    def close(self) -> None:
        if self._trace:
            end = self._next_clock()
            trace, self._trace = self._trace, None
            trace.close(end)

    def _reset(self, kernel: Kernel) -> None:
        self._earlier, self._results = self._latest(), None
        self._assemble(kernel)
        self._start()
        self._set_irq(False)

    def _assemble(self, kernel: Kernel) -> None:
        wish = self._wish
        self._assembly = Assembly(
            wish.plan, kernel, wish.models, self._port, set_irq=self._set_irq, sink=self._add
        )
        self.host = self._assembly.host

    def _start(self) -> None:
        converter = self._assembly.converter
        if self._trace:
            self._trace.follow(converter.kernel, converter.modules, converter.kernel.now)
        self._assembly.start(self._sample())

    def _latest(self) -> tuple[Results, Assembly[Port]] | None:
        assert self._assembly.recorder
        self._assembly.recorder.flush()
        if self._results:
            self._results.overruns = self.host.overruns
        return (
            (self._results, self._assembly)
            if self._results and self._results.tally.samples
            else self._earlier
        )

    def _new_results(self, hosts_signal: str | None) -> Results:
        return Results(self._wish.plan, self._wish.keep_samples, hosts_signal)

    def _sample(self) -> Process:
        inputs: Iterator[Callable[[], float]]
        if self._has_input():
            self._results, inputs = self._new_results(f"{self._wish.name}.input"), repeat(self._read_input)
        else:
            chunks, self._results = self._wish.plan.source.chunks(), self._new_results(None)
            inputs = map(partial(partial, float), chain.from_iterable(chunk.tolist() for chunk in chunks))
        yield from self.host.sample(inputs)

    def _read_input(self) -> float:
        if math.isnan(level := self._input()):
            raise InputError(
                f"{self._wish.name}.input is NaN at clock {self.host.kernel.now}. Drive a number."
            )
        return in_lsb(level, self._wish.plan.config)

    def _add(self, table: Table) -> None:
        assert self._results
        nominal = [self._wish.plan.timing.arrival(table.first + row) for row in range(len(table))]
        clocks = table.columns[ARRIVE : FINISH + 1]
        clocks -= np.where(clocks < 0, 0, clocks[ARRIVE] - nominal)
        self._results.add(table)
