"""Declared registers, and the base class that serves them to the bus."""

from collections.abc import Callable
from dataclasses import dataclass
from operator import attrgetter
from types import FunctionType, MethodType
from typing import Any

from mersar.tlm.kernel import Kernel
from mersar.tlm.module import Module, Wire
from mersar.tlm.payload import OK, READ, WRITE, Payload, Response

WORD = 0xFFFF_FFFF
_Callback = Callable[..., Any] | None


@dataclass(frozen=True, kw_only=True, eq=False)
class Register:
    """A register, or an array of `count` of them, declared as a class attribute of a Target.

    With `read=True` or `write=True` it is plain: it holds its value in the attribute of the same name in
    lower case, which starts at `reset`. Only one with behaviour names a method, which a subclass can
    override. A read method returns the value and a write method takes it. Those of an array take the index
    first.
    """

    offset: int
    doc: str
    read: str | bool = False
    write: str | bool = False
    reset: int = 0
    mask: int = WORD
    """The bits that a plain register has. A counter wraps."""
    shows: str | None = None
    """Another attribute or wire that holds the value, such as "buffer.dropped"."""
    size: int = 4
    count: int = 1

    @property
    def end(self) -> int:
        return self.offset + self.size * self.count


class Target(Module):
    """A module with registers. It owns the bus protocol, and leaves behaviour to its subclass."""

    def __init__(self, *, kernel: Kernel, name: str) -> None:
        super().__init__(kernel=kernel, name=name)
        self.delay = 0
        """How far the transaction in progress is ahead of the kernel. A method adds the clocks it takes."""
        self._registers = list(self.registers().values())
        self._served = {
            register: self._declare(name.lower(), register) for name, register in self.registers().items()
        }
        self._decoded: dict[int, tuple[int, int | None, _Callback, _Callback]] = {}
        if type(self).b_transport is Target.b_transport:
            # Python tunes each function's code to one class. A copy for each target makes a run 15 % faster.
            own = FunctionType(Target.b_transport.__code__.replace(), Target.b_transport.__globals__)
            self.b_transport = MethodType(own, self)  # type: ignore[method-assign]

    @classmethod
    def registers(cls) -> dict[str, Register]:
        """The declared registers by name, in order of address."""
        found = {name: value for name in dir(cls) if isinstance(value := getattr(cls, name), Register)}
        return dict(sorted(found.items(), key=lambda item: item[1].offset))

    @property
    def span(self) -> int:
        """How many bytes of the address map it needs."""
        return max(register.end for register in self._registers)

    def b_transport(self, payload: Payload, delay: int) -> int:
        """Serve a transaction that is `delay` clocks ahead of the kernel, and return the delay at its end."""
        try:
            size, index, read, write = self._decoded[payload.address]
        except KeyError:
            if not self._decode(payload.address):
                payload.response = Response.ADDRESS_ERROR
                return delay
            size, index, read, write = self._decoded[payload.address]
        self.delay = delay
        payload.response = OK
        if payload.length != size or payload.streaming_width < size:
            payload.response = Response.BURST_ERROR
        elif payload.byte_enable is not None:
            payload.response = Response.BYTE_ENABLE_ERROR
        elif payload.command is READ and read:
            payload.data = read() if index is None else read(index)
        elif payload.command is WRITE and write:
            write(payload.data) if index is None else write(index, payload.data)
        elif payload.command in (READ, WRITE):
            payload.response = Response.COMMAND_ERROR
        return self.delay

    def _declare(self, attribute: str, register: Register) -> tuple[_Callback, _Callback]:
        """What serves a read of the register, and what a write."""
        held = attrgetter(register.shows or attribute)

        def read() -> int:
            value = held(self)
            return int(value.value if isinstance(value, Wire) else value) & register.mask

        def write(word: int) -> None:
            setattr(self, attribute, word & register.mask)

        def chosen(declared: str | bool, plain: _Callback) -> _Callback:
            return getattr(self, declared) if isinstance(declared, str) else plain if declared else None

        if True in (register.read, register.write) and not register.shows:
            write(register.reset)
        return chosen(register.read, read), chosen(register.write, write)

    def _decode(self, address: int) -> bool:
        for register, (read, write) in self._served.items():
            index, misaligned = divmod(address - register.offset, register.size)
            if 0 <= index < register.count and not misaligned:
                self._decoded[address] = (register.size, index if register.count > 1 else None, read, write)
                return True
        return False
