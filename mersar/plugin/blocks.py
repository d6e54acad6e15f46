"""Blocks whose work is done by a host's C++ TLM target. The target's delay and waits give their timing."""

from typing import TYPE_CHECKING, Any

from mersar._errors import InputError
from mersar.models import Comparator, Dac, TreeMemory
from mersar.tlm.kernel import Process
from mersar.tlm.payload import READ, WRITE, Payload

if TYPE_CHECKING:
    from mersar.tlm.systemc.plug import Plug


class HostComparator(Comparator):
    def __init__(self, *, plug: "Plug", **parameters: Any) -> None:
        super().__init__(**parameters)
        self._plug = plug

    def compare(self, input_lsb: float, reference_lsb: float) -> bool:
        payload = Payload(READ, self.BELOW.offset)
        self.decide_clocks, _ = self._plug.call(self.name, payload, self.delay, input_lsb, reference_lsb)
        return bool(payload.data)


class HostDac(Dac):
    def __init__(self, *, plug: "Plug", **parameters: Any) -> None:
        super().__init__(**parameters)
        self.settle_clocks = 0
        self._plug = plug

    def convert(self, threshold: int) -> float:
        payload = Payload(WRITE, self.CODE.offset, threshold)
        clocks, level_lsb = self._plug.call(self.name, payload, self.delay, reference_lsb=threshold - 0.5)
        self.delay += clocks
        return level_lsb


class HostMemory(TreeMemory):
    """The target is plain RAM, one bank after the other. The lists here are a copy, to check trees on."""

    def __init__(self, *, plug: "Plug", **parameters: Any) -> None:
        super().__init__(**parameters)
        self.read_clocks = self.write_clocks = 0
        self._plug = plug

    def fill(self) -> Process:
        """Put the first tree in every bank."""
        for ahead, words in enumerate((self.active, self.staging)[: self.banks]):
            for node, word in enumerate(words):
                self._preload(self._address(ahead, node), word)
        yield 0

    def fetch(self, node: int) -> int:
        return self._transport(Payload(READ, self._address(0, node), 0, 8, 8))

    def preload(self, node: int, word: int) -> None:
        super().preload(node, word)
        self._preload(self._address(1, node), word)

    def _read_staging(self, node: int) -> int:
        return self._transport(Payload(READ, self._address(1, node), 0, 8, 8))

    def _write_staging(self, node: int, word: int) -> None:
        super()._write_staging(node, word)
        self._transport(Payload(WRITE, self._address(1, node), word, 8, 8))

    def _address(self, banks_ahead: int, node: int) -> int:
        return 8 * ((self.bank.value + banks_ahead) % self.banks * len(self.active) + node)

    def _transport(self, payload: Payload) -> int:
        self.delay += self._plug.call(self.name, payload, self.delay)[0]
        return payload.data

    def _preload(self, address: int, word: int) -> None:
        if self._plug.call_debug(self.name, Payload(WRITE, address, word, 8, 8)) != 8:
            raise InputError(
                f"targets['memory'] did not take a debug write of 8 bytes at {address:#x}. The first tree "
                f"goes in that way: give it transport_dbg, and {8 * self.banks * len(self.active)} bytes."
            )


HOST_BLOCKS = {"comparator": HostComparator, "dac": HostDac, "memory": HostMemory}
