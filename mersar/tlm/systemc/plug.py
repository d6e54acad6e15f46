"""The models' side of a module in someone else's SystemC platform. mersar_plug.h is the other side."""

import ctypes
import math
from collections import deque
from collections.abc import Mapping
from functools import cache
from typing import Any, Protocol

from mersar._errors import InputError
from mersar.tlm.bus import BusError
from mersar.tlm.kernel import Process
from mersar.tlm.payload import OK, Payload, Response
from mersar.tlm.systemc import bridge
from mersar.tlm.systemc.installation import get_packages, is_installed
from mersar.tlm.systemc.kernel import SystemCKernel
from mersar.tlm.systemc.transfer import Transfer
from mersar.tlm.timebase import Timebase

_RESET_RISES, _RESET_FALLS = 3, 4
"""Requests beside the commands of TLM, as in mersar_plug.h."""


class Served(Protocol):
    """What is behind the socket and the reset input."""

    def serve(self, payload: Payload) -> Process: ...

    def debug(self, payload: Payload) -> None:
        """It leaves the bytes that it moved in `payload.length`."""

    def hold_in_reset(self, is_held: bool) -> Process: ...


class _Outcall(ctypes.Structure):
    _fields_ = (
        ("address", ctypes.c_uint64),
        ("data", ctypes.c_uint64),
        ("start_tick", ctypes.c_uint64),
        ("elapsed_ticks", ctypes.c_uint64),
        ("input_lsb", ctypes.c_double),
        ("reference_lsb", ctypes.c_double),
        ("length", ctypes.c_uint32),
        ("command", ctypes.c_int32),
        ("response", ctypes.c_int32),
    )


@cache
def _native() -> Any:
    native = bridge.load()

    import cppyy

    cppyy.include("mersar_plug.h")
    return native


class _SuspendingKernel(SystemCKernel):
    """A process may stop in the middle of a plain call, because it runs in a greenlet, on the main stack.

    One greenlet serves them all: no other process runs while one is suspended.
    """

    _worker: Any = None

    def _step(self, index: int) -> None:
        if not self._worker:
            from greenlet import greenlet

            self._worker = greenlet(self._work)
        self._worker.switch(index)

    def _work(self, index: int) -> None:
        while True:
            super()._step(index)
            index = self._worker.parent.switch()

    def suspend(self) -> None:
        """Return to SystemC, until the scheduler steps this process again."""
        self._worker.parent.switch()


class Plug:
    """Nothing is added to the host's platform until `insert`, so a refusal leaves it as it was."""

    def __init__(self, name: str, timebase: Timebase, targets: Mapping[str, Any]) -> None:
        """`targets` are the host's TLM target sockets that the models will call."""
        for block, socket in targets.items():
            _check_target(block, socket)
        self._name, self._targets = name, dict(targets)
        self._timebase = timebase
        self._clock_ticks = self._timebase.ticks(1)
        self.kernel = (_SuspendingKernel if targets else SystemCKernel)(self._timebase)
        self._requests: deque[tuple[int, Process]] = deque()
        self._requested = self.kernel.event()

    def insert(self, served: Served, socket_bits: int) -> Any:
        """Make the sc_module."""
        self._served = served
        self.kernel.spawn("host", self._serve_requests())
        callbacks = bridge.callback(self._note_request), bridge.callback(self._serve_debug)
        kind = _native().plug_with_socket[socket_bits]
        self._module = module = kind.make(self._name, *callbacks, self._clock_ticks)
        self._mailbox = Transfer.from_address(module.mailbox_address())
        self._call = _Outcall.from_address(module.outcall_address())
        for block, socket in self._targets.items():
            module.add_target(block, socket)
        self.kernel.install(module)
        return module

    def next_clock(self) -> int:
        """The first edge after SystemC's present. Whatever the delta cycle, it has not been run yet."""
        period = self._timebase.ticks_per_clock
        return -(-(2 * int(_native().now()) + 1) * period.denominator // (2 * period.numerator))

    def set_irq(self, level: bool) -> None:
        self._module.set_irq(level)

    def has_input(self) -> bool:
        """Ask once the simulation runs."""
        return bool(self._module.has_input())

    def read_input(self) -> float:
        """The input just before this clock's edge."""
        return float(self._module.input_before(self._timebase.ticks(self.kernel.now)))

    def post(self, request: Process) -> None:
        """Run `request` in turn with the host's transactions, from the next clock on."""
        self._requests.append((self.next_clock(), request))
        self._requested.notify()

    def _note_request(self) -> None:
        self.post(self._answer(Transfer.from_buffer_copy(self._mailbox)))

    def _answer(self, transfer: Transfer) -> Process:
        if transfer.command in (_RESET_RISES, _RESET_FALLS):
            yield from self._served.hold_in_reset(transfer.command == _RESET_RISES)
            self._module.respond(OK)
            return
        payload = transfer.payload()
        yield from self._served.serve(payload)
        if payload.response is OK:
            transfer.return_data(payload)
        self._module.respond(payload.response)

    def _serve_requests(self) -> Process:
        while True:
            while not self._requests:
                yield self._requested
            clock, request = self._requests.popleft()
            if clock > self.kernel.now:
                yield clock - self.kernel.now
            yield from request

    def _serve_debug(self) -> None:
        payload = self._mailbox.payload(is_debug=True)
        self._served.debug(payload)
        self._mailbox.return_data(payload)
        self._mailbox.length = payload.length

    def call(
        self,
        block: str,
        payload: Payload,
        delay: int,
        input_lsb: float = 0.0,
        reference_lsb: float = 0.0,
    ) -> tuple[int, float]:
        """Send a transaction to a host's target. Returns the clocks it took and the reference it left.

        The target may wait. The models' clock stands still meanwhile, and they catch up afterwards, so
        to them a wait is the same as an annotated delay.
        """
        assert isinstance(self.kernel, _SuspendingKernel)
        call = self._outgoing(payload)
        call.input_lsb, call.reference_lsb = input_lsb, reference_lsb
        call.start_tick = self._timebase.ticks(self.kernel.now + delay)
        self._module.call_target(list(self._targets).index(block))
        self.kernel.suspend()
        if call.response != OK:
            raise BusError(
                f"{self._name}'s {block}, {self._targets[block].name()}, answered a {payload.command.name} "
                f"of {payload.length} bytes at {payload.address:#x} with {Response(call.response).name}"
            )
        payload.data = call.data
        return self._clocks(call.elapsed_ticks), call.reference_lsb

    def call_debug(self, block: str, payload: Payload) -> int:
        """Write to a host's target in no time. Returns the bytes that it took."""
        self._outgoing(payload)
        return int(self._module.debug_target(list(self._targets).index(block)))

    def _outgoing(self, payload: Payload) -> _Outcall:
        call = self._call
        call.command, call.address = payload.command, payload.address
        call.data, call.length = payload.data, payload.length
        return call

    def _clocks(self, ticks: int) -> int:
        """Rounded up, except for the one tick that rounding the period to the resolution can add."""
        period = self._timebase.ticks_per_clock
        if ticks % self._clock_ticks == 0:
            return ticks // self._clock_ticks
        return max(1, math.ceil((ticks - (period.denominator > 1)) / period))


def _check_target(block: str, socket: Any) -> None:
    if not is_installed("greenlet"):
        raise InputError(f"targets needs greenlet, not installed here. {get_packages('greenlet')}")
    try:
        fits = _native().is_target_socket(socket)
    except TypeError:
        fits = False
    if not fits:
        raise InputError(
            f"targets[{block!r}] is {socket!r}: give a module's TLM target socket of 32 bits, "
            f"such as my_{block}.socket."
        )
