"""The two ways by which a host reaches the registers: over the converter's bus, or by a port of their own."""

from typing import Any

from mersar.models import addresses
from mersar.models.host_interface import HostInterface
from mersar.models.host_protocol import check, move
from mersar.models.tree_memory import TreeMemory
from mersar.tlm.kernel import SETTLE, Process
from mersar.tlm.payload import OK, READ, WRITE, Command, Payload
from mersar.tlm.register import Register


class SharedPort(HostInterface):
    """The host is an initiator on the converter's bus, and these registers are its target.

    With two banks, TREE is the idle one. With one there is nowhere to stage a tree, so it collects here.
    """

    def __init__(self, **parameters: Any) -> None:
        super().__init__(**parameters)
        self.socket.bus.map(addresses.HOST, self)
        self._is_idle_bank = self.memory.banks == 2

    @property
    def staged(self) -> list[int]:
        return self.memory.staging if self._is_idle_bank else self._copy

    def serve(self, payload: Payload, *, writes: bool) -> Process:
        """One transaction of the host, in one hold of the bus. Without `writes`, a write has no effect."""
        payload.response = check(self, payload)
        if payload.response is not OK or payload.command is Command.IGNORE:
            return
        socket = self.socket
        yield from socket.acquire()
        words = move(
            self,
            payload,
            lambda address: socket.read(addresses.HOST + address),
            lambda address, word: socket.write(addresses.HOST + address, word) if writes else None,
        )
        # A word that reached no register takes its time all the same.
        socket.delay = max(socket.delay, words * (socket.bus.latency_clocks + 1))
        yield from socket.release()
        yield SETTLE
        self.update_irq()

    def poke(self, register: Register, address: int, word: int, clock: int) -> None:
        """A debug write, which takes no bus. What it starts, starts at `clock`."""
        if register is self.TREE:
            index = (address - register.offset) // 4
            super()._write_tree(index, word)
            if self._is_idle_bank:
                self.memory.preload(index // 2, self.staged[index // 2])
        else:
            self.b_transport(Payload(WRITE, address, word), clock - self.kernel.now - 1)

    def _read_tree(self, index: int) -> int:
        if not self._is_idle_bank:
            return super()._read_tree(index)
        return self._half(self._to_memory(READ, index // 2), index)

    def _write_tree(self, index: int, word: int) -> None:
        super()._write_tree(index, word)
        if self._is_idle_bank:
            self._to_memory(WRITE, index // 2, self.staged[index // 2])

    def _load(self) -> None:
        for node, word in enumerate(() if self._is_idle_bank else self.staged):
            self.delay += self.socket.bus.latency_clocks
            self._to_memory(WRITE, node, word)
        self.memory.swap()

    def _to_memory(self, command: Command, node: int, word: int = 0) -> int:
        payload = Payload(command, TreeMemory.STAGING.offset + 8 * node, word, 8, 8)
        self.delay = self.memory.b_transport(payload, self.delay)
        # The firmware stands in for the DSP, and the summary counts its work as the DSP's.
        self.dsp.writes += command is WRITE
        return payload.data


class OwnPort(HostInterface):
    """An access takes no bus. It sees all of the kernel's clock, and what it starts begins at the next.

    TREE is a copy that the DSP never touches. The socket is an urgent one, for loading a single bank.
    """

    def __init__(self, **parameters: Any) -> None:
        super().__init__(**parameters)
        self._loads: list[int] = []
        """The first clock of each load of a single bank that has yet to hold the bus."""
        self._swapped = self.kernel.event()

    def access(self, payload: Payload, *, writes: bool) -> int:
        """Returns the clocks that it takes: one for each word. Without `writes`, a write has no effect."""
        payload.response = check(self, payload)
        if payload.response is not OK or payload.command is Command.IGNORE:
            return 0
        words = move(self, payload, self._read, self.write if writes else lambda address, word: None)
        self.update_irq()
        return words

    def write(self, address: int, word: int) -> None:
        self.b_transport(Payload(WRITE, address, word), 0)

    def stall(self) -> Process:
        """With one bank, no conversion starts until the new tree's nodes have had the time to be written."""
        while True:
            while not self._loads:
                yield self._swapped
            if (wait := self._loads.pop(0) - self.kernel.now) > 0:
                yield wait
            yield from self.socket.acquire()
            for node, word in enumerate(self.memory.active):
                self.socket.write(addresses.MEMORY + TreeMemory.STAGING.offset + 8 * node, word, 8)
            yield from self.socket.release()

    def _read(self, address: int) -> int:
        payload = Payload(READ, address)
        self.b_transport(payload, 0)
        return payload.data

    def _load(self) -> None:
        memory = self.memory
        for node, word in enumerate(self.staged):
            memory.preload(node, word)
        memory.swap()
        self.staged[:] = memory.staging
        self.dsp.writes += len(self.staged)
        if memory.banks == 1:
            self._loads.append(self.kernel.now + 1)
            self._swapped.notify()

    def _effect_clocks(self) -> int:
        return 0
