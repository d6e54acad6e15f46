"""VCD and FST files."""

import subprocess

import numpy as np
import pytest

import mersar
from mersar._errors import InputError
from mersar.signals import SignalSettings, open_signal
from mersar.signals.readers.dumps.changes import Changes

pytest.importorskip("pywellen")

CODES = np.round(128 + 9 * np.sin(0.3 * np.arange(60))).astype(int).tolist()  # some of them repeat
HEADER = """$timescale 1 ns $end
$scope module tb $end
$var reg 1 c clk $end
$var reg 8 n n [7:0] $end
$var parameter 8 p WIDTH [7:0] $end
$var wire 8 q q [7:0] $end
$var real 64 r level $end
$var integer 32 i error $end
$scope module dut $end
$var wire 1 c clk $end
$var wire 8 q q [7:0] $end
$upscope $end
$upscope $end
$enddefinitions $end
"""


def dump(events):
    return HEADER + "".join(f"#{tick}\n{text}\n" for tick, text in sorted(events, key=lambda event: event[0]))


def clocked(codes=CODES, first="bx"):
    """The bus takes a code at each rising edge, at 5, 15 and so on. Repeats are left out."""
    events = [(0, f"0c\n{first} q\nb1000 p")]
    for i, code in enumerate(codes):
        change = "" if i and code == codes[i - 1] else "\nbx q" if code is None else f"\nb{code:b} q"
        events += [(10 * i + 5, f"1c\nb{i % 256:b} n{change}"), (10 * i + 10, "0c")]
    return dump(events)


@pytest.mark.parametrize("first", ["bx", "b0"])
def test_a_bus_at_its_own_step(load, first):
    capture = load(clocked(first=first))
    assert (capture.name_read, capture.values, capture.rate, capture.warned) == ("tb.q", CODES, 1e8, "")
    assert capture.full_scale == (0, 256, 8)


@pytest.mark.parametrize("channel", ["q", "q[7:0]", "tb.q [7:0]", "dut.q", "TB.Q"])
def test_names(load, channel):
    assert load(clocked(), channel=channel).values == CODES


def test_on_a_clock(load):
    codes = [*CODES, 7, 7, 7]
    for clock in ("clk", "posedge tb.clk", "negedge clk", "before negedge clk", "n"):
        capture = load(clocked(codes), clock=clock)
        assert (capture.values, capture.rate, capture.warned) == (codes, 1e8, "")
    assert load(clocked(codes), clock="before clk").values == codes[:-1]
    with pytest.raises(InputError, match=r"no channel 'ck'\. Set signal\.clock"):
        load(clocked(), clock="ck")
    with pytest.raises(InputError, match="has no change"):
        load(clocked(), clock="level")


def test_at_a_rate(load):
    assert load(clocked(), rate=1e8).values == CODES
    assert load(clocked(), rate=5e7).values == CODES[::2]
    assert load(clocked(), rate=2e8).values == np.repeat(CODES, 2).tolist()[:-1]


def test_uneven_changes_against_a_naive_reading(load, tmp_path):
    random = np.random.default_rng(1)
    ticks = np.cumsum(random.integers(1, 40, 70_000))
    levels = random.normal(size=len(ticks)).round(3)
    text = dump(
        [(tick, f"r{level} r") for tick, level in zip(ticks, levels, strict=True)]
        + [(t, f"{t // 7 % 2}c") for t in range(0, ticks[-1], 7 * 13)]
    )
    (path := tmp_path / "a.vcd").write_text(text)
    each_tick = np.repeat(levels, np.diff(ticks, append=ticks[-1] + 1))
    with pytest.raises(InputError, match=r"no even step.*signal\.clock.*signal\.rate"):
        open_signal(SignalSettings(file=path, channel="level"), bits=8, seed=1)
    assert load(path, channel="level", rate=1e8).values == each_tick[::10].tolist()
    assert (
        load(path, channel="level", clock="clk").values
        == each_tick[91 - ticks[0] : ticks[-1] - ticks[0] : 182].tolist()
    )


def test_rounded_times_give_the_rate(load):
    capture = load(dump((round(i * 1000 / 3), f"r{c} r") for i, c in enumerate(CODES) if c != CODES[i - 1]))
    assert (capture.values, capture.rate) == (CODES, 3e6)


def test_unknown_values(load, advised):
    text = clocked([None, None, *CODES[:9], None, *CODES[9:], None])
    with pytest.raises(InputError, match=r"1 invalid sample .* sample 9 "):
        load(text)
    assert advised(text).values == [*CODES[:9], CODES[8], *CODES[9:]]
    assert load(text, clock="clk", invalid="drop").values == CODES


def test_signs(load, advised):
    values = [code - 128 for code in CODES]
    capture = advised(clocked([value % 256 for value in values]))
    assert (capture.values, capture.full_scale, capture.warned) == (values, (-128, 128, 8), "")
    assert load(dump((i, f"b{value % 2**32:b} i") for i, value in enumerate(values))).values == values


def test_several_signals_list_the_choices(load):
    text = dump((i, f"b{c:b} q\nr{c / 3} r") for i, c in enumerate(CODES))
    assert "tb.level was read. Set signal.channel to that, or to one of tb.q" in load(text).warned


def test_keys_meant_for_text_do_not_change_a_dump(load):
    assert load(clocked(), radix="hex", invalid="drop").values == CODES


@pytest.mark.parametrize(
    ("encoding", "newline", "lead"),
    [("utf-8-sig", "\r\n", ""), ("utf-16", "\n", ""), ("utf-8", "\r", ""), ("utf-8", "\n", "META rate: 1\n")],
)
def test_as_editors_and_tools_save_it(load, tmp_path, encoding, newline, lead):
    (path := tmp_path / "a.vcd").write_text(lead + clocked(), encoding, newline=newline)
    assert load(path).values == CODES


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (HEADER[:90], "cut short"),
        (HEADER, "never has a known value"),
        (clocked() + "b10\n", "cut short"),
        (clocked() + "#6", "time goes back from #600 to #6"),
        (clocked() + "b1111111111 q\n", "damaged"),
    ],
    ids=range(5),
)
def test_damage(load, capfd, text, message):
    with pytest.raises(InputError, match=message):
        load(text)
    assert capfd.readouterr() == ("", "")


def test_an_interrupt_while_streaming_is_passed_on(load, monkeypatch):
    def interrupted(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(Changes, "add", interrupted)
    with pytest.raises(KeyboardInterrupt):
        load(clocked())


def test_last_line_without_a_line_break(load):
    assert load(dump((i, f"b{c:b} q") for i, c in enumerate(CODES)).rstrip()).values == CODES


@pytest.mark.usefixtures("gtkwave")
def test_fst(load, tmp_path):
    (text := tmp_path / "a.vcd").write_text(clocked())
    for options in ([], ["--compress"]):
        subprocess.run(
            ["vcd2fst", *options, text, path := tmp_path / "a.fst"], check=True, capture_output=True
        )
        for keys in ({}, {"clock": "clk"}):
            capture = load(path, **keys)
            assert (capture.format, capture.values, capture.rate) == ("FST", CODES, 1e8)
    path.write_bytes(path.read_bytes()[:-60])
    with pytest.raises(InputError, match=r"a\.fst"):
        load(path)


@pytest.mark.usefixtures("gtkwave")
def test_a_damaged_length_in_an_fst_file_does_not_end_the_process(load, tmp_path):
    (text := tmp_path / "a.vcd").write_text(clocked())
    subprocess.run(["vcd2fst", text, path := tmp_path / "a.fst"], check=True, capture_output=True)
    data = bytearray(path.read_bytes())
    data[331 + int.from_bytes(data[331:339]) - 7] = 0x30  # a high byte of the number of times
    path.write_bytes(data)
    with pytest.raises(InputError, match="make no sense"):
        load(path)


@pytest.mark.parametrize("clocks", [9, 8.3])
def test_a_trace_gives_back_its_run(load, tmp_path, clocks):
    keys = {"adc.bits": 8, "adc.clocks_per_sample": clocks, "signal.scale": "codes", "signal.rate": 3e6}
    signal = [*CODES, 7, 7, 7]
    mersar.simulate(mersar.load_config(None, keys), signal=np.array(signal), out=tmp_path / "out")
    source = open_signal(SignalSettings(file=tmp_path / "out/trace.vcd"), bits=8, seed=1)
    assert (next(source.chunks()).tolist(), source.rate) == (signal, 3e6)
    assert load(tmp_path / "out/trace.vcd", channel="code", clock="done").values == signal
