"""WFDB records, as PhysioNet publishes them."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from mersar._arrays import Floats
from mersar._errors import InputError
from mersar._text import read_bytes
from mersar.signals.capture import (
    Capture,
    FullScale,
    Spool,
    as_rate,
    choose_channel,
    decoding,
    optional_module,
)
from mersar.signals.settings import SignalSettings
from mersar.signals.source import spans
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
        frames = frames or decoder._infer_sig_len(self.data.name, self.format, sum(sharing), offset, folder)
        first = header.init_value[channel]
        level = self.zero if first is None else first
        skew = min(header.skew[channel] or 0, frames)
        for start, stop in spans(frames, _BLOCK_FRAMES):
            (stored,) = decoder._rd_segment(
                header.file_name, folder, None, header.fmt, header.n_sig, frames, header.byte_offset,
                header.samps_per_frame, header.skew, [0] * header.n_sig, start, stop, [channel],
                ignore_skew=True,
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
    """The stored codes of one signal. Where segments differ in gain, those of the finest one."""
    wfdb = optional_module("wfdb", "wfdb", path)
    header_path = path.with_suffix(".hea")
    with decoding(header_path, "a WFDB record"):
        header = _header(wfdb, header_path)
        channels, channel, segments, headers = _segments(wfdb, header_path, header, settings)
        signals = [signal for signal, _ in segments if signal]
        if not signals:
            raise InputError(f"{path}: no segment holds the channel {channels[channel]}. Set signal.channel.")
        finest = max(signals, key=lambda signal: abs(signal.gain))
        if any((signal.unit, signal.per_frame) != (finest.unit, finest.per_frame) for signal in signals):
            raise InputError(
                f"{path}: the unit or the rate of {channels[channel]} differs between segments."
                f" Name the header of one segment, such as {finest.path.name}."
            )
        if finest.per_frame * sum(frames for signal, frames in segments if not signal) > MAX_MADE_SAMPLES:
            raise InputError(
                f"{path}: the gaps in {channels[channel]} are past the limit of {MAX_MADE_SAMPLES:,} samples."
                f" Name the header of one segment, such as {finest.path.name}."
            )
        codes = Spool()
        for signal, frames in segments:
            if signal:
                for block in signal.blocks(frames):
                    codes.append(_recoded(block, signal, finest))
            else:
                for start, stop in spans(frames * finest.per_frame):
                    codes.append(np.full(stop - start, np.nan))
    calibration = f"{finest.gain:g} codes to the {finest.unit}, zero at {finest.baseline}"
    capture = Capture(
        str(path),
        f"WFDB, format {finest.format}, {calibration}",
        channels,
        channel,
        codes.size,
        codes.read,
        rate=as_rate(header.fs * finest.per_frame),
        files=tuple(dict.fromkeys([path, header_path, *headers, *(signal.data for signal in signals)])),
        details=[f"{len(segments)} segments"] if len(segments) > 1 else [],
    )
    _set_scale(capture, signals, finest)
    return capture


def _header(wfdb: Any, path: Path) -> Any:
    read_bytes(path, 1)
    return wfdb.rdheader(str(path.absolute().with_suffix("")))


def _segments(
    wfdb: Any, path: Path, header: Any, settings: SignalSettings
) -> tuple[list[str], int, list[tuple[_Signal | None, int]], list[Path]]:
    """The channels, the chosen one, its signal and length in each segment, and the segments' headers."""
    parts: list[tuple[Path | None, Any, int]]
    if isinstance(header, wfdb.MultiRecord):
        paths = [None if name == "~" else path.with_name(f"{name}.hea") for name in header.seg_name]
        parts = [
            (file, file and _header(wfdb, file), n) for file, n in zip(paths, header.seg_len, strict=True)
        ]
    else:
        parts = [(path, header, header.sig_len)]
    names = next(part for _, part, _ in parts if part).sig_name
    channels = [name or str(order + 1) for order, name in enumerate(names)]
    channel = choose_channel(path, channels, settings.channel)
    # A first segment of no length lists all the signals. The others then hold any of them, in any order.
    by_name = len(parts) > 1 and not parts[0][2]
    segments: list[tuple[_Signal | None, int]] = []
    for file, part, frames in parts[by_name:]:
        if file is None or (by_name and names[channel] not in part.sig_name):
            segments.append((None, frames))
        else:
            position = part.sig_name.index(names[channel]) if by_name else channel
            segments.append((_Signal(wfdb, file, part, position), frames))
    return channels, channel, segments, [file for file, _, _ in parts if file]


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
        capture.warnings.append(
            f"The segments of {capture.name} differ in gain or baseline. All were put into the codes of"
            f" {finest.path.name}, which has the finest."
        )
