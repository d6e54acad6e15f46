"""A generic payload as C++ hands it over: `transfer` of mersar_python.h."""

import ctypes

from mersar.tlm.payload import READ, Command, Payload

_BYTE_ENABLED = 0xFF


class Transfer(ctypes.Structure):
    _fields_ = (
        ("address", ctypes.c_uint64),
        ("data", ctypes.c_void_p),
        ("enables", ctypes.c_void_p),
        ("length", ctypes.c_uint32),
        ("streaming_width", ctypes.c_uint32),
        ("enables_length", ctypes.c_uint32),
        ("command", ctypes.c_int32),
    )

    def payload(self, *, is_debug: bool = False) -> Payload:
        """A read carries the caller's bytes too, since it must leave the disabled ones as they are."""
        command, enables = Command(self.command), None
        data = (
            ctypes.string_at(self.data, self.length) if command is not Command.IGNORE and self.data else b""
        )
        if self.enables and not is_debug:
            given = ctypes.string_at(self.enables, self.enables_length)
            enables = bytes(each if each == _BYTE_ENABLED else 0 for each in given)
        word = int.from_bytes(data, "little")
        return Payload(command, self.address, word, self.length, self.streaming_width, enables)

    def return_data(self, payload: Payload) -> None:
        if payload.command is READ:
            ctypes.memmove(self.data, payload.data.to_bytes(payload.length, "little"), payload.length)
