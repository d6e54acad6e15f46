"""Codes that are stored as bare bits, which do not say whether the top one is a sign."""

from dataclasses import replace

import numpy as np

from mersar._arrays import Floats
from mersar._errors import InputError
from mersar.signals.capture import Capture, FullScale


def with_sign(capture: Capture, width: int | None, signed: bool | None) -> Capture:
    """Apply `signal.signed`, or warn where it seems wanted. An unknown width is that of the largest code."""
    if signed is False or not 0 <= capture.survey.low <= capture.survey.high < np.inf:
        return capture
    if capture.survey.high >= 2.0**64:
        raise InputError(
            f"{capture.name}: channel {capture.channels[capture.channel]} holds values of more than 64 bits,"
            " which are no converter's codes. Save one sample to a word, or set signal.channel."
        )
    bits = max(width or 1, int(capture.survey.high).bit_length())

    def read(start: int, stop: int) -> Floats:
        codes = capture.read(start, stop)
        return np.where(codes >= 2.0 ** (bits - 1), codes - 2.0**bits, codes)

    if signed:
        scale = capture.full_scale and FullScale.of_integers(bits, signed=True)
        details = [*capture.details, f"two's complement of {bits} bits"]
        return replace(capture, read=read, full_scale=scale, details=details)
    count = min(capture.samples, 2**14)
    plain, turned = (np.nansum(np.diff(reader(0, count)) ** 2) for reader in (capture.read, read))
    if count >= 16 and bits >= 4 and turned < plain / 2:
        capture.warnings.append(
            f"{capture.name}: the codes of channel {capture.channels[capture.channel]} were read as unsigned,"
            " but look like two's complement. Set signal.signed = true if they are, or false if not."
        )
    return capture
