import tomllib

import numpy as np
import pytest
import tomli_w
from pydantic import ValidationError
from scipy import stats

from mersar.signals import SignalSettings, open_signal

KINDS = ["gaussian", "mixture", "uniform", "sine", "ofdm"]
SEGMENTS = [{"kind": "gaussian", "samples": 70_000}, {"kind": "uniform", "samples": 30_000, "amplitude": 0.5}]


def source(bits=8, seed=1, **keys):
    return open_signal(SignalSettings(**keys), bits=bits, seed=seed)


def values(source, *span):
    return np.concatenate(list(source.chunks(*span)))


@pytest.mark.parametrize(
    ("kind", "entropies"),
    [
        ("gaussian", [1.5114, 3.3891, 5.3803, 7.3778, 9.3751, 11.3721, 13.3690, 15.3659]),
        ("mixture", [1.0898, 1.5134, 2.7651, 4.7212, 6.7180, 8.7176, 10.7173, 12.7169]),
    ],
)
def test_entropy_of_the_papers_signals(kind, entropies):
    found = [stats.entropy(source(bits, kind=kind).distribution(), base=2) for bits in range(2, 17, 2)]
    assert found == pytest.approx(entropies, abs=5.1e-5)


def test_far_tails_keep_their_digits():
    shares = source(kind="gaussian", backoff_db=30).distribution()
    tail = stats.norm.sf(127 / (128 * 10**-1.5))
    assert 0 < tail < 1e-200
    assert shares[[0, -1]] / tail == pytest.approx([1, 1])


@pytest.mark.parametrize(
    "keys",
    [
        {"kind": "gaussian", "offset": 0.3},
        {"kind": "mixture", "quiet_share": 0.6, "quiet_backoff_db": 20},
        {"kind": "uniform", "amplitude": 1.2},
        {"segments": SEGMENTS},
    ],
)
def test_samples_follow_the_distribution(keys):
    signal = source(5, samples=250_000, **keys)
    counts = np.bincount(np.clip(np.floor(values(signal) + 0.5), 0, 31).astype(int), minlength=32)
    assert stats.chisquare(counts, signal.distribution() * 250_000).pvalue > 0.001


@pytest.mark.parametrize("keys", [*({"kind": kind} for kind in KINDS), {"segments": SEGMENTS}])
def test_values_do_not_depend_on_where_reading_starts_or_ends(keys):
    signal = source(samples=210_000, **keys)
    whole = values(signal)
    assert len(whole) == 210_000
    assert all(len(chunk) <= 65536 and chunk.flags.c_contiguous for chunk in signal.chunks())
    assert np.array_equal(values(signal, 65_000, 170_001), whole[65_000:170_001])
    longer = source(samples=1e12, **keys)
    assert np.array_equal(values(longer, 0, 1000), whole[:1000])
    assert len(values(longer, 10**12 - 5)) == 5
    assert np.array_equal(values(source(seed=2, **keys), 0, 99), whole[:99]) == signal.sine


def test_blocks_and_rounds_of_segments_draw_afresh():
    whole = values(source(samples=400_000, segments=SEGMENTS))
    assert len(np.unique(whole)) == len(whole)
    assert np.abs(whole[170_000:200_000] - 127.5).max() <= 64 < np.abs(whole[100_000:170_000] - 127.5).max()


def test_default_sine_gives_the_textbook_sndr():
    x = values(source(12, kind="sine", samples=100_000))
    assert x == pytest.approx(2047.5 + 2048 * np.sin(2 * np.pi * 0.0618033989 * np.arange(len(x))), abs=1e-6)
    sndr_db = 10 * np.log10(x.var() / (np.floor(x + 0.5) - x).var())
    assert sndr_db == pytest.approx(6.02 * 12 + 1.76, abs=0.1)
    peaks = values(source(12, kind="sine", cycles_per_sample=0.25))
    assert -0.5 <= peaks.min() < peaks.max() < 4095.5


def test_ofdm_has_its_prefix_band_and_level():
    symbols = values(source(12, kind="ofdm", samples=80 * 1000, backoff_db=12)).reshape(-1, 80) - 2047.5
    assert symbols[:, :16] == pytest.approx(symbols[:, -16:])
    power = (np.abs(np.fft.rfft(symbols[:, 16:])) ** 2).mean(axis=0)
    assert np.flatnonzero(power > 1e-6).tolist() == list(range(1, 27))
    assert symbols.std() == pytest.approx(2048 * 10**-0.6, rel=0.01)


def test_what_each_kind_promises():
    assert [source(kind=kind).independent for kind in KINDS] == [True, True, True, False, False]
    assert [source(kind=kind).distribution() is None for kind in KINDS] == [False, False, False, True, True]
    assert not source(segments=SEGMENTS).independent


def test_a_key_that_does_nothing_is_reported():
    assert source(kind="sine", amplitude=0.5).warnings == []
    assert source(amplitude=0.5).warnings == ["signal.amplitude has no effect on the mixture generator."]


@pytest.mark.parametrize(
    "keys", [{}, {"segments": SEGMENTS, "rate": "20 MS/s", "scale": [-1, 1], "channel": 2}]
)
def test_resolved_settings_rerun_the_same_from_toml(keys):
    first = source(**keys)
    again = source(**tomllib.loads(tomli_w.dumps(first.settings.model_dump(exclude_none=True))))
    assert (again.settings, again.rate) == (first.settings, first.rate)
    assert np.array_equal(values(again), values(first))


@pytest.mark.parametrize(
    "keys",
    [
        {"samples": 0},
        {"samples": 1e13},
        {"scale": [1, 1]},
        {"scale": "full"},
        {"channel": 1.5},
        {"file": 3},
        {"qam": 8},
        {"kind": "ofdm", "fft_size": 32},
        {"segments": [{"quiet_share": 2}]},
    ],
)
def test_a_bad_value_gives_one_rule(keys):
    with pytest.raises(ValidationError, match="must ") as caught:
        SignalSettings(**keys)
    assert caught.value.error_count() == 1
