"""Scaling, coarse sources and invalid samples, on arrays."""

import numpy as np
import pytest
from scipy import stats

from mersar._errors import InputError
from mersar.signals import SignalSettings, open_signal
from mersar.signals.settings import keys_in_use

NOISE = np.random.default_rng(3).normal(size=150_000)


def source(array, bits=12, **keys):
    return open_signal(SignalSettings(**keys), bits=bits, seed=1, array=array)


def values(source, *span):
    return np.concatenate(list(source.chunks(*span)))


def codes(source):
    return np.floor(values(source) + 0.5).astype(int)


def test_codes_are_served_without_a_copy():
    array = NOISE * 100 + 2000
    signal = source(array, scale="codes", file="ignored.csv")
    assert all(np.shares_memory(chunk, array) for chunk in signal.chunks(5))
    assert np.array_equal(values(signal), array)
    assert (signal.warnings, signal.files, signal.recorded) == ([], (), True)


@pytest.mark.parametrize("bits", [1, 8, 12, 16])
def test_full_scale_of_integers_keeps_their_top_bits(bits):
    words = np.arange(2**16)
    assert np.array_equal(codes(source((words - 2**15).astype(np.int16), bits)), words >> (16 - bits))
    assert np.array_equal(codes(source(np.arange(256, dtype=np.uint8), bits)), (np.arange(256) << bits) >> 8)


def test_fit_reaches_both_end_codes_and_ignores_the_count():
    whole = values(source(NOISE))
    assert (whole.min(), whole.max()) == pytest.approx((0, 4095))
    assert np.array_equal(values(source(NOISE, samples=100)), whole[:100])
    assert codes(source([2.5] * 3)).tolist() == [2048] * 3


def test_a_range_is_cut_into_equal_steps_and_is_not_clipped():
    signal = source([-1.5, -1, -0.501, -0.5, 0, 0.999, 1], 2, scale=[-1, 1])
    assert codes(signal).tolist() == [-1, 0, 0, 1, 2, 3, 4]


@pytest.mark.parametrize(
    "as_stored", [lambda c: (c + 128).astype(np.uint8), lambda c: np.round(c * 0.0078125, 3)]
)
def test_coarse_source_is_reported_and_dither_fills_it(as_stored):
    levels = np.clip(np.round(NOISE * 40), -128, 127)
    array = as_stored(levels)
    assert source(array, 8).warnings == []
    assert "16" in source(array).warnings[0].partition("coarser")[2]
    dithered = source(array, dither=True)
    assert dithered.warnings == []
    gained = stats.entropy(np.bincount(codes(dithered)), base=2) - stats.entropy(
        np.unique_counts(levels)[1], base=2
    )
    assert gained == pytest.approx(4, abs=0.05)
    assert -0.5 <= values(dithered).min() < values(dithered).max() < 4095.5
    assert np.array_equal(values(dithered, 70_001, 140_000), values(dithered)[70_001:140_000])


@pytest.mark.parametrize("count", [20, 100, 1000, 10_000, 150_000])
def test_fine_sources_are_not_called_coarse(count):
    assert source(NOISE[:count]).warnings == []
    assert source(np.round(NOISE[:count] * 500 + 2048), scale="codes").warnings == []
    assert source(np.where(np.abs(NOISE[:count]) > 2, NOISE[:count], 0)).warnings == []


def test_little_of_the_full_scale_in_use_is_reported():
    assert "spans only" in source((NOISE * 100 + 2000).astype(np.uint16)).warnings[0]


def test_invalid_samples_across_blocks():
    array = NOISE.copy()
    array[65_530:131_080] = np.nan
    with pytest.raises(InputError, match=r"65,550 invalid samples.*sample 65,530.*signal\.invalid"):
        source(array)
    held, dropped = (source(array, scale="codes", invalid=policy) for policy in ("hold", "drop"))
    assert np.array_equal(values(held), np.nan_to_num(array, nan=array[65_529]))
    assert np.array_equal(values(dropped), array[~np.isnan(array)])
    assert "65,550 invalid" in held.warnings[0]


def test_count_past_the_end_is_reported():
    signal = source([1, 5, 2], samples=10)
    assert signal.samples == signal.settings.samples == 3
    assert "has only 3" in signal.warnings[0]


def test_long_variable_step_matches_numpy():
    times = np.cumsum(np.random.default_rng(1).uniform(0.1, 3, len(NOISE))) * 1e-3
    signal = source(np.column_stack([times, NOISE]), scale="codes", rate=1000)
    instants = np.arange(times[0], times[-1], 1e-3)
    assert np.allclose(values(signal), np.interp(instants, times, NOISE), atol=1e-4)


@pytest.mark.parametrize(
    "array",
    [[], "a.csv", ["a", "b"], [[1, 2], [3]], [np.nan], np.ma.masked_equal([1, 2, 3], 2), [-1e308, 1e308]],
)
def test_bad_arrays(array):
    with pytest.raises(InputError):
        source(array)


def test_a_sliver_of_the_range_is_reported():
    volt = np.sin(np.arange(2000))
    (warning,) = source(volt, scale=[-1000, 1000]).warnings
    assert "0.1 %" in warning
    assert "signal.scale" in warning
    assert "spans only" in source(volt, scale="codes").warnings[0]
    assert source(volt, scale=[-10, 10]).warnings == source([7, 8] * 20, scale="codes").warnings == []


def test_only_a_rate_that_nobody_states_is_assumed():
    assert "assumed" in source(NOISE).description
    assert "assumed" not in source(NOISE, rate=1e6).description


@pytest.mark.parametrize(("scale", "step"), [("codes", 1), ("auto", 1 / 16), ([-2048, 2048], 1)])
def test_fine_dither_keeps_the_codes(scale, step):
    words = np.round(NOISE * 400).astype(np.int16)
    plain = source(words, scale=scale, dither=True)
    fine = open_signal(plain.settings, bits=12, seed=1, array=words, fine_dither=True)
    assert (plain.step_lsb, fine.step_lsb) == (step, 0)
    assert np.array_equal(codes(fine), codes(plain))
    assert stats.kstest((values(fine) + 0.5) % 1, "uniform").statistic < 0.01


def test_the_keys_that_apply():
    capture, sine = keys_in_use(SignalSettings(file="a.csv")), keys_in_use(SignalSettings(kind="sine"))
    assert set(capture) & set(sine) == {"samples", "rate", "frame"}
    assert {"channel", "scale"} < set(capture)
    assert ("amplitude" in sine, "qam" in sine + capture) == (True, False)
    assert keys_in_use(SignalSettings(), recorded=True) == capture
