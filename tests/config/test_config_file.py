from fractions import Fraction

import numpy as np
import pytest
from random_platforms import random_platform

import mersar
from mersar.config.file import parse_value, to_toml

TEXT = '# 20 µs\nseed = 7\n\n[signal]\nsamples = 1e6\nrate = "20 MS/s"\n\n[adc]\nclocks_per_sample = 9.1\n'


def load(tmp_path, content, overrides=None):
    path = tmp_path / "p.toml"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return mersar.load_config(path, overrides)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_a_file_reads_the_same_however_it_was_saved(tmp_path, encoding, newline):
    config = load(tmp_path, TEXT.replace("\n", newline).encode(encoding))
    assert (config.seed, config.signal.samples, config.signal.rate) == (7, 10**6, 20 * 10**6)
    assert config.adc.clocks_per_sample == Fraction(91, 10)


@pytest.mark.parametrize(
    "rate", [20e6, 20_000_000, "20e6", "20 MHz", "20MS/s", "20 MSa/s", "20 Msps", "0.02 GHz", "20M"]
)
def test_rates(rate):
    assert mersar.load_config(None, {"signal.rate": rate}).signal.rate == 20 * 10**6


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[buffer]\ndept = 4", "buffer.dept = 4: unknown key. Did you mean buffer.depth?"),
        ("[bufer]\ndepth = 4", "bufer.depth = 4: unknown key. Did you mean buffer.depth?"),
        ("[adc]\ndepth = 4", "Did you mean buffer.depth?"),
        ("[signal]\nseed = 5", "Did you mean seed, above the first table?"),
        ("[bus]\nlatency = 1", "Did you mean bus.latency_clocks?"),
        ("[dac]\nzzz = 1", "The keys of [dac] are settle_clocks, mismatch"),
        (
            "[[signal.segments]]\nknid = 1",
            "signal.segments[0].knid = 1: unknown key. Did you mean signal.segments.kind?",
        ),
        ("[buffer]\ndepth = 0", "buffer.depth = 0: must be at least 1."),
        ("[buffer]\ndepth = 1e12", "must be at most 4194304."),
        ("[buffer]\ndepth = 2.5", "buffer.depth = 2.5: must be a whole number."),
        ("[buffer]\ndepth = true", "buffer.depth = true: must be a whole number."),
        ("buffer = 4", "buffer = 4: must be a table of keys."),
        ("[adc]\nbits = 17", "adc.bits = 17: must be at most 16."),
        ("[adc]\nclocks_per_sample = nan", "adc.clocks_per_sample = nan: must be a number"),
        ("[adc]\nclocks_per_sample = 0", "must be from 0.01"),
        ('[signal]\nrate = "20 mHz"', 'signal.rate = "20 mHz": must be a sample rate such as'),
        ('[bus]\narbiter = "fair"', "bus.arbiter = \"fair\": must be 'round-robin' or 'controller-first'."),
        ("[search]\nmax_depth = 11", "search.max_depth = 11: must be at least 12"),
        ("[search]\nweights = [1, -1]", "search.weights = [1, -1]: must be"),
        ("[search]\ntrain_fraction = 0.5", 'needs search.start = "trained"'),
        ("[comparator]\ndecide_clocks = 0", "a comparison must take at least one clock"),
        ("format_version = 2", "format_version = 2: must be 1"),
        ("seed = 1\nwarmup 3\n", "at line 2"),
        ('[signal]\nfile = "C:\\Users\\a.csv"', "single quotes"),
    ],
)
def test_a_mistake_names_the_file_the_key_the_value_and_the_rule(tmp_path, text, message):
    with pytest.raises(mersar.InputError) as caught:
        load(tmp_path, text)
    assert str(caught.value).startswith(f"{tmp_path / 'p.toml'}: ")
    assert message in str(caught.value)


def test_a_bad_override_does_not_blame_the_file(tmp_path):
    with pytest.raises(mersar.InputError, match=r"^adc\.bits = 0: must be at least 1"):
        load(tmp_path, TEXT, {"adc.bits": 0})


def test_overrides_merge_reset_and_take_numpy_numbers(tmp_path):
    config = load(
        tmp_path, TEXT, {"adc": {"bits": np.int64(8)}, "seed": None, "dac.mismatch": np.float32(0.125)}
    )
    assert (config.adc.bits, config.adc.clocks_per_sample, config.seed) == (8, Fraction("9.1"), 1)
    assert mersar.load_config(config, {"buffer.depth": 3}).dac.mismatch == 0.125


def test_files_are_relative_to_the_platform_and_overrides_to_the_working_folder(tmp_path, monkeypatch):
    (tmp_path / "here").mkdir()
    monkeypatch.chdir(tmp_path / "here")
    config = load(tmp_path, '[signal]\nfile = "a.csv"', {"search.weights": "w.txt"})
    assert (config.signal.file, config.search.weights) == (
        str(tmp_path / "a.csv"),
        str(tmp_path / "here/w.txt"),
    )


@pytest.mark.parametrize("seed", range(10))
def test_a_written_platform_reads_back_the_same(tmp_path, seed):
    config = random_platform(seed)
    assert load(tmp_path, to_toml(config)) == config


@pytest.mark.parametrize(
    ("text", "value"),
    [("8", 8), ("false", False), ("[1, 2]", [1, 2]), ("mer", "mer"), ("20 MS/s", "20 MS/s"), ('"8"', "8")],
)
def test_a_value_is_toml_and_a_bare_word_is_a_string(text, value):
    assert parse_value(text) == value
