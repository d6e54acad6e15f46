"""The host's own port, from a C++ host on mersar.h and from a Python host on the models.

Both hosts follow the same programs. Each runs once, with all its converters side by side. The C++ one is
built with the sanitizers for addresses and undefined behaviour. In the programs by hand a clock is 100 ns.
"""

import json
import os
import re
import signal
import subprocess
import time
from itertools import pairwise
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import psutil
import pytest
import pywellen
from driver_programs import (
    HERE,
    READ,
    WRITE,
    RandomProgram,
    access,
    compile_command,
    environment,
    outcome,
    read,
    run_host,
    run_python_host,
    save,
    write,
    write_tree,
)
from plugin_steps import AT, CLOCK_PS
from random_platforms import random_platform

import mersar
from mersar.models.host_registers import Status
from mersar.plan.tree_choice import bank_of, tree_for
from mersar.plugin.fast.link import GREETING
from mersar.search.image import HALVE, RELATIVE
from mersar.tlm.payload import Response

CODES = [3, 15, 0, 8, 7, 1, 12, 5]
SMALL = {"adc.bits": 4, "adc.clocks_per_sample": 10, "dsp.adapt": False, "signal.scale": "codes"}
ENABLE, DISABLE = write(AT.CONTROL, 1), write(AT.CONTROL, 0)


def wait(clocks):
    return f"wait {round(clocks * CLOCK_PS)}"


def small(port="own", **keys):
    return mersar.load_config(None, SMALL | {"host.port": port, **keys})


# The programs

SKEWED = [2.0 ** -abs(code - 8) for code in range(16)]
COMPACT = {"search.nodes": 3, "search.max_depth": 6}
COMPACT_TREE = tree_for(small(**COMPACT), np.array(SKEWED), thorough=True)
COMPACT_IMAGE = bank_of(small(**COMPACT)).image(COMPACT_TREE)
WANDERING = np.random.default_rng(4).integers(0, 16, 60).tolist()
TOO_LONG = [(node + 1) << 40 | HALVE << 20 | (node + 1 if node < 2 else HALVE) for node in range(3)]
DIFFERENCES = [RELATIVE | 15 << 40 | HALVE << 20 | HALVE, 0, 0]

HALF = [255] * 8 + [0] * 8
PROTOCOL = {
    "a streaming width of 0": (read(AT.ID, 2, width=0), Response.OK, "0152454d01000000"),
    "one byte": (read(AT.ID + 2, size=1), Response.OK, "45"),
    "two bytes": (read(AT.ID + 2, size=2), Response.OK, "454d"),
    "two bytes, misaligned": (read(AT.ID + 1, size=2), Response.ADDRESS_ERROR, "eeee"),
    "disabled bytes stay": (read(AT.ID, enables=[0, 255]), Response.OK, "ee52ee4d"),
    "an empty list of enables": (read(AT.ID, enables=[]), Response.BYTE_ENABLE_ERROR, "eeeeeeee"),
    "a byte of a node": (access(WRITE, AT.TREE + 1, b"\xab"), Response.OK, "ab"),
    "enabled bytes of a node": (write(AT.TREE, 0x11223344, enables=[0, 0, 0, 255]), Response.OK, "44332211"),
    "the node keeps the others": (read(AT.TREE), Response.OK, None),
    "half a word takes a code": (read(AT.FIFO, size=2), Response.OK, "0300"),
    "its upper half takes none": (read(AT.FIFO + 2, size=2), Response.OK, "0000"),
    "a beat ends in a gap": (read(AT.OVERRUNS, 4, enables=HALF), Response.OK, "00" * 8 + "ee" * 8),
    "a beat begins in a gap": (read(AT.BITS - 8, 3, enables=HALF[::-1]), Response.OK, "ee" * 8 + "04000000"),
    "a beat writes beside a gap": (
        write(AT.CUT, 0, 0, 0, 0, enables=[0] * 4 + [255] + [0] * 11),
        Response.OK,
        None,
    ),
    "enabled bytes in a gap": (read(AT.OVERRUNS, 4, enables=HALF[::-1]), Response.ADDRESS_ERROR, "ee" * 16),
    "the window, anywhere": (read(AT.WINDOW + 0x100, 2), Response.OK, "0f00000000000000"),
    "a debugger sees the rest": (read(AT.WINDOW, 2, "thread"), 8, "0800000007000000"),
    "a disabled word takes none": (
        read(AT.WINDOW, 2, enables=[0] * 4 + [255] * 4),
        Response.OK,
        "eeeeeeee08000000",
    ),
    "more than there are": (read(AT.WINDOW, 5), Response.GENERIC_ERROR, "ee" * 20),
    "debug across a gap": (access(READ, AT.LOADS + 3, b"\xee" * 10, "debug"), 10, "00" * 9 + "04"),
    "debug at the map's end": (read(AT.WINDOW + 4 * 65535, 2, "debug"), 4, "00000000eeeeeeee"),
    "debug writes what it can": (write(AT.IRQ_MASK, 1, 9, 9, 2, 9, how="thread"), 20, None),
    "which holds": (read(AT.LEVEL, 3), Response.OK, "040000000200000040000000"),
}
BY_HAND = [
    *(ENABLE, wait(200), *(line for line, _, _ in PROTOCOL.values()), wait(5)),
    *(write(AT.RESET, 1), read(0, 22, "debug"), read(AT.TREE)),
    *(write(AT.CONTROL, 1, how="debug"), wait(200), "drain synced burst"),
    *("reset 1", wait(3), ENABLE, wait(30), read(AT.CONTROL), read(AT.SAMPLES), "reset 0"),
]
TIMED = [
    *(write(AT.WATERMARK, 3, how="ahead"), write(AT.IRQ_MASK, Status.WATERMARK, how="method")),
    *(wait(0.5), ENABLE, f"irq {10**9}", read(AT.FIFO, 3, width=4)),
    *(f"ahead {40 * CLOCK_PS}", read(AT.LEVEL, 1, "ahead"), read(0x38, 1, "ahead")),
]
SWAPS = [ENABLE, wait(100)]
for nodes in (TOO_LONG, DIFFERENCES, COMPACT_IMAGE):
    SWAPS += [write_tree(nodes), write(AT.SWAP, 1), read(AT.STATUS), read(AT.LOADS)]

IN_VOLTS = [(code + 0.5) / 8 - 1 for code in WANDERING]
RESET_MIDWAY = [
    ENABLE,
    wait(34),
    write(AT.RESET, 1),
    ENABLE,
    wait(1000),
    read(AT.STATUS),
    "drain synced window",
]
PULSES = [write(AT.IRQ_MASK, 1), ENABLE, wait(200), "pulse", wait(3), read(0, 22, "debug"), ENABLE, wait(200)]
PULSES += ["drain synced burst", "reset 1", "pulse", wait(3), ENABLE, read(AT.CONTROL)]
EARLY_ENABLE = f"FIRST {write(AT.CONTROL, 1, how='ahead')}"
AT_TIME_0 = {
    "first_input": [
        *("INITIAL 0 11", EARLY_ENABLE, f"FIRST ahead {30 * CLOCK_PS}"),
        *(f"FIRST {read(AT.FIFO, 3, 'ahead', width=4)}", DISABLE),
    ],
    "first_reset": ["INITIAL 1 0", EARLY_ENABLE, f"FIRST {read(AT.CONTROL, 1, 'ahead')}"],
}
OVERRUNNING = {
    "overrun": [ENABLE, wait(200)],
    "overrun_reset": [ENABLE, wait(200), write(AT.RESET, 1), wait(5)],
    "overrun_forgotten": [ENABLE, wait(200), write(AT.RESET, 1), ENABLE, wait(18), DISABLE, wait(50)],
}

HURRYING = {"adc.bits": 6, "adc.clocks_per_sample": "9/2", "buffer.when_full": "hurry", "buffer.depth": 2}
HURRYING |= {
    "bus.latency_clocks": 0,
    "dac.settle_clocks": 0,
    "comparator.decide_clocks": 1,
    "signal.frame": 1,
}
WINDOW = {"adc.bits": 6, "adc.clocks_per_sample": 8, "search.tree": "window", "search.predict": None}
WINDOW |= {"search.max_depth": None, "comparator.decide_clocks": 1, "signal.frame": 1}
UNEQUAL_CELLS = {"buffer.offset_lsb": 0.6, "buffer.gain_error": 0.05}
ONE_BANK = {"dsp.adapt": False, "memory.banks": 1, "search.tree": "mer", "signal.frame": 1}
# At SystemC's default resolution, and with conversions that last about a sample period.
SELF_TIMED = {"timing.self_timed": True, "adc.bits": 6, "signal.rate": "20 MHz", "timing.settle_ns": 6}
SELF_TIMED |= {"search.max_depth": None}
RANDOM = {
    "adapting": (33, {"dsp.adapt": True, "search.tree": "mer", "memory.banks": 2}),
    "adapting_one_bank": (26, {"dsp.adapt": True, "memory.banks": 1, "signal.frame": 3}),
    "loading": (28, {"dsp.adapt": False, "search.tree": "mer", "memory.banks": 2}),
    "loading_one_bank": (
        38,
        ONE_BANK | {"search.predict": "previous", "buffer.depth": 2},
    ),
    "compact": (43, {"dsp.adapt": False, "search.tree": "mer", "search.predict": "none", "search.nodes": 2}),
    "tracking": (11, HURRYING | {"search.tree": "tracking", "comparator.noise_lsb": 0.3}),
    "driven": (8, {}),
    "window": (3, WINDOW | {"dac.scheme": "vcm", "buffer.depth": 1, "sample_hold.track_fraction": 0.3}),
    "window_unequal_cells": (14, WINDOW | UNEQUAL_CELLS | {"search.predict": "none", "buffer.depth": 3}),
    "acquiring_one_bank": (4, ONE_BANK | UNEQUAL_CELLS | {"sample_hold.track_fraction": 0.7}),
    "self_timed": (
        18,
        SELF_TIMED | {"dsp.adapt": True, "search.tree": "mer", "sample_hold.track_fraction": 0.1},
    ),
    "self_timed_loading": (24, SELF_TIMED | ONE_BANK | {"buffer.when_full": "hurry", "buffer.depth": 2}),
    "self_timed_window": (9, SELF_TIMED | WINDOW | {"buffer.when_full": "hurry", "buffer.depth": 1}),
}
RANDOM |= {f"seed_{seed}": (seed, {}) for seed in range(2 + int(os.environ.get("MORE_PROGRAMS", 0)))}


def save_programs(folder, is_cpp):
    """Returns their stems."""
    for number, (stem, (seed, keys)) in enumerate(RANDOM.items()):
        own = {"host.port": "own", "host.fifo_depth": (3, 64, 8)[number % 3], "signal.samples": 2500}
        config, drives = mersar.load_config(random_platform(seed), own | keys), stem == "driven"
        if stem.startswith("self_timed"):
            config = mersar.load_config(config, {"adc.clocks_per_sample": None})
        marks = ["traced", *{"driven": ["driven"], "compact": ["wide"]}.get(stem, [])]
        program = RandomProgram(seed, config, drives=drives)
        lines, (begin, end) = program.lines(400), (round(at * program.sample_ps) for at in (200, 260))
        asks = [f"trace {stem}.vcd 0 {10**15}", f"trace {stem}_part.vcd {begin} {end}"]
        save(folder, stem, config, lines, *marks, asks=asks if stem in TRACED else ())
    np.save(folder / "codes.npy", CODES)
    codes = {"signal.file": str(folder / "codes.npy")}
    save(folder, "by_hand", small(**codes), BY_HAND + TIMED, asks=["summary by_hand.txt", "report report"])
    save(folder, "swaps", small(**COMPACT), SWAPS, samples=WANDERING)
    for stem, lines in OVERRUNNING.items():
        save(folder, stem, small(**codes, **{"host.fifo_depth": 3}), lines, asks=[f"report {stem}_report"])
    for stem, lines in AT_TIME_0.items():
        save(folder, stem, small(), lines, "driven", "silent")
    save(folder, "pulses", small(**codes), PULSES, "pulsed")
    stems = [*RANDOM, *OVERRUNNING, *AT_TIME_0, "by_hand", "swaps", "pulses"]
    if is_cpp:
        save(folder, "supplied", small(**{"signal.scale": [-1, 1]}), RESET_MIDWAY, samples=IN_VOLTS)
        return [*stems, "supplied"]
    save(folder, "by_hand_shared", small("shared", **codes), BY_HAND, "wide")
    hurrying = small("shared", **COMPACT, **{"buffer.when_full": "hurry"})
    save(folder, "swaps_shared", hurrying, SWAPS, samples=WANDERING)
    save(folder, "swaps_fast", small(**COMPACT), SWAPS, "fast", "traced", samples=WANDERING)
    save(folder, "pulses_shared", small("shared", **codes), PULSES, "pulsed")
    return [*stems, "pulses_shared", "by_hand_shared", "swaps_shared", "swaps_fast"]


TRACED = ["adapting", "loading_one_bank", "driven", "window", "window_unequal_cells", "acquiring_one_bank"]
TRACED += ["self_timed", "self_timed_loading"]
TRACED += [stem for stem in RANDOM if stem.startswith("seed_")]


@pytest.fixture(scope="module")
def cpp_host(systemc, tmp_path_factory):
    program = tmp_path_factory.mktemp("build") / "cpp_host"
    warnings = ["-Wall", "-Wextra", "-Wpedantic", "-Werror"]
    sanitizers = ["-fsanitize=address,undefined", "-fno-sanitize-recover=all"]
    command = compile_command(HERE / "cpp_host.cpp", program, *warnings, *sanitizers)
    done = subprocess.run(command, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    return program


@pytest.fixture(scope="module")
def cpp(cpp_host, tmp_path_factory):
    folder = tmp_path_factory.mktemp("cpp")
    assert run_host([cpp_host], folder, save_programs(folder, True)) == "built\n"
    return folder


@pytest.fixture(scope="module")
def python(systemc, tmp_path_factory):
    folder = tmp_path_factory.mktemp("python")
    run_python_host(folder, save_programs(folder, False))
    return folder


@pytest.fixture
def run_of(request):
    return lambda host, stem: outcome(request.getfixturevalue(host), stem)


# The C++ module against the models


def lasting(edges):
    """Without the pulses that last no time, which depend on the order of SystemC's processes."""
    levels = [(0, 0), *dict(edges).items()]
    return [edge for before, edge in pairwise(levels) if before[1] != edge[1]]


@pytest.mark.parametrize("stem", RANDOM)
def test_a_random_driver_sees_the_same_from_both(run_of, stem):
    ours, reference = run_of("cpp", stem), run_of("python", stem)
    assert len(ours.accesses) > 500
    assert len(ours.callback) > 10
    assert ours.accesses == reference.accesses
    assert ours.callback == reference.callback
    assert lasting(ours.signal) == lasting(reference.signal) == lasting(ours.callback) == lasting(ours.mirror)
    assert ours.summary.pop("warnings") == reference.summary.pop("warnings")
    assert ours.summary == pytest.approx(reference.summary | {"engine": "fast"})


def test_the_random_programs_reach_every_response_and_flag(run_of):
    runs = {stem: run_of("cpp", stem) for stem in RANDOM}
    accesses = [each for run in runs.values() for each in run.accesses]
    assert {each.status for each in accesses} >= set(Response) - {Response.INCOMPLETE}
    statuses = [
        each.words[0] for each in accesses if (each.address, each.status) == (AT.STATUS, 1) and each.words
    ]
    assert [flag for flag in Status if not any(word & flag for word in statuses)] == []
    for stem in (
        "adapting",
        "adapting_one_bank",
        "loading",
        "loading_one_bank",
        "compact",
        "self_timed",
        "self_timed_loading",
    ):
        loads = [
            each.words[8] for each in runs[stem].accesses if (each.address, len(each.words)) == (AT.LEVEL, 9)
        ]
        assert len(set(loads)) > 1, stem
    for stem in ("tracking", "self_timed_loading", "self_timed_window"):
        assert any(each.words[0] for each in runs[stem].accesses if each.address == AT.CUT and each.words), (
            stem
        )


def waves(path, top):
    trace = pywellen.Waveform(str(path))
    scale = {"fs": 0.001, "ps": 1, "ns": 1000}[re.search(r"\$timescale 1 (\w+)", path.read_text())[1]]
    names = re.findall(r"^\S+?\.(\w+\.\w+)", path.with_suffix(".gtkw").read_text().replace(top, "top"), re.M)
    return {name: [(scale * at, value) for at, value in trace[f"{top}.{name}"].signal] for name in names}


@pytest.mark.parametrize("stem", TRACED)
def test_a_trace_asked_for_afterwards_is_that_of_the_models(cpp, python, stem):
    reference = waves(python / f"{stem}.vcd", f"{stem}_adc")
    whole, part = (waves(cpp / f"{name}.vcd", f"{stem}.adc") for name in (stem, f"{stem}_part"))
    assert set(reference) - set(whole) == {"host.fifo_level", "host.irq"}
    assert len(part["controller.done"]) > 10 or stem.startswith("seed_")  # That one may be paused then.
    begin = int((cpp / f"{stem}.asks").read_text().split()[-2])
    end = min(whole["controller.done"][-1][0], reference["controller.done"][-1][0])
    for name, changes in whole.items():
        assert [each for each in changes if each[0] <= end] == [
            each for each in reference[name] if each[0] <= end
        ]
        first, last = part[name][0][0], part["controller.done"][-1][0]
        assert 0.995 * begin < first < begin + 1
        assert part[name][0][1] == [value for at, value in changes if at <= first][-1], name
        assert [each for each in part[name][1:] if each[0] <= last] == [
            each for each in changes if first < each[0] <= last
        ]


# Worked out by hand

EVERY_PORT = [("cpp", "by_hand"), ("python", "by_hand"), ("python", "by_hand_shared")]


@pytest.mark.parametrize(("host", "stem"), EVERY_PORT)
def test_narrow_accesses_enables_the_window_and_debug(run_of, host, stem):
    run = run_of(host, stem)
    seen = dict(zip(PROTOCOL, run.accesses[1:], strict=False))
    for case, (_, status, data) in PROTOCOL.items():
        assert (seen[case].status, data and seen[case].data.hex()) == (status, data), case
    first_node = run.accesses[len(PROTOCOL) + 3].words[0]
    assert seen["the node keeps the others"].words == [first_node & 0x00FF_00FF | 0x1100_AB00]
    assert seen["debug writes what it can"].began <= run.signal[0][0] <= seen["which holds"].began


@pytest.mark.parametrize(("host", "stem"), EVERY_PORT)
def test_a_reset_gives_a_new_converter(run_of, host, stem):
    run = run_of(host, stem)
    _, registers, _, _, _, codes, _, control, samples = run.accesses[len(PROTOCOL) + 1 :][:9]
    assert registers.words == [0x4D455201, 0, 0, 0, 0, 0, 1, 64, *[0] * 8, 4, 15, 0, 0, 0, 0]
    assert run.signal[1][1] == 0
    assert codes.words == CODES
    # While the input holds it in reset, a write has no effect.
    assert control.words == samples.words == [0]
    assert run.summary["samples"] == 8


@pytest.mark.parametrize(
    ("host", "stem"), [("cpp", "pulses"), ("python", "pulses"), ("python", "pulses_shared")]
)
def test_pulse_reset_gives_a_new_converter(run_of, host, stem):
    run = run_of(host, stem)
    _, _, registers, _, _, codes, _, control = run.accesses
    assert registers.words == [0x4D455201, 0, 0, 0, 0, 0, 1, 64, *[0] * 8, 4, 15, 0, 0, 0, 0]
    assert [level for _, level in run.signal] == [1, 0]
    assert run.signal[1][0] < registers.began
    assert codes.words == CODES
    # It does not end a reset that the input holds.
    assert control.words == [0]


@pytest.mark.parametrize("host", ["cpp", "python"])
def test_a_method_at_time_0_sees_the_initial_input_and_reset(run_of, host):
    assert run_of(host, "first_input").accesses[1].words == [11, 11, 11]
    assert run_of(host, "first_reset").accesses[1].words == [0]


@pytest.mark.parametrize("host", ["cpp", "python"])
def test_an_access_never_waits_and_adds_a_clock_for_each_word(run_of, host):
    run = run_of(host, "by_hand")
    assert all(each.began == each.returned for each in run.accesses)
    watermark, mask, enable, burst, level, fault = run.accesses[-6:]
    assert [each.delay / CLOCK_PS for each in (watermark, mask, enable, burst)] == [1, 2, 1, 3]
    # Sample 0 is taken at the next edge, and the third conversion ends 2 periods and 4 comparisons later.
    third = (enable.began // CLOCK_PS + 1 + 2 * 10 + 4) * CLOCK_PS
    assert (burst.began, burst.words) == (third, CODES[:3])
    # 43 clocks on there are four more codes, and whoever is there first is told of them.
    assert (level.words, level.delay, fault.delay) == ([4], 41 * CLOCK_PS, 41 * CLOCK_PS)
    assert run.callback[-3:] == [(third, 1), (third, 0), (level.began, 1)]


@pytest.mark.parametrize(
    ("host", "stem"),
    [("cpp", "swaps"), ("python", "swaps"), ("python", "swaps_shared"), ("python", "swaps_fast")],
)
def test_swap_takes_a_compact_tree_that_fits(run_of, python, host, stem):
    run = run_of(host, stem)
    verdicts = [
        (run.accesses[i].words[0] & Status.TREE_ERROR, *run.accesses[i + 1].words) for i in (3, 7, 11)
    ]
    assert verdicts == [(Status.TREE_ERROR, 0), (Status.TREE_ERROR, 0), (0, 1)]
    old = len([k for k in range(60) if 1 + 10 * k <= run.accesses[10].began // CLOCK_PS])
    if stem != "swaps_shared":
        wanted = [4] * old + COMPACT_TREE.depths[WANDERING[old:]].tolist()
        assert run.summary["mean_comparisons"] == pytest.approx(np.mean(wanted))
    if host == "python":
        samples = np.load(python / f"{stem}.npz")
        assert samples["code"].tolist() == WANDERING
        assert samples["comparisons"][20:].tolist() == COMPACT_TREE.depths[WANDERING[20:]].tolist()
    assert run.summary["tree_loads"] == 1


def test_the_fast_engine_in_a_python_host_is_the_same_module(run_of, python):
    assert run_of("python", "swaps_fast").accesses == run_of("cpp", "swaps").accesses
    codes = waves(python / "swaps_fast.vcd", "swaps_fast_adc")["sample_hold.sampled_lsb"]
    assert codes[1] == (CLOCK_PS, WANDERING[0])


def test_supplied_samples_are_scaled_and_go_on_after_a_reset(run_of):
    *_, status, _, codes = run_of("cpp", "supplied").accesses
    assert status.words == [Status.WATERMARK | Status.DONE]
    assert codes.words == WANDERING[4:]


def test_hurrying_on_the_shared_port_is_warned_of(run_of):
    assert 'Set host.port = "own"' in run_of("python", "swaps_shared").summary["warnings"][-1]


@pytest.mark.parametrize("stem", OVERRUNNING)
def test_codes_lost_to_a_full_fifo_are_warned_of_in_the_run_that_the_summary_covers(run_of, cpp, stem):
    warnings, is_lost = run_of("cpp", stem).summary["warnings"], stem != "overrun_forgotten"
    assert warnings == run_of("python", stem).summary["warnings"]
    said = f"The host lost {len(CODES) - 3} codes to a full FIFO"
    assert [text[: len(said)] for text in warnings if "FIFO" in text] == ([said] if is_lost else [])
    assert (said in (cpp / f"{stem}_report/report.html").read_text()) == is_lost


def test_the_summary_and_the_report_are_the_stand_alone_runs(cpp):
    alone = mersar.simulate(cpp / "by_hand.toml", engine="fast")
    assert (cpp / "by_hand.txt").read_text() == f"{alone}\n"
    assert json.loads((cpp / "report" / "summary.json").read_text()) == alone.summary
    assert "codes.npy" in (cpp / "report" / "report.html").read_text()


# Failures


@pytest.fixture
def start(cpp_host, tmp_path):
    """Starts a host that prints its errors and goes on. Its driver reads a register twice, far apart."""
    hosts = []

    def started(platform="[signal]\nsamples = 100", program=None, **variables):
        save(tmp_path, "one", small(), program or [ENABLE, wait(1000), read(AT.ID), read(AT.ID)])
        (tmp_path / "one.toml").write_text(platform)
        options = {"cwd": tmp_path, "env": environment(tmp_path) | variables, "text": True}
        hosts.append(psutil.Popen([cpp_host, "--go-on", "one"], stdout=subprocess.PIPE, **options))
        return hosts[-1]

    yield started
    for host in hosts:
        if host.poll() is None:
            host.kill()
        host.communicate()


def only_error(host):
    printed = host.communicate(timeout=120)[0]
    assert host.returncode == 0
    (error,) = re.findall(r"^Error: mersar: one\.adc: (.*)", printed, re.M)
    return error


def script(folder, text):
    path = folder / "other"
    path.write_text(f"#!/bin/sh\n{text}\n")
    path.chmod(0o755)
    return str(path)


def test_a_bad_platform_file_is_one_error(start, tmp_path):
    assert re.match(r"one.toml: adc.bits = 40: must be at most 16", only_error(start("[adc]\nbits = 40")))
    assert {each.status for each in outcome(tmp_path, "one").accesses} == {Response.GENERIC_ERROR}


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (None, "cannot start `.*` .named by MERSAR.: No such file.*Install mersar"),
        (
            "echo 'mersar 9.9 (protocol 7)' >&0; exec sleep 600",
            rf"is mersar 9.9 .* built with {re.escape(GREETING)}",
        ),
        (
            "echo 'mersar: invalid choice' >&2; exit 2",
            r"did not answer .*exit status 2: mersar: invalid choice",
        ),
        (f"echo '{GREETING}' >&0; echo MemoryError >&2; exit 1", r"has died \(exit status 1: MemoryError\)"),
    ],
)
def test_a_helper_that_is_missing_or_of_another_version_is_one_error(start, tmp_path, text, words):
    host = start(MERSAR=script(tmp_path, text) if text else str(tmp_path / "absent"))
    assert re.search(words, only_error(host))


def long_run(start):
    host = start("[signal]\nsamples = 1_000_000_000_000", [ENABLE])
    assert host.stdout.readline() == "built\n"
    (helper,) = host.children(recursive=True)
    return SimpleNamespace(host=host, helper=helper)


def test_a_helper_that_dies_is_one_error(start):
    run = long_run(start)
    run.helper.kill()
    assert re.match(r"its helper process, .* has died \(Killed\)", only_error(run.host))


def test_no_helper_outlives_a_host_that_is_killed(start):
    run = long_run(start)
    run.host.send_signal(signal.SIGKILL)
    deadline = time.monotonic() + 60
    while is_alive(run.helper):
        assert time.monotonic() < deadline
        time.sleep(0.05)


def is_alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def test_the_header_needs_no_more_than_cpp11(systemc, tmp_path):
    source = tmp_path / "whole.cpp"
    source.write_text("#include <mersar.h>\ntemplate class mersar::basic_adc<64>;\n")
    command = compile_command(
        source, Path(os.devnull), "-std=c++11", "-Wall", "-Wextra", "-Wshadow", "-fsyntax-only"
    )
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0
    assert "include/mersar" not in done.stderr
