"""WAV, FLAC and the other formats of libsndfile."""

import os
import re
from fractions import Fraction
from pathlib import Path
from typing import Any

import soundfile
from numpy.typing import NDArray

from mersar._errors import InputError
from mersar.signals.capture import Capture, FullScale, choose_channel, decoding, numbered
from mersar.signals.settings import SignalSettings

_WORD_BITS = {"PCM_S8": 8, "PCM_U8": 8, "PCM_16": 16, "PCM_24": 24, "ULAW": 16, "ALAW": 16}
_SHORT_DATA = re.compile(r"(?:data|SSND) : (\d+) \(should be (\d+)\)")
_UNKNOWN_LENGTH = 0x7FFF0000  # programs that stream a WAV file put a number above this in its header


def read_audio(path: Path, settings: SignalSettings) -> Capture:
    """Words of up to 24 bits keep their stored values. The others are read as shares of full scale."""
    name = os.fsencode(path) if os.name == "posix" else str(path)
    with decoding(path, "audio"), soundfile.SoundFile(name) as file:
        frames, count, rate, kind = file.frames, file.channels, file.samplerate, file.subtype
        description, log = f"{file.format}, {file.subtype_info}", file.extra_info
    short = _SHORT_DATA.search(log)
    if short and int(short[2]) < int(short[1]) < _UNKNOWN_LENGTH:
        raise InputError(
            f"{path} is cut short: it holds {int(short[2]):,} of the {int(short[1]):,} bytes of samples that"
            " its header states. Copy or save it again."
        )
    channel = choose_channel(path, numbered(count), settings.channel)
    bits = _WORD_BITS.get(kind)
    zero = 128 if kind == "PCM_U8" else 0

    def read(start: int, stop: int) -> NDArray[Any]:
        with decoding(path, "audio"), soundfile.SoundFile(name) as file:
            file.seek(start)
            block: NDArray[Any] = file.read(stop - start, "int32" if bits else "float64", always_2d=True)
            if len(block) < stop - start:
                raise EOFError(f"it ends at sample {start + len(block):,} of {frames:,}")
        return (block[:, channel] >> (32 - bits)) + zero if bits else block[:, channel]

    if frames:
        read(frames - 1, frames)  # a compressed file shows only here that it was cut short
    return Capture(
        str(path),
        description,
        numbered(count),
        channel,
        frames,
        read,
        rate=Fraction(rate),
        full_scale=FullScale.of_integers(bits, signed=not zero) if bits else FullScale(-1.0, 1.0),
        unit="" if bits else "of full scale",
    )
