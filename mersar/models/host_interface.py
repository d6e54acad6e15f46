"""What stands behind a host's registers: the sample clock's gate, a FIFO of codes, and the next tree."""

from collections import deque
from collections.abc import Callable, Iterable, Sequence

from mersar.models.controller import Controller
from mersar.models.dsp import Dsp
from mersar.models.host_registers import Control, HostRegisters, Reset, Status
from mersar.models.sample_hold import SampleHold, arrival_clock
from mersar.models.tree_memory import TreeMemory
from mersar.search.image import Bank, unpack
from mersar.search.tree import Tree
from mersar.tlm.bus import Socket
from mersar.tlm.kernel import Kernel, Process
from mersar.tlm.payload import Payload
from mersar.tlm.register import WORD, Register


def checked_tree(words: Sequence[int], bank: Bank, limit: int) -> Tree | None:
    """The tree in a host's words, or None if SWAP must refuse them. `limit` is search.max_depth."""
    try:
        tree = unpack(words, bank.bits, compact=bank.is_compact)
    except ValueError:
        return None
    is_too_long = bank.is_compact and tree.depths.max() > limit
    return None if is_too_long or len(tree.depths) > bank.symbols else tree


class HostInterface(HostRegisters):
    """A subclass for each kind of port says how the next tree gets into the memory."""

    irq_mask: int
    watermark: int
    converted: int
    comparisons: int
    overruns: int
    cut: int

    def __init__(
        self,
        *,
        kernel: Kernel,
        socket: Socket,
        sample_hold: SampleHold,
        controller: Controller,
        memory: TreeMemory,
        dsp: Dsp,
        fifo_depth: int,
        loads_trees: bool,
        limit: int,
        set_irq: Callable[[bool], None],
    ) -> None:
        super().__init__(kernel=kernel, name="host")
        self.socket, self.memory, self.dsp = socket, memory, dsp
        self.sample_hold, self.controller = sample_hold, controller
        self.depth, self.loads_trees, self.limit = fifo_depth, loads_trees, limit
        self.fifo: deque[int] = deque()
        self.last_taken = self.latched = 0
        self.wants_reset = False
        """A reset replaces every block, this one too, so the blocks' owner carries it out."""
        self._copy = list(memory.active)
        self.enable = self.wire("enable", 0)
        self.fifo_level = self.wire("fifo_level", 0, bits=max(2, fifo_depth.bit_length()))
        self.irq = self.wire("irq", 0)
        self._set_irq = set_irq
        self._ended = False
        self._enabled_at = 0
        self._enabled = kernel.event()
        self._finishing: deque[tuple[int, int, int, bool]] = deque()
        self._announced = kernel.event()
        self._at = {register.offset: register for register in self._registers if register.count == 1}
        self._on_arrival, sample_hold.on_arrival = sample_hold.on_arrival, self._note_arrival
        self._on_conversion, controller.on_conversion = controller.on_conversion, self._note_conversion

    @property
    def staged(self) -> list[int]:
        """The nodes of TREE."""
        return self._copy

    # The processes

    def sample(self, inputs_lsb: Iterable[Callable[[], float]]) -> Process:
        """The sample clock. Each item is called at its sample's clock, and gives the input."""
        hold, origin = self.sample_hold, 0
        for read_input in inputs_lsb:
            clock = arrival_clock(hold.taken, hold.clocks_per_sample, hold.frame)
            if origin + clock > self.kernel.now:
                yield origin + clock - self.kernel.now
            while not self.enable.value or self._enabled_at > self.kernel.now:
                yield self._enabled_at - self.kernel.now if self.enable.value else self._enabled
            origin = self.kernel.now - clock
            hold.take(read_input())
        self._ended = True

    def deliver(self) -> Process:
        """Put each code in the FIFO when its conversion finishes."""
        while True:
            while not self._finishing:
                yield self._announced
            finish, code, comparisons, was_cut = self._finishing.popleft()
            yield finish - self.kernel.now
            self.converted += 1
            self.comparisons += comparisons
            self.cut += was_cut
            if len(self.fifo) < self.depth:
                self.fifo.append(code)
                self.fifo_level.step(1)
            else:
                self.overruns += 1
                self.latched |= Status.OVERRUN
            self.update_irq()

    def _note_arrival(self, input_lsb: float, stored: bool) -> None:
        if self._on_arrival:
            self._on_arrival(input_lsb, stored)
        if not stored:
            self.latched |= Status.DROP
            self.update_irq()

    def _note_conversion(self, start: int, finish: int, code: int, thresholds: list[int]) -> None:
        self._finishing.append((finish, code, len(thresholds), self.controller.was_cut))
        self._announced.notify()
        if self._on_conversion:
            self._on_conversion(start, finish, code, thresholds)

    # What a port needs

    def b_transport(self, payload: Payload, delay: int) -> int:
        return super().b_transport(payload, delay + 1)

    def register_at(self, address: int) -> Register | None:
        """The register to which this byte belongs."""
        if 0 <= address - self.TREE.offset < 8 * len(self.staged):
            return self.TREE
        return self.WINDOW if self.WINDOW.offset <= address < self.WINDOW.end else self._at.get(address & ~3)

    def is_writable(self, register: Register) -> bool:
        return self.loads_trees if register is self.TREE or register is self.SWAP else bool(register.write)

    def peek(self, register: Register, address: int) -> int:
        """A word, in no time and with no effect."""
        index = (address - register.offset) // 4
        if register is self.TREE:
            return self._half(self.staged[index // 2], index)
        if register is self.FIFO or register is self.WINDOW:
            return self.fifo[index] if index < len(self.fifo) else 0
        read, _ = self._served[register]
        return int(read()) if read else 0

    def update_irq(self) -> None:
        level = bool(self.status() & self.irq_mask)
        if level != self.irq.value:
            self.irq.drive(int(level))
            self._set_irq(level)

    # The registers with behaviour

    def status(self) -> int:
        busy = self.sample_hold.taken > self.converted + self.sample_hold.buffer.dropped.value
        flags = Status.BUSY if busy else Status.DONE if self._ended else 0
        return self.latched | flags | (Status.WATERMARK if len(self.fifo) >= self.watermark else 0)

    def _clear_status(self, word: int) -> None:
        self.latched &= ~word

    def _write_control(self, word: int) -> None:
        if word & Control.ENABLE and not self.enable.value:
            self._enabled_at = self.kernel.now + self.delay
            self._enabled.notify()
        self.enable.drive(word & Control.ENABLE, self._effect_clocks())

    def _take_code(self, _index: int = 0) -> int:
        self.fifo_level.step(-1, self._effect_clocks())
        self.last_taken = self.fifo.popleft()
        return self.last_taken

    def _write_watermark(self, word: int) -> None:
        self.watermark = min(max(word, 1), self.depth)

    def _write_reset(self, word: int) -> None:
        self.wants_reset = bool(word & Reset.NOW)

    def _read_tree(self, index: int) -> int:
        return self._half(self.staged[index // 2], index)

    def _write_tree(self, index: int, word: int) -> None:
        shift = 32 * (index % 2)
        self.staged[index // 2] = self.staged[index // 2] & ~(WORD << shift) | word << shift

    def _swap(self, _: int) -> None:
        if not checked_tree(self.staged, self.dsp.bank, self.limit):
            self.latched |= Status.TREE_ERROR
            return
        self.latched &= ~Status.TREE_ERROR
        self._load()
        self.dsp.loads += 1

    def _load(self) -> None:
        """Put the staged tree in use."""
        raise NotImplementedError

    def _effect_clocks(self) -> int:
        """How long after the kernel's clock the trace shows what an access does."""
        return self.delay

    @staticmethod
    def _half(node: int, index: int) -> int:
        return node >> 32 * (index % 2) & WORD
