"""The platform that `make demo` runs."""

from pathlib import Path

import numpy as np
import pytest

import mersar

PLATFORM = Path(__file__).parents[1] / "examples" / "platform.toml"


def test_the_demo_adapts_on_a_slow_clock_and_drops_nothing():
    result = mersar.simulate(PLATFORM, engine="fast")
    summary = result.summary
    assert summary["samples"] == summary["converted"] == len(result.samples["code"])
    assert summary["tree_loads"] >= 2
    assert summary["clock_rate_savings"] > 0.15
    assert summary["occupancy_max"] <= 4
    assert not summary["warnings"]


@pytest.mark.parametrize("samples", [40, 50_000])
def test_a_capture_keeps_its_own_length_and_rate(tmp_path, samples):
    path, volts = tmp_path / "scope.csv", np.random.default_rng(1).normal(size=samples)
    np.savetxt(path, np.c_[np.arange(samples) / 500, volts], delimiter=",", header="Time,CH1", comments="")
    config = mersar.load_config(PLATFORM, {"signal.file": path})
    result = mersar.simulate(config, engine="fast")
    assert (result.summary["samples"], result.config.signal.rate) == (samples, 500)
    assert "signal." not in " ".join(result.summary["warnings"]).replace("signal.dither", "")

    told = str(mersar.simulate(mersar.load_config(config, {"signal.samples": 30, "signal.rate": 800})))
    assert f"Only the first 30 of the {samples:,} samples" in told
    assert "was recorded at 500 Hz" in told
