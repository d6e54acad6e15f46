"""`mersar.attach`: the converter as a module of someone else's SystemC platform."""

import atexit
import dataclasses
import math
import os
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack
from functools import partial
from itertools import chain, repeat
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mersar._errors import InputError
from mersar.config.file import as_config
from mersar.config.keys import Config
from mersar.models import addresses
from mersar.models.host_interface import HostInterface
from mersar.plan.plan import Plan
from mersar.platform.converter import Converter, Models, check_models
from mersar.platform.recorder import Recorder
from mersar.platform.tracing import Window, open_trace
from mersar.plugin.blocks import HOST_BLOCKS, HostMemory
from mersar.results.record import Record
from mersar.results.result import Result, result_of
from mersar.results.summary import summarise
from mersar.results.table import ARRIVE, FINISH, Table
from mersar.results.table_files import Rows
from mersar.results.tally import Tally
from mersar.run.prepare import open_source, prepare
from mersar.tlm.kernel import Process
from mersar.tlm.systemc import bridge
from mersar.tlm.systemc.plug import Plug

_ENDLESS_SAMPLES = 1 << 40


def load_systemc() -> None:
    """Load SystemC and TLM into cppyy, unless the host has, and put mersar_levels.h on the include path."""
    bridge.load()


def attach(
    config: Config | str | os.PathLike[str] | None = None,
    name: str = "adc",
    *,
    signal: ArrayLike | None = None,
    models: Models | None = None,
    targets: Mapping[str, Any] | None = None,
    keep_samples: bool = False,
    trace: str | os.PathLike[str] | None = None,
) -> "Attached":
    """Add a converter to the SystemC platform that is being built. The caller keeps `sc_start`.

        adc = attach(load_config("platform.toml"))
        cpu.socket.bind(adc.socket)

    Args:
        config: A platform, its file, or None for the defaults.
        name: That of the sc_module.
        signal: Samples to use in place of the platform's signal. They are scaled as a file's are.
        models: Your subclasses of `mersar.models`, by block.
        targets: TLM target sockets that take the place of the "comparator", the "dac" or the "memory".
        keep_samples: Whether `result()` has the per-sample table, which grows with the run.
        trace: A VCD file to write, with a GTKWave save file beside it.
    """
    config = as_config(config)
    models, targets = dict(models or {}), dict(targets or {})
    if not isinstance(name, str) or not re.fullmatch(r"[!-\-/-~]+", name):
        raise InputError(
            f"name {name!r} is no SystemC name. Use ASCII without dots or spaces, such as adc_i."
        )
    check_models(models)
    for block in targets:
        if block not in HOST_BLOCKS:
            raise InputError(f"targets has {block!r}: a TLM target can replace {', '.join(HOST_BLOCKS)}.")
        if block in models:
            raise InputError(f"{block!r} is in both models and targets. Leave it out of one.")
    if trace is not None and Path(trace).suffix != ".vcd":
        raise InputError(f"trace {os.fspath(trace)!r} must name a .vcd file to write, such as {name}.vcd.")
    plan = prepare(config, open_source(config, signal))
    plug = Plug(name, plan.source.rate * plan.timing.clocks_per_sample, targets)
    models |= {block: partial(HOST_BLOCKS[block], plug=plug) for block in targets}
    return Attached(name, plan, plug, models, keep_samples, None if trace is None else Path(trace))


class Attached:
    """A converter in a host's platform. It lives as long as SystemC does."""

    socket: Any
    """A `tlm::tlm_target_socket<32>`, to the registers."""
    irq: Any
    """An `sc_out<bool>`. It may stay unbound."""
    input: Any
    """An `sc_in<double>`. Unbound, the converter samples the configured signal."""

    def __init__(
        self, name: str, plan: Plan, plug: Plug, models: Models, keep_samples: bool, trace: Path | None
    ) -> None:
        self._name, self._plan, self._plug, self._keep_samples = name, plan, plug, keep_samples
        self._signal = plan.source.description
        self._samples: list[Rows] = []
        self._frames: list[Rows] = []
        self._tally: Tally | None = None
        kernel = plug.kernel
        self._converter = converter = Converter(plan, kernel, models)
        self._recorder = Recorder(converter, [self._record])
        host = HostInterface(
            kernel=kernel,
            name="host",
            socket=converter.bus.socket("host"),
            sample_hold=converter.sample_hold,
            controller=converter.controller,
            memory=converter.memory,
            dsp=converter.dsp,
            fifo_depth=plan.config.host.fifo_depth,
            loads_trees=plan.bank.nodes > 0 and not plan.config.dsp.adapt,
            set_irq=plug.set_irq,
        )
        converter.bus.map(addresses.HOST, host)
        converter.modules.append(host)
        self._files = ExitStack()
        if trace:
            self._files.enter_context(open_trace(plan, converter, Window(trace, 0, _ENDLESS_SAMPLES)))
            atexit.register(self.close)
        if isinstance(converter.memory, HostMemory):
            kernel.spawn("memory", converter.memory.fill())
        kernel.spawn("sample_hold", self._sample(host))
        kernel.spawn("fifo", host.deliver())
        converter.start()
        module = plug.insert(host.serve, host.debug)
        self.socket, self.irq, self.input = module.socket(), module.irq, module.input

    def result(self) -> Result:
        """The run so far. Its clocks count from ENABLE and leave out pauses, as a stand-alone run's do."""
        self._recorder.flush()
        if not (self._tally and self._tally.samples):
            raise InputError(
                f"{self._name} has no result yet: it has converted no sample after the warm-up. "
                "Set CONTROL.ENABLE, and call sc_start."
            )
        # Nodes that no search reaches may hold anything.
        words = np.array(self._converter.memory.active, dtype=np.uint64).astype(np.int64)
        record = Record(
            self._plan.config,
            summarise(self._plan, self._tally, "systemc"),
            _joined(self._samples),
            _joined(self._frames),
            self._tally,
            words,
            self._signal,
        )
        return result_of(record)

    def close(self) -> None:
        """Finish the trace now, not when Python exits. The converter runs on, untraced."""
        kernel, now = self._plug.kernel, self._plug.kernel.now
        # The tracer writes the clocks before the kernel's.
        kernel.now = self._plug.next_clock()
        try:
            self._files.close()
        finally:
            kernel.now = now
        for module in self._converter.modules:
            for wire in module.wires:
                wire.probe = None

    def _sample(self, host: HostInterface) -> Process:
        inputs: Iterator[Callable[[], float]]
        if self._plug.has_input():
            # The configured signal is not what is converted, so its warnings do not apply.
            warnings = tuple(text for text in self._plan.warnings if text not in self._plan.source.warnings)
            self._plan = dataclasses.replace(self._plan, samples=_ENDLESS_SAMPLES, warnings=warnings)
            self._signal = f"{self._name}.input"
            inputs = repeat(self._read_input)
        else:
            chunks = self._plan.source.chunks()
            inputs = map(partial(partial, float), chain.from_iterable(chunk.tolist() for chunk in chunks))
        self._tally = Tally(self._plan)
        if self._tally.frames and self._keep_samples:
            self._tally.frames.sink = self._frames.append
        yield from host.sample(inputs)

    def _read_input(self) -> float:
        value, config = self._plug.read_input(), self._plan.config
        if math.isnan(value):
            raise InputError(f"{self._name}.input is NaN at clock {self._plug.kernel.now}. Drive a number.")
        if not isinstance(config.signal.scale, tuple):
            return value
        low, high = config.signal.scale
        return (value - low) * ((1 << config.adc.bits) / (high - low)) - 0.5

    def _record(self, table: Table) -> None:
        assert self._tally
        nominal = [self._plan.timing.arrival(table.first + row) for row in range(len(table))]
        clocks = table.columns[ARRIVE : FINISH + 1]
        clocks -= np.where(clocks < 0, 0, clocks[ARRIVE] - nominal)
        self._tally.add(table)
        if self._keep_samples:
            self._samples.append(table.public(self._plan.hurries))


def _joined(parts: list[Rows]) -> Rows:
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]} if parts else {}
