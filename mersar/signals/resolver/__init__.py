"""The one place where a table's channel, time axis, rate, bit order and sign are chosen.

The user's key comes first, then what the file states, then the only candidate. Anything else is a guess, and
is said with the alternatives and the key that settles it: as a warning if something speaks against it, and
otherwise as a note.
"""

from dataclasses import replace
from functools import cache

import numpy as np

from mersar.signals.capture import Capture
from mersar.signals.names import index_of, is_name
from mersar.signals.resolver import axes, channel, codes, rows, words
from mersar.signals.settings import SignalSettings
from mersar.signals.table import Column, Table


@np.errstate(all="ignore")  # a damaged file may hold any values at all
def resolve(table: Table, settings: SignalSettings) -> Capture:
    capture = _resolve_mixed(table, settings) if table.is_mixed else _resolve_channels(table, settings)
    if capture.rate_doubt and not (settings.rate or capture.times):
        remedy = "If that is wrong, set" if capture.rate else "Set"
        capture.guess(f"{capture.rate_doubt}. {remedy} signal.rate.", doubtful=not capture.rate)
    return capture


def _resolve_channels(table: Table, settings: SignalSettings) -> Capture:
    table.read = cache(table.read)  # choosing a channel may already decode it
    channels = [column.name or str(column.position + 1) for column in table.columns]
    column = channel.choose(table, table.columns, channels, settings.channel)
    capture = _read(table, column, table.columns, channels)
    return codes.with_sign(capture, column, settings) if column.unsigned_bits else capture


def _resolve_mixed(table: Table, settings: SignalSettings) -> Capture:
    wanted = settings.channel
    axes.settle_fs(table, settings)
    guessed_axes = axes.assign_roles(table, settings)
    signals = channel.signals_of(table, wanted)
    mode, name = rows.split_clock(settings.clock or "")
    clock = signals[index_of(table.name, channel.titles(signals), name, "clock")] if name else None
    offered = signals + words.words_of(signals, wanted, clock)
    channels = channel.titles(offered)
    if in_turn := len(offered) == 1 and rows.are_iq(table, channels[0], wanted):
        offered, channels = [replace(offered[0]), replace(offered[0])], ["I", "Q"]
    column = channel.choose(table, offered, channels, wanted)
    if not is_name(wanted):
        channel.doubt_unread(table, column)
    axis = column.axis = axes.axis_of(table, column)
    for guessed in guessed_axes:
        if wanted is None or guessed is axis:
            axes.say_guess(table, guessed, settings)

    capture = axes.timed(_read(table, column, offered, channels), table, axis, settings)
    if clock:
        line = (table.scan or table.read)(replace(clock, axis=axis))
        line.name, line.rate = table.name, table.rate
        capture = rows.marked(capture, axes.timed(line, table, axis, settings), mode, clock.label)
    # Rows that are not one sample each say nothing about the sign.
    mixed = (not clock and rows.doubt_rows(capture, column, signals)) or codes.doubt_halves(capture, column)
    if settings.signed is not None or not mixed:
        capture = codes.with_sign(capture, column, settings)
    if in_turn:
        return rows.one_of_two(capture, rate_of_rows=bool(table.iq or (axis and axis.role == "time")))
    if table.iq is False and len(offered) == 1 and wanted is None and column.radix == 10:
        rows.doubt_alternation(capture, column)
    return capture


def _read(table: Table, column: Column, offered: list[Column], channels: list[str]) -> Capture:
    capture = table.read(column)
    capture.name, capture.format = table.name, capture.format or table.format
    capture.channels = channels if column in offered else [*channels, column.name]  # a part of a bus
    capture.channel = [*offered, column].index(column)
    capture.rate, capture.rate_doubt = capture.rate or table.rate, capture.rate_doubt or table.rate_doubt
    capture.details += table.details
    capture.warnings[:0], capture.notes[:0] = table.warnings, table.notes
    return codes.of_bits(capture, column)
