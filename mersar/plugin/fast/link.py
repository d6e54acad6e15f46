"""The messages between the C++ module and its helper. The other end is include/mersar/helper.h.

The names and numbers here are also written into include/mersar/declared.h.
"""

import socket
import struct
from enum import IntEnum, auto
from typing import Any

from mersar._version import __version__

ARGUMENT = "__helper__"
"""As the first argument, it makes `mersar` a helper that talks on its standard input, which is a socket."""
GREETING = f"mersar {__version__} (protocol 2)"
_HEADER = struct.Struct("<6q")


class Request(IntEnum):
    """After each name: its numbers, its body, and what is answered. Every clock is the converter's."""

    OPEN = auto()  # The instance's name, the platform file and settings, split by NUL. platform_info, tree.
    OPEN_JOB = auto()  # The same from a Python host, pickled.
    START = auto()  # The time resolution's exponent, and the Source. The timebase.
    MORE = auto()  # The present, a sample index, whether none follows it; samples. The events until then.
    PAUSE = auto()  # The present, and the samples taken. No answer.
    RESUME = auto()  # The present, and how far arrivals now lie behind a stand-alone run's. No answer.
    SWAP = auto()  # The present; the nodes. Whether they are a tree.
    RESET = auto()  # The present, how many of the host's samples were used, and the overruns. No answer.
    SUMMARY = auto()  # The present, and the overruns since the last reset. Text.
    SUMMARY_JSON = auto()  # The same. Text.
    REPORT = auto()  # The same; a folder.
    TRACE = auto()  # The present, the first clock, and the last or -1 for as many as allowed; a file.
    RECORD = auto()  # As SUMMARY. For a Python host: the Record or the InputError, pickled.


class Reply(IntEnum):
    DONE = auto()
    REFUSED = auto()  # The body says why. The converter runs on.
    FAILED = auto()  # The body says why. The helper ends.


class Source(IntEnum):
    CONFIGURED = auto()
    SUPPLIED = auto()
    DRIVEN = auto()


class Link:
    def __init__(self, channel: socket.socket) -> None:
        self._channel = channel
        self._incoming = channel.makefile("rb")

    def greet(self) -> None:
        self._channel.sendall(f"{GREETING}\n".encode())

    def receive(self) -> tuple[Request, list[int], bytes]:
        """Raises EOFError once the host has gone."""
        kind, size, *numbers = _HEADER.unpack(self._read(_HEADER.size))
        return Request(kind), numbers, self._read(size)

    def send(self, kind: Reply, *numbers: int, parts: tuple[Any, ...] = ()) -> None:
        """`parts` are the body: bytes, or contiguous arrays."""
        views = [memoryview(part).cast("B") for part in parts if len(part)]
        head = _HEADER.pack(kind, sum(map(len, views)), *numbers, *[0] * (4 - len(numbers)))
        sent = self._channel.sendmsg([head, *views])
        for view in (memoryview(head), *views):
            if sent < len(view):
                self._channel.sendall(view[sent:])
            sent = max(0, sent - len(view))

    def _read(self, size: int) -> bytes:
        if len(data := self._incoming.read(size)) < size:
            raise EOFError
        return data
