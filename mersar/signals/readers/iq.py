"""Radio captures: raw interleaved I and Q, and SigMF."""

import hashlib
import json
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mersar._errors import InputError
from mersar._text import read_text
from mersar.signals.capture import Capture, FullScale, as_rate, decoding, optional_module, quietly
from mersar.signals.resolver import resolve
from mersar.signals.settings import SignalSettings
from mersar.signals.table import Column, Table, named

_RAW_TYPES = {"cu8": "u1", "cs8": "i1", "cs16": "<i2", "cf32": "<f4"}
_CHECKSUM_BYTES = 64 * 2**20  # a larger recording would be read once more only to be hashed
_METADATA_BYTES = 64 * 2**20


def _interleaved(
    path: Path, what: str, word: np.dtype[Any], channels: list[str], offset: int, size: int
) -> Table:
    """The `size` bytes from `offset` on."""
    frame_bytes = word.itemsize * len(channels)
    if size % frame_bytes:
        raise InputError(
            f"{path} is cut short or is not {what}: its {size:,} bytes are no whole number of"
            f" {frame_bytes}-byte samples. Save it again, or name its format with signal.format."
        )

    def read(column: Column) -> Capture:
        def values(start: int, stop: int) -> NDArray[Any]:
            with decoding(path, what):
                count, first = (stop - start) * len(channels), offset + start * frame_bytes
                frames = np.fromfile(path, word, count, offset=first).reshape(stop - start, len(channels))
                return frames[:, column.position].copy()

        capture = Capture(size // frame_bytes, values)
        if word.kind != "f":
            capture.full_scale = FullScale.of_integers(8 * word.itemsize, signed=word.kind == "i")
        elif capture.samples and -1 <= capture.survey.low <= capture.survey.high <= 1:
            capture.full_scale = FullScale(-1.0, 1.0)  # a convention that only some programs keep to
        return capture

    return Table(what, named(channels), read, name=str(path))


def read_raw(path: Path, settings: SignalSettings) -> Capture:
    word, what = np.dtype(_RAW_TYPES[settings.format]), f"raw IQ, {settings.format}"
    return resolve(_interleaved(path, what, word, ["I", "Q"], 0, path.stat().st_size), settings)


def read_sigmf(path: Path, settings: SignalSettings) -> Capture:
    sigmf = optional_module("sigmf", "sigmf", path).sigmffile
    meta = path if path.suffix.lower() == ".sigmf" else path.with_suffix(".sigmf-meta")
    with decoding(meta, "SigMF"), quietly():
        recording = _open_recording(sigmf, meta)
        data = Path(recording.data_file or meta)
        kind = sigmf.dtype_info(recording.get_global_field("core:datatype"))
        rate = as_rate(float(recording.get_global_field("core:sample_rate", 0)))
        segments, count = recording.get_captures(), int(recording.num_channels)
        if any(segment.get("core:header_bytes") for segment in segments[1:]) or not 0 < count <= 1024:
            raise InputError(
                f"{meta} has headers among its samples, or more than 1024 channels. Save it as plain SigMF."
            )
        offset = recording.data_offset or (segments[0].get("core:header_bytes", 0) if segments else 0)
        trailing = recording.get_global_field("core:trailing_bytes", 0)
        size = recording.data_size_bytes or data.stat().st_size - offset - trailing
        if size <= _CHECKSUM_BYTES and (checksum := recording.get_global_field("core:sha512")):
            dataset = (
                np.fromfile(data, np.uint8, size, offset=offset).data if data == meta else data.read_bytes()
            )
            if hashlib.sha512(dataset).hexdigest() != checksum.lower():
                raise ValueError("the samples do not match its checksum")

    channels = [str(number + 1) for number in range(count)]
    if kind["is_complex"]:
        channels = [part + (number if count > 1 else "") for number in channels for part in "IQ"]
    what = f"SigMF, {recording.get_global_field('core:datatype')}"
    capture = resolve(_interleaved(data, what, kind["component_dtype"], channels, offset, size), settings)
    capture.rate, capture.files = rate, tuple(dict.fromkeys([path, meta, data]))
    if len(segments) > 1:
        capture.warn(f"its {len(segments)} capture segments are joined, whatever time passed between them.")
    return capture


def _open_recording(sigmf: Any, meta: Path) -> Any:
    if meta.suffix.lower() == ".sigmf":
        recording = sigmf.fromarchive(meta, skip_checksum=True)
        if recording.data_file is None:
            raise InputError(f"{meta} is a compressed archive. Unpack it and name the .sigmf-meta file.")
        return recording
    metadata = json.loads(read_text(meta, _METADATA_BYTES))
    data = sigmf.get_dataset_filename_from_metadata(meta, metadata)
    if data is None:
        raise InputError(f"{meta.with_suffix('.sigmf-data')} does not exist. Put it beside {meta.name}.")
    return sigmf.SigMFFile(metadata=metadata, data_file=data, skip_checksum=True)
