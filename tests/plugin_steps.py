"""The steps of a script for the C++ initiator in plugin/plugin_host.h."""

import struct
from types import SimpleNamespace

from mersar.models.host_registers import HostRegisters
from mersar.tlm.payload import Command

BLOCKING, NON_BLOCKING, DEBUG, DMI, UNTIL, UNTIL_IRQ, NO_DATA, KILLED = range(8)
AT = SimpleNamespace(**{name: register.offset for name, register in HostRegisters.registers().items()})
CLOCK_PS = 100_000


def step(kind, command=Command.IGNORE, address=0, data=b"", length=None, width=None, **more):
    length = len(data) if length is None else length
    extras = more.get("enables", []), more.get("ps", 0), more.get("deltas", 0)
    return [kind, command, address, length, length if width is None else width, list(data), *extras]


def read(address, words=1, kind=BLOCKING, **more):
    return step(kind, Command.READ, address, b"\xee" * 4 * words, **more)


def write(address, *words, kind=BLOCKING, **more):
    return step(kind, Command.WRITE, address, struct.pack(f"<{len(words)}I", *words), **more)


def write_tree(words, kind=BLOCKING):
    return step(kind, Command.WRITE, AT.TREE, struct.pack(f"<{len(words)}Q", *words))


def until(clock):
    return step(UNTIL, ps=round(clock * CLOCK_PS))


ENABLE, DISABLE, IRQ = write(AT.CONTROL, 1), write(AT.CONTROL, 0), step(UNTIL_IRQ)
