"""Which samples a trace shows."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path

from mersar._errors import InputError
from mersar._files import write_text
from mersar.config.options import sample_span
from mersar.plan.plan import Plan
from mersar.platform.converter import Converter
from mersar.platform.save_file import save_file
from mersar.tlm.tracer import Tracer

TOP = "adc"
_AUTO_SAMPLES = {"embedded": 100_000, "systemc": 100_000, "fast": 2_000}
_BEFORE_OVERFLOW, _AFTER_OVERFLOW = 32, 32


@dataclass(frozen=True)
class Window:
    """From the arrival of sample `first` until sample `last` is done."""

    path: Path
    first: int
    last: int
    marked: int | None = None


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


def overflow_window(path: Path, plan: Plan, drop: int) -> Window:
    """Long enough before the drop to show the buffer fill."""
    before = _BEFORE_OVERFLOW + min(8 * plan.config.buffer.depth, 4096)
    return Window(path, max(0, drop - before), min(drop + _AFTER_OVERFLOW, plan.samples - 1), drop)


@contextmanager
def open_trace(plan: Plan, converter: Converter, window: Window) -> Iterator[Tracer]:
    """Write the save file beside the trace, and attach a tracer."""
    begin = plan.timing.arrival(window.first)
    marker = None if window.marked is None else plan.timing.arrival(window.marked)
    text = save_file(window.path.name, TOP, converter.modules, plan, begin=begin, marker=marker)
    write_text(window.path.with_suffix(".gtkw"), text)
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
    with closing(tracer):
        yield tracer
