"""Tables with something wrong or unclear in them."""

from fractions import Fraction

import numpy as np
import pytest

from mersar._errors import InputError
from mersar.signals import SignalSettings, open_signal

VALUES = [5.5, 2.5, 7.5, 1.5, 6.5, 3.5, 8.5, 0.5, 4.5, 9.5, 2.25, 7.25]


@pytest.fixture
def read(tmp_path):
    def read(lines, **keys):
        path = tmp_path / "capture.csv"
        path.write_text(lines if isinstance(lines, str) else "\n".join(lines) + "\n", encoding="utf-8")
        source = open_signal(SignalSettings(file=path, scale="codes", **keys), bits=4, seed=1)
        source.values = np.concatenate(list(source.chunks())).tolist()
        source.warned = " ".join(source.warnings)
        return source

    return read


def table(values=VALUES):
    return ["time (ms),v", *(f"{i},{value}" for i, value in enumerate(values))]


@pytest.mark.parametrize("mark", ["NaN", "", "#N/A", "glitch", "9.91E+37", "1.#QNAN", "1.2.3", "1,5"])
@pytest.mark.parametrize("at", [0, 5, 11])
def test_invalid_sample(read, mark, at):
    lines = table([*VALUES[:at], mark, *VALUES[at + 1 :]])
    with pytest.raises(InputError, match=rf"line {at + 2}: .*signal\.invalid"):
        read(lines)
    held, dropped = read(lines, invalid="hold"), read(lines, invalid="drop")
    assert held.values == [*VALUES[:at], VALUES[at - 1 if at else 1], *VALUES[at + 1 :]]
    assert dropped.values == VALUES[:at] + VALUES[at + 1 :]
    assert held.rate == dropped.rate == 1000
    assert f"line {at + 2}." in held.warned
    assert f"line {at + 2}." in dropped.warned


@pytest.mark.parametrize("mark", ["nan", '""', "ERROR", "sensor lost"])
def test_invalid_sample_in_a_single_column(read, mark):
    lines = ["v", *map(str, VALUES[:3]), mark, *map(str, VALUES[3:])]
    with pytest.raises(InputError, match="line 5: "):
        read(lines)
    assert read(lines, invalid="hold").values == [*VALUES[:3], VALUES[2], *VALUES[3:]]
    assert read(lines, invalid="drop").values == VALUES


def test_blank_line_in_a_single_column_is_reported(read):
    source = read(["1.5", "2.5", "", "0.5"])
    assert source.values == [1.5, 2.5, 0.5]
    assert "line 3" in source.warned


@pytest.mark.parametrize(
    ("mark", "value"),
    [("\u221e", np.inf), ("-Infinity", -np.inf), ("9.9E+37", np.inf), ("-OVER", -np.inf), ("1.#INF", np.inf)],
)
def test_over_range(read, mark, value):
    source = read(table([*VALUES, mark]))
    assert source.values == [*VALUES, value]
    assert "1 sample marked as over range" in source.warned


@pytest.mark.parametrize("at", [2, 7])
def test_text_among_the_rows(read, at):
    lines = table()
    lines.insert(at, "trigger lost")
    with pytest.raises(InputError, match=f"line {at + 1}: the text 'trigger lost'"):
        read(lines)
    source = read(lines, invalid="hold")
    assert source.values == VALUES
    assert f"line {at + 1}" in source.warned


def test_bad_time_in_the_first_row_is_not_taken_for_a_heading(read):
    with pytest.raises(InputError, match="line 2: "):
        read(["time,v", "oops,1.5", *table()[2:]])


def test_footer_is_reported(read):
    source = read([*table(), "", "Total,60.5"])
    assert source.values == VALUES
    assert "after the data, from line 15" in source.warned


@pytest.mark.parametrize("end", ["12,", "12", "1.2e"])
def test_truncated_last_row(read, end):
    with pytest.raises(InputError, match="line 14: "):
        read("\n".join([*table(), end]))


def test_fewer_samples_than_stated(read):
    assert "states 2,500 samples but holds 12" in read(["Record Length,2500", *table()]).warned


@pytest.mark.parametrize("heading", ["time (ms),v", "index,v"])
def test_gap(read, heading):
    lines = [heading, *table()[1:5], "", *table()[7:]]
    with pytest.raises(InputError, match=r"1 gap .* line 7, where it goes from 3 to 6"):
        read(lines)
    assert read(lines, invalid="hold").values == [*VALUES[:4], VALUES[3], VALUES[3], *VALUES[6:]]
    dropped = read(lines, invalid="drop")
    assert dropped.values == VALUES[:4] + VALUES[6:]
    assert dropped.rate == (1000 if "time" in heading else 10**6)


def test_segments_whose_time_starts_again(read):
    lines = table() + table()[1:]
    with pytest.raises(InputError, match="line 14, where it goes from 11 to 0"):
        read(lines)
    assert read(lines, invalid="drop").values == VALUES * 2


def test_faults_deep_in_a_long_file_keep_their_lines(read):
    values = np.random.default_rng(1).integers(0, 16, 70_000) + 0.5
    lines = table(values)
    lines[40_000:40_000] = ["", ""]
    assert read(lines).values == values.tolist()
    with pytest.raises(InputError, match=r"gap .* line 66001,"):
        read(lines[:66_000] + lines[66_001:])
    lines[68_000] += ",3"
    with pytest.raises(InputError, match=r"line 68001: .* 3 cells"):
        read(lines)


@pytest.mark.parametrize(
    ("pattern", "rate"),
    [("{:.2E}", 10**6), ("{:.4f}", 360), ("{:.6g}", 44100), ("{:.9e}", Fraction(10**9, 3))],
)
def test_rounded_times_still_give_the_rate(read, pattern, rate):
    source = read(["time,v", *(f"{pattern.format(i / float(rate))},{i % 7}" for i in range(3001))])
    assert (source.samples, source.rate) == (3001, rate)


def test_variable_step_is_interpolated(read):
    lines = ["time v", "0 0", "1u 2", "1.5u 4", "4u 9", "4.25u 0", "6u 7"]
    with pytest.raises(InputError, match=r"variable time step \(6 points over 6e-06 s\)"):
        read(lines)
    assert read(lines, rate=1e6).values == pytest.approx([0, 2, 5, 7, 9, 3, 7])
    with pytest.raises(InputError, match="limit"):
        read([*lines, "10 0"], rate=1e9)


def test_stepped_simulation_is_refused(read):
    run = ["0\t0", "1e-6\t2", "1.4e-6\t4", "4e-6\t9"]
    lines = ["time\tV(out)", "Step Information: R=1K", *run, "Step Information: R=2K", *run]
    with pytest.raises(InputError, match=r"line 7: .*Step Information"):
        read(lines, rate=1e6)
    with pytest.raises(InputError, match="does not advance at line 8"):
        read(lines, rate=1e6, invalid="drop")


def test_signals_of_unequal_length_with_their_own_times(read):
    lines = ["a X,a Y,b X,b Y", *(f"{i},{v},{i / 2},{v}" for i, v in enumerate(VALUES[:4]))]
    lines += [f",,{i / 2},{v}" for i, v in list(enumerate(VALUES))[4:]]
    first, second = read(lines), read(lines, channel="b")
    assert (first.values, first.rate, second.values, second.rate) == (VALUES[:4], 1, VALUES, 2)


def test_ambiguous_commas_name_the_key(read):
    lines = ["7,25", "3,5", "9,75", "1,5"]
    with pytest.raises(InputError, match=r"signal\.decimal"):
        read(lines)
    assert read(lines, decimal="comma").values == [7.25, 3.5, 9.75, 1.5]
    assert read(lines, decimal="point").values == [7, 3, 9, 1]
    lines = ["n\tv", "0\t1,250", "1\t2,500", "2\t750"]
    with pytest.raises(InputError, match=r"signal\.decimal"):
        read(lines)
    assert read(lines, decimal="point").values == [1250, 2500, 750]


def test_thousands(read):
    assert read(["v;w", "1.234,5;1", "-7,25;2", "12.000,0;1"]).values == [1234.5, -7.25, 12000]
    assert read(["v,w", '"1,234.5",1', "-7.25,2", '"12,000",1']).values == [1234.5, -7.25, 12000]


def test_commas_in_both_senses(read):
    with pytest.raises(InputError, match="both between cells and within numbers"):
        read(["time,v", "0,001,1,25", "0,002,2,5", "0,003,0,75"])


def test_a_ramp_is_a_signal_when_its_name_or_the_key_says_so(read):
    ramp = [f"{i / 2},{v}" for i, v in enumerate(VALUES)]
    expected = [i / 2 for i in range(12)]
    assert read(["CH1,CH2", *ramp]).values == expected
    assert read(ramp, time_column="none").values == expected
    guessed = read(["sweep,out", *ramp])
    assert guessed.values == VALUES
    assert "signal.time_column" in guessed.warned
    assert read(["sweep,out", *ramp], time_column="sweep").rate == 2


def test_channel_by_name_before_position(read):
    lines = ["x-axis,2,4", *(f"{i}e-3,{v},{v + 1}" for i, v in enumerate(VALUES))]
    assert [read(lines, channel=c).values[0] for c in (2, "4", 1)] == [5.5, 6.5, 5.5]
    with pytest.raises(InputError, match=r"no channel 3\. .* 2, 4"):
        read(lines, channel=3)


def test_header_lines(read):
    lines = ["12", "0.001", "volts", *map(str, VALUES)]
    with pytest.raises(InputError, match=r"signal\.header_lines"):
        read(lines)
    assert read(lines, header_lines=3).values == VALUES


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        ("\ufeff\n \n", "is empty"),
        ("time,v\n", "no rows of numbers"),
        ("Dear all,\nthe capture follows.\n", "no rows of numbers"),
        ("time\n0\n1\n2\n", "only times"),
        ("1," * 600_000, "longer than the limit"),
        (("1.5," * 100 + "\n") * 2, "hardly any rows.*Transpose"),
    ],
    ids=lambda text: text[:12],
)
def test_refusals(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_damaged_files_are_read_or_refused_but_never_crash(read):
    random = np.random.default_rng(5)
    pieces = [*',;\t \n"#.-e01', "\n\n", "nan", "time", "1e999", "\u221e", "12:00:00"]
    refused = 0
    for _ in range(300):
        text = list("\n".join(table()[: random.integers(1, 14)]))
        for at in random.integers(len(text), size=random.integers(1, 6)):
            text[at] = random.choice(pieces)
        try:
            assert not np.isnan(
                read("".join(text), invalid=random.choice(["refuse", "hold", "drop"]).item()).values
            ).any()
        except InputError:
            refused += 1
    assert 30 < refused < 270


@pytest.mark.parametrize("encoding", ["gbk", "cp932", "cp949"])
def test_over_range_sign_in_a_legacy_code_page(tmp_path, encoding):
    (path := tmp_path / "a.csv").write_bytes("\n".join(table([*VALUES, "-\u221e"])).encode(encoding))
    (values,) = open_signal(SignalSettings(file=path, scale="codes"), bits=4, seed=1).chunks()
    assert values.tolist() == [*VALUES, -np.inf]


def test_zero_bytes_may_pad_a_heading_but_not_hide_in_the_data(read):
    assert read(["Model,X1\0\0", "time (ms)\0,v", *table()[1:]]).rate == 1000
    with pytest.raises(InputError, match="line 4: "):
        read(table([1.5, 2.5, "3\0\0.5", *VALUES]))


def test_settings_with_no_data_after_them(read):
    with pytest.raises(InputError, match="settings but no samples"):
        read(["Firmware,1.2", "Sample Interval,1e-08", "Record Length,40", "Vertical Offset,0", "TIME,CH1"])


def test_hexadecimal_codes_are_not_read_as_suffixes(read):
    assert read(["0x1f"] * 5 + ["0x10"] * 300).values == [31] * 5 + [16] * 300
