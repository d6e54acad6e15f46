"""The plugin, through its socket, from a C++ initiator.

SystemC elaborates once, so each test declares its converters with `platform`, and one run of
plugin_host.py holds them all, side by side. Unless a test says otherwise a clock is 100 ns.
"""

import json
import re
import struct
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import pywellen
from plugin_steps import (
    AT,
    BLOCKING,
    CLOCK_PS,
    DEBUG,
    DISABLE,
    DMI,
    ENABLE,
    IRQ,
    KILLED,
    NO_DATA,
    NON_BLOCKING,
    read,
    step,
    until,
    write,
    write_tree,
)

import mersar
from mersar.models.host_registers import Status
from mersar.search.image import STOP, pack
from mersar.tlm.payload import Response
from mersar.tlm.systemc.installation import find_library

SMALL = {"adc.bits": 4, "adc.clocks_per_sample": 10, "dsp.adapt": False, "signal.scale": "codes"}
CODES = [3, 15, 0, 8, 7, 1, 12, 5]
PLATFORMS = {}


def platform(*steps, settings=None, base=SMALL, signal=CODES, **more):
    """Gives the test one more outcome in `runs`."""

    def register(test):
        described = {"steps": steps, "settings": base | (settings or {}), "signal": signal, **more}
        PLATFORMS.setdefault(test.__name__, []).insert(0, described)
        return test

    return register


@pytest.fixture(scope="module")
def folder(systemc, tmp_path_factory):
    folder, library = tmp_path_factory.mktemp("host"), find_library()
    named = {f"{test}_{i}": each for test, several in PLATFORMS.items() for i, each in enumerate(several)}
    (folder / "platforms.json").write_text(json.dumps(named))
    host = [sys.executable, Path(__file__).with_name("plugin_host.py"), library.path, library.include]
    done = subprocess.run(
        [*host, str(library.cplusplus), folder], capture_output=True, text=True, timeout=600
    )
    assert (done.returncode, done.stdout, done.stderr) == (0, "", "")
    return folder


@pytest.fixture(scope="module")
def outcomes(folder):
    return json.loads((folder / "outcomes.json").read_text())


@pytest.fixture
def runs(outcomes, request):
    found = []
    for i, described in enumerate(PLATFORMS[request.node.name]):
        run = SimpleNamespace(**outcomes[f"{request.node.name}_{i}"], described=described)
        assert len(run.steps) == len(described["steps"]), "the initiator hangs"
        run.steps = [SimpleNamespace(**each) for each in run.steps]
        for each in run.steps:
            each.words = list(struct.unpack_from(f"<{len(each.data) // 4}I", bytes(each.data)))
            each.end = each.end_ps / CLOCK_PS
        found.append(run)
    return found


@pytest.fixture
def run(runs):
    (only,) = runs
    return only


def alone(run, settings=None):
    config = mersar.load_config(None, run.described["settings"] | (settings or {}))
    result = mersar.simulate(config, signal=run.described["signal"])
    return {key: column.tolist() for key, column in result.samples.items()}, result.summary


# The base protocol

FAULTS = [
    (read(0x38), Response.ADDRESS_ERROR),
    (read(AT.STATUS + 2), Response.ADDRESS_ERROR),
    (read(AT.TREE + 8 * 15), Response.ADDRESS_ERROR),
    (read(AT.TREE + 2), Response.ADDRESS_ERROR),
    (read(2**64 - 4, 2), Response.ADDRESS_ERROR),
    (read(AT.LOADS, 2), Response.ADDRESS_ERROR),
    (write(AT.TREE + 8 * 14, 1, 2, 3), Response.ADDRESS_ERROR),
    (step(BLOCKING, address=0x38), Response.ADDRESS_ERROR),
    (write(AT.ID, 1), Response.COMMAND_ERROR),
    (write(AT.WATERMARK, 5, 5), Response.COMMAND_ERROR),
    (read(AT.SWAP), Response.COMMAND_ERROR),
    (read(AT.ID, length=3), Response.BURST_ERROR),
    (read(AT.ID + 1, length=2), Response.ADDRESS_ERROR),
    (read(AT.ID, length=0), Response.BURST_ERROR),
    (read(AT.ID, 2, width=4), Response.BURST_ERROR),
    (read(AT.FIFO, 2, width=2), Response.BURST_ERROR),
    (read(AT.WINDOW, 9), Response.GENERIC_ERROR),
    (write(AT.WINDOW, 1), Response.COMMAND_ERROR),
    (read(AT.FIFO, 9, width=4), Response.GENERIC_ERROR),
    (read(AT.ID, kind=NO_DATA), Response.GENERIC_ERROR),
    (step(BLOCKING, address=AT.FIFO), Response.OK),
]
SNAPSHOT = [read(AT.LEVEL, 9), read(AT.TREE, 30)]


@platform(ENABLE, until(200), *SNAPSHOT, *(fault for fault, _ in FAULTS), *SNAPSHOT)
def test_each_fault_has_its_status_and_no_effect(run):
    faults = run.steps[4:-2]
    assert [each.status for each in faults] == [status for _, status in FAULTS]
    assert [each.data for each in faults] == [fault[5] for fault, _ in FAULTS]
    assert [each.words for each in run.steps[2:4]] == [each.words for each in run.steps[-2:]]
    assert run.steps[-2].words[:2] == [8, 1]


@platform(
    *(read(AT.ID, 4), read(AT.LEVEL, 9), read(AT.BITS, 3), read(AT.FIFO)),
    *(write(AT.WATERMARK, 7, enables=[255]), read(AT.WATERMARK)),
    *(write(AT.WATERMARK, 0), read(AT.WATERMARK), write(AT.WATERMARK, 99), read(AT.WATERMARK)),
)
def test_reset_values_and_the_watermark(run):
    assert [each.words for each in run.steps[:3]] == [[0x4D455201, 0, 0, 0], [0, 1, 64] + [0] * 6, [4, 15, 0]]
    assert run.steps[3].status == Response.GENERIC_ERROR
    assert [each.words for each in run.steps[5::2]] == [[7], [1], [64]]
    assert "CONTROL.ENABLE" in run.no_result


@platform(ENABLE, until(200), read(AT.FIFO), read(AT.FIFO, 7, width=4), read(AT.LEVEL), irq=False)
def test_the_fifo_streams_at_one_word_a_clock(run):
    assert [each.words for each in run.steps[2:]] == [CODES[:1], CODES[1:], [0]]
    assert [each.end for each in run.steps[2:]] == [202, 210, 212]


@platform(
    read(AT.ID, ps=1_250_000),
    read(AT.ID, kind=NON_BLOCKING, ps=1_250_000),
    settings={"bus.latency_clocks": 2},
)
def test_the_incoming_delay_is_respected(run):
    # Each is seen at the edge after its delay, and then takes the bus's latency and one clock.
    assert [each.end for each in run.steps] == [13 + 3, 29 + 3]


@platform(
    write(AT.CONTROL, 1, kind=NON_BLOCKING),
    until(200),
    read(AT.FIFO, 8, kind=NON_BLOCKING, width=4),
    read(0x38, kind=NON_BLOCKING),
)
def test_a_non_blocking_initiator_is_served(run):
    assert (run.steps[2].status, run.steps[2].words) == (Response.OK, CODES)
    assert run.steps[3].status == Response.ADDRESS_ERROR


@platform(
    *(read(AT.ID, 5, kind=DEBUG), ENABLE, until(200)),
    *(read(AT.FIFO, 2, kind=DEBUG), read(AT.FIFO, 2, kind=DEBUG), read(AT.LOADS, 4, kind=DEBUG)),
    *(read(0x38, kind=DEBUG), write(AT.LEVEL, 0, kind=DEBUG), read(AT.ID, kind=DEBUG, length=3)),
    read(AT.FIFO, 8, width=4),
)
def test_debug_takes_no_time_and_has_no_side_effect(run):
    looks = [run.steps[0], *run.steps[3:9]]
    assert [each.status for each in looks] == [20, 8, 8, 16, 4, 4, 3]
    assert all(each.begin_ps == each.end_ps for each in looks)
    assert looks[0].words == [0x4D455201, 0, 0, 0, 0]
    assert looks[1].words == looks[2].words == [CODES[0], 8]
    assert looks[3].words == [0, 0, 0, 4]
    assert run.steps[-1].words == CODES


@platform(read(AT.TREE, kind=DMI), read(AT.TREE))
def test_dmi_is_denied(run):
    assert not run.steps[0].status
    assert not run.steps[1].dmi_hint


@platform(read(AT.TREE, 30, kind=KILLED), read(AT.BITS))
def test_an_initiator_may_be_killed_in_a_transaction(run):
    assert run.steps[1].words == [4]


def _on_edges(deltas):
    polls = [each for clock in range(6, 86, 10) for each in (until(clock), read(AT.LEVEL, deltas=deltas))]
    return platform(ENABLE, *polls)


@_on_edges(deltas=0)
@_on_edges(deltas=7)
def test_delta_cycles_do_not_matter(runs):
    early, late = ([(each.end, each.words) for each in run.steps] for run in runs)
    assert early == late
    assert early[2] == (8, [1])
    assert runs[0].samples == runs[1].samples


# The FIFO, the status and the interrupt


@platform(
    *(
        write(AT.WATERMARK, 3),
        write(AT.IRQ_MASK, Status.WATERMARK),
        ENABLE,
        IRQ,
        read(AT.STATUS),
        read(AT.FIFO),
    ),
    *(write(AT.IRQ_MASK, Status.DONE), IRQ, read(AT.STATUS), read(AT.SAMPLES, 6)),
)
def test_the_interrupt_follows_the_watermark_and_the_end(run):
    enabled = run.steps[2].end
    assert run.steps[3].end == enabled + 2 * 10 + 4
    assert run.steps[4].words == [Status.WATERMARK]
    assert [each.irq for each in run.steps[2:7]] == [False, True, True, False, False]
    assert run.steps[7].end == enabled + 7 * 10 + 4
    assert run.steps[8].words == [Status.WATERMARK | Status.DONE]
    assert run.steps[9].words == [8, 8, 32, 0, 0, 0]


@platform(
    *(
        write(AT.IRQ_MASK, Status.OVERRUN),
        ENABLE,
        IRQ,
        until(200),
        read(AT.OVERRUNS),
        read(AT.FIFO, 3, width=4),
    ),
    *(write(AT.STATUS, Status.OVERRUN), read(AT.STATUS)),
    settings={"host.fifo_depth": 3},
)
def test_an_overrun_keeps_the_oldest_codes(run):
    assert run.steps[2].end == run.steps[1].end + 3 * 10 + 4
    assert [each.words for each in run.steps[4:6]] == [[5], CODES[:3]]
    assert [each.irq for each in run.steps[5:7]] == [True, False]
    assert run.steps[7].words == [Status.DONE]
    assert "The host lost 5 codes to a full FIFO" in run.summary["warnings"][-1]
    assert "lost 5 codes" in " ".join(run.text.split())


@platform(
    *(write(AT.IRQ_MASK, Status.DROP), ENABLE, until(13), read(AT.TREE, 30), until(200), read(AT.DROPPED)),
    settings={"buffer.depth": 1},
)
def test_the_hosts_traffic_costs_the_converter_clocks(run):
    # Enabled at clock 4. The burst holds the bus from 14 to 44, and at 14 the host has waited longer.
    assert run.steps[3].end == 14 + 30
    assert run.samples["start"] == [0, 40, -1, -1, -1, 50, 60, 70]
    assert (run.steps[5].words, run.steps[5].irq) == ([3], True)


@platform(
    ENABLE,
    until(24),
    DISABLE,
    read(AT.SAMPLES),
    until(503),
    read(AT.SAMPLES),
    ENABLE,
    until(600),
    read(AT.FIFO, 8, width=4),
)
def test_disabling_pauses_the_signal(run):
    assert [run.steps[i].words for i in (3, 5, 8)] == [[3], [3], CODES]
    assert run.samples == alone(run)[0]


BUSY = {
    "adc.bits": 5,
    "adc.clocks_per_sample": 4.3,
    "buffer.depth": 3,
    "dsp.window": 32,
    "dsp.compute_clocks": 7,
    "signal.samples": 600,
}

SELF_TIMED = {"timing.self_timed": True, "adc.clocks_per_sample": 500, "signal.rate": "60 MHz"}


def assert_same_but_for_the_unread_codes(ours, stand_alone):
    *warnings, last = ours["warnings"]
    assert ours | {"warnings": warnings} == stand_alone | {"engine": "systemc"}
    assert f"lost {stand_alone['converted'] - 64} codes to a full FIFO" in last


def busy(settings=None, **more):
    """It overflows and reloads, and its clock is no whole number of picoseconds."""
    return platform(until(3.21), ENABLE, base=BUSY, settings=settings, signal=None, **more)


@busy()
@busy({"memory.banks": 1, "search.predict": "previous", "signal.kind": "sine", "adc.clocks_per_sample": 5.1})
@busy({"signal.frame": 3, "comparator.noise_lsb": 0.3, "bus.arbiter": "controller-first"})
@busy({"signal.rate": 360, "signal.samples": 300})
@busy(SELF_TIMED | {"buffer.when_full": "drop", "buffer.offset_lsb": 0.5, "sample_hold.track_fraction": 0.2})
@busy(SELF_TIMED | {"dsp.adapt": False}, targets={"memory": {"bytes": 2 * 31 * 8, "waits": True}})
@busy({"search.tree": "window", "dac.scheme": "vcm", "buffer.gain_error": 0.02, "adc.clocks_per_sample": 7})
def test_a_quiet_host_sees_the_stand_alone_run(runs):
    for run in runs:
        samples, summary = alone(run)
        assert run.samples == samples
        assert_same_but_for_the_unread_codes(run.summary, summary)
        assert "Conventional SAR" in run.text
    assert runs[0].summary["dropped"]
    assert runs[0].summary["tree_loads"]


@platform(ENABLE, trace=True)
def test_the_trace_is_finished_at_exit(run, folder):
    trace = pywellen.Waveform(str(folder / "test_the_trace_is_finished_at_exit_0.vcd"))
    changes = list(trace["adc.controller.code"].signal)
    assert changes[1:] == [(100 * (2 + 10 * k + 4), code) for k, code in enumerate(CODES)]
    assert list(trace["adc.host.fifo_level"].signal)[-1] == (changes[-1][0], 8)


# The analog input


def ramp(deltas, values=range(16), **more):
    """Value k is driven from clock 2k, so it changes at the very edges that sample it."""
    source = [[float(value) for value in values], 2 * CLOCK_PS, deltas]
    return platform(ENABLE, until(26), DISABLE, until(60), read(AT.STATUS), input=source, **more)


@ramp(0)
@ramp(5)
@ramp(0, [k / 8 - 0.99 for k in range(16)], settings={"signal.scale": [-1, 1]})
@ramp(0, targets={"comparator": {"clocks": 3, "waits": True}}, signal=[0, 1])
def test_the_input_is_sampled_as_it_was_before_the_edge(runs):
    for run in runs:
        assert run.samples["code"][:3] == [0, 5, 10]
        assert run.steps[-1].words == [Status.WATERMARK]


# Firmware plays the DSP

SKEWED = mersar.build_tree([2 ** -abs(code - 8) for code in range(16)])
WORDS = pack(SKEWED).tolist()
RELATIVE_TREE = mersar.build_tree([2 ** -abs(change) for change in range(-15, 16)])
WANDERING = np.random.default_rng(4).integers(0, 16, 60).tolist()


def loading(*steps, settings=None, **more):
    settings = {"buffer.depth": 60} | (settings or {})
    rest = (read(AT.STATUS), read(AT.LOADS), read(AT.BANK))
    return platform(ENABLE, *steps, *rest, settings=settings, signal=WANDERING, **more)


HALVES = [write(AT.TREE + 4 * i, WORDS[i // 2] >> 32 * (i % 2) & 0xFFFF_FFFF) for i in reversed(range(30))]
SWAP = write(AT.SWAP, 1)
RAM = {"memory": {"bytes": 2 * 15 * 8, "waits": True}}


@loading(*HALVES, SWAP)
@loading(*HALVES, SWAP, settings={"memory.banks": 1})
@loading(until(100), write_tree(WORDS, DEBUG), SWAP)
@loading(until(100), write_tree(WORDS, DEBUG), SWAP, settings={"memory.banks": 1})
@loading(*HALVES, SWAP, targets=RAM)
@loading(until(100), write_tree(WORDS, DEBUG), SWAP, targets=RAM)
def test_firmware_loads_a_tree_and_no_conversion_sees_half_of_it(runs):
    for run in runs:
        swapped = run.steps[-4].end - run.steps[0].end
        wanted = [
            4 if t < swapped else SKEWED.depths[y]
            for t, y in zip(run.samples["start"], WANDERING, strict=True)
        ]
        assert 50 < swapped < 400
        assert run.samples["code"] == WANDERING
        assert run.samples["comparisons"] == wanted
        assert not run.steps[-3].words[0] & Status.TREE_ERROR
        assert run.steps[-2].words == [run.summary["tree_loads"]] == [1]
        assert run.steps[-1].words == [run.described["settings"].get("memory.banks", 2) - 1]
    # One bank stops the converter while its 15 nodes are written.
    assert runs[3].steps[-4].end - runs[2].steps[-4].end == 15


@loading(
    write_tree(pack(RELATIVE_TREE, relative=True).tolist()), SWAP, settings={"search.predict": "previous"}
)
def test_firmware_loads_a_tree_of_differences(run):
    assert run.samples["code"] == WANDERING
    assert run.samples["comparisons"][-9:] == RELATIVE_TREE.depths[np.diff(WANDERING) + 15].tolist()[-9:]


def malformed(root, banks=2):
    steps = write(AT.IRQ_MASK, Status.TREE_ERROR), write_tree([root, *WORDS[1:]]), SWAP
    return loading(*steps, settings={"memory.banks": banks})


@malformed(8 << 40)
@malformed(8 << 40, banks=1)
@malformed(8 << 40 | 15 << 20 | 15)
@malformed(8 << 40 | STOP << 20 | STOP | 99, banks=1)
@malformed(WORDS[0] | 1 << 60)
@malformed(2**64 - 1)
def test_a_malformed_tree_is_an_error_status_and_the_old_one_stays(runs):
    for run in runs:
        assert run.steps[-4].irq
        assert run.steps[-3].words[0] & Status.TREE_ERROR
        assert [each.words for each in run.steps[-2:]] == [[0], [0]]
        assert run.samples["code"] == WANDERING
        assert set(run.samples["comparisons"]) == {4}


@platform(write_tree(WORDS), SWAP, write_tree(WORDS, DEBUG), read(AT.TREE), settings={"dsp.adapt": True})
def test_the_tree_is_the_dsps_while_it_adapts(run):
    assert [each.status for each in run.steps] == [Response.COMMAND_ERROR] * 2 + [0, Response.OK]


# A C++ target in the place of a block


@busy(targets={"comparator": {"clocks": 1}})
@busy(targets={"comparator": {"clocks": 1, "waits": True}})
@busy(targets={"comparator": {"clocks": 1, "waits": True, "deltas": 9}})
@busy(targets={"comparator": {"ps": 1000, "waits": True}})
@busy({"adc.clocks_per_sample": 5, "buffer.depth": 1}, targets={"comparator": {"clocks": 1, "waits": True}})
@busy(
    {"adc.clocks_per_sample": 44, "bus.latency_clocks": 1, "dac.settle_clocks": 2, "memory.read_clocks": 1}
    | {"comparator.decide_clocks": 3},
    targets={
        "comparator": {"clocks": 3, "waits": True},
        "dac": {"clocks": 2},
        "memory": {"clocks": 1, "waits": True, "bytes": 2 * 31 * 8},
    },
)
@busy({"memory.banks": 1, "memory.read_clocks": 1}, targets={"memory": {"clocks": 1, "bytes": 31 * 8}})
def test_a_target_with_equal_timing_gives_the_same_table(runs):
    for run in runs:
        samples, summary = alone(run)
        assert run.samples == samples
        assert_same_but_for_the_unread_codes(run.summary, summary)
        assert summary["tree_loads"]
    # In this one, waits end exactly on arrivals, which must find the cell free.
    assert runs[4].samples["finish"][:9] == runs[4].samples["arrive"][1:10]


@platform(ENABLE, targets={"comparator": {"ps": CLOCK_PS + 1, "offset_lsb": -1.0}})
@platform(ENABLE, targets={"dac": {"clocks": 1, "offset_lsb": -1.0}})
def test_a_targets_answer_and_time_count(runs):
    for run in runs:
        assert run.samples["code"] == [max(0, code - 1) for code in CODES]
        assert run.samples["finish"][0] == 4 * 2


@pytest.mark.parametrize(
    ("case", "words"),
    [
        ("resolution", "1 ps, too coarse .* sc_set_time_resolution.1, SC_FS"),
        ("self-timed", "1 ps, too coarse for a self-timed converter at 5 GS/s. Call .*SC_FS.* signal.rate.$"),
        ("self-timed target", "cannot replace the comparator with timing.self_timed.*`models`"),
        ("name", "'my.adc'"),
        ("block", "'controller'.* comparator, dac, memory"),
        ("not a socket", "is 3: give a module's TLM target socket"),
        ("an initiator", "give a module's TLM target socket"),
        ("trace", "cannot write .*absent"),
        ("late", "before the first sc_start"),
    ],
)
def test_attach_refuses(outcomes, case, words):
    assert re.search(words, outcomes["refusals"][case])
