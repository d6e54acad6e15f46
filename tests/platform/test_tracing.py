"""The trace as other programs read it: pywellen and GTKWave."""

import re
import signal
import subprocess
import sys
import time

import numpy as np
import pytest
import pywellen

import mersar
from mersar.explore.check.traces import first_difference
from mersar.platform import tracing
from mersar.run.execute import Job, execute

# A clock is 100 ns.
KEYS = {"adc.bits": 6, "adc.clocks_per_sample": 4, "signal.rate": "2.5 MHz", "signal.scale": "codes"}
KEYS |= {"buffer.depth": 3, "dsp.window": 40}
OVERFLOWS = {"search.start": "trained", "adc.clocks_per_sample": 3, "signal.rate": "10000000/3"}
INPUTS = np.random.default_rng(4).normal(20, 2, 600)


def trace(folder, what="all", keys=None, engine="embedded"):
    config = mersar.load_config(None, KEYS | (keys or {}))
    return execute(Job(config, engine, INPUTS, keep_samples=True, folder=folder, trace=what))


def reader(folder):
    waves = pywellen.Waveform(str(folder / "trace.vcd"))
    signals = {variable.full_name.removeprefix("adc."): variable.signal for variable in waves.all_vars()}
    return signals, lambda name, clock: signals[name].value_at(100 * int(clock))


def test_an_independent_reader_finds_the_table_in_the_trace(tmp_path):
    result = trace(tmp_path)
    table, (_, at) = result.samples, reader(tmp_path)
    assert result.summary["dropped"] > 0 < result.summary["tree_loads"]
    for index, arrive, start, finish, comparisons, code, occupancy in zip(*table.values(), strict=True):
        assert at("buffer.level", arrive) == occupancy
        assert at("buffer.overflow", arrive) == (code < 0)
        assert at("sample_hold.sampled_lsb", arrive) == pytest.approx(INPUTS[index])
        if code < 0:
            continue
        assert (at("controller.code", finish), at("controller.done", finish)) == (code, 1)
        assert (at("buffer.converting", start), at("memory.node", start)) == (index, 0)
        low, high = -0.5, 63.5
        for step in range(comparisons):
            clock = start + step
            reference, below = at("dac.reference_lsb", clock), at("comparator.below", clock)
            assert (at("controller.comparison", clock), at("bus.owner", clock)) == (step + 1, "controller")
            assert low < reference < high
            assert below == (at("buffer.held_lsb", clock) < reference)
            low, high = (low, reference) if below else (reference, high)
        assert (low, high) == (code - 0.5, code + 0.5)
    clocks = range(table["finish"].max())
    assert sum(at("bus.owner", clock) == "dsp" for clock in clocks) == 63 * result.summary["tree_loads"]
    assert at("memory.bank", clocks[-1]) == result.summary["tree_loads"] % 2
    assert {at("dsp.state", clock) for clock in clocks} == {"gather", "load"}


@pytest.mark.parametrize("engine", ["embedded", "fast"])
def test_a_window_is_that_stretch_of_the_whole_trace(tmp_path, engine):
    table = trace(tmp_path / "whole").samples
    trace(tmp_path / "part", "100:180", engine=engine)
    (signals, whole), (_, part) = reader(tmp_path / "whole"), reader(tmp_path / "part")
    times = [int(time) for time in re.findall(r"^#(\d+)", (tmp_path / "part/trace.vcd").read_text(), re.M)]
    assert (times[0], times[-1]) == (100 * table["arrive"][100], 100 * (table["finish"][:181].max() + 1))
    for clock in range(times[0] // 100, times[-1] // 100):
        assert [part(name, clock) for name in signals] == [whole(name, clock) for name in signals]


def test_the_overflow_is_found_and_marked(tmp_path, engine):
    result = trace(tmp_path, "overflow", OVERFLOWS, engine)
    drop = np.argmin(result.samples["code"])
    marker = int(re.search(r"^\*\S+ (\d+)", (tmp_path / "trace.gtkw").read_text(), re.M)[1])
    assert marker == 100 * result.samples["arrive"][drop]
    assert [reader(tmp_path)[1]("buffer.dropped", marker // 100 + step) for step in (-1, 0)] == [0, 1]
    assert f"sample {drop}" in str(result)


def view(folder):
    """The clocks of the view's left edge and of the marker."""
    text = (folder / "trace.gtkw").read_text()
    return [int(re.search(rf"^{key} (\S+)", text, re.M)[1]) // 100 for key in (r"\[timestart\]", r"\*\S+")]


def opening(folder, table):
    """The sample whose conversion begins at the view's left edge, and five searches' lengths from it."""
    (sample,) = np.flatnonzero(table["start"] == view(folder)[0])
    lengths = table["comparisons"][sample:]
    return sample, set(lengths[lengths >= 0][:5])


@pytest.fixture(params=["embedded", "systemc", "fast"])
def engine(request):
    if request.param == "systemc":
        request.getfixturevalue("systemc")
    return request.param


def test_a_run_too_long_to_trace_says_what_it_kept(tmp_path, monkeypatch):
    monkeypatch.setitem(tracing._AUTO_SAMPLES, "embedded", 50)
    assert "keeps samples 0 to 49 of 600" in str(trace(tmp_path, "auto", {"search.start": "trained"}))


def test_the_view_opens_after_the_first_load(tmp_path, engine):
    table = trace(tmp_path, "auto", engine=engine).samples
    sample, lengths = opening(tmp_path, table)
    _, at = reader(tmp_path)
    swap = next(clock for clock in range(2400) if at("memory.bank", clock))
    assert swap <= table["start"][sample] < swap + 200
    assert len(lengths) >= 3


def test_the_view_opens_past_a_followers_start_up(tmp_path):
    table = trace(tmp_path, keys={"search.tree": "tracking", "dsp.window": None}).samples
    sample, lengths = opening(tmp_path, table)
    assert 18 <= sample < 40
    assert len(lengths) >= 3


def test_the_view_of_a_conventional_converter_opens_at_the_start(tmp_path):
    trace(tmp_path, keys={"search.tree": "binary"})
    assert view(tmp_path)[0] == 0


@pytest.mark.parametrize("engine", ["embedded", "fast"])
@pytest.mark.parametrize("keys", [{}, {"search.start": "trained", "dsp.adapt": False}])
def test_the_auto_window_moves_to_the_searches_that_differ(tmp_path, monkeypatch, engine, keys):
    monkeypatch.setitem(tracing._AUTO_SAMPLES, engine, 50)
    monkeypatch.setattr(sys.modules[__name__], "INPUTS", np.r_[np.full(300, 20.0), INPUTS])
    result = trace(tmp_path / "auto", "auto", keys, engine)
    first, last = map(int, re.search(r"keeps samples (\d+) to (\d+) of 900", result.notes[0]).groups())
    sample, lengths = opening(tmp_path / "auto", result.samples)
    assert 0 < first == last - 49 <= sample <= last - 4
    assert len(lengths) >= 3
    trace(tmp_path / "asked", f"{first}:{last}", keys, {"fast": "embedded", "embedded": "fast"}[engine])
    for name in ("trace.vcd", "trace.gtkw"):
        assert (tmp_path / "auto" / name).read_bytes() == (tmp_path / "asked" / name).read_bytes()


def test_the_count_at_the_marker_leaves_out_the_warm_up(tmp_path, engine):
    result = trace(tmp_path, "overflow", OVERFLOWS | {"warmup": 300}, engine)
    drops = np.flatnonzero(result.samples["code"] < 0)
    assert (drops < 200).any()
    assert ((drops > 260) & (drops < 300)).any()
    (_, marker), (_, at) = view(tmp_path), reader(tmp_path)
    assert marker == result.samples["arrive"][drops[drops >= 300][0]]
    assert [at("buffer.dropped", marker + step) for step in (-1, 0)] == [0, 1]
    assert "counts from the end of the warm-up, sample 300" in str(result)


def test_an_overflow_trace_that_counts_the_warm_up_still_passes(tmp_path):
    keys = KEYS | OVERFLOWS | {"warmup": 300, "signal.file": tmp_path / "inputs.npy"}
    np.save(tmp_path / "inputs.npy", INPUTS)
    drop = trace(tmp_path, "overflow", keys).tally.first_drop
    (tmp_path / "old.toml").write_text('[expect]\ntrace = "old/trace.vcd"\ntrace_samples = "overflow"\n')
    for last, passes in ((drop + 32, True), (drop + 40, False)):
        trace(tmp_path / "old", f"{drop - 56}:{last}", keys)
        assert first_difference(tmp_path / "old/trace.vcd", tmp_path / "trace.vcd")
        assert mersar.check(tmp_path / "old.toml", overrides=keys, out=tmp_path / "out").passed == passes


def test_a_frames_drops_share_the_marker_and_the_run_says_so(tmp_path):
    result = trace(tmp_path, "overflow", {"signal.frame": 6, "warmup": 60})
    (_, marker), (_, at) = view(tmp_path), reader(tmp_path)
    together = np.count_nonzero((result.samples["arrive"] == marker) & (result.samples["code"] < 0))
    assert [at("buffer.dropped", marker + step) for step in (-1, 0)] == [0, together]
    assert together > 1
    assert "the count there includes their drops" in str(result)


def test_the_marker_stands_on_the_first_pulse_of_cut(tmp_path, engine):
    trace(tmp_path, "overflow", OVERFLOWS | {"buffer.when_full": "hurry"}, engine)
    signals, _ = reader(tmp_path)
    assert 100 * view(tmp_path)[1] == next(time for time, value in signals["controller.cut"] if value == 1)


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGKILL])
def test_an_interrupted_run_leaves_a_trace_that_opens(tmp_path, stop):
    command = [sys.executable, "-m", "mersar", "run", "--set", "signal.samples=1e6", "--out", tmp_path]
    restore = lambda: signal.signal(signal.SIGINT, signal.default_int_handler)  # noqa: E731
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, preexec_fn=restore) as process:
        while process.poll() is None and not any(
            vcd.stat().st_size > 200_000 for vcd in tmp_path.glob("*/trace.vcd")
        ):
            time.sleep(0.05)
        process.send_signal(stop)
        message = process.stderr.read()
    (unfinished,) = tmp_path.iterdir()
    assert "Traceback" not in message
    assert stop == signal.SIGKILL or str(unfinished) in message
    assert len(list(reader(unfinished)[0]["controller.code"])) > 100
    assert not (unfinished / "samples.csv").exists()


@pytest.mark.usefixtures("gtkwave")
@pytest.mark.parametrize("bits", [1, 6])
def test_gtkwave_shows_every_signal_of_the_save_file(tmp_path, bits):
    trace(tmp_path / "first", "100:180", {"adc.bits": bits})
    folder = (tmp_path / "first").rename(tmp_path / "moved on")
    script = tmp_path / "list.tcl"
    script.write_text(
        'foreach name [gtkwave::getDisplayedSignals] { puts "shown $name" }\n'
        'puts "span [gtkwave::getWindowStartTime] [gtkwave::getWindowEndTime]"\ngtkwave::/File/Quit\n'
    )
    command = [
        "xvfb-run",
        f"--server-num={200 + 20 * bits}",  # tests side by side must not race for one display
        "-a",
        "-s",
        "-screen 0 1400x900x24",
        "gtkwave",
        "-S",
        script,
        folder / "trace.gtkw",
    ]
    output = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=120).stdout
    named = re.findall(r"^adc\.\S+", (folder / "trace.gtkw").read_text(), re.M)
    assert re.findall(r"^shown (adc\.\S+)", output, re.M) == named
    assert {name.partition("[")[0].removeprefix("adc.") for name in named} == set(reader(folder)[0])
    begin, end = map(int, re.search(r"^span (\d+) (\d+)", output, re.M).groups())
    assert 400 <= begin // 100 == view(folder)[0]
    assert 5 < (end - begin) / 100 < 40
