"""The models with a host's registers in front of them."""

from collections.abc import Callable
from typing import Generic, TypeVar

from mersar.models.host_interface import HostInterface
from mersar.models.host_ports import OwnPort
from mersar.plan.plan import Plan
from mersar.platform.converter import Converter, Models
from mersar.platform.recorder import Recorder
from mersar.plugin.blocks import HostMemory
from mersar.results.outcome import Checkpoint
from mersar.results.table import Sink
from mersar.tlm.kernel import Kernel, Process

Port = TypeVar("Port", bound=HostInterface)


def loads_trees(plan: Plan) -> bool:
    """Whether TREE and SWAP are the host's to write."""
    return plan.bank.nodes > 0 and not plan.config.dsp.adapt


class Assembly(Generic[Port]):
    """The converter and its host interface. A reset replaces the whole assembly."""

    def __init__(
        self,
        plan: Plan,
        kernel: Kernel,
        models: Models,
        port: type[Port],
        *,
        set_irq: Callable[[bool], None] = lambda level: None,
        sink: Sink | None = None,
        checkpoint: Checkpoint | None = None,
    ) -> None:
        self.converter = converter = Converter(plan, kernel, models, checkpoint)
        self.recorder = Recorder(converter, [sink]) if sink else None
        self.host = port(
            kernel=kernel,
            socket=converter.bus.socket("host", urgent=port is OwnPort),
            sample_hold=converter.sample_hold,
            controller=converter.controller,
            memory=converter.memory,
            dsp=converter.dsp,
            fifo_depth=plan.config.host.fifo_depth,
            loads_trees=loads_trees(plan),
            limit=plan.limit,
            set_irq=set_irq,
        )
        converter.modules.append(self.host)

    def start(self, sample_clock: Process) -> None:
        """Spawn every process. Attach a trace first."""
        kernel, memory = self.converter.kernel, self.converter.memory
        if isinstance(memory, HostMemory):
            kernel.spawn("memory", memory.fill())
        kernel.spawn("sample_hold", sample_clock)
        kernel.spawn("fifo", self.host.deliver())
        if isinstance(self.host, OwnPort):
            kernel.spawn("stall", self.host.stall())
        self.converter.start()
