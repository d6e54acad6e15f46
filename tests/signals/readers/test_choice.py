"""Which column is taken for the signal, and whether each message's remedy leads to the right reading."""

import numpy as np
import pytest

from mersar._errors import InputError

CODES = np.round(2048 + 1900 * np.sin(0.3 * np.arange(60))).astype(int).tolist()
ILA = "Sample in Buffer,Sample in Window,TRIGGER"


def table(heading, row, codes=CODES):
    return "".join(f"{line}\n" for line in [*heading.splitlines(), *(row(i, c) for i, c in enumerate(codes))])


@pytest.mark.parametrize("named", [True, False])
@pytest.mark.parametrize(
    ("name", "cell"),
    [
        ("valid", lambda i: int(i % 4 == 0)),
        ("probe0", lambda i: i % 2),
        ("rst_n", lambda i: int(i > 3)),
        ("locked", lambda i: 1),
        ("gain", lambda i: 4),
        ("n", lambda i: (i + 9) % 16),
        ("frame", lambda i: 2 * i % 8),
        ("data_cnt[3:0]", lambda i: i % 16),
    ],
)
def test_a_measurement_comes_before_a_strobe_or_a_counter(load, name, cell, named):
    capture = load(table(f"{name},x2" if named else "", lambda i, c: f"{cell(i)},{c}"), decimal="point")
    assert (capture.values, capture.warned) == (CODES, "")


def test_the_choice_is_stated_and_the_other_channels_keep_their_places(load):
    text = table("ready,state[1:0],a,b", lambda i, c: f"{i % 2},{i * i % 3 + 1},{c},{-c}")
    capture = load(text)
    assert capture.values == CODES
    assert "chosen over channel ready, which is a one-bit line" in capture.details
    assert "a was read. Set signal.channel to that, or to one of b, ready" in capture.warned
    assert load(text, channel="b").warned == ""
    assert load(text, channel=1).values[:3] == [0, 1, 0]


def test_a_bus_named_as_data_comes_first(load):
    capture = load(table("fill[3:0],adc_out[11:0]", lambda i, c: f"{i * i % 7},{c}"))
    assert capture.values == CODES
    assert "fill[3:0]" in capture.warned


@pytest.mark.parametrize(
    ("name", "cell"),
    [
        ("probe0[7:0]", lambda i: i // 4),
        ("probe0[7:0]", lambda i: -i % 256),
        ("st[2:0]", lambda i: i * i % 5),
        ("V(clk)", lambda i: i % 2 * 1.8),
    ],
)
def test_other_probes_that_are_not_the_signal(load, name, cell):
    assert load(table(f"en,{name},probe1[11:0]", lambda i, c: f"{i % 2},{cell(i)},{c}")).values == CODES


def test_bits_in_volts_are_a_word(load):
    text = table("V(d3),V(d2),V(d1),V(d0)", lambda i, c: ",".join(f"{c >> 8:04b}").replace("1", "1.8"))
    assert load(text).values == [code >> 8 for code in CODES]
    assert "d[3:0]" in load(text).noted


def test_a_first_channel_that_is_a_measurement_stays_the_choice(load):
    pulse = [0] * 2500 + CODES
    assert load(table("t,a,b", lambda i, c: f"{i},{c},{i * i % 11}", pulse)).values == pulse
    ramp = [i % 32 for i in range(60)]
    assert load(table("adc_code,temperature", lambda i, c: f"{c},{i * i % 5}.5", ramp)).values == ramp


def test_lines_alone_list_the_choices(load):
    assert (
        "or to one of sda, irq"
        in load(table("scl,sda,irq", lambda i, c: f"{i % 2},{c % 2},{c >> 11}")).warned
    )


@pytest.mark.parametrize(
    ("pattern", "name"),
    [
        ("d[{}]", "d[11:0]"),
        ("top/q<{}>", "top/q[11:0]"),
        ("D{}", "D[11:0]"),
        ("d[{0}:{0}]", "d[11:0]"),
        ("", "word"),
    ],
)
@pytest.mark.parametrize("order", [1, -1])
def test_a_word_in_one_bit_columns(load, pattern, name, order):
    bits = range(12)[::order]
    heading = ",".join(["time", *map(pattern.format, bits)]) if pattern else ""
    text = table(heading, lambda i, c: ",".join([f"{i}e-3", *(str(c >> bit & 1) for bit in bits)]))
    capture = load(text)
    assert (capture.name_read, capture.values, capture.rate, capture.warned) == (name, CODES, 1000, "")
    assert load(text, channel=1).values == [code >> bits[0] & 1 for code in CODES]


def test_a_word_in_an_array(load, tmp_path):
    np.save(path := tmp_path / "a.npy", np.array(CODES)[:, None] >> np.arange(12)[::-1] & 1)
    assert load(path).values == CODES


def test_doubts_and_faults_of_a_word(load, advised):
    noise = np.random.default_rng(1).integers(16, size=300).tolist()
    text = table("", lambda i, c: ",".join(f"{c:04b}"), noise)
    assert load(text).values == noise
    assert "highest bit" in load(text).warned
    assert load("d[3],d[2],d[1],d[0]\n" + text).warned == ""
    longer = text * 4 + "0,2,0,0\n" + text
    with pytest.raises(InputError, match="line 1201: "):
        load(longer)
    assert advised(longer).values == [*noise * 4, noise[-1], *noise]


def stamped(heading, stamp, lead=lambda i: ""):
    late = np.random.default_rng(2).integers(12, size=60)
    arrivals = np.maximum.accumulate(4 * np.arange(60) + late)
    return table(heading, lambda i, c: f"{lead(i)}{c}.0,{stamp(arrivals[i])}")


@pytest.mark.parametrize(
    ("name", "stamp"),
    [
        ("Timestamp", lambda ms: 1_700_000_000_000 + ms),
        ("Timestamp", lambda ms: f"{1_700_000_000 + ms / 1000:.6f}"),
        ("time", lambda ms: f"12:14:49.{ms:03}"),
        ("timestamp_ms", lambda ms: ms),
        ("Time (s)", lambda ms: ms / 1000),
    ],
)
@pytest.mark.parametrize("counter", [True, False])
def test_a_stated_rate_comes_before_arrival_stamps(load, name, stamp, counter):
    heading = f"%Sample Rate = 250 Hz\n{'Sample Index,' * counter}v,{name}"
    capture = load(stamped(heading, stamp, lambda i: f"{(i + 230) % 256}," * counter))
    assert (capture.values, capture.rate, capture.times, capture.warned) == (CODES, 250, None, "")


def test_a_pause_shows_in_the_stamps_or_in_the_counter(load, advised):
    paused = stamped("%Sample Rate = 250 Hz\nv,Timestamp", lambda ms: 1.7e9 + ms / 1000 + 9 * (ms > 99))
    assert "spans 9.2" in load(paused).warned
    assert load(paused, time_column="Timestamp").times
    lost = stamped(
        "%Sample Rate = 250 Hz\nSample Index,v,Timestamp",
        lambda ms: 1.7e12 + ms,
        lambda i: f"{(i + 230 + 2 * (i > 40)) % 256},",
    )
    with pytest.raises(InputError, match=r"1 gap .* from 14 to 17"):
        load(lost)
    assert advised(lost).values == [*CODES[:41], CODES[40], CODES[40], *CODES[41:]]


@pytest.mark.parametrize("lead", [lambda i: (i + 230) % 256, lambda i: 2 * i % 64, lambda i: i // 2])
def test_counters_of_boards_without_headings(load, lead):
    text = stamped(
        "%Sample Rate = 250.0 Hz\n%First Column = SampleIndex",
        lambda ms: f"12:14:49.{ms:03}",
        lambda i: f"{lead(i)},",
    )
    capture = load(text)
    assert (capture.values, capture.rate) == (CODES, 250)


@pytest.mark.parametrize("first", ["Sample Index", "n", "packet"])
def test_without_a_time_column_the_counter_is_still_not_the_signal(load, first):
    text = stamped(f"{first},v,Timestamp", lambda ms: 1_700_000_000_000 + ms, lambda i: f"{(i + 230) % 256},")
    capture = load(text, time_column="none")
    assert (capture.values, len(capture.channels)) == (CODES, 3)
    assert (load(text).values, "Set signal.rate" in load(text).warned) == (CODES, True)


@pytest.mark.parametrize(
    "text",
    [
        table("t,v", lambda i, c: f"-{i},{c}"),
        table("time (ticks),v", lambda i, c: f"{i * i},{c}"),
        table(f"{ILA},valid,adc[11:0]", lambda i, c: f"{i},{i},0,{i % 2},{c:03x}"),
        table("", lambda i, c: f"{c:012b}"),
        table("", lambda i, c: f"{c:03x}"),
        table("time", lambda i, c: f"{c}"),
        "60\n1e-9\n" + table("", lambda i, c: f"{c}"),
    ],
    ids=range(7),
)
def test_following_a_refusal(advised, text):
    assert advised(text).values == CODES


def test_twos_complement(load, advised):
    text = table(
        f"{ILA},adc[11:0]\nRadix - {'UNSIGNED,' * 3}HEX",
        lambda i, c: f"{i},{i},0,{(c - 2048) // 8 % 4096:03x}",
    )
    capture = advised(text)
    assert (capture.values, capture.warned) == ([(c - 2048) // 8 for c in CODES], "")
    assert load(text, signed=False).warned == ""


def test_words_too_wide_for_a_converter(load):
    with pytest.raises(InputError, match="64 bits or more"):
        load(table("", lambda i, c: f"{c:03x}" * 11), radix="hex")


def test_i_and_q_on_alternate_rows(load, advised):
    turn = np.exp(0.02j * np.arange(200)).round(4)
    text = table("t,v", lambda i, c: f"{i}e-6,{c}", np.column_stack([turn.real, turn.imag]).ravel())
    capture = advised(text)
    assert (capture.values, capture.rate, capture.warned) == (turn.real.tolist(), 5e5, "")
    assert load(text, channel="Q").values == turn.imag.tolist()
    assert (load(text, channel="v").samples, load(text, channel="v").warned) == (400, "")
    assert load("IQ_span,1e6\n" + text, channel=2).values == turn.imag.tolist()


@pytest.mark.parametrize("cycles", [0.01, 0.25, 0.47, 0.499, 0.5])
def test_a_tone_near_half_the_rate_is_one_signal(load, cycles):
    assert load(table("v", lambda i, c: f"{1 + np.cos(2 * np.pi * cycles * i):.4f}", range(500))).warned == ""


def signaltap(radix, cell, unknown):
    heading = f"Groups:\ntop:u|q[11..0] =, top:u|q[11], top:u|q[0],  {radix}\n\nData:\n"
    heading += "time unit: ns, en, top:u|q[11..0], "
    rows = [f"1, {code:{cell}}" for code in CODES]
    for at, count in unknown:
        rows[at:at] = ["X, XXX"] * count
    return table(heading, lambda i, row: f"{20 * i}, {row}, ", rows)


@pytest.mark.parametrize(
    ("radix", "cell"), [("hex", "03X"), ("bin", "012b"), ("oct", "o"), ("unsigned dec", "d")]
)
@pytest.mark.parametrize("unknown", [[], [(0, 1)], [(60, 5), (0, 1200)]])
def test_signaltap(load, radix, cell, unknown):
    capture = load(signaltap(radix, cell, unknown), channel=None if unknown else "q")
    assert (capture.values, capture.rate, capture.warned) == (CODES, 5e7, "")


def test_unknown_values_among_the_samples_are_invalid(load, advised):
    text = signaltap("hex", "03X", [(10, 2)])
    with pytest.raises(InputError, match=r"line 16: .* holds 'XXX'"):
        load(text)
    assert advised(text).values == [*CODES[:10], CODES[9], CODES[9], *CODES[10:]]


def test_a_short_name_must_mean_one_channel(load):
    text = table(
        "a/data[11:0],b/data[11:0],b/c/sum[11:0],b/sum[12:0]", lambda i, c: f"{c},{c + 1},{c + 2},{c + 3}"
    )
    with pytest.raises(InputError, match=r"more than one 'data'.*a/data\[11:0\], b/data\[11:0\]\."):
        load(text, channel="data")
    assert [load(text, channel=name).channel for name in ("b/data", "sum", "c/sum", "sum[11:0]")] == [
        1,
        3,
        2,
        2,
    ]


@pytest.mark.parametrize("remark", ["link lost", "gain 2", "a, b; c 1.5 V"])
@pytest.mark.parametrize("every", [1, 7, 99])
@pytest.mark.parametrize("mark", ".,")
@pytest.mark.parametrize("timed", [True, False])
def test_labview_comments(load, remark, every, mark, timed):
    heading = (
        "LabVIEW Measurement\t\nSeparator\tTab\n***End_of_Header***\t\n\t\nChannels\t1\t\nDelta_X\t1.0E-3\t\n"
    )
    heading += "***End_of_Header***\t\t\nX_Value\tInput (Filtered)\tComment"

    def row(i, c):
        return f"{i / 1000:.6f}" * timed + f"\t{c:.6f}" + f"\t{remark}" * (i % every == 0)

    capture = load(table(heading, row).replace(".", mark))
    assert (capture.values, capture.rate, capture.warned) == (CODES, 1000, "")
    assert capture.channels == ["Input (Filtered)"]
