"""Columns that hold no numbers. Most are labels, but one may be the signal in a form that is not read."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from mersar._errors import InputError
from mersar.signals.capture import find
from mersar.signals.readers.choice import kind_of
from mersar.signals.readers.columns import Column, names_axis, names_signal
from mersar.signals.readers.text.radix import HEX_REMEDY, likely_radix
from mersar.signals.settings import SignalSettings

_REMARK = re.compile(r"comments?|remarks?|notes?", re.I)
_DATE = re.compile(r"\d+[-./]\w+[-./]\d+")


class Unread(NamedTuple):
    position: int
    name: str
    cells: list[str]
    """The first ones that are not empty."""

    def may_be_signal(self) -> bool:
        if _REMARK.fullmatch(self.name):
            return False
        if not self.cells:
            return bool(self.name) and not names_axis(self.name)
        with_digits = [cell for cell in self.cells if re.search(r"\d", cell) and not _DATE.fullmatch(cell)]
        return 2 * len(with_digits) > len(self.cells) or names_signal(self.name)

    def fault(self) -> str:
        label = f'column "{self.name}"' if self.name else f"column {self.position + 1}"
        if not self.cells:
            return f"{label} is empty in its first rows"
        return f"{label} holds {self.cells[0][:60]!r}, which is not read as a number"

    def remedy(self) -> str:
        if likely_radix(self.cells) == 16:
            return HEX_REMEDY
        return "If it is the signal, save it with one real number to a cell."


def refuse_unread_signal(
    file: object, unread: Sequence[Unread], signals: Sequence[Column], settings: SignalSettings
) -> None:
    """Refuse if such a column is asked for, or if only an axis or a strobe is left to stand in for it."""
    suspects = [column for column in unread if column.may_be_signal()]
    if not signals:
        wanted = suspects or [column for column in unread if column.name]
    elif isinstance(settings.channel, str) and not settings.channel.isdecimal():
        found = find([c.name for c in signals] + [c.name for c in unread], settings.channel)
        wanted = [unread[found - len(signals)]] if found is not None and found >= len(signals) else []
    elif (
        settings.channel is None
        and (buses := [c for c in suspects if likely_radix(c.cells) == 16])
        and all(kind_of(c.name, c.head) for c in signals)
    ):
        wanted = buses
    else:
        only = signals[0]
        swept = len(signals) == 1 and (only.rises() or only.falls()) and not names_signal(only.name)
        wanted = [c for c in suspects if swept and c.position > only.position and c.cells]
        if wanted and settings.time_column != "none":
            raise InputError(
                f"{file}: {wanted[0].fault()}, and {only.label} looks like its axis. {wanted[0].remedy()}"
            )
        return
    if wanted:
        raise InputError(f"{file}: {wanted[0].fault()}. {wanted[0].remedy()}")


def unread_warnings(
    file: object, unread: Sequence[Unread], signal: Column, settings: SignalSettings
) -> list[str]:
    """None for a signal chosen by name, nor for the empty columns that many exports end with."""
    if isinstance(settings.channel, str) and not settings.channel.isdecimal():
        return []
    places = [bit.position for bit in signal.bits]
    for column in unread if places else []:
        if min(places) < column.position < max(places) and not column.name:
            raise InputError(
                f"{file}: {column.fault()}, and stands among the bits of a word. Save it again with every"
                ' bit. If that column is no bit, set signal.channel = "word".'
            )

    def matters(column: Unread) -> bool:
        if places and (
            column.position == min(places) - 1 or (column.position == max(places) + 1 and column.name)
        ):
            return not column.cells or column.may_be_signal()  # it may be the word's last bit
        return column.may_be_signal() and (bool(column.cells) or column.position < signal.position)

    return [
        f"{file}: {column.fault()}, so it was passed over and {signal.label} was read. {column.remedy()}"
        for column in unread
        if matters(column)
    ][:4]
