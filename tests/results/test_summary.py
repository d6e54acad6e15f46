import re

import numpy as np
import pytest

import mersar
from mersar.config.summary_keys import SUMMARY_KEYS
from mersar.results.histogram import Histogram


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
            "at times.*before the first tree had loaded",
        ),
        ({"adc.clocks_per_sample": 10, "buffer.depth": 10**4}, "had to hold the backlog"),
        ({"adc.clocks_per_sample": 8, "buffer.depth": 10**5}, "cannot keep up"),
        ({"buffer.depth": 1}, "the buffer overflowed"),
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
    ],
)
def test_trouble_is_put_in_plain_words(keys, words):
    result = run(keys)
    assert any(re.search(words, warning) for warning in result.summary["warnings"])
    assert all(warning in str(result) for warning in result.summary["warnings"])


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


@pytest.mark.parametrize("ratio", [3.7, 10, 11.5, 12])
def test_the_conventional_column_is_what_a_conventional_sar_does(ratio):
    loss = run({"search.tree": "binary", "buffer.depth": 1, "adc.clocks_per_sample": ratio}).summary["loss"]
    line = next(
        line for line in str(run({"adc.clocks_per_sample": ratio})).splitlines() if line.startswith("Dropped")
    )
    assert line.endswith(f"{loss:.0%} at this clock" if loss else " 0")


def test_a_histogram_is_exact_beyond_its_array():
    values = np.random.default_rng(1).integers(-1, 10**5, 300_000) ** np.tile([1, 3], 150_000)
    histogram = Histogram(1000)
    for piece in np.array_split(values, 40):
        histogram.add(piece)
    kept = values[values >= 0]
    assert histogram.total() == sum(kept.tolist())
    assert histogram.max() == kept.max()
    assert histogram.percentile(99) == np.sort(kept)[-(-99 * len(kept) // 100) - 1]
