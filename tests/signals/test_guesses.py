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


CODES = tone(0.0213)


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
        assert (offset.warned, "signal.signed" in twos.warned) == ("", True), cycles


def test_sign_in_an_array(load, tmp_path):
    np.save(path := tmp_path / "a.npy", tone(0.43) ^ 2048)
    assert "look like two's complement" in load(path).noted
    assert load(path, signed=True).values == (tone(0.43) - 2048).tolist()


@pytest.mark.parametrize(
    ("text", "key", "value"),
    [
        (table("a,b", CODES, -CODES), "channel", "a"),
        (table("time,v", range(256), CODES), "rate", 1000),
        (table("# fs = 1000\nv", CODES), "rate", 1000),
        (table("# FS = 5\nv", CODES), "rate", 1000),
        (table("n,v", range(256), CODES), "channel", "v"),
        (ila("q[11:0]", CODES), "signed", False),
        (ila("rdy,q[11:0]", np.arange(256) % 4 // 3, CODES), "clock", "rdy"),
        (table("", *(CODES >> n & 1 for n in range(12))), "channel", "word[12:1]"),
    ],
    ids=range(8),
)
def test_a_plain_guess_is_a_note_that_its_key_settles(load, text, key, value):
    assert (load(text).warned, f"signal.{key}" in load(text).noted) == ("", True)
    assert f"signal.{key}" not in load(text, **{key: value}).noted


def test_nothing_is_said_where_nothing_is_guessed(load):
    capture = load(table("time (us),v", range(256), CODES))
    assert (capture.warnings, capture.notes) == ([], [])


def test_a_silent_first_channel_of_any_format(load, tmp_path):
    soundfile.write(path := tmp_path / "a.wav", np.c_[0 * CODES, CODES].astype("i2"), 8000)
    assert (load(path).values, "or to 1" in load(path).noted) == (CODES.tolist(), True)
    quiet = np.r_[np.zeros(2000), CODES]
    np.savez(path := tmp_path / "a.npz", t=np.arange(len(quiet)) / 8, line=np.ones(len(quiet)), probe=quiet)
    assert (load(path).name_read, load(path).rate) == ("probe", 8)


def test_full_scale_beside_a_rate(load, tmp_path):
    assert load(table("# FS = 3.3\n# Sample rate: 2 MHz\nv", CODES)).rate == 2e6
    assert load(table("# FS = 48000\nv", CODES)).rate == 48000
    scipy.io.savemat(path := tmp_path / "a.mat", {"FS": 1.8, "x": CODES})
    assert load(path).rate is None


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
