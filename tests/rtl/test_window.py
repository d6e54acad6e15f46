import json
import subprocess

import numpy as np
import pytest
from rtl.benches import assert_in_lockstep, assert_lint_clean

import mersar
from mersar.config.keys import longest_window
from mersar.explore.rtl import write_rtl

both_predictions = pytest.mark.parametrize("predict", ["previous", "none"])


def window(folder, codes, bits, predict, window_bits, keys):
    np.save(folder / "codes.npy", np.asarray(codes))
    signal = {"signal.file": folder / "codes.npy", "signal.scale": "codes", "adc.bits": bits}
    search = {"search.tree": "window", "search.predict": predict, "search.window_bits": window_bits}
    return mersar.load_config(None, signal | search | keys)


def every_pair(bits):
    """Each code follows each other code."""
    return [code for a in range(1 << bits) for b in range(a, 1 << bits) for code in (a, b)] + [0]


def hurried(clocks):
    return {"buffer.when_full": "hurry", "buffer.depth": 2, "adc.clocks_per_sample": clocks}


@both_predictions
@pytest.mark.parametrize("cuts", [False, True])
@pytest.mark.parametrize(("bits", "window_bits"), [(1, 0), (2, 0), (3, 0), (5, 0), (5, 1), (5, 2), (5, 3)])
def test_every_code_after_every_code(iverilog, tmp_path, bits, window_bits, predict, cuts):
    keys = hurried(max(1, bits - 0.5)) if cuts else {}
    config = window(tmp_path, every_pair(bits), bits, predict, window_bits, keys)
    facts = assert_in_lockstep(config, tmp_path / "bench")
    assert facts["converted"] == len(every_pair(bits))
    assert (facts["cut"] > 0) == (cuts and bits > 1)


@both_predictions
@pytest.mark.parametrize(
    ("window_bits", "keys"),
    [(0, {}), (1, {}), (13, {}), (14, {}), (3, hurried(14)), (3, hurried(17)), (0, {"search.max_depth": 20})],
)
def test_sixteen_bits_with_jumps_of_every_size(iverilog, verilator, tmp_path, predict, window_bits, keys):
    rng = np.random.default_rng(0)
    jumps = rng.normal(size=240) * 2 ** rng.uniform(0, 16, 240)
    codes = np.clip(np.repeat([0, 65535, 32768, 21845], 60) + jumps.astype(int), 0, 65535)
    assert_in_lockstep(window(tmp_path, codes, 16, predict, window_bits, keys), tmp_path / "bench")
    assert_lint_clean(tmp_path / "bench")


@both_predictions
@pytest.mark.parametrize("binds", [False, True])
def test_a_limit_is_built_only_if_it_can_bind(iverilog, tmp_path, predict, binds):
    longest = longest_window(window(tmp_path, [0], 5, predict, 1, {}))
    limit = longest - 1 if binds else longest
    config = window(tmp_path, every_pair(5), 5, predict, 1, {"search.max_depth": limit})
    facts = assert_in_lockstep(config, tmp_path / "bench")
    assert facts["parameters"]["MAX_COMPARISONS"] == (limit if binds else 0)


@pytest.mark.parametrize(
    ("predict", "window_bits", "flip_flops"), [("previous", 0, 15), ("previous", 1, 14), ("none", 6, 13)]
)
def test_the_plain_form_has_no_counter_and_ignores_the_budget(
    yosys, tmp_path, predict, window_bits, flip_flops
):
    write_rtl(window(tmp_path, [5, 9], 12, predict, window_bits, {}), tmp_path / "bench")
    script = "synth -flatten -noabc -top mersar_controller; write_json netlist.json"
    subprocess.run(
        ["yosys", "-q", "-p", script, *(tmp_path / "bench/rtl").iterdir()], cwd=tmp_path, check=True
    )
    top = json.loads((tmp_path / "netlist.json").read_text())["modules"]["mersar_controller"]
    cells = top["cells"].values()
    assert sum("DFF" in cell["type"] for cell in cells) == flip_flops
    nets = {net for cell in cells for bits in cell["connections"].values() for net in bits}
    assert nets.isdisjoint(top["ports"]["budget"]["bits"])
    assert top["ports"]["cut"]["bits"] == ["0"]
