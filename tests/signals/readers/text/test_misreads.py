"""Tables that invite a wrong reading: each is read rightly, warned of or refused."""

import numpy as np
import pytest

from mersar._errors import InputError
from mersar.signals import SignalSettings
from mersar.signals.readers.formats import read_capture

CODES = [round(2048 + 1900 * np.sin(0.3 * i)) for i in range(40)]


@pytest.fixture
def read(tmp_path):
    def read(heading, row, end="\n", **keys):
        """`row` is a pattern with the index i, the time t and the code c, or a function of i and c."""
        write = row if callable(row) else lambda i, c: row.format(i=i, t=10 * i, c=c)
        lines = [*heading.splitlines(), *(write(i, c) for i, c in enumerate(CODES))]
        (path := tmp_path / "capture.csv").write_text("\n".join(lines) + end, encoding="utf-8")
        capture = read_capture(path, SignalSettings(**keys))
        capture.values = capture.read(0, capture.samples).tolist()
        capture.warned = " ".join(capture.warnings)
        return capture

    return read


@pytest.mark.parametrize(
    ("heading", "row"),
    [
        ("t,z", "{t},({c}+1j)"),
        ("time_ns,z", "{t},{c} counts"),
        ("Freq.\tz", "{t}\t({c}dB,5deg)"),
        ("Freq.\tz", "{t}\t{c}.0e+00,6.0e+00"),
        ("t,z", "{t},"),
    ],
)
def test_an_axis_never_stands_in_for_an_unread_signal(read, heading, row):
    with pytest.raises(InputError, match=r'column "z" (holds .*2048|is empty)') as error:
        read(heading, row)
    assert "time_column" not in str(error.value)


@pytest.mark.parametrize(("cell", "fault"), [("{c}+1j", "holds '2048"), ("", "is empty")])
def test_unread_column_beside_a_channel(read, cell, fault):
    table = "t,v,w", "{t}," + cell + ",{c}"
    assert f'column "v" {fault}' in read(*table).warned
    assert read(*table, channel="w").warned == ""
    with pytest.raises(InputError, match=f'column "v" {fault}'):
        read(*table, channel="v")


def test_labels_dates_and_empty_remarks_are_ordinary(read):
    capture = read("date,X,state,v,remark", "2024-03-01,,ok,{c},")
    assert (capture.values, capture.warned) == (CODES, "")


def test_falling_time_is_no_channel(read):
    with pytest.raises(InputError, match='"t" does not advance'):
        read("t,v", "-{t},{c}")
    assert read("time,T,v", "{t},-{t},{c}").channels == ["T", "v"]


@pytest.mark.parametrize(
    ("line", "rate"),
    [
        ("Sample Interval,2,us", 5e5),
        ("Sample Interval,2,us,2,us", 5e5),
        ("Sample\u00a0Interval,2,us.", 5e5),
        ("XDelta,5E-08", 2e7),
        ("Sample Rate,2,MS/s", 2e6),
        ("Sample Rate,100,100", 100),
        ("Sample Rate 100 100", 100),
        ("Sample Rate (kHz),48", 48e3),
        ('Sample Rate,"1,000,000"', 1e6),
        ("Sample Rate;1.000.000", 1e6),
        ("# Sample rate: 2,5 MHz", 2.5e6),
        ("# Sample rate: 1 000 000 Hz", 1e6),
        ("# sample_rate_mhz = 20", 2e7),
        ("# fs=1000 gain=2", 1e3),
        ("# Sample rate: 48,000 Hz", None),
        ("Sample Rate,1,000,000", None),
        ("# Sample rate: 10 per minute", None),
        ("# dt = 1/48000", None),
        ("Sample Interval,2,ticks", None),
        ("XUnit,Hz\nXDelta,50", None),
    ],
)
def test_stated_rate(read, line, rate):
    capture = read(f"{line}\nCH1", "{c}")
    assert (capture.values, capture.rate) == (CODES, rate)
    assert ("signal.rate" in capture.warned) == (rate is None)


@pytest.mark.parametrize(
    ("heading", "rate"),
    [
        ("Время, мс;v", 100),
        ("Zeit in Millisekunden;v", 100),
        ("time in micro seconds;v", 1e5),
        ("TimeMs;v", 100),
        ("Horizontal Units;ms\nTIME;v", 100),
        ("Horizontal Units;us\nSecond;v", 0.1),
        ("Time since start;v", 0.1),
        ("Vertical Units;V;checked\nTIME;v", 0.1),
        ("time_cycles;v", None),
        ("t_ticks;v", None),
    ],
)
def test_unit_of_time(read, heading, rate):
    capture = read(heading, "{t};{c}")
    assert (capture.values, capture.rate and float(capture.rate)) == (CODES, rate)
    assert ("signal.rate" in capture.warned) == (rate is None)


@pytest.mark.parametrize(
    ("heading", "row"),
    [
        ("No.,Date&Time,ms,v", lambda i, c: f"{i},2024/01/02 10:00:{i // 10:02},{i % 10 * 100},{c}"),
        ("sec,nsec,v", lambda i, c: f"{1_700_000_000 + i // 10},{i % 10 * 10**8},{c}"),
        (",v", lambda i, c: f"0 days 00:00:{i / 10:09.6f},{c}"),
        ("", lambda i, c: f"{100 * i} ms {c}"),
        ("time (ms),v", lambda i, c: f"{100 * i} ms,{c}"),
        ("time\uff08ms\uff09,v", lambda i, c: f"{100 * i},{c}"),
    ],
)
def test_times_in_parts(read, heading, row):
    capture = read(heading, row)
    assert (capture.values, capture.rate, capture.warned) == (CODES, 10, "")


def test_a_lost_second_of_a_split_time_is_a_gap(read):
    with pytest.raises(InputError, match="1 gap"):
        read("sec,nsec,v", lambda i, c: f"{i // 10 + (i >= 20)},{i % 10 * 10**8},{c}")


def test_thousands_points(read):
    table = "Index;Code", lambda i, c: f"{i};{c:,}".replace(",", ".")
    with pytest.raises(InputError, match=r"signal\.decimal"):
        read(*table)
    assert read(*table, decimal="comma").values == CODES
    assert read(*table, decimal="point").values[0] == 2.048
    assert read("Index;U", lambda i, c: f"{i};{1 + c / 1000:.3f}").values[0] == 3.048


@pytest.mark.parametrize("cell", ["12'h{c:03x}", "12'd{c}", "12'b{c:b}", "0b{c:012b}", "{c} Vdc"])
def test_cells_that_say_what_they_are(read, cell):
    assert read("time code valid" if " " not in cell else "", "{t} " + cell + " 1").values == CODES


def test_signed_verilog_literal(read):
    assert read("", "12'sh{c:03x}").values == [c - 4096 * (c >= 2048) for c in CODES]


@pytest.mark.parametrize(("heading", "lead"), [("", ""), ("time,code", "{t},"), ("", "{t} ")])
@pytest.mark.parametrize(("radix", "cell"), [("hex", "{c:03x}"), ("hex", "{c:X}"), ("binary", "{c:012b}")])
def test_bare_digits_need_the_radix(read, heading, lead, radix, cell):
    with pytest.raises(InputError, match=f'signal.radix = "{radix}"'):
        read(heading, lead + cell, invalid="hold")
    capture = read(heading, lead + cell, radix=radix)
    assert (capture.values, capture.warned) == (CODES, "")
    assert not lead or capture.rate * 10 == 1


def test_decimal_codes_of_ones_and_zeros(read):
    assert set(read("", lambda i, c: str(1000 * (c > 2048))).values) == {0, 1000}
    assert read("", "{c:b}", radix="decimal").values[0] == 10**11


def test_doubts_about_hexadecimal_are_reported(read):
    assert "two's complement" in read("", lambda i, c: f"{c ^ 0x800:03x}", radix="hex").warned
    assert "signal.header_lines" in read("adc", "{c:03x}", radix="hex").warned


@pytest.mark.parametrize(("radix", "cell"), [("UNSIGNED", "d"), ("HEX", "03x"), ("BINARY", "012b")])
def test_vivado_ila(read, radix, cell):
    heading = f"Sample in Buffer,Sample in Window,TRIGGER,adc[11:0]\nRadix - {'UNSIGNED,' * 3}{radix}"
    capture = read(heading, lambda i, c: f"{i},{i},{int(i == 0)},{c:{cell}}")
    assert (capture.channels, capture.values, capture.warned) == (["adc[11:0]"], CODES, "")


@pytest.mark.parametrize("text", ["Time [s],Channel 0\n", "x-axis,1,2\nsecond,Volt,Volt\n"])
def test_headings_alone(tmp_path, text):
    (path := tmp_path / "capture.csv").write_text(text)
    with pytest.raises(InputError, match="no rows of numbers"):
        read_capture(path, SignalSettings())


@pytest.mark.parametrize(("cell", "cut"), [("{c:.4e}", "1.23"), ("{c}.125", "2048.1"), ("1{c:04}", "12")])
def test_last_number_cut_short(read, cell, cut):
    assert "cut there" in read("t,v", "{t}," + cell, end=f"\n400,{cut}").warned
    assert read("t,v", "{t}," + cell, end="").warned == ""


def test_record_length_above_a_lone_column(read):
    heading = "40\n4e-11\n20\n0.0\n-8e-10"
    with pytest.raises(InputError, match=r"signal\.header_lines = 5"):
        read(heading, "{c}")
    assert read(heading, "{c}", header_lines=5).values == CODES
    assert read("40", "{c}").values == [40, *CODES]


def test_banner_after_the_data(read):
    capture = read("time out", "{t}n {c}", end="\ny\n\n ***** job concluded\n")
    assert capture.values == CODES
    assert "after the data" in capture.warned
