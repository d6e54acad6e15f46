"""Files that are easily taken for something else, and the remedies that their messages give."""

import wave

import numpy as np
import pytest

from mersar._errors import InputError

CODES = np.round(2048 + 1500 * np.sin(0.21 * np.arange(200))).astype(int).tolist()
BYTES = [code >> 4 for code in CODES]
ILA = "Sample in Buffer,Sample in Window,TRIGGER"


def table(heading, row, codes=CODES):
    return "".join(f"{line}\n" for line in [*heading.splitlines(), *(row(i, c) for i, c in enumerate(codes))])


def ila(names, row, codes=CODES):
    heading = f"{ILA},{names}\nRadix - UNSIGNED,UNSIGNED,UNSIGNED" + ",HEX" * len(names.split(","))
    return table(heading, lambda i, c: f"{i},{i},0,{row(i, c)}", codes)


def bits(code, width=12):
    return ",".join(f"{code:0{width}b}")


@pytest.mark.parametrize("at_top", [True, False])
@pytest.mark.parametrize(("repeat", "line"), [(2, lambda i: i % 2), (1, lambda i: int(i % 50 == 0))])
def test_a_line_beside_the_bits_is_left_out(load, advised, at_top, repeat, line):
    codes = np.repeat(BYTES, repeat).tolist()
    text = table(
        "Time [s]," + ",".join(f"Channel {n}" for n in range(9)),
        lambda i, c: f"{i}e-6," + bits(line(i) << 8 | c if at_top else c << 1 | line(i), 9)[::-1],
        codes,
    )
    assert load(text).values == codes
    assert "clock or a strobe" in load(text).warned
    assert (advised(text).values, advised(text).warned) == (codes, "")
    if repeat == 2:
        clocked = load(text, clock=f"posedge Channel {8 * at_top}")
        assert (clocked.values, clocked.rate) == (BYTES, 5e5)


@pytest.mark.parametrize(
    "codes", [CODES, range(200), range(0, 600, 3), [(c - 2048) % 4096 for c in CODES], BYTES]
)
def test_no_bit_of_a_plain_word_is_left_out(load, codes):
    text = table(",".join(f"D{n}" for n in range(12)), lambda i, c: bits(c)[::-1], codes)
    assert load(text).values == list(codes)


def test_two_codes_do_not_show_the_order(load):
    square = [1024, 3072] * 20
    text = table(",".join(f"D{n}" for n in range(12)), lambda i, c: bits(c)[::-1], square)
    assert "highest bit" in load(text).warned
    assert load(text).values == square


def test_weights_in_the_other_order(load, advised):
    text = table(",".join(f"d[{n}]" for n in range(12)), lambda i, c: bits(c))
    assert (advised(text).values, advised(text).warned) == (CODES, "")
    assert load(text, channel="d[11:0]", signed=False).warned == ""
    assert load(text, channel="d[0:7]").values == BYTES


@pytest.mark.parametrize("name", ["logic", "adc_{}_IBUF"])
def test_other_names_of_bits(load, name):
    assert load(table(",".join(map(name.format, range(12))), lambda i, c: bits(c)[::-1])).values == CODES


@pytest.mark.parametrize(
    "first", ["2," + bits(0, 11), "?," + bits(0, 11), "0,0,0,7," + bits(0, 8), "0,1,1,0"]
)
def test_a_damaged_first_row_of_bits(load, first):
    text = f"{first}\n" + table("", lambda i, c: bits(c))
    with pytest.raises(InputError, match="line 1: "):
        load(text)
    assert load(text, invalid="drop").values == CODES


def test_a_blank_column_of_bits(load):
    text = table("", lambda i, c: f"{bits(c >> 6, 6)},,{bits(c % 64, 6)}")
    assert (load(text).values, "column 7 is empty" in load(text).warned) == (CODES, True)
    assert "column 1 is empty" in load(table("", lambda i, c: f",{bits(c)}")).warned
    heading = ",".join(f"d[{n}]" for n in range(12, -1, -1))
    assert '"d[0]" is empty' in load(table(heading, lambda i, c: f"{bits(c)},")).warned


@pytest.mark.parametrize("before", [3, 3000])
@pytest.mark.parametrize("odd", ["80f", "80a", "80A"])
def test_a_hex_digit_is_no_suffix(load, before, odd):
    text = "adc\n" + "810\n" * before + f"{odd}\n811\n"
    with pytest.raises(InputError, match='radix = "hex"'):
        load(text)
    assert load(text, radix="hex").values[-2:] == [int(odd, 16), 0x811]


def test_femto_is_still_read(load):
    assert load("q\n0\n80f\n120f\n5f\n").values == [0, 80e-15, 120e-15, 5e-15]


def test_channels_of_a_tiff_stack(load, tmp_path):
    tifffile = pytest.importorskip("tifffile")
    stack = np.arange(120, dtype="u1").reshape(3, 2, 4, 5)
    tifffile.imwrite(path := tmp_path / "a.tif", stack, imagej=True, metadata={"axes": "TCYX"})
    assert load(path).values == stack[:, 0].ravel().tolist()
    assert "or to 2" in load(path).warned
    assert load(path, channel=2).values == stack[:, 1].ravel().tolist()


@pytest.mark.parametrize(
    ("axis", "warned"),
    [(lambda i: 1e3 * (i + 1), True), (lambda i: 1.1**i, True), (lambda i: 1e-6 * i, False)],
)
def test_an_ac_analysis(load, axis, warned):
    assert ("AC analysis" in load(table("", lambda i, c: f" {axis(i):.8e} {c:e} {-c:e}")).warned) == warned


def test_a_rising_signal_beside_an_index(load):
    rising = [1000 + 10 * i + i % 3 for i in range(200)]
    for name in ("EXG Channel 0", "u/dout[11:0]"):
        capture = load(table(f"Sample Index,{name},other", lambda i, c: f"{i},{rising[i]},{c}"))
        assert (capture.values, capture.warned) == (rising, "")
    text = table("Sample Index,level,other", lambda i, c: f"{i},{rising[i]},{c}")
    with pytest.raises(InputError, match=r"name it in signal\.channel"):
        load(text)
    assert (load(text, channel="level").values, load(text, channel="level").warned) == (rising, "")
    assert load(table("index,v", lambda i, c: f"{i},{c}"), channel="index").values == list(range(200))
    assert load(ila("sample_no[15:0],adc[11:0]", lambda i, c: f"{i:x},{c:x}")).values == CODES


@pytest.mark.parametrize("held", [True, False])
def test_a_strobe_picks_the_rows(load, advised, held):
    valid = np.arange(200) % 5 < 2
    codes = np.array(CODES)[np.cumsum(valid) - 1] * (valid | held)
    text = ila("tvalid,tdata[11:0]", lambda i, c: f"{valid[i]:d},{c:03x}", codes)
    assert "two's complement" not in load(text).warned
    assert (advised(text).values, advised(text).warned) == (CODES[:80], "")
    with pytest.raises(InputError, match="not 0 or 1"):
        load(text, clock="tdata")


def test_two_samples_in_one_word(load, advised):
    lower = np.round(1500 * np.cos(0.21 * np.arange(200))).astype(int).tolist()
    text = ila("tdata[31:0]", lambda i, c: f"{(c - 2048) % 65536:04x}{lower[i] % 65536:04x}")
    assert "two's complement" not in load(text).warned
    assert advised(text, signed=True).values == lower
    assert load(text, channel="tdata[31:16]", signed=True).values == [c - 2048 for c in CODES]


def test_stamps_in_bursts(load):
    text = table("timestamp,value", lambda i, c: f"{1.7e9 + i // 10 * 0.04 + i % 10 * 1e-5:.6f},{c}")
    assert (load(text).rate, load(text).values) == (None, CODES)
    assert "Set signal.rate" in load(text).warned
    assert (load(text, rate=250).times, load(text, rate=250).warned) == (None, "")
    assert load("# ODR: 250 Hz\n" + text).rate == 250


def test_a_gap_in_stamps_shows_its_digits(load):
    with pytest.raises(InputError, match=r"from 1700000000\.099 to 1700000000\.11\."):
        load(table("timestamp,value", lambda i, c: f"{1.7e9 + (i + 10 * (i > 99)) / 1000:.3f},{c}"))


def test_a_gap_across_the_turn_of_a_counter(load):
    rows = [f"{(i + 200) % 256},{c}\n" for i, c in enumerate(CODES) if not 50 <= i < 60]
    held = load("Sample Index,v\n" + "".join(rows), invalid="hold")
    assert held.values == CODES[:50] + [CODES[49]] * 10 + CODES[60:]


def test_one_sample_a_window(load):
    capture = load(table(f"{ILA},adc[11:0]", lambda i, c: f"{i},0,0,{c}"))
    assert capture.values == CODES
    assert "joined" in capture.warned


def test_a_vcsv_trace_by_its_net(load):
    heading = (
        ";Version, 1, 0\n;v /vin; tran (V),;v /vout; tran (V)\n;X, Y,;X, Y\n;time, V,;time, V\n;s, V,;s, V"
    )
    assert load(table(heading, lambda i, c: f"{i}e-6,0.5,{i}e-6,{c}.0"), channel="/vout").values == CODES


def test_an_unfinished_wav(load, tmp_path):
    with wave.open(str(path := tmp_path / "a.wav"), "wb") as file:
        file.setparams((1, 2, 8000, 0, "NONE", ""))
    with pytest.raises(InputError, match="holds no samples"):
        load(path)
    path.write_bytes(path.read_bytes() + np.array(CODES, "<i2").tobytes())
    with pytest.raises(InputError, match=r"never finished.* 400 bytes"):
        load(path)


def test_hdf5_is_named(load, tmp_path):
    (path := tmp_path / "a.h5").write_bytes(b"\x89HDF\r\n\x1a\n" + bytes(100))
    with pytest.raises(InputError, match="is an HDF5 file"):
        load(path)
