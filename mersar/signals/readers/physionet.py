"""WFDB records, as PhysioNet publishes them."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from mersar._arrays import Floats
from mersar._errors import InputError
from mersar._text import read_bytes
from mersar.signals.capture import Capture, FullScale, Spool, as_rate, decoding, optional_module
from mersar.signals.resolver import resolve
from mersar.signals.settings import SignalSettings
from mersar.signals.source import spans
from mersar.signals.table import Column, Table, named
from mersar.signals.timebase import MAX_MADE_SAMPLES

_BLOCK_FRAMES = 2**20
_WORD_BITS = {"80": 8, "508": 8, "310": 10, "311": 10, "212": 12, "24": 24, "524": 24, "32": 32}  # else 16
_DIFFERENCES = "8"


@dataclass
class _Signal:
    """One signal of one segment. A plain record is a single segment."""

    wfdb: Any
    path: Path
    header: Any
    channel: int

    def __post_init__(self) -> None:
        header, channel = self.header, self.channel
        self.data = self.path.with_name(header.file_name[channel])
        self.format: str = header.fmt[channel]
        self.per_frame: int = header.samps_per_frame[channel] or 1
        self.gain: float = header.adc_gain[channel] or 200
        self.baseline: int = header.baseline[channel] or 0
        self.zero: int = header.adc_zero[channel] or 0
        self.unit: str = header.units[channel]

    def scale(self, *, of_storage: bool) -> FullScale:
        """Without a stated resolution the format's rule is 12 bits, or 10 for differences, if they fit."""
        word = _WORD_BITS.get(self.format, 16)
        usual = word if of_storage else min(word, 10 if self.format == _DIFFERENCES else 12)
        return FullScale.of_integers(self.header.adc_res[self.channel] or usual, signed=True, zero=self.zero)

    def blocks(self, frames: int | None) -> Iterator[Floats]:
        """The stored codes, with NaN for the mark of an invalid sample.

        This calls the decoder under `wfdb.rdrecord`, which itself fails on format 61 and on a length of 0.
        """
        decoder, header, channel = self.wfdb.io._signal, self.header, self.channel
        read_bytes(self.data, 1)
        folder, offset = str(self.data.absolute().parent), header.byte_offset[channel]
        sharing = [
            n or 1
            for name, n in zip(header.file_name, header.samps_per_frame, strict=True)
            if name == self.data.name
        ]
        frames = frames or decoder._infer_sig_len(
            file_name=self.data.name, fmt=self.format, tsamps_per_frame=sum(sharing), byte_offset=offset,
            dir_name=folder,
        )  # fmt: skip
        first = header.init_value[channel]
        level = self.zero if first is None else first
        skew = min(header.skew[channel] or 0, frames)
        for start, stop in spans(frames, _BLOCK_FRAMES):
            (stored,) = decoder._rd_segment(
                file_name=header.file_name, dir_name=folder, pn_dir=None, fmt=header.fmt, n_sig=header.n_sig,
                sig_len=frames, byte_offset=header.byte_offset, samps_per_frame=header.samps_per_frame,
                skew=header.skew, init_value=[0] * header.n_sig, sampfrom=start, sampto=stop,
                channels=[channel], ignore_skew=True,
            )  # fmt: skip
            codes = stored.astype(np.float64)
            if self.format == _DIFFERENCES:
                codes += level
                level = codes[-1]
            else:
                codes[stored == decoder.INVALID_SAMPLE_VALUE[self.format]] = np.nan
            yield codes[max(skew - start, 0) * self.per_frame :]
        yield np.full(skew * self.per_frame, np.nan)


def read_wfdb(path: Path, settings: SignalSettings) -> Capture:
    wfdb = optional_module("wfdb", "wfdb", path)
    header_path = path.with_suffix(".hea")

    def header_in(file: Path) -> Any:
        read_bytes(file, 1)
        return wfdb.rdheader(str(file.absolute().with_suffix("")))

    def read(column: Column) -> Capture:
        segments: list[tuple[_Signal | None, int]] = []
        # A first segment of no length lists all the signals. The others then hold any of them, in any order.
        by_name = len(parts) > 1 and not parts[0][2]
        for file, part, frames in parts[1:] if by_name else parts:
            if file is None or (by_name and column.name not in part.sig_name):
                segments.append((None, frames))
            else:
                position = part.sig_name.index(column.name) if by_name else column.position
                segments.append((_Signal(wfdb, file, part, position), frames))
        capture = _joined(path, column.label, segments, header.fs)
        headers = [file for file, _, _ in parts if file]
        capture.files = tuple(dict.fromkeys([path, header_path, *headers, *capture.files]))
        return capture

    with decoding(header_path, "a WFDB record"):
        header = header_in(header_path)
        parts: list[tuple[Path | None, Any, int]] = [(header_path, header, header.sig_len)]
        if isinstance(header, wfdb.MultiRecord):
            paths = [None if name == "~" else path.with_name(f"{name}.hea") for name in header.seg_name]
            parts = [
                (file, file and header_in(file), n) for file, n in zip(paths, header.seg_len, strict=True)
            ]
        names = next(part for _, part, _ in parts if part).sig_name
        return resolve(Table("WFDB", named(name or "" for name in names), read, name=str(path)), settings)


def _joined(path: Path, label: str, segments: list[tuple[_Signal | None, int]], frame_rate: float) -> Capture:
    """The stored codes of one signal. Where segments differ in gain, those of the finest one."""
    signals = [signal for signal, _ in segments if signal]
    if not signals:
        raise InputError(f"{path}: no segment holds {label}. Set signal.channel.")
    finest = max(signals, key=lambda signal: abs(signal.gain))
    remedy = f"Name the header of one segment, such as {finest.path.name}."
    if any((signal.unit, signal.per_frame) != (finest.unit, finest.per_frame) for signal in signals):
        raise InputError(f"{path}: the unit or the rate of {label} differs between segments. {remedy}")
    if finest.per_frame * sum(frames for signal, frames in segments if not signal) > MAX_MADE_SAMPLES:
        raise InputError(
            f"{path}: the gaps in {label} are past the limit of {MAX_MADE_SAMPLES:,} samples. {remedy}"
        )
    codes = Spool()
    for signal, frames in segments:
        if signal:
            for block in signal.blocks(frames):
                codes.append(_recoded(block, signal, finest))
        else:
            for start, stop in spans(frames * finest.per_frame):
                codes.append(np.full(stop - start, np.nan))
    capture = Capture(codes.size, codes.read, as_rate(frame_rate * finest.per_frame), name=str(path))
    calibration = f"{finest.gain:g} codes to the {finest.unit}, zero at {finest.baseline}"
    capture.format = f"WFDB, format {finest.format}, {calibration}"
    capture.files = tuple(signal.data for signal in signals)
    if len(segments) > 1:
        capture.details.append(f"{len(segments)} segments")
    _set_scale(capture, signals, finest)
    return capture


def _recoded(codes: Floats, signal: _Signal, like: _Signal) -> Floats:
    return (codes - signal.baseline) * (like.gain / signal.gain) + like.baseline


def _set_scale(capture: Capture, signals: list[_Signal], finest: _Signal) -> None:
    def widest(*, of_storage: bool) -> FullScale:
        scales = [(signal.scale(of_storage=of_storage), signal) for signal in signals]
        ends = np.array([_recoded(np.array(scale[:2], float), signal, finest) for scale, signal in scales])
        bits = scales[0][0].bits if (ends == ends[0]).all() else None
        return FullScale(float(ends.min()), float(ends.max()), bits)

    capture.full_scale = usual = widest(of_storage=False)
    stored = widest(of_storage=True)
    if stored != usual and not (usual.low <= capture.survey.low and capture.survey.high < usual.high):
        capture.full_scale = stored
        capture.details.append("no stated resolution, and codes too wide for the usual one")
    if any((signal.gain, signal.baseline) != (finest.gain, finest.baseline) for signal in signals):
        capture.warn(f"its segments differ in gain or baseline. All got the codes of {finest.path.name}.")
