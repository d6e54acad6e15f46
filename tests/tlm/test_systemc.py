"""The SystemC kernel, and the child processes that it runs in."""

import contextlib
import os
import signal
import subprocess
import sys
import threading
import time
import traceback
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction
from pathlib import Path

import pytest
import pywellen

import mersar
from mersar.models import Comparator
from mersar.tlm.embedded import EmbeddedKernel
from mersar.tlm.kernel import SETTLE
from mersar.tlm.systemc import available, in_child, standalone_kernel
from mersar.tlm.timebase import Timebase

pytestmark = pytest.mark.usefixtures("systemc")
NANOSECONDS = Timebase("ns", Fraction(100))


def config(**signal):
    return mersar.load_config(None, {"adc.bits": 6, "signal.samples": 50} | signal)


def script(text, *args):
    done = subprocess.run([sys.executable, "-c", text, *args], capture_output=True, text=True, timeout=300)
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout


def relay(kernel, order):
    """At clock 2 a chain of wake-ups and zero delays runs, while two processes wait for it to settle."""
    log, events = [], [kernel.event() for _ in range(3)]

    def link(i):
        yield events[i - 1] if i else 2
        yield 0
        log.append((kernel.now, i))
        events[i].notify()

    def last(gate):
        yield 2
        yield SETTLE
        log.append((kernel.now, "settled"))
        gate.notify()

    def woken(gate):
        yield gate
        log.append((kernel.now, "woken"))
        yield gate
        log.append("an event has no memory")

    gates = kernel.event(), kernel.event()
    processes = [*map(link, range(3)), *map(last, gates), *map(woken, gates)]
    for i, process in enumerate(processes[::order]):
        kernel.spawn(f"p{i}", process)
    kernel.run()
    return log


@pytest.mark.parametrize("order", [1, -1])
def test_settling_comes_last_as_on_the_embedded_kernel(order):
    wanted = [(2, 0), (2, 1), (2, 2), *[(2, "settled"), (2, "woken")] * 2]
    assert in_child(lambda: relay(standalone_kernel(NANOSECONDS), order)) == wanted
    assert relay(EmbeddedKernel(), order) == wanted


def seconds_at(clock_hz, waits):
    import cppyy

    kernel, times = standalone_kernel(Timebase.for_clock(clock_hz)), []

    def process():
        for wait in waits:
            yield wait
            times.append(cppyy.gbl.sc_core.sc_time_stamp().to_seconds())

    kernel.spawn("process", process())
    kernel.run()
    return times


@pytest.mark.parametrize("clock_hz", [Fraction(1, 7000), 360 * Fraction(91, 10), Fraction(13 * 40 * 10**9)])
def test_time_comes_from_the_clock_count(clock_hz):
    times = in_child(seconds_at, clock_hz, [1] * 3000 + [10**12])
    assert abs(times[2999] * clock_hz - 3000) <= 0.005
    assert times[-1] * clock_hz == pytest.approx(10**12 + 3000, rel=1e-14)


def test_the_end_of_time_is_an_error_and_no_wrap():
    with pytest.raises(mersar.InputError, match="beyond the end of SystemC's time"):
        in_child(seconds_at, Fraction(10**7), [2**64 // 100 + 1])


def test_a_run_has_the_embedded_kernels_bytes_and_prints_nothing(tmp_path, capfd):
    platform = config(**{"signal.samples": 900, "signal.rate": 360, "dsp.window": 64, "buffer.depth": 2})
    for engine in ("embedded", "systemc"):
        assert mersar.simulate(platform, engine=engine, out=tmp_path / engine).summary["tree_loads"]
    for name in ("samples.csv", "trace.vcd"):
        assert (tmp_path / "systemc" / name).read_bytes() == (tmp_path / "embedded" / name).read_bytes()
    assert capfd.readouterr() == ("", "")


class Stuck(Comparator):
    def compare(self, input_lsb, reference_lsb):
        return False


def test_a_model_may_come_from_a_module_that_no_path_leads_to():
    result = mersar.simulate(config(), engine="systemc", models={"comparator": Stuck})
    assert set(result.samples["code"]) == {63}


def test_a_models_exception_keeps_its_type_and_its_line():
    class LatchError(Exception):
        def __init__(self, level, *, holds):
            super().__init__(f"metastable at {level}")
            self.holds = holds()

    for kind, make in (
        (LatchError, lambda: LatchError(3, holds=list)),
        (LatchError, lambda: LatchError(3, holds=threading.Lock)),
        (mersar.InputError, lambda: mersar.InputError("metastable at 3")),
    ):

        class Broken(Comparator):
            error = staticmethod(make)

            def compare(self, input_lsb, reference_lsb):
                raise self.error()

        with pytest.raises(kind, match=r"^metastable at 3$") as caught:
            mersar.simulate(config(), engine="systemc", models={"comparator": Broken})
        last = traceback.extract_tb(caught.value.__traceback__)[-1]
        assert (last.name, last.line, last.colno) == ("compare", "raise self.error()", 16)
        assert caught.value.__context__ is None


def test_a_model_that_cannot_travel_is_refused():
    class Locked(Comparator):
        lock = threading.Lock()

    with pytest.raises(mersar.InputError, match=r"another process.*lock"):
        mersar.simulate(config(), engine="systemc", models={"comparator": Locked})


def test_a_child_has_the_callers_surroundings(tmp_path, monkeypatch, capfd):
    in_child(int)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("CORNER", "slow")
    assert in_child(lambda: (Path.cwd(), os.environ["CORNER"], print("hello"))) == (tmp_path, "slow", None)
    assert capfd.readouterr().out == "hello\n"


def test_the_next_call_works_after_a_child_or_its_server_is_killed():
    with pytest.raises(RuntimeError, match="without a result: Killed"):
        in_child(lambda: os.kill(os.getpid(), signal.SIGKILL))
    os.kill(in_child(os.getppid), signal.SIGKILL)
    assert in_child(abs, -2) == 2


def test_threads_may_call_at_once():
    with ThreadPoolExecutor(2) as pool:
        assert list(pool.map(lambda i: in_child(abs, -i), range(6))) == list(range(6))


UNGUARDED = """
import multiprocessing, sys

for name in sys.argv[1:]:
    __import__(name)
import cppyy, mersar
from mersar.plugin.attach import load_systemc

class Low(mersar.models.Comparator):
    def compare(self, input_lsb, reference_lsb):
        return True

def codes(engine):
    config = mersar.load_config(None, {"signal.samples": 9})
    return mersar.simulate(config, engine=engine, models={"comparator": Low}).samples["code"].tolist()

load_systemc()
cppyy.gbl.sc_core.sc_start(1, cppyy.gbl.sc_core.SC_NS)
assert codes("embedded") == [0] * 9
if sys.argv[1] == "numba":
    assert codes("systemc") == codes("systemc") == [0] * 9
    with multiprocessing.get_context("fork").Pool(1) as daemons:
        assert daemons.apply(codes, ["systemc"]) == [0] * 9
print("done")
"""


@pytest.mark.parametrize("order", [("numba", "cppyy"), ("cppyy", "numba")])
def test_a_script_without_a_guard_that_has_run_systemc_itself(order):
    assert (
        script(f"import warnings; warnings.simplefilter('ignore', DeprecationWarning)\n{UNGUARDED}", *order)
        == "done\n"
    )


ENDLESS = """
import os, signal, sys, mersar

class Telling(mersar.models.Comparator):
    def compare(self, input_lsb, reference_lsb):
        if self.sample.value == 50 and not hasattr(self, "told"):
            self.told = print(os.getpid(), os.getppid(), flush=True)
        return input_lsb < reference_lsb

signal.signal(signal.SIGINT, signal.default_int_handler)
config = mersar.load_config(None, {"signal.samples": 10**8})
try:
    options = {"keep_samples": False, "out": sys.argv[1], "table": True}
    mersar.simulate(config, engine="systemc", models={"comparator": Telling}, **options)
except KeyboardInterrupt:
    sys.exit(130)
"""


def test_a_child_has_the_callers_present_umask():
    first = os.umask(0o022)
    try:
        for mask in (0o022, 0o077, 0o002):
            os.umask(mask)
            assert in_child(os.umask, 0) == mask == os.umask(mask)
    finally:
        os.umask(first)


def is_running(pid):
    state = subprocess.run(["ps", "-o", "stat=", "-p", str(pid)], capture_output=True, text=True).stdout
    return state.strip()[:1] not in ("", "Z")


@pytest.mark.parametrize(("send", "number"), [(os.killpg, signal.SIGINT), (os.kill, signal.SIGTERM)])
def test_an_interrupt_ends_the_child_and_leaves_a_trace_that_opens(tmp_path, send, number):
    command = [sys.executable, "-c", ENDLESS, tmp_path]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(command, text=True, start_new_session=True, **pipes) as parent:
        try:
            others = [int(pid) for pid in parent.stdout.readline().split()]
            send(parent.pid, number)
            assert parent.communicate(timeout=60) == ("", "")
            deadline = time.monotonic() + 20
            while any(map(is_running, others)) and time.monotonic() < deadline:
                time.sleep(0.05)
            assert [is_running(pid) for pid in others] == [False, False]
        finally:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(parent.pid, signal.SIGKILL)
    assert parent.returncode == (130 if number == signal.SIGINT else -signal.SIGTERM)
    (unfinished,) = tmp_path.iterdir()
    assert len(list(pywellen.Waveform(str(unfinished / "trace.vcd"))["adc.controller.done"].signal)) > 90
    assert sorted(file.name for file in unfinished.iterdir()) == ["trace.gtkw", "trace.vcd"]


def test_what_is_missing_is_named_with_its_remedy(monkeypatch, tmp_path):
    monkeypatch.setitem(sys.modules, "cppyy", None)
    monkeypatch.setenv("SYSTEMC_HOME", str(tmp_path))
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.delenv("CXX", raising=False)
    assert not available()
    with pytest.raises(mersar.InputError) as caught:
        mersar.simulate(config(), engine="systemc")
    for words in (
        'pip install ".[systemc]"',
        "pip install cppyy`",
        f"SYSTEMC_HOME is {tmp_path}",
        "install g++",
    ):
        assert words in str(caught.value)
