"""A column whose rows are I and Q in turn."""

from dataclasses import replace

import numpy as np

from mersar._arrays import Floats
from mersar._errors import InputError
from mersar.signals.capture import Capture, Reader

IQ = ["I", "Q"]


def one_of_two(capture: Capture, *, rate_of_rows: bool) -> Capture:
    """Every other row, from the first for I. A rate that is not that of the rows is that of the pairs."""
    if capture.samples < 2:
        raise InputError(f"{capture.name} has one row, and a sample of I and Q takes two. Save it again.")

    def halved(read: Reader) -> Reader:
        return lambda start, stop: read(2 * start, 2 * stop)[capture.channel :: 2]

    return replace(
        capture,
        samples=capture.samples // 2,
        read=halved(capture.read),
        times=halved(capture.times) if capture.times else None,
        rate=capture.rate / 2 if capture.rate and rate_of_rows else capture.rate,
    )


def warn_if_alternating(capture: Capture, head: Floats) -> None:
    """Each row is then far closer to the next but one than to the next.

    That also holds for a tone near half the rate, but there neighbours cancel, and here they do not.
    """
    if len(head) < 32 or not (np.abs(head) < 1e100).all():
        return
    skipping = np.mean((head[2:] - head[:-2]) ** 2)
    if 20 * skipping < np.mean(np.diff(head) ** 2) and 4 * skipping < np.var(head[1:] + head[:-1]):
        capture.warnings.append(
            f"{capture.name}: its rows seem to alternate between two signals. If they are I and Q, set"
            f' signal.channel = "I" or "Q". If they are one signal, set it to "{capture.channels[0]}".'
        )
