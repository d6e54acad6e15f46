"""From a host's transaction to the words that it moves. The rules are the same on both ports."""

from collections.abc import Callable, Iterator
from itertools import cycle
from typing import NamedTuple

from mersar.models.host_interface import HostInterface
from mersar.tlm.payload import OK, READ, Command, Payload, Response
from mersar.tlm.register import WORD, Register


class Beat(NamedTuple):
    """The part of a transaction that falls in one word."""

    address: int
    """Of the word."""
    lanes: int
    """The bits of the word that take part."""
    place: int
    """Where the word's first byte would lie in the transaction's data."""


def beats(payload: Payload) -> Iterator[Beat]:
    streams = 0 < payload.streaming_width < payload.length
    enables = cycle(payload.byte_enable or b"\xff")
    for place in range(-(payload.address % 4), payload.length, 4):
        inside = range(max(0, -place), min(4, payload.length - place))
        lanes = sum(0xFF << 8 * lane for lane in inside if next(enables))
        yield Beat(payload.address + (0 if streams else place), lanes, place)


def check(host: HostInterface, payload: Payload) -> Response:
    """A transaction that fails has no effect at all, so every fault is found before the first word moves."""
    length, width = payload.length, payload.streaming_width
    first, is_narrow = host.register_at(payload.address), length in (1, 2)
    is_ignored = payload.command is Command.IGNORE
    may_begin_in_gap = (
        payload.byte_enable is not None and not is_ignored and payload.address < host.WINDOW.end
    )
    if not (first or may_begin_in_gap) or payload.address % (length if is_narrow else 4):
        return Response.ADDRESS_ERROR
    if is_ignored:
        return OK
    if not length or (length % 4 and not is_narrow):
        return Response.BURST_ERROR
    can_stream = (first is host.FIFO and width == 4) or (first is host.WINDOW and width % 4 == 0)
    if 0 < width < length and not can_stream:
        return Response.BURST_ERROR
    if payload.byte_enable == b"":
        return Response.BYTE_ENABLE_ERROR
    taken = 0
    for beat in beats(payload):
        if not beat.lanes:
            continue
        if not (register := host.register_at(beat.address)):
            return Response.ADDRESS_ERROR
        if not (register.read if payload.command is READ else host.is_writable(register)):
            return Response.COMMAND_ERROR
        taken += bool(_is_fifo(register) and beat.lanes & 0xFF)
        if taken > len(host.fifo):
            return Response.GENERIC_ERROR
    return OK


def move(
    host: HostInterface, payload: Payload, read: Callable[[int], int], write: Callable[[int, int], None]
) -> int:
    """Carry out a checked transaction by whole words. Returns how many it spans."""
    data, count = _Data(payload), 0
    for beat in beats(payload):
        register, count = host.register_at(beat.address), count + 1
        if not (register and beat.lanes):
            continue
        if payload.command is not READ:
            write(beat.address, data.merged(beat, _kept(host, register, beat)))
        elif _is_fifo(register) and not beat.lanes & 0xFF:
            data.put(beat, host.last_taken)
        else:
            data.put(beat, read(beat.address))
    payload.data = data.whole()
    return count


def debug_words(host: HostInterface, payload: Payload) -> Iterator[tuple[Register, int, int]]:
    """Serve a debug read, or yield the register, address and word of each write that a debug write makes.

    Gaps read as 0, and what cannot be written is passed over. It ends with the map, or where it would write
    a tree that is the DSP's. `payload.length` becomes the bytes that were moved.
    """
    payload.length = max(0, min(payload.length, host.WINDOW.end - payload.address))
    if payload.command is Command.IGNORE:
        payload.length = 0
    payload.streaming_width, payload.byte_enable = 0, None
    payload.data &= (1 << 8 * payload.length) - 1
    data = _Data(payload)
    for beat in beats(payload) if payload.length else ():
        register = host.register_at(beat.address)
        if payload.command is READ:
            data.put(beat, host.peek(register, beat.address) if register else 0)
        elif register and host.is_writable(register):
            yield register, beat.address, data.merged(beat, _kept(host, register, beat))
        elif register is host.TREE:
            payload.length = max(0, beat.place)
            return
    payload.data = data.whole()


def _is_fifo(register: Register) -> bool:
    return register is HostInterface.FIFO or register is HostInterface.WINDOW


def _kept(host: HostInterface, register: Register, beat: Beat) -> int:
    """What a write takes for the bytes that it leaves out. In STATUS a 1 would clear a flag."""
    return 0 if beat.lanes == WORD or register is host.STATUS else host.peek(register, beat.address)


class _Data:
    """A payload's bytes, with room for a word that juts out at either end."""

    def __init__(self, payload: Payload) -> None:
        self._bytes = bytearray(4) + payload.data.to_bytes(payload.length + 4, "little")

    def merged(self, beat: Beat, others: int) -> int:
        return self._word(beat) & beat.lanes | others & ~beat.lanes

    def put(self, beat: Beat, word: int) -> None:
        word = word & beat.lanes | self._word(beat) & ~beat.lanes
        self._bytes[4 + beat.place : 8 + beat.place] = word.to_bytes(4, "little")

    def whole(self) -> int:
        return int.from_bytes(self._bytes[4:], "little")

    def _word(self, beat: Beat) -> int:
        return int.from_bytes(self._bytes[4 + beat.place : 8 + beat.place], "little")
