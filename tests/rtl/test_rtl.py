import json
import random
import re
import shlex
import subprocess

import numpy as np
import pytest
from rtl.benches import assert_in_lockstep, assert_lint_clean, make, written

import mersar
from mersar.cli import main
from mersar.explore.rtl import write_rtl
from mersar.rtl import design

FOLLOWERS = [
    {"search.tree": tree, "search.predict": predict}
    for tree in ("tracking", "lsb-first")
    for predict in ("previous", "linear", "none")
]
TREES = [
    {"search.tree": "mer", "search.nodes": nodes, "search.predict": predict}
    for nodes in (None, 5)
    for predict in ("none", "previous")
]
WINDOWS = [{"search.tree": "window", "search.predict": predict} for predict in ("previous", "none")]
SEARCHES = [{"search.tree": "binary", "search.nodes": 0}, *TREES, *TREES, *FOLLOWERS, *WINDOWS, *WINDOWS]
TRACKING = {"adc.bits": 8, "search.tree": "tracking", "signal.samples": 200}
HURRIED = {"buffer.when_full": "hurry", "buffer.depth": 1, "adc.clocks_per_sample": "16/3"}
COMPACT = {"adc.bits": 8, "search.nodes": 7, "search.start": "trained", "signal.samples": 200}


def random_platform(seed):
    """Each search in turn: dropping, hurrying with cuts, and hurrying with time for an exact code."""
    rng = random.Random(seed)
    turn, which = divmod(seed, len(SEARCHES))
    bits, denominator = rng.choice([1, 2, 3, 4, 5, 5, 6, 6, 7, 8]), rng.choice([1, 1, 2, 3, 10, 10**18])
    ratio = [rng.uniform(0.5, 1.4), rng.uniform(0.15, 1), rng.choice([1, 1.1, 1.3])][turn % 3] * bits
    segments = [
        {
            "kind": rng.choice(["gaussian", "mixture", "uniform", "sine"]),
            "samples": 80,
            "offset": rng.uniform(-1, 1),
            "backoff_db": rng.uniform(5, 30),
            "amplitude": rng.uniform(0.1, 1.1),
        }
        for _ in range(3)
    ]
    keys = SEARCHES[which] | {
        "seed": seed,
        "signal": {"segments": segments},
        "signal.frame": rng.choice([1, 1, 1, 2, 5]),
        "adc.bits": bits,
        "adc.clocks_per_sample": f"{max(1, round(ratio * denominator))}/{denominator}",
        "search.max_depth": rng.choice([None, None, bits + (which < 9), bits + 1, bits + 3]),
        "buffer.depth": rng.choice([1, 1, 2, 3, 5, 40]),
        "buffer.when_full": "hurry" if turn % 3 else "drop",
        "comparator.noise_lsb": rng.choice([0, 0, 0.7]),
        "sample_hold.track_fraction": rng.choice([0, 0, 0.1, 0.4, 0.99]),
    }
    if keys["search.tree"] == "window":
        keys["search.window_bits"] = rng.randint(0, max(0, bits - 2))
    if keys["search.tree"] == "mer":
        keys |= {
            "search.nodes": keys["search.nodes"] and rng.choice([1, 2, 3, 5, 8]),
            "search.start": rng.choice(["binary", "trained", "trained"]),
            "memory.banks": rng.choice([1, 2]),
            "memory.write_clocks": rng.choice([0, 1, 2]),
            "dsp.adapt": rng.random() < 0.5,
            "dsp.window": 25,
        }
    return mersar.load_config(None, keys)


@pytest.mark.parametrize("seed", range(6 * len(SEARCHES)))
def test_random_platforms_are_in_lockstep_and_lint_clean(iverilog, verilator, tmp_path, seed):
    assert_in_lockstep(random_platform(seed), tmp_path)
    assert_lint_clean(tmp_path)


@pytest.mark.parametrize(
    "keys",
    [
        {"search.tree": "tracking", "search.predict": "linear", "search.max_depth": 1 << 17},
        {"search.tree": "lsb-first", "buffer.when_full": "hurry", "buffer.depth": 1 << 22},
        {"search.predict": "previous", "search.start": "trained"},
        {"search.tree": "binary", "comparator.decide_clocks": 0, "dac.settle_clocks": 1},
    ],
)
def test_sixteen_bits_and_other_limits(iverilog, verilator, tmp_path, keys):
    config = mersar.load_config(
        None, {"adc.bits": 16, "signal.samples": 100, "signal.kind": "uniform"} | keys
    )
    assert_in_lockstep(config, tmp_path)
    assert_lint_clean(tmp_path)


def test_the_timer_counts_far_enough_for_a_frame_that_finishes_early(iverilog, tmp_path):
    keys = {"signal.frame": 20, "buffer.depth": 20, "signal.kind": "gaussian", "signal.backoff_db": 50}
    facts = assert_in_lockstep(mersar.load_config(None, TRACKING | HURRIED | keys), tmp_path)
    assert facts["parameters"]["CELLS"] == 20


@pytest.mark.parametrize(
    ("ratio", "cells", "track_fraction", "track_clocks", "has_timer", "cuts"),
    [
        (12, 1, 0.3, 4, True, False),
        (12, 1, 0.4, 5, True, True),
        ("23/2", 1, 0.3, 4, True, True),  # Every other sample has time for a binary search.
        (9, 2, 0.9, 9, True, False),
        (12, 1, 0.99, 12, False, True),
    ],
)
def test_acquisition_makes_each_sample_due_sooner(
    iverilog, tmp_path, ratio, cells, track_fraction, track_clocks, has_timer, cuts
):
    keys = {
        "adc.clocks_per_sample": ratio,
        "buffer.depth": cells,
        "sample_hold.track_fraction": track_fraction,
    }
    config = mersar.load_config(None, TRACKING | HURRIED | keys | {"signal.kind": "uniform"})
    facts = assert_in_lockstep(config, tmp_path)
    assert facts["parameters"]["TRACK_CLOCKS"] == track_clocks
    assert (facts["parameters"]["CELLS"] > 0, facts["cut"] > 0) == (has_timer, cuts)
    # Where the timer is built, the controller ignores `budget`. So hold that port to the model too.
    top = "mersar_controller.sv"
    (tmp_path / "rtl" / top).write_text(design.source(top, facts["parameters"] | {"CELLS": 0}))
    assert make(tmp_path).returncode == 0


@pytest.mark.parametrize("predict", ["none", "previous"])
@pytest.mark.parametrize("keys", [{"buffer.when_full": "hurry"}, {}])
def test_an_image_with_more_levels_than_the_limit(iverilog, tmp_path, keys, predict):
    keys = keys | {"adc.bits": 5, "signal.samples": 300, "search.predict": predict, "dsp.adapt": False}
    settings = [f"--set={key}={value}" for key, value in (keys | {"signal.backoff_db": 30}).items()]
    assert main(["tree", *settings, "--set=signal.kind=gaussian", "--out", str(tmp_path / "tree")]) == 0
    keys |= {"search.image": str(tmp_path / "tree/tree.hex"), "search.max_depth": 6, "signal.kind": "uniform"}
    facts = assert_in_lockstep(mersar.load_config(None, keys), tmp_path / "rtl")
    is_bounded = "buffer.when_full" in keys
    assert facts["parameters"]["MAX_COMPARISONS"] == 6 * is_bounded


def test_the_vectors_are_the_models_run_with_its_drops_cuts_and_loads(iverilog, tmp_path):
    keys = {"adc.bits": 6, "signal.samples": 1500, "dsp.window": 200, "memory.banks": 1} | HURRIED
    config = mersar.load_config(None, keys)
    facts, result = assert_in_lockstep(config, tmp_path), mersar.simulate(config, engine="fast")
    assert min(facts["cut"], facts["tree_loads"], result.summary["dropped"]) > 0
    clock, sample, *_, done, code, cut = np.loadtxt(tmp_path / "vectors.txt", dtype=int).T
    kept = result.samples["code"] >= 0
    for name, column in {"index": sample, "finish": clock + 1, "code": code, "cut": cut}.items():
        assert np.array_equal(column[done == 1], result.samples[name][kept])


def test_the_memory_word_is_the_one_that_the_summary_counts(tmp_path):
    config = mersar.load_config(None, COMPACT | {"adc.bits": 12, "search.nodes": 31, "memory.banks": 1})
    assert write_rtl(config, tmp_path)["node_bits"] == 24
    words = (tmp_path / "nodes.hex").read_text().split()
    assert 4 * len("".join(words)) == mersar.simulate(config, engine="fast").summary["memory_bits"]


@pytest.mark.parametrize(
    ("keys", "name", "right", "wrong", "signal"),
    [
        (TRACKING, "follower", "4'd8", "4'd0", "threshold"),
        (TRACKING | HURRIED, "timer", "phase >= BACK", "phase > BACK", "done"),
        (TRACKING | HURRIED, "controller", "spent && !known", "spent", "cut"),
        (COMPACT, "tree", "code           = next_threshold", "code = threshold", "code"),
        (COMPACT, "tree", "valid && goes_on", "1'b0", "threshold"),
        (TRACKING, "controller", "valid && (ends || spent)", "1'bz", "done"),
    ],
)
def test_a_broken_controller_fails_and_leaves_a_trace(iverilog, tmp_path, keys, name, right, wrong, signal):
    path = written(tmp_path, keys) / f"rtl/mersar_{name}.sv"
    text = path.read_text()
    path.write_text(text.replace(right, wrong))
    bench = make(tmp_path)
    assert bench.returncode != 0
    said = re.search(
        rf"clock (\d+), in sample (\d+): {signal} is (\w+), but the model's is (\d+)", bench.stdout
    )
    assert said, bench.stdout
    vectors = np.genfromtxt(tmp_path / "vectors.txt", names=True, dtype=int)
    (line,) = vectors[vectors["clock"] == int(said[1])]
    assert (line["sample"], line[signal]) == (int(said[2]), int(said[4]))
    assert said[3] != said[4]
    assert re.search(r"\$var .* threshold ", (tmp_path / "mismatch.vcd").read_text())

    path.write_text(text)
    assert make(tmp_path).returncode == 0
    assert not list(tmp_path.glob("mismatch.*"))


OWN = """
module my_sar (input clk, rst_n, valid, below, root, node, input [4:0] budget,
               output done, cut, read, address, output [5:0] threshold, code);
  reg [5:0] found, trial;
  assign threshold = found | trial, code = below ? found : threshold;
  assign done = valid & trial[0], cut = 0, read = 0, address = 0;
  always @(posedge clk)
    if (!rst_n || done) {found, trial} <= 32;
    else if (valid) {found, trial} <= {code, trial >> 1};
endmodule
"""


@pytest.mark.parametrize(
    ("old", "new", "passes"),
    [
        ("", "", True),
        ("my_sar", "mersar_controller", True),
        ("trial >> 1", "trial >> 2", False),
        ("endmodule", "initial #500 $finish; endmodule", False),
        ("endmodule", "", False),
    ],
)
def test_a_users_own_controller_takes_one_variable(iverilog, tmp_path, old, new, passes):
    folder = written(tmp_path / "the bench", {"adc.bits": 6, "search.tree": "binary", "signal.samples": 50})
    (tmp_path / "mine.v").write_text(OWN.replace(old, new))
    bench = make(folder, "CONTROLLER=mine.v", cwd=tmp_path)
    assert (bench.returncode == 0) == passes, bench.stdout


@pytest.fixture
def bench_for(iverilog, tmp_path):
    """Runs a binary search's bench from a project folder that holds these files."""
    folder = written(tmp_path / "the bench", {"adc.bits": 6, "search.tree": "binary", "signal.samples": 50})

    def run(files, *words):
        for name, text in files.items():
            (tmp_path / "my project" / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / "my project" / name).write_text(text)
        return make(folder, *words, cwd=tmp_path / "my project")

    return run


def test_the_benchs_own_files_never_stand_in_for_the_users(bench_for, tmp_path):
    top, search = "rtl/mersar_controller.sv", "rtl/mersar_binary.sv"
    ours = {name: (tmp_path / "the bench" / name).read_text() for name in (top, search)}
    bench = bench_for({top: ours[top].replace("ends || spent", "spent")}, f"CONTROLLER={top}")
    assert bench.returncode != 0
    assert f"{tmp_path}/my project/{top} or {tmp_path}/the bench/{top}, and they differ" in bench.stdout
    command = ["make", "-C", tmp_path / "the bench", f"CONTROLLER={top}"]
    scripted = subprocess.run(command, capture_output=True, text=True, cwd=tmp_path / "my project")
    assert scripted.returncode != 0
    assert "the bench's own file" in scripted.stderr
    assert f"for mersar_controller in {tmp_path}/the bench/{top}\n" in bench_for({}).stdout
    bench = bench_for(ours, f"CONTROLLER={top}")
    assert re.search(f"^PASS: .* in {re.escape(str(tmp_path))}/my project/{top}$", bench.stdout, re.M)
    bench = bench_for({search: ours[search].replace("below ?", "!below ?")}, f"CONTROLLER={top}")
    assert "MISMATCH" in bench.stdout


SIZED = OWN.replace("reg [5:0]", "reg [`TOP:0]")
WRAPPER = OWN[: OWN.index("  reg")].replace("my_sar", "wrapper") + "  my_sar inner (.*);\nendmodule\n"


@pytest.mark.parametrize(
    ("files", "words", "top"),
    [
        (
            {"a/m.sv": '`include "d.svh"' + SIZED, "a/d.svh": "`define TOP 5\n"},
            ["CONTROLLER=a/m.sv"],
            "my_sar",
        ),
        ({"m.sv": SIZED}, ["CONTROLLER=m.sv", "FLAGS=-Wall -DTOP=5"], "my_sar"),
        (
            {"p.sv": "package p; localparam TOP = 5; endpackage\n", "m.sv": SIZED.replace("`", "p::")},
            ["CONTROLLER=p.sv m.sv"],
            "my_sar",
        ),
        ({"my_sar.sv": OWN, "w.sv": WRAPPER}, ["CONTROLLER=my_sar.sv w.sv"], "wrapper"),
        ({"my_sar.sv": OWN, "w.sv": WRAPPER}, ["CONTROLLER=*.sv", "MODULE=my_sar"], "my_sar"),
    ],
)
def test_includes_flags_packages_and_the_top_module_last(bench_for, files, words, top):
    bench = bench_for(files, *words)
    assert bench.returncode == 0, bench.stdout
    assert f"match the model, for {top} in" in bench.stdout


@pytest.mark.parametrize(
    ("statement", "said"),
    [
        ('$error("mine")', "reported an error"),
        ("assert (0)", "reported an error"),
        ("$fatal(1)", "reported an error"),
        ("$finish", "Look for a $finish"),
        ("$stop", "or a $stop"),
    ],
)
def test_a_controller_that_complains_or_stops_fails_with_the_reason(bench_for, statement, said):
    bench = bench_for(
        {"m.sv": OWN.replace("endmodule", f"initial #500 {statement}; endmodule")}, "CONTROLLER=m.sv"
    )
    assert bench.returncode != 0
    assert said in bench.stdout
    assert "PASS" not in bench.stdout


@pytest.mark.parametrize(("timescale", "ticks_per_ns"), [("", 10**3), ("`timescale 1ns / 1fs", 10**6)])
def test_gtkwave_opens_on_the_mismatch(bench_for, gtkwave, tmp_path, timescale, ticks_per_ns):
    late = OWN.replace("cut = 0", "cut = late").replace(
        "  reg", "  reg late = 0; initial #30000 late = 1;\n  reg"
    )
    said = bench_for({"m.sv": timescale + late}, "CONTROLLER=m.sv").stdout
    script = tmp_path / "look.tcl"
    script.write_text(
        'puts "seen [gtkwave::getWindowStartTime] [gtkwave::getMarker] [gtkwave::getWindowEndTime]"\n'
        'puts "shown [gtkwave::getDisplayedSignals]"\ngtkwave::/File/Quit\n'
    )
    command = ["xvfb-run", "-a", *shlex.split(re.search("Waveform: (.*)", said)[1]), "-S", script]
    seen = subprocess.run(command, capture_output=True, text=True, timeout=60).stdout
    start, marker, end = (int(word) / ticks_per_ns for word in re.search("seen (.*)", seen)[1].split())
    assert marker == 151 + 100 * int(re.search(r"MISMATCH at clock (\d+)", said)[1])
    assert marker - 2000 < start < marker - 500 < marker < end
    shown = " ".join(re.findall(r"\w+", seen))
    assert re.search(
        "threshold .*model_threshold .*done .*model_done .*code .*model_code .*cut .*model_cut", shown
    )


@pytest.mark.parametrize(
    ("parameters", "said"),
    [
        ({"SEARCH": "tracking", "PREDICT": "linear"}, None),
        ({"SEARCH": "trackng"}, "SEARCH_must_be"),
        ({"SEARCH": "tracking", "PREDICT": "Linear"}, "PREDICT_must_be"),
        ({"SEARCH": "window", "PREDICT": "linear"}, "PREDICT_must_be_none_or_previous_for_a_window"),
        ({"SEARCH": "window", "WINDOW_BITS": 11}, "WINDOW_BITS_must_be"),
        ({"SEARCH": "tree", "NODES": 7, "PREDICT": "linear"}, "PREDICT_must_be_none_or_previous_for_a_tree"),
    ],
)
@pytest.mark.parametrize("tool", ["iverilog", "verilator", "yosys"])
def test_a_mistyped_parameter_stops_elaboration(request, tmp_path, tool, parameters, said):
    request.getfixturevalue(tool)
    for name in design.MODULES:
        (tmp_path / name).write_text(design.source(name, parameters if name == design.MODULES[0] else None))
    flags = {
        "iverilog": ["-g2012", "-s", "mersar_controller"],
        "verilator": ["--lint-only", "-Wall"],
        "yosys": ["-q", "-p", "hierarchy -check -top mersar_controller"],
    }
    done = subprocess.run([tool, *flags[tool], *design.MODULES], cwd=tmp_path, capture_output=True, text=True)
    assert (done.returncode != 0) == bool(said), done.stderr
    assert (said or "") in done.stderr


@pytest.mark.parametrize(
    ("keys", "is_binary"),
    [
        ({"search.tree": "lsb-first"}, True),
        ({"search.tree": "mer", "search.start": "trained", "dsp.adapt": False}, True),
        ({"search.tree": "lsb-first", "adc.clocks_per_sample": 9}, False),
        ({"search.tree": "mer", "search.start": "trained", "dsp.adapt": False, "buffer.depth": 4}, False),
    ],
)
def test_vectors_that_a_binary_sar_passes_are_warned_of(iverilog, tmp_path, keys, is_binary):
    keys = HURRIED | {"adc.bits": 6, "adc.clocks_per_sample": 6, "signal.samples": 100} | keys
    facts = write_rtl(mersar.load_config(None, keys), tmp_path / "bench")
    assert any("that of a binary search" in text for text in facts["warnings"]) == is_binary
    (tmp_path / "mine.v").write_text(OWN)
    bench = make(tmp_path / "bench", "CONTROLLER=mine.v", cwd=tmp_path)
    assert ("PASS" if is_binary else "MISMATCH") in bench.stdout


def test_a_binary_search_is_not_warned_of(tmp_path):
    assert write_rtl(mersar.load_config(None, {"search.tree": "binary"}), tmp_path, 50)["warnings"] == []


def test_vectors_that_were_cut_short_do_not_pass(iverilog, tmp_path):
    path = written(tmp_path, TRACKING) / "vectors.txt"
    path.write_text("".join(path.read_text().splitlines(keepends=True)[:-1]))
    bench = make(tmp_path)
    assert bench.returncode != 0
    assert "cannot read line" in bench.stdout


def test_the_command_runs_again_after_make_and_keeps_an_edited_file(iverilog, tmp_path, capsys):
    command = ["rtl", "--out", str(tmp_path), "--samples", "20"]
    assert main(command) == 0
    assert "4,095 words of 38 bits" in capsys.readouterr().out
    assert make(tmp_path).returncode == 0
    assert main([*command, "--set", "search.tree=tracking", "--json"]) == 0
    facts = json.loads(capsys.readouterr().out)
    assert (facts["samples"], facts["parameters"]["SEARCH"]) == (20, "tracking")
    assert not (tmp_path / "nodes.hex").exists()
    assert make(tmp_path).returncode == 0

    (tmp_path / "rtl/mersar_follower.sv").write_text("// mine")
    assert main(command) == 2
    assert (tmp_path / "rtl/mersar_follower.sv").read_text() == "// mine"


@pytest.mark.parametrize(
    ("words", "said"),
    [
        ("--set comparator.decide_clocks=2", "comparator.decide_clocks = 2"),
        ("--set dac.settle_clocks=1", "dac.settle_clocks = 1"),
        ("--set memory.read_clocks=1", "memory.read_clocks = 1"),
        ("--set bus.latency_clocks=1", "bus.latency_clocks = 1"),
        ("--set controller.overhead_clocks=3", "controller.overhead_clocks = 3"),
        ("--set timing.self_timed=true", "--set timing.self_timed=false"),
        ("--samples 0", "--samples 0: must be from 1"),
        ("--samples 30000", "--set signal.samples=30000"),
        ("--samples 1000 --set adc.clocks_per_sample=1000000", "must be from 1 to 100."),
    ],
)
def test_what_is_not_covered_is_refused(tmp_path, capsys, words, said):
    assert main(["rtl", "--out", str(tmp_path / "rtl"), *words.split()]) == 2
    assert said in capsys.readouterr().err
    assert not (tmp_path / "rtl").exists()


def test_the_command_names_the_window_and_passes_on_the_signals_notes(tmp_path, capsys):
    np.save(tmp_path / "capture.npy", np.sin(np.arange(100)))
    keys = ["signal.samples=30", "search.tree=window", "search.window_bits=3"]
    command = ["rtl", "--input", str(tmp_path / "capture.npy"), "--out", str(tmp_path / "rtl")]
    assert main([*command, *(f"--set={key}" for key in keys)]) == 0
    said = capsys.readouterr().out
    assert "a window of 8 codes" in said
    assert re.search("^Note: .*first 30 of the 100", said, re.M)
