import re

import numpy as np
import pytest

import mersar
from mersar.config.summary_keys import SUMMARY_KEYS
from mersar.models import Controller, ElasticBuffer
from mersar.results.histogram import Histogram
from mersar.run.prepare import open_source

HURRY = {"buffer.when_full": "hurry"}
SLOW_SINE = {"signal.kind": "sine", "signal.amplitude": 0.9, "signal.cycles_per_sample": 1e-4}
DRIFT = SLOW_SINE | {"signal.cycles_per_sample": 1e-5, "signal.samples": 10**6}


def run(keys, signal=None):
    return mersar.simulate(mersar.load_config(None, keys), signal=signal, engine="fast")


def test_a_sound_run_has_the_documented_keys_and_no_warning():
    summary = run({}).summary
    assert list(summary) == list(SUMMARY_KEYS)
    assert summary["warnings"] == []


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"adc.clocks_per_sample": 8, "search.start": "trained"}, "No depth helps"),
        ({"adc.clocks_per_sample": 8}, "cannot keep up on the binary tree"),
        (
            {"adc.clocks_per_sample": 10, "signal.samples": 30_000},
            "overflowed.*before the first tree had loaded",
        ),
        ({"adc.clocks_per_sample": 10, "buffer.depth": 10**4}, "held a backlog"),
        ({"adc.clocks_per_sample": 8, "buffer.depth": 10**5}, "cannot keep up"),
        ({"buffer.depth": 1}, "buffer overflowed"),
        ({"memory.banks": 1, "signal.samples": 100_000}, "Most fell during tree loads"),
        ({"signal.frame": 64}, "Raise buffer.depth to at least 64"),
        ({"signal.frame": 4, "adc.clocks_per_sample": 11}, "frames missed their deadline"),
        ({"signal.kind": "sine", "signal.amplitude": 1.2}, "The input clips"),
        ({"signal.samples": 5000}, "never loaded.*two windows"),
        ({"signal.samples": 9000}, r"never loaded.*\d+ of 4095 nodes"),
        ({"signal.kind": "uniform"}, "never loaded.*repaid"),
        ({"dsp.adapt": False}, "never loaded.*dsp.adapt is false"),
        ({"bus.arbiter": "controller-first", "adc.clocks_per_sample": 12}, "The DSP starved"),
        ({"search.weights": [1, 2], "adc.bits": 1}, "search.weights is not used"),
        ({"search.tree": "binary", "search.predict": "previous"}, "no effect"),
        (
            {"search.tree": "tracking", "search.nodes": 7, "dsp.window": 9},
            "search.nodes, dsp.window have no effect",
        ),
        ({"search.tree": "lsb-first", "search.start": "trained"}, "search.start has no effect"),
        ({"buffer.depth": 1}, "The adapting DSP is the cause.*would drop nothing"),
        (DRIFT, "The adapting DSP is the cause"),
        (HURRY | {"adc.clocks_per_sample": 9, "buffer.depth": 1}, r"cut [\d,]+ of .* LSB RMS.*at 13 clocks"),
        (HURRY | {"adc.clocks_per_sample": 0.5}, "cannot prevent drops"),
        (HURRY | {"adc.clocks_per_sample": 8, "buffer.depth": 10**5}, "without cuts.*A longer stream"),
        (HURRY | {"memory.banks": 1}, "cannot rule out drops.*4,095 clocks"),
        (HURRY | {"dsp.burst": 2}, "cannot rule out wrong codes.*2 clocks"),
        (SLOW_SINE | {"search.predict": "previous", "search.max_depth": 13}, "max_depth = 13 costs most"),
        (SLOW_SINE | {"search.tree": "tracking", "search.max_depth": 12}, "max_depth = 12 costs most"),
        ({"search.nodes": 1}, "search.nodes = 1 costs most"),
        (
            SLOW_SINE | HURRY | {"search.tree": "tracking", "buffer.depth": 1, "adc.clocks_per_sample": 12},
            "Hurrying costs most.*= 14 leaves enough",
        ),
    ],
)
def test_trouble_is_put_in_plain_words(keys, words):
    result = run(keys)
    assert any(re.search(words, warning) for warning in result.summary["warnings"])
    assert all(warning in str(result) for warning in result.summary["warnings"])


@pytest.mark.parametrize(
    "keys",
    [
        {"search.max_depth": 14},
        {"search.nodes": 15},
        HURRY,
        SLOW_SINE | {"search.tree": "tracking", "search.max_depth": 18},
        SLOW_SINE | HURRY | {"search.tree": "tracking", "buffer.depth": 4},
        {"search.tree": "tracking", "dsp.adapt": True, "memory.banks": 2},
    ],
)
def test_a_harmless_limit_or_key_earns_no_warning(keys):
    assert run(keys).summary["warnings"] == []


def test_no_remedy_is_offered_that_would_not_help():
    (warning,) = run({"adc.clocks_per_sample": 12, "buffer.depth": 1, "signal.samples": 200_000}).summary[
        "warnings"
    ]
    assert "trained" not in warning
    starved = run({"bus.arbiter": "controller-first", "adc.clocks_per_sample": 11}).summary["warnings"]
    assert not any("warmup" in warning or "more samples" in warning for warning in starved)


def test_a_dsp_that_gets_the_idle_clocks_has_not_starved():
    assert run({"bus.arbiter": "controller-first"}).summary["warnings"] == []


def test_one_clipped_sample_of_a_recording_is_told():
    summary = run({"signal.scale": "codes"}, np.append(np.arange(4096), 4095.5)).summary
    assert summary["clipped"] == 1
    assert any("clips: 1 of 4097" in warning for warning in summary["warnings"])


def test_with_nothing_converted_the_means_are_null():
    result = run({"signal.samples": 5, "warmup": 1, "buffer.depth": 1, "adc.clocks_per_sample": 1})
    assert (result.summary["loss"], result.summary["mean_comparisons"]) == (1, None)
    assert "No sample was converted" in str(result)


SLOW_READS = {"memory.read_clocks": 1, "search.start": "trained", "dsp.adapt": False}
CONVENTIONAL = {"search.tree": "binary", "search.nodes": 0, "buffer.depth": 1}


def test_the_conventional_sar_reads_no_memory():
    summary = run(SLOW_READS | {"adc.clocks_per_sample": 20}).summary
    assert summary["mean_conversion_clocks"] == pytest.approx(17.55, abs=0.1)
    assert summary["clock_savings"] == pytest.approx(1 - summary["mean_conversion_clocks"] / 12)
    assert summary["clock_rate_savings"] == pytest.approx(1 - 20 / 12)
    assert run(SLOW_READS).config.adc.clocks_per_sample == 25


@pytest.mark.parametrize(
    ("keys", "clocks"), [({}, 12), ({"bus.latency_clocks": 1, "dac.settle_clocks": 2}, 62)]
)
def test_the_conventional_column_is_what_a_conventional_sar_does_at_its_own_clock(keys, clocks):
    keys = keys | {"memory.read_clocks": 3, "adc.clocks_per_sample": clocks}
    theirs = run(keys | CONVENTIONAL).summary
    assert (theirs["dropped"], theirs["latency_max"], theirs["memory_bits"]) == (0, clocks, 0)
    assert theirs["clock_savings"] == theirs["clock_rate_savings"] == 0
    assert run(keys | CONVENTIONAL | {"adc.clocks_per_sample": clocks - 0.1}).summary["dropped"]
    lines = {line.split("  ")[0]: line for line in str(run(keys | {"adc.clocks_per_sample": 6})).splitlines()}
    assert lines["Clock"].endswith(f"{clocks} per sample ({clocks} MHz)")
    assert lines["Worst latency"].endswith(f"{clocks} clocks (1 µs)")
    assert lines["Dropped"].endswith(" 0")


def test_busy_clocks_and_the_clock_rate_are_told_apart():
    text = str(run({"search.start": "trained", "dsp.adapt": False, "adc.clocks_per_sample": 15}))
    assert re.search(r"busy for 2\d\.\d % fewer clocks.*clock is 25.0 % faster", text)


def test_a_controller_that_reads_no_tree_is_not_charged_for_one():
    class Counting(Controller):
        def search(self):
            return next((code for code in range(7) if self.is_below(code + 1)), 7)

    keys = {"adc.bits": 3, "signal.samples": 300, "memory.read_clocks": 2, "energy.tree_read_fj": 20}
    summary = mersar.simulate(mersar.load_config(None, keys), models={"controller": Counting}).summary
    assert summary["mean_comparisons"] > 4
    assert (summary["energy_tree_read_fj"], summary["break_even_read_fj"]) == (0, None)
    assert not any("binary" in warning for warning in summary["warnings"])


def test_own_blocks_may_go_beyond_what_the_keys_allow():
    class Roomy(ElasticBuffer):
        def __init__(self, **parameters):
            super().__init__(**parameters | {"depth": 50})

    class Doubting(Controller):
        def search(self):
            for _ in range(8):
                super().search()
            return super().search()

    config = mersar.load_config(None, {"adc.bits": 2, "signal.samples": 200, "buffer.depth": 1})
    summary = mersar.simulate(config, models={"buffer": Roomy, "controller": Doubting}).summary
    assert (summary["occupancy_max"], summary["max_comparisons"]) == (50, 18)


@pytest.mark.parametrize("ratio", [10, 12])
def test_sndr_is_of_the_stream_with_the_last_code_held_at_each_drop(ratio):
    keys = {"signal.kind": "sine", "signal.amplitude": 0.99, "adc.clocks_per_sample": ratio} | CONVENTIONAL
    result = run(keys)
    inputs, codes = np.concatenate(list(open_source(result.config).chunks())), result.samples["code"]
    held = codes[np.maximum.accumulate(np.where(codes >= 0, np.arange(len(codes)), 0))]
    fit = np.polyval(np.polyfit(inputs, held, 1), inputs)
    assert result.summary["sndr_db"] == pytest.approx(10 * np.log10(fit.var() / (held - fit).var()), abs=1e-3)
    assert (result.summary["sndr_db"] > 73) == (ratio == 12)


def test_a_long_latency_after_an_idle_stretch_is_counted_whole():
    keys = {"signal.samples": 140_000, "search.tree": "binary", "comparator.decide_clocks": 6000}
    config = mersar.load_config(None, keys | {"adc.clocks_per_sample": 10**6, "buffer.depth": 2})
    summary = mersar.simulate(config, engine="fast", keep_samples=False).summary
    assert summary["latency_mean"] == summary["latency_max"] == 72_000


def test_a_histogram_is_exact_beyond_its_array():
    values = np.random.default_rng(1).integers(-1, 10**5, 300_000) ** np.tile([1, 3], 150_000)
    histogram = Histogram(1000)
    for piece in np.array_split(values, 40):
        histogram.add(piece)
    kept = values[values >= 0]
    assert histogram.total() == sum(kept.tolist())
    assert histogram.max() == kept.max()
    assert histogram.percentile(99) == np.sort(kept)[-(-99 * len(kept) // 100) - 1]
