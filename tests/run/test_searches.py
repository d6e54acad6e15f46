"""The compact tree, the followers and hurrying, against figures from separate calculations."""

import random
import re

import numpy as np
import pytest
from naive_twin import ideal_code, run_twin
from random_platforms import rows

import mersar
from mersar.config.file import to_toml
from mersar.models import Controller

CODES = [130, 131, 129, 129, 140, 200, 198, 197]
HURRY = {"buffer.when_full": "hurry"}
ECG, SPEECH, CT = "ecg/100.hea", "audio/arctic_a0007.wav", "image/CT_small.dcm"
PHOTO, WIFI = "image/camera.png", "iq/wifi_11a_24mbps.sigmf-meta"
READ_AS = {ECG: {"adc.bits": 11}, PHOTO: {"adc.bits": 8}, CT: {"signal.scale": "codes"}}
TRAINED = {"search.start": "trained", "dsp.adapt": False}


def run(keys, signal=None, engine="fast", **options):
    keys = keys if signal is None else keys | {"signal.scale": "codes"}
    return mersar.simulate(mersar.load_config(None, keys), signal=signal, engine=engine, **options)


def recording(captures, name, keys):
    return run({"signal.file": captures / name} | READ_AS.get(name, {}) | keys)


@pytest.mark.parametrize("engine", ["embedded", "fast"])
def test_the_worked_example(engine):
    def table(tree, keys=None):
        return run({"adc.bits": 8, "search.tree": tree} | (keys or {}), CODES, engine).samples

    tracking, lsb_first = table("tracking"), table("lsb-first")
    assert tracking["comparisons"].tolist() == [8, 7, 7, 6, 6, 9, 6, 6]
    assert lsb_first["comparisons"].tolist() == [5, 3, 4, 2, 8, 12, 3, 2]
    assert tracking["code"].tolist() == lsb_first["code"].tolist() == CODES
    assert "cut" not in tracking
    hurried = table("tracking", HURRY | {"adc.clocks_per_sample": 5, "buffer.depth": 1})
    assert hurried["comparisons"].tolist() == [5] * 8
    assert hurried["code"].tolist() == [132, 130, 128, 129, 140, 196, 199, 198]
    assert hurried["cut"][hurried["code"] != CODES].all()


@pytest.mark.parametrize(
    ("name", "tree", "comparisons", "worst", "ratio", "depth"),
    [
        (ECG, "tracking", 1632273, 12, 7, 5),
        (ECG, "lsb-first", 1975972, 18, 7, 16),
        (SPEECH, "tracking", 345209, 19, 10, 3),
        (SPEECH, "lsb-first", 472099, 21, 10, 984),
        (CT, "tracking", 115655, 19, 10, 3),
        (CT, "lsb-first", 153115, 22, 10, 132),
        (PHOTO, "tracking", 1144079, 16, 8, 4),
        (PHOTO, "lsb-first", 1354056, 15, 8, 59),
        (WIFI, "tracking", 204857, 18, 11, 3),
        (WIFI, "lsb-first", 287138, 22, 11, 3877),
    ],
)
def test_the_followers_on_recordings_to_the_count(captures, name, tree, comparisons, worst, ratio, depth):
    keys = {"search.tree": tree, "adc.clocks_per_sample": ratio, "buffer.depth": 10_000}
    result = recording(captures, name, keys)
    assert result.samples["comparisons"].sum() == comparisons
    assert [result.summary[key] for key in ("max_comparisons", "occupancy_max")] == [worst, depth]
    assert [result.summary[key] for key in ("code_errors", "memory_bits", "tree_loads")] == [0, 0, 0]


@pytest.mark.parametrize(
    ("name", "ratio", "depth", "mean", "errors", "rms", "worst"),
    [
        (SPEECH, 10, 1, 5.351, 1003, 0.614, 59),
        (SPEECH, 10, 2, 5.393, 37, 0.047, 7),
        (SPEECH, 12, 2, 5.394, 0, 0.000, 0),
        (ECG, 5, 1, 3.484, 42303, 1.371, 32),
        (ECG, 7, 1, 3.699, 12840, 0.380, 16),
        (ECG, 7, 2, 3.738, 6712, 0.234, 8),
        (ECG, 11, 2, 3.778, 0, 0.000, 0),
        (CT, 10, 1, 6.923, 690, 2.034, 177),
        (CT, 10, 2, 7.057, 15, 0.042, 3),
        (CT, 12, 2, 7.059, 0, 0.000, 0),
        (PHOTO, 8, 1, 8.000, 0, 0.000, 0),
        (PHOTO, 8, 2, 7.248, 0, 0.000, 0),
        (WIFI, 11, 1, 9.262, 2198, 1.014, 34),
        (WIFI, 11, 2, 9.553, 16, 0.050, 3),
        (WIFI, 12, 2, 11.883, 0, 0.000, 0),
    ],
)
def test_hurrying_on_recordings_to_the_count(captures, name, ratio, depth, mean, errors, rms, worst):
    keys = HURRY | {"search.tree": "tracking", "adc.clocks_per_sample": ratio, "buffer.depth": depth}
    summary = recording(captures, name, keys).summary
    assert [summary[key] for key in ("dropped", "code_errors", "error_max_lsb")] == [0, errors, worst]
    assert [summary["mean_comparisons"], summary["error_rms_lsb"]] == pytest.approx([mean, rms], abs=5e-4)
    assert summary["cut"] >= errors


@pytest.mark.parametrize(("nodes", "mean"), [(7, 6.964), (15, 6.506), (31, 6.441), (63, 6.433)])
def test_a_compact_tree_on_the_ecg(captures, nodes, mean):
    summary = recording(captures, ECG, TRAINED | {"search.nodes": nodes, "buffer.depth": 1000}).summary
    assert summary["mean_comparisons"] <= mean + 0.002


def test_31_nodes_nearly_reach_the_full_tree_trained_or_adapting():
    keys = {"search.nodes": 31, "signal.samples": 10**6}
    trained, adapting = (run(keys | more, keep_samples=False).summary for more in (TRAINED, {}))
    assert trained["mean_comparisons"] <= 8.80
    assert adapting["mean_comparisons"] <= 8.88
    assert adapting["tree_loads"]
    assert trained["memory_bits"] == 2 * 31 * 24


def hostile_signal(rng, bits):
    top, length = 2**bits - 1, 40
    parts = [
        [0, top] * (length // 2),
        [rng.choice([-5, top + 5])] * length,
        [rng.uniform(-1, top + 1) for _ in range(length)],
        [code for _ in range(4) for code in [rng.randint(0, top)] * 9 + [rng.choice([0, top])]],
        [top // 2 + i % 2 for i in range(length)],
        [(i**3) % (top + 1) for i in range(length)],
    ]
    return np.array([level for _ in range(8) for level in rng.choice(parts)], dtype=float)


@pytest.mark.parametrize("seed", range(150))
def test_hurrying_drops_nothing_and_is_exact_at_a_conventional_clock(seed):
    rng = random.Random(seed)
    bits, latency, settle, overhead = (
        rng.randint(1, 10),
        rng.choice([0, 0, 1]),
        rng.choice([0, 2]),
        rng.choice([0, 3]),
    )
    each, fixed, frame = 2 * latency + settle + 1, overhead + 2 * latency, rng.choice([1, 1, 3])
    conventional = fixed + bits * each
    tenths = rng.choice([10 * conventional, rng.randint(10 * (fixed + each), 12 * conventional)])
    predict = rng.choice(["none", "previous"])
    # A tree for quite another signal.
    weights = [rng.random() ** 30 for _ in range(2**bits if predict == "none" else 2 ** (bits + 1) - 1)]
    tree = TRAINED | {"search.tree": rng.choice(["mer", "optimal"]), "search.weights": weights}
    search = rng.choice(
        [tree, tree | {"search.nodes": 5}, {"search.tree": "tracking"}, {"search.tree": "lsb-first"}]
    )
    keys = (
        HURRY
        | search
        | {
            "adc.bits": bits,
            "adc.clocks_per_sample": f"{tenths}/10",
            "search.predict": predict,
            "signal.frame": frame,
            "buffer.depth": frame + rng.choice([0, 0, 1, 6]),
            "bus.latency_clocks": latency,
            "dac.settle_clocks": settle,
            "memory.read_clocks": rng.choice([0, 1, 7]),
            "controller.overhead_clocks": overhead,
        }
    )
    signal = hostile_signal(rng, bits)
    result = run(keys, signal)
    assert result.summary["dropped"] == 0
    is_wrong = result.samples["code"] != [ideal_code(level, bits) for level in signal]
    assert result.samples["cut"][is_wrong].all()
    if tenths >= 10 * conventional:
        assert result.summary["cut"] == is_wrong.sum() == 0
    if seed % 5 == 0:
        assert rows(result) == run_twin(result.config, signal)[0]


@pytest.mark.parametrize("seed", range(40))
def test_where_the_dsp_breaks_the_guarantee_the_run_says_so(seed):
    rng = random.Random(seed)
    keys = HURRY | {
        "adc.bits": 5,
        "signal.samples": 2000,
        "dsp.window": 50,
        "buffer.depth": rng.choice([1, 2]),
    }
    keys |= {"adc.clocks_per_sample": rng.choice([3, 5, 5.5, 6, 7]), "dsp.burst": rng.choice([1, 2, 9])}
    summary = run(keys | {"memory.banks": rng.choice([1, 2, 2])}).summary
    told = " ".join(summary["warnings"])
    assert summary["tree_loads"]
    assert not summary["dropped"] or "cannot rule out drops" in told
    assert not (summary["cut"] and keys["adc.clocks_per_sample"] >= 5) or "cannot rule out" in told


@pytest.mark.parametrize("search", [{"search.tree": "tracking"}, TRAINED | {"search.predict": "previous"}])
def test_with_time_to_spare_hurrying_changes_nothing(search):
    signal, keys = hostile_signal(random.Random(1), 6), search | {"adc.bits": 6, "adc.clocks_per_sample": 12}
    assert [row[:-1] for row in rows(run(keys | HURRY, signal))] == rows(run(keys, signal))


@pytest.mark.parametrize("keys", [{}, {"dsp.burst": 3}, {"search.tree": "tracking"}])
def test_the_clock_that_a_warning_calls_exact_is_exact(keys):
    keys = keys | HURRY | {"adc.bits": 8, "dsp.window": 500, "buffer.depth": 1}
    told = " ".join(run(keys | {"adc.clocks_per_sample": 6}).summary["warnings"])
    clocks = int(re.search(r"at (\d+) clocks per sample or more every code is exact", told)[1])
    assert run(keys | {"adc.clocks_per_sample": clocks}).summary["cut"] == 0
    assert run(keys | {"adc.clocks_per_sample": clocks - 1}).summary["cut"] > 0


@pytest.mark.parametrize("slow", [{}, {"memory.read_clocks": 1, "bus.latency_clocks": 1}])
def test_the_clock_that_a_warning_says_restores_the_saving_does(slow):
    keys = TRAINED | HURRY | slow | {"search.nodes": 7, "buffer.depth": 1}
    tight = run(keys | {"adc.clocks_per_sample": 38 if slow else 12}).summary
    clocks = re.search(r"clocks_per_sample = (\d+) leaves enough", " ".join(tight["warnings"]))[1]
    roomy = run(keys | {"adc.clocks_per_sample": clocks}).summary
    assert roomy["mean_comparisons"] < 10.6 < tight["mean_comparisons"]
    assert roomy["warnings"] == []


def test_a_subclass_may_wrap_any_search():
    class Inverting(Controller):
        def search(self):
            return super().search() ^ 1

    keys = {"adc.bits": 8, "search.tree": "tracking"}
    codes = run(keys, CODES, "embedded", models={"controller": Inverting}).samples["code"]
    assert (codes ^ 1).tolist() == CODES


def test_a_followers_default_prediction_follows_the_search():
    plain = mersar.load_config()
    tracking = mersar.load_config(plain, {"search.tree": "tracking"})
    assert (plain.search.predict, tracking.search.predict) == ("none", "previous")
    assert mersar.load_config(tracking, {"search.tree": "mer"}).search.predict == "none"


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"search.nodes": 0}, "needs at least 1"),
        ({"search.nodes": -1}, "search.nodes = -1"),
        ({"search.predict": "linear"}, 'search.tree = "tracking"'),
        ({"search.tree": "compact"}, "set search.nodes"),
        ({"buffer.when_full": "wait"}, "'drop' or 'hurry'"),
        (HURRY | {"memory.read_clocks": 1, "comparator.decide_clocks": 0}, "reads no node"),
    ],
)
def test_what_cannot_be_built_is_refused(keys, words):
    with pytest.raises(mersar.InputError, match=words):
        mersar.load_config(None, keys)


@pytest.mark.parametrize("engine", ["embedded", "fast"])
def test_the_overflow_trace_goes_to_the_first_cut(engine, tmp_path):
    keys = HURRY | {"adc.bits": 8, "search.tree": "tracking", "adc.clocks_per_sample": 7, "buffer.depth": 2}
    signal = [128] * 500 + [0, 255] * 5 + [128] * 100
    result = run(keys, signal, engine, out=tmp_path, trace="overflow")
    first = int(np.argmax(result.samples["cut"]))
    assert f"marker on the first cut, sample {first}" in str(result)
    assert "adc.controller.cut" in (tmp_path / "trace.gtkw").read_text()
    assert (tmp_path / "samples.csv").read_text().splitlines()[first + 1].endswith(",1")


def test_a_written_platform_does_not_fix_the_default_prediction(tmp_path):
    (tmp_path / "platform.toml").write_text(to_toml(run({"signal.samples": 10}).config))
    tracking = mersar.load_config(tmp_path / "platform.toml", {"search.tree": "tracking"})
    assert tracking.search.predict == "previous"
