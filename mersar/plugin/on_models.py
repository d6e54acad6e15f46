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

from mersar.plan.plan import Plan
from mersar.platform.converter import Models
from mersar.plugin.assembly import Assembly, Port
from mersar.plugin.results import Results, in_lsb, not_a_number
from mersar.plugin.trace import HostTrace
from mersar.results.record import Record
from mersar.results.table import ARRIVE, FINISH, Table
from mersar.tlm.kernel import Kernel, Process


@dataclass(frozen=True)
class AttachOptions:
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

    def __init__(self, options: AttachOptions, port: type[Port], kernel: Kernel, top: str) -> None:
        """The trace's signals go under `top`."""
        self._options, self._port, self._top = options, port, top
        self._trace: HostTrace | None = None
        self._results: Results | None = None
        self._earlier: tuple[Results, Assembly[Port]] | None = None
        """The last run that a reset ended and that has a result."""
        self.is_in_reset = False
        self._assemble(kernel)
        if options.trace:
            self._trace = HostTrace(options.trace, top, options.plan, self._assembly.converter.modules)
            atexit.register(self.close)
        self._start()

    @abstractmethod
    def _has_input(self) -> bool:
        """Whether the host bound `input`. That is known once the simulation runs."""

    @abstractmethod
    def _input(self) -> float:
        """The driven input, just before the edge of the kernel's clock."""

    @abstractmethod
    def _set_irq(self, level: bool) -> None: ...

    @abstractmethod
    def _next_clock(self) -> int:
        """The first clock that the models have not run."""

    def record(self) -> Record:
        results, assembly = self._latest() or (self._new_results(None), self._assembly)
        # Nodes that no search reaches may hold anything.
        words = np.array(assembly.converter.memory.active, dtype=np.uint64).astype(np.int64)
        return results.record(
            self._options.name, "systemc", words, is_built_in="controller" not in self._options.models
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
        options = self._options
        self._assembly = Assembly(
            options.plan, kernel, options.models, self._port, set_irq=self._set_irq, sink=self._add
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
        return Results(self._options.plan, self._options.keep_samples, hosts_signal)

    def _sample(self) -> Process:
        inputs: Iterator[Callable[[], float]]
        if self._has_input():
            self._results, inputs = self._new_results(f"{self._options.name}.input"), repeat(self._read_input)
        else:
            chunks, self._results = self._options.plan.source.chunks(), self._new_results(None)
            inputs = map(partial(partial, float), chain.from_iterable(chunk.tolist() for chunk in chunks))
        yield from self.host.sample(inputs)

    def _read_input(self) -> float:
        if math.isnan(level := self._input()):
            raise not_a_number(self.host.sample_hold.taken, f"{self._options.name}.input")
        return float(in_lsb(np.array(level), self._options.plan.config))

    def _add(self, table: Table) -> None:
        assert self._results
        nominal = [self._options.plan.timing.arrival(table.first + row) for row in range(len(table))]
        clocks = table.columns[ARRIVE : FINISH + 1]
        clocks -= np.where(clocks < 0, 0, clocks[ARRIVE] - nominal)
        self._results.add(table)
