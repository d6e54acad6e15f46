"""What a host CPU sees: control and status, a FIFO of codes, counters, and a window on the tree memory."""

import struct
from collections import deque
from collections.abc import Callable, Iterable
from enum import IntEnum

from mersar.models import addresses
from mersar.models.controller import Controller
from mersar.models.dsp import Dsp
from mersar.models.sample_hold import SampleHold, arrival_clock
from mersar.models.tree_memory import TreeMemory
from mersar.search.image import unpack
from mersar.tlm.bus import Socket
from mersar.tlm.kernel import SETTLE, Kernel, Process
from mersar.tlm.payload import OK, READ, WRITE, Command, Payload, Response
from mersar.tlm.register import Register, Target

IDENTITY = 0x4D45_5201
"""The letters MER, and the version of the register map."""
WORD = 0xFFFF_FFFF


class Flag(IntEnum):
    """One bit of a register, with its description."""

    doc: str

    def __new__(cls, mask: int, doc: str) -> "Flag":
        flag = int.__new__(cls, mask)
        flag._value_, flag.doc = mask, doc
        return flag


class Control(Flag):
    ENABLE = 1, "Runs the sample clock. Clearing it pauses the signal; stored samples are still converted."


class Status(Flag):
    WATERMARK = 1, "The FIFO holds at least WATERMARK codes."
    DONE = 2, "The configured signal has ended, and its last code has reached the FIFO."
    OVERRUN = 4, "A code found the FIFO full, and was lost. Write 1 to clear."
    DROP = 8, "A sample found the analog buffer full, and was lost. Write 1 to clear."
    TREE_ERROR = 16, "The last SWAP was refused, and the old tree is still in use. Write 1 to clear."
    BUSY = 32, "Samples are waiting or under conversion. It cannot interrupt."


_INTERRUPTS = sum(Status) - Status.BUSY


def _register(offset: int, doc: str, read: str | None = None, write: str | None = None) -> Register:
    return Register(offset=offset, doc=doc, read=read, write=write)


class HostInterface(Target):
    """The host is an initiator on the converter's bus, and these registers are its target."""

    ID = _register(0x00, f"{IDENTITY:#x}: the letters MER, and this map's version.", "_read_id")
    CONTROL = _register(0x04, "See the flags. 0 at reset.", "_read_control", "_write_control")
    STATUS = _register(0x08, "See the flags.", "status", "_clear_status")
    IRQ_MASK = _register(0x0C, "The flags of STATUS that raise irq. 0 at reset.", "_read_mask", "_write_mask")
    FIFO = _register(0x10, "A read takes the oldest code. Streaming width 4 takes several.", "_read_fifo")
    LEVEL = _register(0x14, "Codes in the FIFO.", "_read_level")
    WATERMARK = _register(0x18, "Held to 1..DEPTH. 1 at reset.", "_read_watermark", "_write_watermark")
    DEPTH = _register(0x1C, "Room in the FIFO: host.fifo_depth.", "_read_depth")
    SAMPLES = _register(0x20, "Samples taken.", "_read_samples")
    CONVERTED = _register(0x24, "Conversions finished.", "_read_converted")
    COMPARISONS = _register(0x28, "Comparisons of the finished conversions.", "_read_comparisons")
    DROPPED = _register(0x2C, "Samples lost to a full analog buffer.", "_read_dropped")
    OVERRUNS = _register(0x30, "Codes lost to a full FIFO.", "_read_overruns")
    LOADS = _register(0x34, "Trees loaded, by the DSP or by the host.", "_read_loads")
    BITS = _register(0x40, "The resolution: adc.bits.", "_read_bits")
    NODES = _register(0x44, "Nodes in TREE.", "_read_nodes")
    BANK = _register(0x48, "The bank in use.", "_read_bank")
    SWAP = _register(0x4C, "Any write checks TREE and puts it in use, or sets TREE_ERROR.", write="_swap")
    TREE = Register(
        offset=0x1000,
        count=2 * TreeMemory.STAGING.count,
        read="_read_tree",
        write="_write_tree",
        doc="The next tree: 8 bytes for each of NODES nodes, the low word first.",
    )

    def __init__(
        self,
        *,
        kernel: Kernel,
        name: str,
        socket: Socket,
        sample_hold: SampleHold,
        controller: Controller,
        memory: TreeMemory,
        dsp: Dsp,
        fifo_depth: int,
        loads_trees: bool,
        set_irq: Callable[[bool], None],
    ) -> None:
        super().__init__(kernel=kernel, name=name)
        self.socket = socket
        self.sample_hold = sample_hold
        self.memory = memory
        self.dsp = dsp
        self.fifo_depth = fifo_depth
        self.loads_trees = loads_trees
        self.fifo: deque[int] = deque()
        self.watermark = 1
        self.mask = self.latched = self.converted = self.comparisons = self.overruns = 0
        self.enable = self.wire("enable", 0)
        self.fifo_level = self.wire("fifo_level", 0, bits=max(2, fifo_depth.bit_length()))
        self.irq = self.wire("irq", 0)
        self._set_irq = set_irq
        self._ended = False
        self._enabled_at = 0
        self._enabled = kernel.event()
        self._finishing: deque[tuple[int, int, int]] = deque()
        self._announced = kernel.event()
        # With one bank there is nowhere to stage a tree, so it collects here until SWAP copies it.
        self._collected = list(memory.active) if memory.banks == 1 else None
        self._at = {register.offset: register for register in self._registers}
        self._on_arrival, sample_hold.on_arrival = sample_hold.on_arrival, self._note_arrival
        self._on_conversion, controller.on_conversion = controller.on_conversion, self._note_conversion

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
            finish, code, comparisons = self._finishing.popleft()
            yield finish - self.kernel.now
            self.converted += 1
            self.comparisons += comparisons
            if len(self.fifo) < self.fifo_depth:
                self.fifo.append(code)
                self.fifo_level.step(1)
            else:
                self.overruns += 1
                self.latched |= Status.OVERRUN
            self._update_irq()

    def serve(self, payload: Payload) -> Process:
        """One transaction of the host, in one hold of the bus. A faulty one has no effect at all."""
        payload.response = self._check(payload)
        if payload.response is not OK or payload.command is Command.IGNORE:
            return
        places = [addresses.HOST + address for address in _addresses(payload)]
        yield from self.socket.acquire()
        if payload.command is READ:
            payload.data = _joined([self.socket.read(place) for place in places])
        else:
            for place, word in zip(places, _words(payload.data, len(places)), strict=True):
                self.socket.write(place, word)
        yield from self.socket.release()
        yield SETTLE
        self._update_irq()

    def debug(self, payload: Payload) -> int:
        """Look at whole words, or write those of TREE, in no time. Returns the bytes moved."""
        words: list[int] = []
        given = _words(payload.data, payload.length // 4) if payload.command is WRITE else ()
        for address in range(payload.address, payload.address + payload.length - 3, 4):
            register, index = self._register_at(address), (address - self.TREE.offset) // 4
            if register and payload.command is READ:
                words.append(self._peek(register, index))
            elif register is self.TREE and payload.command is WRITE and self.loads_trees:
                words.append(given[len(words)])
                if self._collected is None:
                    self.memory.preload(index // 2, _with_half(self._staged[index // 2], index, words[-1]))
                else:
                    self._write_tree(index, words[-1])
            else:
                break
        payload.data = _joined(words)
        return 4 * len(words)

    # The protocol

    def b_transport(self, payload: Payload, delay: int) -> int:
        return super().b_transport(payload, delay + 1)

    def _register_at(self, address: int) -> Register | None:
        if 0 <= address - self.TREE.offset < 8 * len(self._staged):
            return None if address % 4 else self.TREE
        return self._at.get(address)

    def _check(self, payload: Payload) -> Response:
        if not self._register_at(payload.address):
            return Response.ADDRESS_ERROR
        if payload.command is Command.IGNORE:
            return OK
        streams = payload.streaming_width < payload.length
        if not payload.length or payload.length % 4:
            return Response.BURST_ERROR
        if streams and (payload.address, payload.streaming_width) != (self.FIFO.offset, 4):
            return Response.BURST_ERROR
        if payload.byte_enable is not None:
            return Response.BYTE_ENABLE_ERROR
        for taken, address in enumerate(_addresses(payload)):
            if not (register := self._register_at(address)):
                return Response.ADDRESS_ERROR
            if not (register.read if payload.command is READ else self._is_writable(register)):
                return Response.COMMAND_ERROR
            if register is self.FIFO and len(self.fifo) <= (taken if streams else 0):
                return Response.GENERIC_ERROR
        return OK

    def _is_writable(self, register: Register) -> bool:
        return self.loads_trees if register is self.TREE or register is self.SWAP else bool(register.write)

    def _peek(self, register: Register, index: int) -> int:
        if register is self.TREE:
            return _half(self._staged[index // 2], index)
        if register is self.FIFO:
            return self.fifo[0] if self.fifo else 0
        return int(getattr(self, register.read)()) if register.read else 0

    # Status and interrupt

    def status(self) -> int:
        busy = self.sample_hold.taken > self.converted + self.sample_hold.buffer.dropped.value
        flags = Status.BUSY if busy else Status.DONE if self._ended else 0
        return self.latched | flags | (Status.WATERMARK if len(self.fifo) >= self.watermark else 0)

    def _update_irq(self) -> None:
        level = bool(self.status() & self.mask)
        if level != self.irq.value:
            self.irq.drive(int(level))
            self._set_irq(level)

    def _note_arrival(self, input_lsb: float, stored: bool) -> None:
        if self._on_arrival:
            self._on_arrival(input_lsb, stored)
        if not stored:
            self.latched |= Status.DROP
            self._update_irq()

    def _note_conversion(self, start: int, finish: int, code: int, thresholds: list[int]) -> None:
        self._finishing.append((finish, code, len(thresholds)))
        self._announced.notify()
        if self._on_conversion:
            self._on_conversion(start, finish, code, thresholds)

    # The tree

    @property
    def _staged(self) -> list[int]:
        return self.memory.staging if self._collected is None else self._collected

    def _to_memory(self, command: Command, node: int, word: int = 0) -> int:
        payload = Payload(command, TreeMemory.STAGING.offset + 8 * node, word, 8, 8)
        self.delay = self.memory.b_transport(payload, self.delay)
        # The firmware stands in for the DSP, and the summary counts its work as the DSP's.
        self.dsp.writes += command is WRITE
        return payload.data

    def _read_tree(self, index: int) -> int:
        node = index // 2
        return _half(self._to_memory(READ, node) if self._collected is None else self._collected[node], index)

    def _write_tree(self, index: int, word: int) -> None:
        whole = _with_half(self._staged[index // 2], index, word)
        if self._collected is None:
            self._to_memory(WRITE, index // 2, whole)
        else:
            self._collected[index // 2] = whole

    def _swap(self, _: int) -> None:
        try:
            unpack(self._staged, self.dsp.bits, compact=self.dsp.bank.is_compact)
        except ValueError:
            self.latched |= Status.TREE_ERROR
            return
        self.latched &= ~Status.TREE_ERROR
        for node, word in enumerate(self._collected or ()):
            self.delay += self.socket.bus.latency_clocks
            self._to_memory(WRITE, node, word)
        self.memory.swap()
        self.dsp.loads += 1

    # The other registers

    def _write_control(self, word: int) -> None:
        if word & Control.ENABLE and not self.enable.value:
            self._enabled_at = self.kernel.now + self.delay
            self._enabled.notify()
        self.enable.drive(word & Control.ENABLE, self.delay)

    def _read_fifo(self) -> int:
        self.fifo_level.step(-1, self.delay)
        return self.fifo.popleft()

    def _clear_status(self, word: int) -> None:
        self.latched &= ~word

    def _write_mask(self, word: int) -> None:
        self.mask = word & _INTERRUPTS

    def _write_watermark(self, word: int) -> None:
        self.watermark = min(max(word, 1), self.fifo_depth)

    def _read_id(self) -> int:
        return IDENTITY

    def _read_control(self) -> int:
        return self.enable.value

    def _read_mask(self) -> int:
        return self.mask

    def _read_level(self) -> int:
        return len(self.fifo)

    def _read_watermark(self) -> int:
        return self.watermark

    def _read_depth(self) -> int:
        return self.fifo_depth

    def _read_samples(self) -> int:
        return self.sample_hold.taken & WORD

    def _read_converted(self) -> int:
        return self.converted & WORD

    def _read_dropped(self) -> int:
        return self.sample_hold.buffer.dropped.value & WORD

    def _read_overruns(self) -> int:
        return self.overruns & WORD

    def _read_comparisons(self) -> int:
        return self.comparisons & WORD

    def _read_loads(self) -> int:
        return self.dsp.loads & WORD

    def _read_bits(self) -> int:
        return self.dsp.bits

    def _read_nodes(self) -> int:
        return len(self._staged)

    def _read_bank(self) -> int:
        return self.memory.bank.value


def _addresses(payload: Payload) -> Iterable[int]:
    step = 0 if payload.streaming_width < payload.length else 4
    return (payload.address + step * i for i in range(payload.length // 4))


def _words(data: int, count: int) -> tuple[int, ...]:
    return struct.unpack_from(f"<{count}I", data.to_bytes(4 * count + 4, "little"))


def _joined(words: list[int]) -> int:
    return int.from_bytes(struct.pack(f"<{len(words)}I", *words), "little")


def _half(node: int, index: int) -> int:
    return node >> 32 * (index % 2) & WORD


def _with_half(node: int, index: int, word: int) -> int:
    shift = 32 * (index % 2)
    return node & ~(WORD << shift) | word << shift
