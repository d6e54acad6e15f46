"""A transaction, with the fields of TLM-2.0's generic payload."""

from dataclasses import dataclass
from enum import IntEnum


class Command(IntEnum):
    """The values are those of `tlm::tlm_command`."""

    READ = 0
    WRITE = 1
    IGNORE = 2


class Response(IntEnum):
    """The values are those of `tlm::tlm_response_status`."""

    OK = 1
    INCOMPLETE = 0
    GENERIC_ERROR = -1
    ADDRESS_ERROR = -2
    COMMAND_ERROR = -3
    BURST_ERROR = -4
    BYTE_ENABLE_ERROR = -5


# Python looks up a global several times faster than an enum's member, and transactions are the hot path.
READ, WRITE, OK, INCOMPLETE = Command.READ, Command.WRITE, Response.OK, Response.INCOMPLETE


@dataclass(slots=True)
class Payload:
    """`data` holds the `length` bytes as one little-endian integer."""

    command: Command = Command.IGNORE
    address: int = 0
    data: int = 0
    length: int = 4
    streaming_width: int = 4
    byte_enable: bytes | None = None
    dmi_allowed: bool = False
    response: Response = Response.INCOMPLETE
