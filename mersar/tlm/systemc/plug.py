"""The models' side of a module in someone else's SystemC platform. mersar_plug.h is the other side."""

import ctypes
import math
from collections import deque
from collections.abc import Callable, Mapping
from fractions import Fraction
from functools import cache
from typing import Any

from mersar._errors import InputError
from mersar.tlm.bus import BusError
from mersar.tlm.kernel import Process
from mersar.tlm.payload import OK, READ, WRITE, Command, Payload, Response
from mersar.tlm.systemc import bridge
from mersar.tlm.systemc.installation import get_packages, is_installed
from mersar.tlm.systemc.kernel import UNITS, SystemCKernel
from mersar.tlm.timebase import Timebase

_LEAST_TICKS = 10
"""In a clock whose period is no whole number of them. An edge is then off by 5 % of a period at most."""
_SOME_DISABLED = b"\xff\x00"


class _Transfer(ctypes.Structure):
    _fields_ = (
        ("address", ctypes.c_uint64),
        ("data", ctypes.c_void_p),
        ("length", ctypes.c_uint32),
        ("streaming_width", ctypes.c_uint32),
        ("command", ctypes.c_int32),
        ("masked", ctypes.c_int32),
    )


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


def _host_timebase(clock_hz: Fraction) -> Timebase:
    exponent = round(math.log10(_native().resolution_seconds())) + 15
    timebase = Timebase(
        f"{10 ** (exponent % 3)} {UNITS[exponent // 3]}", Fraction(10) ** (15 - exponent) / clock_hz
    )
    period = timebase.ticks_per_clock
    if period.denominator == 1 or period >= _LEAST_TICKS:
        return timebase
    unit = Timebase.for_clock(clock_hz).unit
    remedy = f"Call sc_set_time_resolution(1, SC_{'SEC' if unit == 's' else unit.upper()}) first"
    raise InputError(
        f"SystemC's time resolution is {timebase.unit}, too coarse for the converter's clock of "
        f"{float(clock_hz):g} Hz: a period must be a whole number of steps, or at least {_LEAST_TICKS}. "
        f"{remedy + ', or lower' if exponent else 'Lower'} signal.rate or adc.clocks_per_sample."
    )


class _SuspendingKernel(SystemCKernel):
    """A process may stop in the middle of a plain call, because it runs in a greenlet, on the main stack.

    One greenlet serves them all: no other process runs while one is suspended.
    """

    _worker: Any = None

    def _step(self, index: int, name: str, process: Process) -> None:
        if not self._worker:
            from greenlet import greenlet

            self._worker = greenlet(self._work)
        self._worker.switch((index, name, process))

    def _work(self, step: tuple[int, str, Process]) -> None:
        while True:
            super()._step(*step)
            step = self._worker.parent.switch()

    def suspend(self) -> None:
        """Return to SystemC, until the scheduler steps this process again."""
        self._worker.parent.switch()


class Plug:
    """Nothing is added to the host's platform until `insert`, so a refusal leaves it as it was."""

    def __init__(self, name: str, clock_hz: Fraction, targets: Mapping[str, Any]) -> None:
        """`targets` are the host's TLM target sockets that the models will call."""
        if not _native().is_elaborating():
            raise InputError(
                f"cannot attach {name}: SystemC has already elaborated its platform. "
                "Call mersar.attach before the first sc_start."
            )
        for block, socket in targets.items():
            _check_target(block, socket)
        self._name, self._targets = name, dict(targets)
        self._timebase = _host_timebase(clock_hz)
        self._clock_ticks = self._timebase.ticks(1)
        self.kernel = (_SuspendingKernel if targets else SystemCKernel)(self._timebase)
        self._requests: deque[tuple[int, Payload, int]] = deque()
        self._requested = self.kernel.event()

    def insert(self, serve: Callable[[Payload], Process], debug: Callable[[Payload], int]) -> Any:
        """Make the sc_module. `serve` runs a host's transaction, and `debug` returns the bytes it moved."""
        self.kernel.spawn("host", self._serve_requests(serve))
        callbacks = bridge.callback(self._note_request), bridge.callback(lambda: self._serve_debug(debug))
        self._module = module = _native().make_plug(self._name, *callbacks, self._clock_ticks)
        self._mailbox = _Transfer.from_address(module.mailbox_address())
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

    def _incoming(self) -> Payload:
        box = self._mailbox
        data = ctypes.string_at(box.data, box.length) if box.command == WRITE and box.length else b""
        enables = _SOME_DISABLED if box.masked else None
        return Payload(
            Command(box.command), box.address, int.from_bytes(data, "little"), box.length,
            box.streaming_width, enables,
        )  # fmt: skip

    def _note_request(self) -> None:
        self._requests.append((self.next_clock(), self._incoming(), self._mailbox.data))
        self._requested.notify()

    def _serve_requests(self, serve: Callable[[Payload], Process]) -> Process:
        while True:
            while not self._requests:
                yield self._requested
            clock, payload, data = self._requests.popleft()
            if clock > self.kernel.now:
                yield clock - self.kernel.now
            yield from serve(payload)
            if payload.command is READ and payload.response is OK:
                ctypes.memmove(data, payload.data.to_bytes(payload.length, "little"), payload.length)
            self._module.respond(payload.response)

    def _serve_debug(self, debug: Callable[[Payload], int]) -> None:
        # A thread's small stack has no room for Cling to compile a call, so this goes through ctypes alone.
        payload = self._incoming()
        self._mailbox.length = moved = debug(payload)
        if payload.command is READ:
            ctypes.memmove(self._mailbox.data, payload.data.to_bytes(moved, "little"), moved)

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
        """Rounded up, but not for what the time resolution did to the period."""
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
