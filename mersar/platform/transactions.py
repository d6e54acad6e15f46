"""The transaction-level engines: the models on a kernel."""

from collections.abc import Sequence
from contextlib import ExitStack
from itertools import chain

import numpy as np

from mersar._arrays import Ints
from mersar.plan.plan import Plan
from mersar.platform.converter import Converter, Models
from mersar.platform.recorder import Recorder
from mersar.platform.tracing import Window, open_trace, write_save_file
from mersar.platform.view import Marker, Opening, awaits_load
from mersar.results.outcome import Checkpoint
from mersar.results.table import Sink
from mersar.tlm.kernel import Kernel, Process
from mersar.tlm.tracer import Tracer


def run(
    plan: Plan,
    kernel: Kernel,
    models: Models,
    *,
    sinks: Sequence[Sink] = (),
    window: Window | None = None,
    checkpoint: Checkpoint | None = None,
) -> Ints:
    """Run to the end or, with no sinks, to the end of the traced window. Returns the tree then in use."""
    converter = Converter(plan, kernel, models, checkpoint)
    view = _view(plan, converter, window) if window else None
    recorder = Recorder(converter, [*sinks, view.add] if view else sinks)
    chunks = plan.source.chunks(converter.sample_hold.taken, plan.samples)
    last = window.last if window and not sinks else plan.samples - 1
    with ExitStack() as stack:
        tracer = stack.enter_context(open_trace(plan, converter, window)) if window else None
        inputs_lsb = chain.from_iterable(chunk.tolist() for chunk in chunks)
        kernel.spawn("sample_hold", converter.sample_hold.run(inputs_lsb))
        kernel.spawn("monitor", _monitor(kernel, recorder, last, tracer, window))
        converter.start()
        kernel.run()
    if recorder.complete <= last:
        raise RuntimeError(
            f"the models stopped at clock {kernel.now}, with sample {recorder.complete} unconverted"
        )
    recorder.flush()
    if window and view:
        write_save_file(plan, converter, window, view.clock)
    return np.array(converter.memory.active, dtype=np.int64)


def _view(plan: Plan, converter: Converter, window: Window) -> Opening | Marker:
    if window.marked is not None:
        return Marker(plan, window.marked)
    return Opening(plan, window.first, window.last, awaits_load=awaits_load(plan) and not converter.dsp.loads)


def _monitor(
    kernel: Kernel, recorder: Recorder, last: int, tracer: Tracer | None, window: Window | None
) -> Process:
    """Ends the trace, and then the run, one clock after their last sample is done."""
    if tracer and window:
        yield from _wait_for(recorder, window.last)
        tracer.end = recorder.last_finish + 1
    yield from _wait_for(recorder, last)
    yield max(0, recorder.last_finish + 1 - kernel.now)
    kernel.stop()


def _wait_for(recorder: Recorder, index: int) -> Process:
    recorder.awaited = index
    while recorder.complete <= index:
        yield recorder.reached
