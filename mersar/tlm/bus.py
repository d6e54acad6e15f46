"""An address-decoded, arbitrated, timed bus, and the socket by which an initiator uses it."""

from collections.abc import Callable
from typing import Protocol

from mersar.tlm.kernel import SETTLE, Kernel, Process
from mersar.tlm.module import Module
from mersar.tlm.payload import INCOMPLETE, OK, READ, WRITE, Payload, Response

_Transport = Callable[[Payload, int], int]


class Addressable(Protocol):
    """What the bus needs from a target."""

    name: str

    @property
    def span(self) -> int: ...

    def b_transport(self, payload: Payload, delay: int) -> int: ...


class BusError(RuntimeError):
    """A model's transaction failed."""


def _unmapped(payload: Payload, delay: int) -> int:
    payload.response = Response.ADDRESS_ERROR
    return delay


class Bus(Module):
    """One initiator holds it at a time, and is never interrupted.

    Of those waiting, the one that held it least recently goes next; with `round_robin` off, the one
    whose socket was made first. An urgent socket always goes first.
    """

    def __init__(self, *, kernel: Kernel, name: str, latency_clocks: int, round_robin: bool) -> None:
        super().__init__(kernel=kernel, name=name)
        self.latency_clocks = latency_clocks
        self.round_robin = round_robin
        self.owner = self.wire("owner", "idle")
        self.address = self.wire("address", 0, bits=32)
        self.holder: Socket | None = None
        self.released = kernel.event()
        self._turns: list[Socket] = []
        self._targets: list[tuple[range, Addressable]] = []

    def map(self, base: int, target: Addressable) -> None:
        new = range(base, base + target.span)
        for old, other in self._targets:
            if new.start < old.stop and old.start < new.stop:
                raise ValueError(
                    f"{self.name}: {target.name} at {new.start:#x}..{new.stop - 1:#x} "
                    f"overlaps {other.name} at {old.start:#x}..{old.stop - 1:#x}"
                )
        self._targets.append((new, target))

    def socket(self, name: str, *, urgent: bool = False) -> "Socket":
        """A socket for one more initiator."""
        socket = Socket(self, name, urgent)
        self._turns.insert(0 if urgent else len(self._turns), socket)
        return socket

    def decode(self, address: int) -> tuple[_Transport, int]:
        """Who serves this address, and what it is to them: the address less their base."""
        for addresses, target in self._targets:
            if address in addresses:
                return target.b_transport, address - addresses.start
        return _unmapped, address

    def grant(self, socket: "Socket") -> bool:
        """Give `socket` the bus, if it is free and no one else's turn."""
        if self.holder:
            return False
        for other in self._turns:
            if other is socket:
                break
            if other.waiting:
                return False
        self.holder = socket
        self.owner.drive(socket.name)
        self.send_to_back(socket)
        return True

    def send_to_back(self, socket: "Socket") -> None:
        """Note that `socket` held the bus last."""
        if self.round_robin and self._turns[-1] is not socket and not socket.urgent:
            self._turns.remove(socket)
            self._turns.append(socket)


class Socket:
    """An initiator's way onto the bus.

    Transactions take no kernel time. They add their clocks to `delay`, and `release` waits for the sum:

        yield from socket.acquire()
        socket.write(address, socket.read(address) + 1)
        yield from socket.release()
    """

    def __init__(self, bus: Bus, name: str, urgent: bool) -> None:
        self.bus = bus
        self.name = name
        self.urgent = urgent
        self.waiting = False
        self.delay = 0
        self._payload = Payload()
        self._routes: dict[int, tuple[_Transport, int]] = {}
        self._address, self._latency_clocks = bus.address, bus.latency_clocks

    def acquire(self) -> Process:
        """Wait for the bus. It is granted last in a clock, when every request of that clock is in."""
        self.waiting = True
        yield SETTLE
        while not self.bus.grant(self):
            yield self.bus.released
            yield SETTLE
        self.waiting = False

    def elapsed(self) -> int:
        """`delay`, which users' targets add to, as a plain integer."""
        clocks = int(self.delay)
        if clocks != self.delay:
            raise TypeError(
                f"{self.name} has a delay of {self.delay}: a target may add only whole clocks to it"
            )
        return clocks

    def release(self) -> Process:
        """Let the annotated time pass, and give the bus up."""
        yield self.elapsed()
        self.delay = 0
        self.bus.holder = None
        self.bus.owner.drive("idle")
        self.bus.released.notify()

    # A conversion makes some thirty of these calls, so each is written out in full.

    def read(self, address: int, length: int = 4) -> int:
        payload = self._payload
        payload.command = READ
        transport, payload.address = self._routes.get(address) or self._route(address)
        payload.length = payload.streaming_width = length
        if self._address.probe:
            self._address.drive(address, self.delay)
        self.delay = transport(payload, self.delay + self._latency_clocks)
        if payload.response is not OK:
            raise self._failure(address)
        payload.response = INCOMPLETE
        return payload.data

    def write(self, address: int, data: int, length: int = 4) -> None:
        payload = self._payload
        payload.command = WRITE
        transport, payload.address = self._routes.get(address) or self._route(address)
        payload.data = data
        payload.length = payload.streaming_width = length
        if self._address.probe:
            self._address.drive(address, self.delay)
        self.delay = transport(payload, self.delay + self._latency_clocks)
        if payload.response is not OK:
            raise self._failure(address)
        payload.response = INCOMPLETE

    def _route(self, address: int) -> tuple[_Transport, int]:
        self._routes[address] = self.bus.decode(address)
        return self._routes[address]

    def _failure(self, address: int) -> BusError:
        return BusError(
            f"{self.name}'s {self._payload.command.name} of {self._payload.length} bytes at {address:#x} "
            f"on {self.bus.name} got {self._payload.response.name}"
        )
