"""Trained trees: on the paper's signals, on recordings, and from files."""

import numpy as np
import pytest

import mersar

FIXED = {"search.start": "trained", "dsp.adapt": False}
RECORDINGS = [
    ("ecg/100.hea", {"adc.bits": 11}, 6.378, 6.432, 3.898),
    ("image/CT_small.dcm", {"signal.scale": "codes"}, 9.403, 9.492, 7.169),
    ("image/camera.png", {"adc.bits": 8}, 7.232, 7.282, 4.831),
    ("audio/arctic_a0007.wav", {}, 8.700, 8.760, 6.303),
    ("iq/wifi_11a_24mbps.sigmf-meta", {}, 9.609, 9.683, 9.722),
]


def summary(keys, signal=None):
    config = mersar.load_config(None, FIXED | keys)
    return mersar.simulate(config, signal=signal, engine="fast", keep_samples=False).summary


@pytest.mark.parametrize(("name", "keys", "entropy", "mer", "predicted"), RECORDINGS)
def test_the_reference_figures_of_the_recordings(captures, name, keys, entropy, mer, predicted):
    keys = keys | {"signal.file": captures / name, "adc.clocks_per_sample": 32}
    plain, previous = summary(keys), summary(keys | {"search.predict": "previous"})
    assert plain["entropy"] == pytest.approx(entropy, abs=0.001)
    assert plain["mean_comparisons"] == pytest.approx(mer, abs=0.05)
    assert previous["mean_comparisons"] == pytest.approx(predicted, abs=0.05)
    assert previous["difference_entropy"] < previous["mean_comparisons"]
    assert previous["memory_bits"] > 2 * plain["memory_bits"]
    assert previous["code_errors"] == 0


@pytest.mark.parametrize(("tree", "loss"), [("mer", 1.896e-2), ("buffer", 1.657e-3)])
def test_simulated_loss_is_the_reference_loss(tree, loss):
    keys = {"adc.bits": 8, "adc.clocks_per_sample": 6, "buffer.depth": 2, "signal.samples": 2_000_000}
    measured = summary(keys | {"search.tree": tree})["loss"]
    assert (0.9 if tree == "mer" else 0.3) * loss < measured < 1.1 * loss


def bursty(seed):
    rng = np.random.default_rng(seed)
    return np.round(128 + rng.normal(0, 1, 30_000) * np.repeat(rng.choice([3, 3, 3, 3, 40], 600), 50))


@pytest.mark.parametrize(("ratio", "depth"), [(5.5, 4), (6, 2), (6.5, 16), (7, 1), (8, 3)])
def test_on_a_recording_the_buffer_tree_never_does_worse(ratio, depth):
    keys = {"adc.bits": 8, "adc.clocks_per_sample": ratio, "buffer.depth": depth, "signal.scale": "codes"}
    dropped = {
        tree: summary(keys | {"search.tree": tree}, bursty(1))["dropped"]
        for tree in ("binary", "mer", "buffer")
    }
    assert dropped["buffer"] <= dropped["binary"]
    assert dropped["buffer"] < dropped["mer"]


def test_a_buffer_tree_is_found_where_the_exact_queue_is_too_large():
    keys = {"adc.bits": 8, "bus.latency_clocks": 50, "adc.clocks_per_sample": 1006.137, "buffer.depth": 3}
    keys |= {"signal.samples": 200_000}
    assert summary(keys | {"search.tree": "buffer"})["dropped"] < summary(keys)["dropped"] / 5


def test_training_on_the_scored_samples_is_said_and_can_be_avoided():
    signal = np.concatenate([np.full(500, 3), np.full(500, 200)])
    keys = {"adc.bits": 8, "adc.clocks_per_sample": 20, "signal.scale": "codes"}
    flattered, honest = summary(keys, signal), summary(keys | {"search.train_fraction": 0.5}, signal)
    assert any("very samples" in warning for warning in flattered["warnings"])
    assert not any("very samples" in warning for warning in honest["warnings"])
    assert (flattered["samples"], honest["samples"]) == (1000, 500)
    assert flattered["mean_comparisons"] <= 3
    assert honest["mean_comparisons"] > 8


@pytest.mark.parametrize(
    "content",
    [
        b"1\n1\n2\n4\n",
        b"1, 1, 2, 4,",
        b"code,weight\n0,1\n1,1\n2,2\n3,4\n",
        b"\xef\xbb\xbfweight\r\n1\r\n1\r\n\r\n2 # most\r\n4",
        b"0,125;0,125;0,25;0,5",
    ],
)
def test_weights_from_a_text_file(tmp_path, content):
    (tmp_path / "w.csv").write_bytes(content)
    keys = {"adc.bits": 2, "signal.scale": "codes", "search.weights": tmp_path / "w.csv"}
    assert summary(keys, [0, 1, 2, 2, 3, 3, 3, 3])["mean_comparisons"] == 1.75


def test_weights_from_a_npy_file_are_never_unpickled(tmp_path):
    keys = {"adc.bits": 2, "signal.scale": "codes", "search.weights": tmp_path / "w.npy"}
    np.save(tmp_path / "w.npy", [1, 1, 2, 4])
    assert summary(keys, [3, 3])["mean_comparisons"] == 1
    np.save(tmp_path / "w.npy", np.array([1, 1, 2, None]))
    with pytest.raises(mersar.InputError, match=r"w\.npy: cannot read weights"):
        summary(keys)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("1\n1\nx\n4", "line 3: cannot read 'x'"),
        ("0,1\n0,5", "line 2"),
        ("0;1\n1;1.200\n2;2\n3;4", "line 2.*thousands"),
        ("code,weight\n0,\n1,\n2,\n3,", "line 2"),
        ("1 2 -3 4", "weight 2 is -3"),
        ("0 0 0 0", "no weight is above 0"),
        ("1 2 3", "has 3 weights, but adc.bits = 2 needs 4"),
    ],
)
def test_bad_weights_are_refused(tmp_path, content, message):
    (tmp_path / "w.txt").write_text(content)
    with pytest.raises(mersar.InputError, match=message):
        summary({"adc.bits": 2, "search.weights": tmp_path / "w.txt"})


def test_the_dsp_keeps_a_buffer_tree_whose_replacement_would_cost_drops(monkeypatch):
    signal = np.random.default_rng(1).normal(np.repeat([60, 190], 10_000), 3)
    keys = {"adc.bits": 8, "adc.clocks_per_sample": 12, "buffer.depth": 8, "signal.scale": "codes"}
    keys |= {"search.tree": "buffer", "dsp.adapt": True, "dsp.window": 512, "memory.banks": 1}
    kept = summary(keys, signal)
    assert (kept["tree_loads"], kept["dropped"]) == (0, 0)
    monkeypatch.setattr("mersar.plan.plan.load_spares_drops", lambda *_: True)
    assert summary(keys, signal)["dropped"] > 10


def test_the_dsp_replaces_a_buffer_tree_that_has_begun_to_drop():
    segments = [
        {"kind": "gaussian", "backoff_db": 30, "offset": side, "samples": 20_000} for side in (-0.5, 0.5)
    ]
    keys = {"adc.bits": 8, "adc.clocks_per_sample": 6, "buffer.depth": 4, "signal.segments": segments}
    keys |= {"search.tree": "buffer", "search.start": "binary", "dsp.adapt": True, "dsp.window": 512}
    assert summary(keys | {"warmup": 20_000})["dropped"] > 100
    assert summary(keys | {"warmup": 25_000})["dropped"] == 0
