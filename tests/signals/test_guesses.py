"""Whatever the resolver guesses, it says: as a warning if something speaks against it, else as a note."""

import json
import zipfile
from pathlib import Path

import numpy as np
import pytest
import scipy.io
import soundfile

from mersar._errors import InputError
from mersar.cli import main
from mersar.signals import SignalSettings, open_signal

GUESSES = Path(__file__).parent / "guesses"
ILA = "Sample in Buffer,Sample in Window,TRIGGER,{}\nRadix - UNSIGNED,UNSIGNED,UNSIGNED,{}"
CYCLES = [*np.arange(0.0037, 0.5, 0.0171), 0.4987, 1 / 64, 1 / 16, 3 / 16, 7 / 16, 0.1, 0.4]


def tone(cycles, peak=2000, count=256):
    return np.round(2048 + peak * np.sin(2 * np.pi * cycles * np.arange(count) + 0.3)).astype(int)


def table(heading, *columns):
    rows = (",".join(map(str, row)) for row in zip(*columns, strict=True))
    return "\n".join([*heading.splitlines(), *rows]) + "\n"


def ila(names, *columns, radix="HEX", form="03x"):
    rows = range(len(columns[0]))
    heading = ILA.format(names, ",".join([radix] * len(columns)))
    return table(heading, rows, rows, [0] * len(rows), *([f"{v:{form}}" for v in c] for c in columns))


CODES, FAST, ROWS = tone(0.0213), tone(0.43), np.arange(256)


@pytest.mark.parametrize(
    ("file", "keys", "name", "samples", "rate", "first", "warned"),
    [
        ("bits_fast_tone.csv", {}, "word", 512, None, [2650, 3367, 26, 2900], ""),
        ("bits_fast_tone_named.csv", {}, "D[11:0]", 512, None, [2650, 3367, 26, 2900], ""),
        ("twos_fast_tone.csv", {}, "adc_data[11:0]", 200, None, [0, 848], "signal.signed"),
        ("twos_fast_tone.csv", {"signed": True}, "adc_data[11:0]", 200, None, [0, 848, -1536, 1934], ""),
        ("offset_fast_tone.csv", {}, "adc_data[11:0]", 200, None, [2048, 2896, 512, 3982], ""),
        ("second_time_column.csv", {}, "z", 256, 100, [0.0001, 0.3105, 0.5509], ""),
        ("ila_shift_register.csv", {}, "adc_data[11:0]", 256, None, [1], 'signal.clock = "adc_rdy"'),
        ("ila_shift_register.csv", {"clock": "adc_rdy"}, "adc_data[11:0]", 16, None, [2650, 3250, 3720], ""),
        ("bits_in_volts.csv", {}, "bit[3:0]", 256, 1e9, [8, 9, 10, 11, 12], ""),
        ("temp_before_code.csv", {}, "adc_code", 300, None, [0, 50, 100, 149], "or to temp"),
        ("quiet_start.csv", {}, "V DC", 1300, 1e6, [0], ""),
        ("fs_is_full_scale.csv", {}, "adc", 300, None, [0, 50], ""),
        ("config_beats_result.vcd", {}, "tb.result_out", 40, 1e7, [2650, 3250, 3720, 4009], ""),
        ("zero_row_first.txt", {}, "1", 256, 250, [59981.99], ""),
        ("whole_second_stamps.csv", {}, "Channel 1", 600, None, [0, 50, 100, 149], "signal.rate"),
        ("whole_second_stamps.csv", {"rate": 50}, "Channel 1", 600, None, [0, 50, 100, 149], ""),
    ],
)
def test_sample_files(load, file, keys, name, samples, rate, first, warned):
    pytest.importorskip("pywellen" if file.endswith(".vcd") else "numpy")
    capture = load(GUESSES / file, **keys)
    assert (capture.name_read, capture.samples, capture.rate) == (name, samples, rate)
    assert capture.values[: len(first)] == first
    assert warned in capture.warned if warned else not capture.warned


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("sign", [0, 2048], ids=["offset", "twos"])
def test_bit_order_of_a_tone_at_any_frequency(load, tmp_path, order, sign):
    for cycles in CYCLES:
        for peak in (2000, 90):
            codes = tone(cycles, peak) ^ sign
            np.save(path := tmp_path / "a.npy", codes[:, None] >> np.arange(12)[::order] & 1)
            assert load(path).values == codes.tolist(), (cycles, peak)


@pytest.mark.parametrize("cycles", [1 / 8, 1 / 4, 1 / 3, 3 / 8, 1 / 2])
def test_headings_hold_on_a_short_cycle_of_codes(load, cycles):
    codes, weights = tone(cycles), range(11, -1, -1)
    text = table(",".join(f"D{n}" for n in weights), *(codes >> n & 1 for n in weights))
    assert load(text).values == codes.tolist()


@pytest.mark.parametrize(("radix", "form"), [("HEX", "03x"), ("UNSIGNED", "d")])
def test_sign_of_a_tone_at_any_frequency(load, radix, form):
    for cycles in CYCLES:
        offset, twos = (load(ila("q[11:0]", tone(cycles) ^ s, radix=radix, form=form)) for s in (0, 2048))
        # Five codes do not show enough to warn of a file that states them to be unsigned.
        said = twos.noted if (radix, cycles) == ("UNSIGNED", 0.4) else twos.warned
        assert (offset.warned, "signal.signed" in said) == ("", True), cycles


def test_sign_in_an_array(load, tmp_path):
    np.save(path := tmp_path / "a.npy", tone(0.43) ^ 2048)
    assert "look like two's complement" in load(path).warned
    assert "look like two's complement" in load(path, scale="codes").noted
    assert load(path, signed=True).values == (tone(0.43) - 2048).tolist()


@pytest.mark.parametrize(
    ("text", "key", "value"),
    [
        (table("a,b", CODES, -CODES), "channel", "a"),
        (table("time,v", range(256), CODES), "rate", 1000),
        (table("# fs = 1000\nv", CODES), "rate", 1000),
        (table("# fs = 12.5\nv", CODES), "rate", 1000),
        (table("# dt = 0.005\nv", CODES), "rate", 1000),
        (table("k2,v", range(256), CODES), "channel", "v"),
        (table("# Sample period: 10\nv", CODES), "rate", 1000),
        (table("v", tone(0.25) ^ 2048), "signed", True),
        (ila("q[11:0]", CODES), "signed", False),
        (ila("rdy,q[11:0]", np.arange(256) % 4 // 3, CODES), "clock", "rdy"),
        (table("", *(CODES >> n & 1 for n in range(12))), "channel", "word[12:1]"),
    ],
    ids=range(11),
)
def test_a_plain_guess_is_a_note_that_its_key_settles(load, text, key, value):
    assert (load(text).warned, f"signal.{key}" in load(text).noted) == ("", True)
    assert f"signal.{key}" not in load(text, **{key: value}).noted


@pytest.mark.parametrize(
    "text",
    [
        table("time (us),v", range(256), CODES),
        table("ElapsedMs,v", range(256), CODES),
        table("Sample,v", range(256), CODES),
        table("# FS = 5 V\nv", CODES),
    ],
    ids=range(4),
)
def test_nothing_is_said_where_nothing_is_guessed(load, text):
    capture = load(text)
    assert (capture.warnings, capture.notes) == ([], [])


def test_a_silent_first_channel_of_any_format(load, tmp_path):
    soundfile.write(path := tmp_path / "a.wav", np.c_[0 * CODES, CODES].astype("i2"), 8000)
    assert (load(path).values, load(path).details) == (
        CODES.tolist(),
        ["chosen over channel 1, which is a constant"],
    )
    quiet = np.r_[np.zeros(2000), CODES]
    np.savez(path := tmp_path / "a.npz", t=np.arange(len(quiet)) / 8, line=np.ones(len(quiet)), probe=quiet)
    assert (load(path).name_read, load(path).rate) == ("probe", 8)


def test_full_scale_beside_a_rate(load, tmp_path):
    assert load(table("# FS = 3.3\n# Sample rate: 2 MHz\nv", CODES)).rate == 2e6
    assert load(table("# FS = 48000\nv", CODES)).rate == 48000
    scipy.io.savemat(path := tmp_path / "a.mat", {"FS": 1.8, "x": CODES})
    assert load(path).rate is None
    scipy.io.savemat(path, {"FS": 1024, "fs": 1e7, "x": CODES})
    assert load(path).rate == load(table("# FS = 1024, fs = 1e7\nv", CODES)).rate == 1e7


@pytest.mark.parametrize("name", ["elapsed", "uptime", "b"])
def test_a_second_time_under_other_names(load, name):
    seconds = np.arange(256) / 4
    capture = load(table(f"timestamp,{name},z", 1.7e9 + seconds, seconds, CODES))
    assert (capture.name_read, capture.rate) == ("z", 4)


@pytest.mark.parametrize(("low", "high"), [(0, 1.8), (-1, 1)])
def test_bits_at_other_levels(load, tmp_path, low, high):
    bits = np.where(CODES[:, None] >> np.arange(12) & 1, high, low)
    np.save(path := tmp_path / "a.npy", bits)
    assert load(path).values == CODES.tolist()
    scope = load(table("CH1,CH2,CH3,CH4", *bits.T[-4:]))
    assert (scope.name_read, "CH[" in scope.noted) == ("CH1", True)


def test_a_trial_code_beside_its_strobe(advised):
    trials = [
        c >> bit + 1 << bit + 1 | 1 << bit if bit >= 0 else c for c in CODES for bit in range(11, -3, -1)
    ]
    assert advised(ila("eoc,dac[11:0]", np.arange(len(trials)) % 14 // 13, trials)).values == CODES.tolist()


def test_a_setting_in_a_dump_is_not_the_signal(load):
    pytest.importorskip("pywellen")
    text = (GUESSES / "config_beats_result.vcd").read_text()
    assert load(text.replace("config_in", "gain_in").replace("result_out", "q")).name_read == "tb.q"
    for name in ("cfg_data", "adc_ctrl"):
        assert load(text.replace("config_in", name).replace("result_out", "q")).name_read == "tb.q"


def test_a_row_of_zeros_that_the_counter_goes_on_from(load):
    leaping, starting = np.r_[0, CODES + 60_000], np.r_[0, CODES - 2600]
    assert load(table("%OpenBCI Raw EEG Data", range(257), leaping, leaping)).values == leaping[1:].tolist()
    assert load(table("%OpenBCI Raw EEG Data", range(257), starting, starting)).values == starting.tolist()


@pytest.mark.parametrize(
    ("file", "edit"),
    [
        ("bits_in_volts.csv", lambda text: text + "Total,116.1,114.3,114.3,114.3\n"),
        ("temp_before_code.csv", lambda text: text.replace("25.04", "\uff12\uff15\uff0e\uff10\uff14")),
        ("quiet_start.csv", lambda text: text.replace("\n1,0,", "\n1.0,0.0,")),
        ("offset_fast_tone.csv", lambda text: text.replace("Radix - UNSIGNED", '"Radix - UNSIGNED\n"')),
    ],
)
def test_as_a_spreadsheet_saves_them(load, file, edit):
    text = (GUESSES / file).read_text()
    assert edit(text) != text
    assert load(edit(text)).values == load(text).values


def test_a_word_that_an_analyser_sees_for_several_rows(load):
    codes = np.repeat(tone(0.41), 3)
    assert load(table("", *(codes >> n & 1 for n in range(12)))).values == codes.tolist()


def test_simulators_and_analysers_own_formats_are_refused_by_name(load, tmp_path):
    with zipfile.ZipFile(tmp_path / "a.sr", "w") as archive:
        archive.writestr("version", "2")
    (tmp_path / "a.csd").write_text("#H\nSOURCE='PSPICE' VERSION='17.2'\n#N\n'V(out)'\n#C 0.0 1\n0.5:1\n")
    (tmp_path / "a.tr1").write_text("00020000000000009007    * title\n0.00000E+000.10000E+01\n")
    files = {GUESSES / "hspice_like.tr0": "HSPICE", "a.tr1": "HSPICE", "a.csd": "Probe", "a.sr": "sigrok"}
    for file, name in files.items():
        with pytest.raises(InputError, match=f"{name}.*CSV"):
            load(tmp_path / file)


def test_a_note_reaches_the_user_and_no_regression_counts_it(tmp_path, capsys):
    (path := tmp_path / "a.csv").write_text(table("a,b", CODES, -CODES))
    assert main(["inspect", str(path)]) == 0
    assert "or to b" in capsys.readouterr().out
    assert main(["run", "--input", str(path), "--set", "signal.scale=codes", "--json"]) == 0
    shown = capsys.readouterr()
    assert "or to b" in shown.err
    assert "or to b" not in str(json.loads(shown.out)["warnings"])


def source(path, **keys):
    return open_signal(SignalSettings(file=path, **keys), bits=12, seed=1)


def test_twos_complement_in_a_wider_bus(load):
    text = ila("adc[15:0]", FAST ^ 2048)
    for keys in ({}, {"signed": True}):
        assert 'signal.channel = "adc[11:0]" and signal.signed = true' in load(text, **keys).warned
    capture = load(text, channel="adc[11:0]", signed=True)
    assert (capture.values, capture.warned) == ((FAST - 2048).tolist(), "")
    assert load(text, signed=False).warned == load(ila("adc[15:0]", FAST)).warned == ""


def test_a_part_of_a_bus_in_a_dump(load):
    pytest.importorskip("pywellen")
    text = "$timescale 1 ns $end\n$scope module tb $end\n$var wire 16 q q [15:0] $end\n$upscope $end\n"
    text += "$enddefinitions $end\n" + "".join(f"#{i}\nb{c:b} q\n" for i, c in enumerate(FAST ^ 2048))
    assert '"tb.q[11:0]"' in load(text).warned
    capture = load(text, channel="tb.q[11:0]", signed=True)
    assert (capture.values, capture.full_scale) == ((FAST - 2048).tolist(), (-2048, 2048, 12))


def test_offset_binary_stored_with_a_sign(load, tmp_path):
    np.save(path := tmp_path / "a.npy", (16 * FAST).astype("u2").view("i2"))
    assert "look like offset binary" in load(path).warned
    capture = load(path, signed=False)
    assert (capture.values, capture.full_scale, capture.warned) == ((16 * FAST).tolist(), (0, 65536, 16), "")
    assert load(path, signed=True).warned == ""
    assert "has no effect" in load(table("v", -CODES), signed=False).noted


@pytest.mark.parametrize(
    "codes",
    [
        np.where(ROWS // 8 % 2, 100, 3500) + ROWS % 5,
        np.where(ROWS == 99, 0, 3500 + CODES // 8),
        np.clip(ROWS // 8 % 2 * 4095 + ROWS % 9 - 4, 0, 4095),
    ],
    ids=["square", "dropout", "clipped"],
)
def test_what_only_resembles_twos_complement_is_no_warning(load, codes):
    assert load(table("v", codes)).warned == ""


@pytest.mark.parametrize(
    ("name", "line"),
    [
        ("dv", lambda step: step == 12),
        ("drdy_n", lambda step: step != 12),
        ("busy", lambda step: step < 12),
        ("cs_n", lambda step: step >= 12),
    ],
)
def test_a_shift_register_beside_any_line(advised, name, line):
    words = FAST[:60].tolist()
    register = [
        (before << 12 | word) >> max(11 - step, 0) & 4095
        for before, word in zip([0, *words], words, strict=False)
        for step in range(16)
    ]
    capture = advised(ila(f"{name},data[11:0]", line(np.arange(len(register)) % 16).astype(int), register))
    assert (capture.values, capture.warned) == (words, "")


def test_a_strobe_that_is_active_low(advised):
    valid = ROWS % 5 < 2
    assert (
        advised(ila("valid_n,q[11:0]", 1 - valid, FAST[np.cumsum(valid) - 1])).values == FAST[:103].tolist()
    )


def test_words_that_last_several_rows(load):
    assert "only every 8 rows" in load(ila("q[11:0]", np.repeat(FAST, 8))).noted


def test_an_opening_row_of_zeros(load, advised):
    text = table("time (s),v", range(257), np.r_[0, 50_000 + CODES])
    assert advised(text).values == (50_000 + CODES).tolist()
    assert load(text, header_lines=1).warned == ""


def test_rows_of_zeros_before_a_counter_starts(load):
    capture = load(table("%Sample Rate = 250 Hz", np.r_[0, 0, ROWS], np.r_[0, 0, CODES]))
    assert (capture.values, "header_lines = 1" in capture.noted) == (CODES.tolist(), True)


def test_late_stamps_are_not_interpolated(load):
    late = ROWS / 100 + np.random.default_rng(1).uniform(0, 0.006, 256)
    capture = load(table("timestamp,v", 1.7e9 + late, FAST), rate=100)
    assert (capture.values, capture.times, capture.warned) == (FAST.tolist(), None, "")
    text = table("time (s),v", late, FAST)
    assert 'signal.time_column = "none"' in load(text, rate=100).noted
    assert load(text, rate=100, time_column="none").values == FAST.tolist()


def test_bursts_of_stamps_across_midnight(load):
    micros = (ROWS // 16 * 160_000 + ROWS % 16 * 10).astype("m8[us]")
    text = table("timestamp,v", np.datetime64("2025-03-01T23:59:59") + micros, FAST)
    assert "come in bursts" in load(text).warned
    assert (load(text, rate=100).values, load(text, rate=100).warned) == (FAST.tolist(), "")


@pytest.mark.parametrize(("heading", "start"), [("Time", 0), ("timestamp", 1_700_000_000_000)])
def test_the_rate_key_ends_the_remarks_on_the_rate(tmp_path, heading, start):
    (path := tmp_path / "a.csv").write_text(table(f"{heading},v", start + 4 * ROWS, CODES))
    before, after = source(path, scale="codes"), source(path, scale="codes", rate=250)
    assert "signal.rate" in str([before.warnings, before.notes])
    assert "signal.rate" not in str([after.warnings, after.notes])


def test_bits_that_are_noisy_apart_or_oddly_named(load):
    codes = FAST >> 4
    bits = [codes >> n & 1 for n in range(7, -1, -1)]
    noisy = 3.3 * np.array(bits) + np.random.default_rng(1).normal(0, 0.35, (8, 256))
    assert (
        load(table(",".join(f"CH{n}" for n in range(8)), *noisy), channel="CH[0:7]").values == codes.tolist()
    )
    assert load(table("D7,D6,D5,D4,OTR,D3,D2,D1,D0", *bits[:4], 0 * ROWS, *bits[4:])).values == codes.tolist()
    assert "highest bit" not in load(table("D7 (MSB),D6,D5,D4,D3,D2,D1,D0", *bits)).noted
    text = table("MSB,B6,B5,B4,B3,B2,B1,LSB", *bits)
    assert "word[1:8]" in load(text).warned
    assert load(text, channel="word[1:8]").values == codes.tolist()


def test_a_glitch_does_not_hide_an_idle_range(tmp_path):
    np.save(path := tmp_path / "a.npy", np.r_[0.5, 1e-3 * np.sin(np.arange(1000))])
    assert "but for a few peaks" in str(source(path, scale=[-1, 1]).notes)


def test_a_channel_without_a_name_is_given_with_its_column(load):
    assert "channel 1 (column 2) was read" in load(table("", ROWS / 8, CODES, -CODES)).noted


@pytest.mark.parametrize(
    ("name", "values", "is_read"),
    [("adc_raw", FAST, True), ("adc_temp", FAST, False), ("code", FAST % 4, False)],
)
def test_only_a_converters_output_displaces_the_first_measurement(load, name, values, is_read):
    assert load(table(f"pressure,{name}", CODES, values)).values == (values if is_read else CODES).tolist()


def test_a_slow_fs_is_a_rate_and_a_small_one_in_capitals_is_noted(load):
    assert load(table("# Fs = 2.5\nv", CODES)).rate == 2.5
    assert "signal.rate" in load(table("# FS = 25\nv", CODES)).noted


def test_a_sign_that_shows_only_after_a_quiet_start_is_still_doubted(load):
    codes = np.r_[tone(0.0213, 20, 17_000) - 2000, tone(0.0213) ^ 2048]
    capture = load(table("v", codes))
    assert "signal.signed" in capture.noted + capture.warned


def test_the_width_that_signed_needs_is_said_to_be_a_guess(load):
    assert "taken to have 12 bits" in load(table("v", CODES ^ 2048), signed=True).noted
    volts = load(table("v", CODES / 1000), signed=True)
    assert (volts.values, "no effect" in volts.noted) == ((CODES / 1000).tolist(), True)


def test_a_dump_names_a_bus_that_it_passed_over_and_refuses_a_level_as_its_clock(load, tmp_path):
    head = "$timescale 1ns $end $var wire 4 a gain $end $var wire 48 b adc_data $end $enddefinitions $end\n"
    (path := tmp_path / "a.vcd").write_text(head + "".join(f"#{n}\nb{n:b} a\nb{n:b} b\n" for n in range(9)))
    assert "adc_data" in load(path).noted
    with pytest.raises(InputError, match="negedge gain"):
        load(path, clock="not gain")


def test_signed_leaves_positive_codes_of_a_wider_word_alone(load, tmp_path):
    np.save(path := tmp_path / "a.npy", (CODES + 7000).astype(np.int16))
    assert load(path, signed=True).values == (CODES + 7000).tolist()
    assert "as wide as their type" in load(path, signed=True).noted
    assert "taken to have 14 bits" in load(table("v", CODES + 7000), signed=True).warned


def test_of_two_stated_rates_the_first_holds_and_the_other_is_named(load, tmp_path):
    np.savez(path := tmp_path / "a.npz", x=CODES, fs=360, dt=2.778)
    assert (load(path).rate, "dt = 2.778" in load(path).noted) == (360, True)


@pytest.mark.parametrize(("bus", "part", "fact"), [(63, "15:0", "53 bits"), (11, "31:16", r"\[11:0\]")])
def test_a_part_that_cannot_be_taken_is_refused(load, bus, part, fact):
    with pytest.raises(InputError, match=fact):
        load(ila(f"q[{bus}:0]", CODES), channel=f"q[{part}]")


def test_a_sign_extended_word_is_one_sample(load):
    capture = load(ila("q[31:0]", (tone(0.487) - 2048) % 2**32, form="08x"), signed=True)
    assert (capture.values, capture.warned) == ((tone(0.487) - 2048).tolist(), "")
