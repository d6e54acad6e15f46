"""The one place where a table's channel, time axis, rate, bit order and sign are chosen.

The user's key comes first, then what the file states, then the only candidate. Anything else is a guess, and
is said with the alternatives and the key that settles it: as a warning if something speaks against it, and
otherwise as a note.
"""

from dataclasses import replace
from functools import cache

import numpy as np

from mersar.signals.capture import Capture
from mersar.signals.names import index_of
from mersar.signals.resolver import axes, channel, codes, rows, words
from mersar.signals.settings import SignalSettings
from mersar.signals.table import Column, Table


@np.errstate(all="ignore")  # a damaged file may hold any values at all
def resolve(table: Table, settings: SignalSettings) -> Capture:
    wanted = settings.channel
    if not table.loose:
        table.read = cache(table.read)  # choosing a channel may already decode it
        channels = [column.name or str(column.position + 1) for column in table.columns]
        column = channel.choose(table, table.columns, channels, wanted)
        capture = _read(table, column, channels, column.position)
        return codes.with_sign(capture, column, settings.signed) if column.unsigned_bits else capture

    axes.settle_fs(table, settings)
    axes.assign_roles(table, settings)
    signals = channel.signals_of(table, wanted)
    edge, name = rows.split_clock(settings.clock or "")
    clock = signals[index_of(table.name, channel.titles(signals), name, "clock")] if name else None
    offered = signals + words.words_of(signals, wanted, clock)
    offered += codes.part_of(offered, str(wanted))
    channels = channel.titles(offered)
    if in_turn := len(offered) == 1 and rows.are_iq(table, channels[0], wanted):
        offered, channels = [replace(offered[0]), replace(offered[0])], ["I", "Q"]
    column = channel.choose(table, offered, channels, wanted)
    if not isinstance(wanted, str) or wanted.isdecimal():
        channel.doubt_unread(table, column)
    axis = column.axis = axes.axis_of(table, column)

    capture = codes.of_bits(_read(table, column, channels, offered.index(column)), column)
    capture = axes.timed(capture, table, axis, settings)
    if clock:
        line = replace(
            (table.scan or table.read)(replace(clock, axis=axis)), name=table.name, rate=table.rate
        )
        capture = rows.marked(capture, axes.timed(line, table, axis, settings), edge, clock.label)
    if table.unclear_rate and not (capture.rate or capture.times or settings.rate):
        capture.warn(f"{table.unclear_rate!r} gives no clear rate. Set signal.rate.")
    # Rows that are not one sample each say nothing about the sign.
    mixed = rows.doubt_rows(capture, column, [] if clock else signals) or codes.doubt_halves(capture, column)
    if settings.signed or not mixed:
        capture = codes.with_sign(capture, column, settings.signed)
    if in_turn:
        return rows.one_of_two(capture, rate_of_rows=bool(table.iq or (axis and axis.role == "time")))
    if table.iq is False and len(offered) == 1 and wanted is None and column.radix == 10:
        rows.doubt_alternation(capture, column)
    return capture


def _read(table: Table, column: Column, channels: list[str], index: int) -> Capture:
    capture = table.read(column)
    capture.name, capture.channels, capture.channel = table.name, channels, index
    capture.format, capture.rate = capture.format or table.format, capture.rate or table.rate
    capture.details += table.details
    capture.warnings[:0], capture.notes[:0] = table.warnings, table.notes
    return capture
