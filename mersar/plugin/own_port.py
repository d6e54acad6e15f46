"""The Python models with a port of their own. They are the reference for the C++ module.

An access may be ahead of SystemC's time and must not wait. So the models have their own kernel, which each
access, and each alarm of the module, moves on.
"""

import ctypes

from mersar.models.host_ports import OwnPort
from mersar.models.host_protocol import debug_words
from mersar.plugin import native
from mersar.plugin.on_models import AttachOptions, OnModels
from mersar.plugin.timebase import host_timebase
from mersar.results.record import Record
from mersar.tlm.payload import OK
from mersar.tlm.stepped import SteppedKernel
from mersar.tlm.systemc import bridge
from mersar.tlm.systemc.transfer import Transfer

_NEVER = 2**63 - 1


class _Exchange(ctypes.Structure):
    """As in mersar_attach.h."""

    _fields_ = (
        ("fields", Transfer),
        ("operation", ctypes.c_int64),
        ("clock", ctypes.c_int64),
        ("input", ctypes.c_double),
        ("result", ctypes.c_int64),
        ("response", ctypes.c_int64),
        ("irq", ctypes.c_int64),
        ("next_clock", ctypes.c_int64),
    )


class OnOwnPort(OnModels[OwnPort]):
    def __init__(self, options: AttachOptions) -> None:
        period = host_timebase(options.plan.timing, bridge.resolution_exponent()).machine_period()
        self._kernel = SteppedKernel(0)
        self._is_driven: bool | None = None
        """None until the simulation starts."""
        super().__init__(options, OwnPort, self._kernel, str(bridge.load().full_name(options.name)))
        self._operations = (self._begin, lambda: None, self._access, self._debug, self._hold_in_reset)
        kind = native.load().python_adc[options.socket_bits]
        self.module = kind.make(options.name, bridge.callback(self._serve), *period)
        self._box = _Exchange.from_address(self.module.exchange_address())

    def record(self) -> Record:
        self._next_clock()
        return super().record()

    def _serve(self) -> None:
        box = self._box
        self._run_through(box.clock)
        self._operations[box.operation]()
        self._run_through(box.clock)
        clock = self._kernel.next_clock()
        box.irq, box.next_clock = self.host.irq.value, _NEVER if clock is None else min(clock, _NEVER)

    def _run_through(self, clock: int) -> None:
        if self._is_driven is not None:
            self._kernel.run_through(clock)

    def _begin(self) -> None:
        self._is_driven = bool(self._box.result)

    def _access(self) -> None:
        box = self._box
        payload = box.fields.payload()
        box.result = self.host.access(payload, writes=not self.is_in_reset)
        box.response = payload.response
        if payload.response is OK:
            box.fields.return_data(payload)
        self._reset_if_wanted()

    def _debug(self) -> None:
        payload = self._box.fields.payload(is_debug=True)
        for _, address, word in debug_words(self.host, payload):
            if not self.is_in_reset:
                self.host.write(address, word)
        self.host.update_irq()
        self._reset_if_wanted()
        self._box.fields.return_data(payload)
        self._box.result = payload.length

    def _hold_in_reset(self) -> None:
        self.is_in_reset = self.host.wants_reset = bool(self._box.result)
        self._reset_if_wanted()

    def _reset_if_wanted(self) -> None:
        if self.host.wants_reset:
            self._kernel = SteppedKernel(self._kernel.now)
            self._reset(self._kernel)

    def _has_input(self) -> bool:
        return bool(self._is_driven)

    def _input(self) -> float:
        return float(self._box.input)

    def _set_irq(self, level: bool) -> None:
        """The module reads the wire after each call."""

    def _next_clock(self) -> int:
        return int(self.module.catch_up()) + 1
