"""Holding or dropping the invalid samples of a capture."""

from dataclasses import replace

import numpy as np

from mersar._errors import InputError
from mersar._format import counted
from mersar.signals.capture import REMEDY, Capture, Spool
from mersar.signals.source import spans


def without_invalid(capture: Capture, policy: str) -> Capture:
    """The capture with no NaN left in it."""
    survey = capture.survey
    if survey.first_invalid is None:
        return capture
    place = capture.first_invalid or f"sample {survey.first_invalid:,} (counting from 0)"
    channel = capture.title
    if survey.invalid == capture.samples:
        raise InputError(f"{capture.name}: channel {channel} has no valid sample. Set signal.channel.")
    found = f"{counted(survey.invalid, 'invalid sample')} in channel {channel}, the first at {place}"
    if policy == "refuse":
        raise InputError(f"{capture.name} has {found}. {REMEDY}")

    values, times = Spool(), Spool()
    # Invalid samples at the very start have nothing before them, and take the first valid one.
    last = next(block[~np.isnan(block)][0] for block in capture.blocks() if not np.isnan(block).all())
    for start, stop in spans(capture.samples):
        block = capture.read(start, stop)
        valid = ~np.isnan(block)
        if policy == "hold":
            block = np.r_[last, block[valid]][np.cumsum(valid)]
            last, valid = block[-1], np.ones(len(block), bool)
        values.append(block[valid])
        if capture.times:
            times.append(capture.times(start, stop)[valid])
    done = "Held the last good value over" if policy == "hold" else "Dropped"
    return replace(
        capture,
        samples=values.size,
        read=values.read,
        times=times.read if capture.times else None,
        warnings=[*capture.warnings, f"{done} {found}."],
    )
