"""Which samples a trace shows."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from mersar._errors import InputError
from mersar._files import write_text
from mersar.config.options import sample_span
from mersar.plan.plan import Plan
from mersar.platform.converter import Converter
from mersar.platform.save_file import save_file
from mersar.platform.view import SAMPLES_ON_SCREEN
from mersar.tlm.module import Wire
from mersar.tlm.tracer import Tracer

TOP = "adc"
_AUTO_SAMPLES = {"embedded": 100_000, "systemc": 100_000, "fast": 2_000}
_BEFORE_OVERFLOW, _AFTER_OVERFLOW = 32, 32
_BEFORE_OPENING = 100


@dataclass(frozen=True)
class Window:
    """From the arrival of sample `first` until sample `last` is done."""

    path: Path
    first: int
    last: int
    marked: int | None = None
    """The first sample after the warm-up that is dropped or cut. Drops are then counted from the warm-up."""


def check_trace(trace: str) -> None:
    span = sample_span(trace)
    if trace not in ("auto", "all", "none", "overflow") and not span:
        raise InputError(
            f"trace {trace!r} is unknown. Give auto, all, none, overflow, or FIRST:LAST such as 100:200."
        )
    if span and span[1] is not None and span[0] > span[1]:
        raise InputError(
            f"trace {trace!r} ends before it begins. Give FIRST:LAST, such as {span[1]}:{span[0]}."
        )


def fixed_window(trace: str, path: Path, plan: Plan, engine: str) -> Window | None:
    """The window, unless it depends on the run."""
    span = {"all": (0, None), "auto": (0, _AUTO_SAMPLES[engine] - 1)}.get(trace) or sample_span(trace)
    if not span:
        return None
    first, last = span
    if first >= plan.samples:
        raise InputError(
            f"trace {trace!r} begins after the last sample, {plan.samples - 1}. Choose an earlier FIRST."
        )
    return Window(path, first, plan.samples - 1 if last is None else min(last, plan.samples - 1))


def moved_window(window: Window, plan: Plan, opening: int) -> Window:
    """The `auto` window or, if that misses the screenful from sample `opening`, one as long that has it."""
    if opening + SAMPLES_ON_SCREEN - 1 <= window.last:
        return window
    length = window.last - window.first + 1
    first = min(opening - min(_BEFORE_OPENING, length // 2), plan.samples - length)
    return Window(window.path, first, first + length - 1)


def overflow_span(depth: int, drop: int) -> tuple[int, int]:
    """Long enough before the drop to show the buffer fill."""
    return max(0, drop - _BEFORE_OVERFLOW - min(8 * depth, 4096)), drop + _AFTER_OVERFLOW


def overflow_window(path: Path, plan: Plan, drop: int) -> Window:
    first, last = overflow_span(plan.config.buffer.depth, drop)
    return Window(path, first, min(last, plan.samples - 1), drop)


def write_save_file(plan: Plan, converter: Converter, window: Window, clock: int) -> None:
    """Its view begins at `clock` or, in a marked window, has the marker there."""
    begin, marker = (clock, None) if window.marked is None else (plan.timing.arrival(window.first), clock)
    text = save_file(window.path.name, TOP, converter.modules, plan, begin=begin, marker=marker)
    write_text(window.path.with_suffix(".gtkw"), text)


@contextmanager
def open_trace(plan: Plan, converter: Converter, window: Window) -> Iterator[Tracer]:
    """Write the save file beside the trace, and attach a tracer."""
    begin = plan.timing.arrival(window.first)
    write_save_file(plan, converter, window, plan.timing.arrival(window.marked or window.first))
    dropped = converter.buffer.dropped
    earlier_drops = dropped.value
    if window.marked is not None:
        dropped.value = 0
    try:
        tracer = Tracer(
            window.path,
            kernel=converter.kernel,
            top=TOP,
            modules=converter.modules,
            timebase=plan.timebase,
            begin=begin,
        )
    except OSError as error:
        raise InputError(f"cannot write {window.path}: {error.strerror}. Choose another place.") from None
    dropped.value = earlier_drops
    if window.marked is not None:
        _hide_drops_before(window.marked, converter)
    with closing(tracer):
        yield tracer


def _hide_drops_before(sample: int, converter: Converter) -> None:
    """From the trace's count only: the buffer's register still has them."""
    probe = converter.buffer.dropped.probe
    assert probe

    def note(wire: Wire[Any], value: Any, delay: int, is_step: bool) -> None:
        if converter.sample_hold.taken > sample:
            probe(wire, value, delay, is_step)

    converter.buffer.dropped.probe = note
