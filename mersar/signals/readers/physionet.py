"""WFDB records, as PhysioNet publishes them."""

from pathlib import Path
from typing import Any

import numpy as np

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

_BLOCK_FRAMES = 2**20
# The word size of each storage format, for a header that states no resolution.
_FORMAT_BITS = {"80": 8, "508": 8, "310": 10, "311": 10, "212": 12, "24": 24, "524": 24, "32": 32}


def read_wfdb(path: Path, settings: SignalSettings) -> Capture:
    """The stored codes of one signal. The format's mark for an invalid sample becomes NaN."""
    wfdb = optional_module("wfdb", "wfdb", path)
    header_path = path.with_suffix(".hea")
    read_bytes(header_path, 1)
    record = str(header_path.absolute().with_suffix(""))
    with decoding(header_path, "a WFDB record"):
        header = wfdb.rdheader(record)
        if isinstance(header, wfdb.MultiRecord):
            raise InputError(
                f"{header_path} lists segments, whose gains may differ. Name the header of one segment,"
                f" such as {header.seg_name[-1]}.hea."
            )
        channels = [name or str(order + 1) for order, name in enumerate(header.sig_name)]
        channel = choose_channel(header_path, channels, settings.channel)
        data = path.with_name(header.file_name[channel])
        read_bytes(data, 1)
        codes = Spool()
        for start, stop in spans(header.sig_len, _BLOCK_FRAMES) if header.sig_len else [(0, None)]:
            part = wfdb.rdrecord(record, start, stop, [channel], physical=False, smooth_frames=False)
            codes.append(np.where(np.isnan(part.dac(expanded=True)[0]), np.nan, part.e_d_signal[0]))
        bits = header.adc_res[channel] or _FORMAT_BITS.get(header.fmt[channel], 16)
        return Capture(
            str(path),
            f"WFDB, format {header.fmt[channel]}, {_calibration(header, channel)}",
            channels,
            channel,
            codes.size,
            codes.read,
            rate=as_rate(header.fs * (header.samps_per_frame[channel] or 1)),
            full_scale=FullScale.of_integers(bits, signed=True, zero=header.adc_zero[channel] or 0),
            files=tuple(dict.fromkeys([path, header_path, data])),
        )


def _calibration(header: Any, channel: int) -> str:
    gain, unit, zero = header.adc_gain[channel], header.units[channel], header.baseline[channel]
    return f"{gain:g} codes to the {unit}, zero at {zero}"
