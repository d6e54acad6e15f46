"""WAV, FLAC and the other formats of libsndfile."""

import os
from fractions import Fraction
from pathlib import Path
from typing import Any, BinaryIO, Literal, NamedTuple

import numpy as np
import soundfile
from numpy.typing import NDArray

from mersar._errors import InputError
from mersar.signals.capture import Capture, FullScale, Spool, decoding
from mersar.signals.resolver import resolve
from mersar.signals.settings import SignalSettings
from mersar.signals.source import CHUNK
from mersar.signals.table import Column, Table, named

_WORD_BITS = {"PCM_S8": 8, "PCM_U8": 8, "PCM_16": 16, "PCM_24": 24, "ULAW": 16, "ALAW": 16}
_UNKNOWN_LENGTH = 0x7FFF0000  # programs that stream a WAV file put a number above this in its header
_UNKNOWN_FRAMES = 2**62


class _Chunks(NamedTuple):
    """How a container lays out its chunks, each of which is a name, a size and that many bytes."""

    first: int
    name_bytes: int
    size_bytes: int
    order: Literal["little", "big"]
    alignment: int
    own_bytes: int = 0
    """Those of the name and the size, where the size counts them."""


_CONTAINERS = {
    b"RIFF": _Chunks(12, 4, 4, "little", 2),
    b"RF64": _Chunks(12, 4, 4, "little", 2),
    b"RIFX": _Chunks(12, 4, 4, "big", 2),
    b"FORM": _Chunks(12, 4, 4, "big", 2),
    b"caff": _Chunks(8, 4, 8, "big", 1),
    b"riff": _Chunks(40, 16, 8, "little", 8, own_bytes=24),
}


class _Stream(soundfile.SoundFile):  # type: ignore[misc]
    """soundfile seeks after each read if it may, and that fails at the end of a file of unstated length."""

    def seekable(self) -> bool:
        return False


def _samples_extent(file: BinaryIO) -> tuple[int, int] | None:
    """Where the samples start, and how many bytes the header says they take, if it does."""
    header = file.read(12)
    if header.startswith(b".snd"):
        size = int.from_bytes(header[8:])
        return (int.from_bytes(header[4:8]), size) if size < _UNKNOWN_LENGTH else None
    if (chunks := _CONTAINERS.get(header[:4])) is None:
        return None
    at, long_size, lead = chunks.first, 0, chunks.name_bytes + chunks.size_bytes
    for _ in range(10_000):
        file.seek(at)
        if len(header := file.read(lead)) < lead:
            break
        size = int.from_bytes(header[chunks.name_bytes :], chunks.order) - chunks.own_bytes
        if header.startswith(b"ds64"):
            long_size = int.from_bytes(file.read(16)[8:], "little")
        if header.startswith((b"data", b"SSND")):
            known = size < (_UNKNOWN_LENGTH if chunks.size_bytes == 4 else _UNKNOWN_FRAMES)
            return at + lead, size if known else long_size
        if not 0 <= size < _UNKNOWN_FRAMES:
            break
        at += lead + size + -size % chunks.alignment
    return None


def _refuse_cut(path: Path, frames: int) -> None:
    """libsndfile reads what is left of such a file, and says so only in a log of limited length."""
    with path.open("rb") as file:
        start, stated = _samples_extent(file) or (0, 0)
        file.seek(start)
        following = file.read(4)
    if (held := max(path.stat().st_size - start, 0)) < stated:
        raise InputError(
            f"{path} is cut short: it holds {held:,} of the {stated:,} bytes of samples that its header"
            " states. Copy or save it again."
        )
    if start and held and not (frames or stated or following.strip().isalnum()):  # else another chunk follows
        raise InputError(
            f"{path} was never finished: its header states no samples, but {held:,} bytes follow it."
            " Mend the header, as `sox --ignore-length OLD.wav NEW.wav` does."
        )


def read_audio(path: Path, settings: SignalSettings) -> Capture:
    """Words of up to 24 bits keep their stored values. The others are read as shares of full scale."""
    name = os.fsencode(path) if os.name == "posix" else str(path)
    with decoding(path, "audio"), soundfile.SoundFile(name) as file:
        frames, count, rate, kind = file.frames, file.channels, file.samplerate, file.subtype
        description = f"{file.format}, {file.subtype_info}"
        in_order_only = not file.seekable() or frames > _UNKNOWN_FRAMES
        _refuse_cut(path, frames)
    bits = _WORD_BITS.get(kind)
    zero = 128 if kind == "PCM_U8" else 0
    scale = FullScale.of_integers(bits, signed=not zero) if bits else FullScale(-1.0, 1.0)

    def read(column: Column) -> Capture:
        def take(file: Any, wanted: int) -> NDArray[Any]:
            block = file.read(wanted, "int32" if bits else "float64", always_2d=True)[:, column.position]
            return np.asarray((block >> (32 - bits)) + zero if bits else block)

        def values(start: int, stop: int) -> NDArray[Any]:
            with decoding(path, "audio"), soundfile.SoundFile(name) as file:
                file.seek(start)
                if len(block := take(file, stop - start)) < stop - start:
                    raise EOFError(f"it ends at sample {start + len(block):,} of {frames:,}")
            return block

        capture = Capture(frames, values, Fraction(rate), scale, "" if bits else "of full scale")
        if in_order_only:
            decoded = Spool()
            with decoding(path, "audio"), _Stream(name) as file:
                while len(block := take(file, CHUNK)):
                    decoded.append(block)
            capture.samples, capture.read = decoded.size, decoded.read
        elif frames:
            values(frames - 1, frames)  # a compressed file shows only here that it was cut short
        return capture

    return resolve(Table(description, named([""] * count), read, name=str(path)), settings)
