"""Reading a temporary file in the place of the user's: one that was unpacked, or made plain text."""

import bz2
import gzip
import lzma
import tempfile
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any

from mersar._errors import InputError
from mersar.signals.capture import Capture, check_size, decoding, no_room

MAX_UNPACKED_BYTES = 2**30
UNPACKERS: dict[bytes, Callable[[Path], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"\xfd7zXZ": lzma.open,
    b"BZh9": bz2.open,
}


def read_stand_in(
    path: Path, name: str, contents: Iterable[bytes], read: Callable[[Path], Capture]
) -> Capture:
    """Every message names `path`. The stand-in is gone on return, so `read` must be done with it."""
    with tempfile.TemporaryDirectory() as folder:
        stand_in = Path(folder, name)
        try:
            with stand_in.open("wb") as file:
                file.writelines(contents)
        except OSError as error:
            raise no_room(error) from None
        try:
            capture = read(stand_in)
        except InputError as error:
            raise InputError(str(error).replace(str(stand_in), str(path))) from None
    capture.name = str(path)
    for remarks in (capture.warnings, capture.notes):
        remarks[:] = [text.replace(str(stand_in), str(path)) for text in remarks]
    return capture


def check_unpacked_size(path: Path, size: int, remedy: str) -> None:
    check_size(path, size, MAX_UNPACKED_BYTES, "bytes", remedy)


def read_unpacked(path: Path, unpacker: Callable[[Path], Any], read: Callable[[Path], Capture]) -> Capture:
    def blocks() -> Iterator[bytes]:
        with decoding(path, "a compressed file"), unpacker(path) as file:
            while block := file.read(2**20):
                check_unpacked_size(path, file.tell(), "Unpack it first.")
                yield block

    capture = read_stand_in(path, f"unpacked{Path(path.stem).suffix}", blocks(), read)
    capture.format = f"compressed {capture.format}"
    return capture
