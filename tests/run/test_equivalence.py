"""Three engines, one result."""

import math
import random
from fractions import Fraction
from itertools import count

import numpy as np
import pytest
from naive_twin import ideal_code, run_twin
from random_platforms import extreme_platform, figures, random_platform, rows

import mersar
from mersar.fast import engine as fast
from mersar.platform import recorder
from mersar.run import execute as simulation
from mersar.run.execute import Job, execute
from mersar.run.prepare import open_source
from mersar.run.result import record_of
from mersar.signals import source
from mersar.tlm.kernel import SETTLE, Event, Kernel


@pytest.mark.parametrize("seed", range(160))
def test_the_models_agree_with_the_naive_twin(seed):
    config = random_platform(seed)
    result = mersar.simulate(config)
    expected, loads, busy, reads, searcher = run_twin(config)
    assert rows(result) == expected

    measured = np.array(expected[config.warmup :])
    converted = measured[measured[:, 3] >= 0]
    latency = converted[:, 3] - converted[:, 1]
    begin = max((row[3] for row in expected[: config.warmup]), default=0)
    busy_clocks = sum(clock >= begin for clock in busy)
    bus = config.bus.latency_clocks
    comparison = max(1, 2 * bus + config.dac.settle_clocks + config.comparator.decide_clocks)
    conventional = config.controller.overhead_clocks + 2 * bus + config.adc.bits * comparison
    inputs = np.concatenate(list(open_source(config).chunks()))
    errors = converted[:, 5] - [ideal_code(level, config.adc.bits) for level in inputs[converted[:, 0]]]
    shares = np.unique(converted[:, 5], return_counts=True)[1] / len(converted)
    for key, value in {
        "samples": len(measured),
        "dropped": len(measured) - len(converted),
        "entropy": -(shares * np.log2(shares)).sum(),
        "mean_comparisons": converted[:, 4].mean(),
        "max_comparisons": converted[:, 4].max(),
        "latency_mean": latency.mean(),
        "latency_p99": np.percentile(latency, 99, method="inverted_cdf"),
        "latency_max": latency.max(),
        "occupancy_mean": measured[:, 6].mean(),
        "occupancy_max": measured[:, 6].max(),
        "tree_loads": loads,
        "dac_switching": np.mean([searcher.switching[index] for index in converted[:, 0]]),
        "bus_utilization": busy_clocks / (converted[-1, 3] - begin),
        "code_errors": np.count_nonzero(errors),
        "error_rms_lsb": np.sqrt(np.mean(errors**2)),
        "error_max_lsb": np.abs(errors).max(),
        "cut": measured[:, 7:].sum(),
    }.items():
        assert result.summary[key] == pytest.approx(value), key
    mean_ns = np.mean([searcher.durations_ns[index] for index in converted[:, 0]])
    assert result.summary["mean_conversion_ns"] == pytest.approx(mean_ns, abs=6e-4)
    if not config.timing.self_timed:
        track = Fraction(str(config.sample_hold.track_fraction))
        needed = next(clocks for clocks in count(1) if conventional + math.ceil(track * clocks) <= clocks)
        assert result.summary["clock_savings"] == pytest.approx(
            1 - busy_clocks / (conventional * len(converted))
        )
        assert result.summary["clock_rate_savings"] == pytest.approx(
            1 - config.adc.clocks_per_sample / needed
        )
    assert record_of(result).tally.reads == sum(reads[config.warmup :])


@pytest.mark.parametrize("seed", range(100, 520))
def test_the_fast_engine_equals_the_models(seed, monkeypatch):
    monkeypatch.setattr(fast, "_LEAST_COUNTED_SAMPLES", 1)
    config = random_platform(seed) if seed < 400 else extreme_platform(seed)
    slow, quick = mersar.simulate(config), mersar.simulate(config, engine="fast")
    streamed = mersar.simulate(config, engine="fast", keep_samples=False)
    assert rows(quick) == rows(slow)
    assert figures(quick) == figures(slow) == figures(streamed)
    np.testing.assert_equal(quick.frames, slow.frames)
    np.testing.assert_equal(vars(record_of(streamed).tally.timeline), vars(record_of(slow).tally.timeline))
    assert record_of(streamed).tally.first_overflow == record_of(slow).tally.first_overflow
    assert not streamed.samples


def test_the_random_platforms_reach_the_hard_cases():
    seen = set()
    for seed in range(100, 400):
        config = random_platform(seed)
        summary = mersar.simulate(config, engine="fast").summary
        if summary["tree_loads"] > 1 and summary["dropped"]:
            seen |= {config.memory.banks, config.bus.arbiter, config.search.predict, config.search.tree}
            seen |= {key for key in ("code_errors", "missed_deadlines") if summary[key]}
        if summary["cut"]:
            seen |= {f"cut {config.search.tree}", f"cut {config.search.predict}"}
        if config.timing.self_timed:
            seen |= {f"timed {key}" for key in ("cut", "dropped", "tree_loads") if summary[key]}
        if config.sample_hold.track_fraction:
            seen |= {f"tracking {key}" for key in ("cut", "dropped") if summary[key]}
        if config.search.nodes and summary["tree_loads"]:
            seen |= {f"compact {config.search.predict} {config.buffer.when_full}"}
    assert seen >= {1, 2, "round-robin", "controller-first", "previous", "none", "mer", "optimal", "buffer"}
    assert seen >= {"code_errors", "missed_deadlines", "tracking cut", "tracking dropped"}
    assert seen >= {"timed cut", "timed dropped", "timed tree_loads"}
    assert seen >= {
        f"cut {name}" for name in ("tracking", "lsb-first", "window", "mer", "binary", "linear", "previous")
    }
    assert seen >= {f"compact {guess} {full}" for guess in ("none", "previous") for full in ("drop", "hurry")}


@pytest.mark.usefixtures("systemc")
@pytest.mark.parametrize("seed", range(300, 324))
def test_systemc_gives_the_same_table_and_the_same_trace(seed, tmp_path):
    embedded, systemc = (
        execute(Job(random_platform(seed), engine, keep_samples=True, folder=tmp_path / engine, trace="all"))
        for engine in ("embedded", "systemc")
    )
    assert rows(systemc) == rows(embedded)
    assert figures(systemc) == figures(embedded)
    assert (tmp_path / "systemc/trace.vcd").read_bytes() == (tmp_path / "embedded/trace.vcd").read_bytes()


class Flag(Event):
    def __init__(self, kernel):
        self.kernel, self.waiting = kernel, []

    def notify(self):
        self.kernel.due += [(self.kernel.now, 0, process) for process in self.waiting]
        self.waiting = []


class ShuffledKernel(Kernel):
    """Runs the processes of a clock in a random order."""

    def __init__(self):
        self.due, self.rng, self.stopped = [], random.Random(5), False

    def event(self):
        return Flag(self)

    def spawn(self, name, process):
        self.due.append((0, 0, process))

    def stop(self):
        self.stopped = True

    def run(self):
        while self.due and not self.stopped:
            entry = min(self.due, key=lambda entry: (*entry[:2], self.rng.random()))
            self.due.remove(entry)
            self.now, _, process = entry
            wait = next(process, None)
            if isinstance(wait, Flag):
                wait.waiting.append(process)
            elif wait is not None:
                self.due.append((self.now, 1, process) if wait is SETTLE else (self.now + wait, 0, process))


@pytest.mark.parametrize("seed", range(400, 420))
def test_process_order_chunk_size_and_tracing_change_nothing(seed, tmp_path, monkeypatch):
    config = random_platform(seed)
    plain = mersar.simulate(config)
    execute(Job(config, folder=tmp_path / "plain", trace="all"))
    monkeypatch.setattr(simulation, "EmbeddedKernel", ShuffledKernel)
    monkeypatch.setattr(source, "CHUNK", 37)
    monkeypatch.setattr(recorder, "_ROWS", 11)
    monkeypatch.setattr(fast, "_TABLE_ROWS", 13)
    shuffled = execute(Job(config, keep_samples=True, folder=tmp_path / "shuffled", trace="all"))
    for other in (shuffled, mersar.simulate(config, engine="fast")):
        assert rows(other) == rows(plain)
        assert figures(other) == figures(plain)
        np.testing.assert_equal(other.frames, plain.frames)
    assert (tmp_path / "shuffled/trace.vcd").read_bytes() == (tmp_path / "plain/trace.vcd").read_bytes()


@pytest.mark.parametrize("seed", range(500, 560))
def test_a_replay_from_a_checkpoint_gives_the_trace_of_the_whole_run(seed, tmp_path, monkeypatch):
    monkeypatch.setattr(source, "CHUNK", 29)
    monkeypatch.setattr("mersar.fast.snapshots._SNAPSHOT_SAMPLES", 20)
    monkeypatch.setattr(fast, "_LEAST_COUNTED_SAMPLES", 1)
    first = random.Random(seed).randint(0, 149)
    trace = f"{first}:{first + 120}" if seed % 4 else "overflow"
    traces = []
    for engine in ("embedded", "fast"):
        result = execute(Job(random_platform(seed), engine, folder=tmp_path / engine, trace=trace))
        traces.append([path.read_text() for path in sorted((tmp_path / engine).iterdir())])
    assert traces[0] == traces[1]
    assert len(traces[0]) == (2 if seed % 4 or result.summary["dropped"] or result.summary["cut"] else 0)


@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"memory.banks": 1},
        {"signal.frame": 7, "warmup": 70_001},
        {"search.predict": "previous"},
        {"adc.clocks_per_sample": 8.9, "buffer.depth": 9000},
    ],
)
def test_a_long_run_streams_to_the_summary_of_its_table(keys):
    config = mersar.load_config(None, {"signal.samples": 400_000, "adc.clocks_per_sample": 9.1} | keys)
    kept, streamed = (mersar.simulate(config, engine="fast", keep_samples=keep) for keep in (True, False))
    measured = (kept.samples["finish"] >= 0) & (kept.samples["index"] >= config.warmup)
    latency = (kept.samples["finish"] - kept.samples["arrive"])[measured]
    assert streamed.summary == kept.summary
    assert streamed.summary["latency_p99"] == np.percentile(latency, 99, method="inverted_cdf")
    assert streamed.summary["latency_mean"] == pytest.approx(latency.mean())
