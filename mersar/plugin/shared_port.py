"""The Python models as processes of the host's SystemC, with the host as a third master on their bus."""

import dataclasses
from collections.abc import Mapping
from functools import partial
from typing import Any

from mersar.models.host_ports import SharedPort
from mersar.models.host_protocol import debug_words
from mersar.models.host_registers import Reset
from mersar.platform.tracing import TOP
from mersar.plugin.blocks import HOST_BLOCKS
from mersar.plugin.on_models import AttachOptions, OnModels
from mersar.plugin.timebase import host_timebase
from mersar.results.record import Record
from mersar.tlm.kernel import Process
from mersar.tlm.payload import WRITE, Payload
from mersar.tlm.systemc import bridge
from mersar.tlm.systemc.plug import Plug

HURRY_WARNING = (
    'Hurrying cannot rule out drops with host.port = "shared": the host is one more master on the '
    'converter\'s bus, and may hold it past the time at which a conversion is due. Set host.port = "own".'
)
_DROP_NOTE = 'The host\'s accesses delay conversions and may cause drops. With host.port = "own" they do not.'


class OnSharedPort(OnModels[SharedPort]):
    def __init__(self, options: AttachOptions, targets: Mapping[str, Any]) -> None:
        timebase = host_timebase(options.plan.timing, bridge.resolution_exponent())
        self._plug = plug = Plug(options.name, timebase, targets)
        models = {**options.models, **{block: partial(HOST_BLOCKS[block], plug=plug) for block in targets}}
        super().__init__(dataclasses.replace(options, models=models), SharedPort, plug.kernel, TOP)
        self.module = plug.insert(self, options.socket_bits)

    def record(self) -> Record:
        record = super().record()
        if self._options.plan.hurries:
            record.summary["warnings"].append(HURRY_WARNING)
        elif record.summary["dropped"]:
            record.notes.append(_DROP_NOTE)
        return record

    def serve(self, payload: Payload) -> Process:
        yield from self.host.serve(payload, writes=not self.is_in_reset)
        if self.host.wants_reset:
            self._reset(self._plug.kernel)

    def debug(self, payload: Payload) -> None:
        host = self.host
        for register, address, word in debug_words(host, payload):
            if self.is_in_reset or (register is host.RESET and not word & Reset.NOW):
                continue
            if register is host.SWAP or register is host.RESET:
                # Neither may fall inside a conversion, so they wait for the bus.
                self._plug.post(self.serve(Payload(WRITE, address, word)))
            else:
                host.poke(register, address, word, self._plug.next_clock())
        if payload.command is WRITE:
            host.update_irq()

    def hold_in_reset(self, is_held: bool) -> Process:
        if is_held:
            yield from self.serve(Payload(WRITE, self.host.RESET.offset, Reset.NOW))
        self.is_in_reset = is_held

    def _has_input(self) -> bool:
        return self._plug.has_input()

    def _input(self) -> float:
        return self._plug.read_input()

    def _set_irq(self, level: bool) -> None:
        self._plug.set_irq(level)

    def _next_clock(self) -> int:
        return self._plug.next_clock()
