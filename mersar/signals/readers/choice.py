"""Which channel is the signal when none is named."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from mersar._arrays import Floats
from mersar.signals.capture import BUS_RANGE, Capture, listed
from mersar.signals.readers.columns import Column, names_control, names_data, names_signal, names_stamp
from mersar.signals.readers.words import BIT, FEWEST_CODE_BITS

# From the likeliest signal to the least likely. A measurement is none of these.
_KINDS = ("", "a counter", "a control word", "a one-bit line", "a time or an index", "a constant")
_STILL = ("a constant", "a one-bit line")


def kind_of(name: str, values: Floats) -> str:
    """What these values are if they are no measurement, as a phrase for a message."""
    values = values[np.isfinite(values)]
    if len(values) < 2 or np.abs(values).max() > 1e100:
        return ""
    steps, low, high = np.diff(values), values.min(), values.max()
    if low == high:
        return "a constant"
    onward = max(np.mean(steps >= 0), np.mean(steps <= 0))
    if (names_stamp(name) and onward >= 0.8) or (low > 1e9 and (steps >= 0).all()):
        return "a time or an index"
    whole = not (values % 1).any()
    if (whole and (low, high) == (0, 1)) or (names_control(name) and _has_two_levels(values)):
        return "a one-bit line"
    if not whole:
        return ""
    # A ramp under a signal's name is a test of a converter.
    if len(values) >= 8 and (names_control(name) or not (names_signal(name) or names_data(name))):
        labelled = names_control(name) or BUS_RANGE.search(name)  # then it may also pause, or count down
        if _counts(steps, high - low, pauses=bool(labelled)) or (
            labelled and _counts(-steps, high - low, pauses=True)
        ):
            return "a counter"
    orderly = low >= 0 and (len(np.unique(values)) <= 16 or onward >= 0.9)
    return "a control word" if orderly and names_control(name) else ""


def _counts(steps: Floats, span: float, *, pauses: bool) -> bool:
    steps = steps[steps != 0] if pauses else steps
    usual, wraps = np.median(steps), steps < -span / 2
    even = np.mean((steps == usual) | wraps) >= 0.95
    return bool(len(steps) >= 4 and usual > 0 and (usual == 1 or wraps.any()) and even)


def _has_two_levels(values: Floats) -> bool:
    """As a logic line has, in volts, apart from its edges."""
    low, high = np.min(values, initial=np.inf), np.max(values, initial=-np.inf)
    return bool(low < high and np.mean(np.minimum(values - low, high - values) < 0.1 * (high - low)) >= 0.9)


def bus_rank(name: str, width: int) -> tuple[bool, bool]:
    """A bus that is named as data comes first, and then one that is wide enough for a code."""
    return not names_data(name), width < FEWEST_CODE_BITS


def bus_width(name: str) -> int | None:
    match = BUS_RANGE.search(name)
    return abs(int(match[1]) - int(match[2])) + 1 if match else None


class Choice(NamedTuple):
    channel: int
    details: list[str]
    warnings: list[str]


def choices(file: object, channels: Sequence[str], chosen: int) -> str:
    others = [name for at, name in enumerate(channels) if at != chosen]
    return (
        f"{file} does not say which of its channels is the signal. {channels[chosen]} was read."
        f" Set signal.channel to that, or to {'one of ' * (len(others) > 1)}{listed(others)}."
    )


def likeliest(
    file: object, channels: Sequence[str], columns: Sequence[Column], read_first: Callable[[], Capture]
) -> Choice:
    """The first measurement, or else the first of what is most like one."""
    if len(columns) == 1:
        return Choice(0, [], [])
    kinds = [kind_of(column.name, column.head) for column in columns]
    if "" in kinds[1:] and _stirs_later(columns[0], kinds[0], read_first):
        kinds[0] = ""
    words = [
        c for c, kind in zip(columns, kinds, strict=True) if len(c.bits) >= FEWEST_CODE_BITS and not kind
    ]
    bits = {bit.position for word in words for bit in word.bits}  # a damaged cell makes no measurement of one
    kinds = [
        kind or ("a one-bit line" if c.position in bits and not c.bits else "")
        for c, kind in zip(columns, kinds, strict=True)
    ]
    ranks = [
        (_KINDS.index(kind), *(bus_rank(c.name, width) if (width := bus_width(c.name)) else (False, False)))
        for kind, c in zip(kinds, columns, strict=True)
    ]
    chosen = ranks.index(min(ranks))
    rivals = [at for at, kind in enumerate(kinds) if kind == kinds[chosen]]
    # Beside a bus, or as a bit of a word, a column of zeros and ones is a logic line under any name.
    logic = columns[chosen].bits or bus_width(columns[chosen].name) or columns[0].position in bits
    if chosen and kinds[0] in _STILL and not logic and columns[0].is_measured():
        return Choice(0, [], [choices(file, [channels[at] for at in (0, *rivals)], 0)])
    details = [f"chosen over channel {channels[0]}, which is {kinds[0]}"] if chosen and kinds[0] else []
    doubtful = len(rivals) > 1 and (chosen or kinds[chosen] == "a one-bit line")
    note = choices(file, [channels[at] for at in rivals], rivals.index(chosen))
    return Choice(chosen, details, [note] if doubtful else _bits_in_volts(file, columns, columns[chosen]))


def _bits_in_volts(file: object, columns: Sequence[Column], chosen: Column) -> list[str]:
    def stem(column: Column) -> str | None:
        match = BIT.fullmatch(column.name)
        return match[1] if match and _has_two_levels(column.head) else None

    name = stem(chosen)
    if not name or name.lower().startswith("ch") or sum(stem(column) == name for column in columns) < 4:
        return []
    return [
        f"{file}: {chosen.label} was read, and seems to be one bit of a word."
        " To have the word read, save its bits as 0 and 1."
    ]


def _stirs_later(column: Column, kind: str, read: Callable[[], Capture]) -> bool:
    """Whether a column that opens as a constant or as one bit is a measurement further on, as a pulse is."""
    if names_control(column.name) or kind not in _STILL:
        return False
    capture = read()
    values = (block[np.isfinite(block)] for block in capture.blocks())
    return capture.survey.low < capture.survey.high and not all(np.isin(v, (0, 1)).all() for v in values)
