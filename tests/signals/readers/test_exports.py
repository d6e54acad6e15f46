"""What simulators, FPGAs and lab boards write, and the files that wrap it."""

import bz2
import gzip
import lzma
import sys
import tempfile

import numpy as np
import pytest

from mersar._errors import InputError
from mersar.signals import SignalSettings
from mersar.signals.readers import edf, stand_ins

READINGS = [
    ("iq_alternate_rows.csv", None, "I", 20, 5e5, 0.303, 0.7),
    ("host_stamps_named.txt", None, "EXG Channel 0", 40, 250, 3328.42, 4762.84),
    ("ila_strobe_first.csv", None, "top/adc_word[11:0]", 40, None, 507, 3495),
    ("ila_windows.csv", "adc_word", "adc_word[11:0]", 40, None, 507, 3495),
    ("signaltap_bus.csv", None, "code[3..0]", 40, 5e7, 1, 13),
    ("signaltap_bus.csv", "code", "code[3..0]", 40, 5e7, 1, 13),
    ("bits_in_columns.csv", None, "word", 40, None, 507, 3495),
    ("viva_two_traces.vcsv", "/vout", "/vout", 40, 1e6, 0.7008, 1.3),
    ("viva_two_traces.vcsv", "V 2", "/vout", 40, 1e6, 0.7008, 1.3),
    ("bus.vcd", None, "tb.code", 11, 1e8, 1205, 3493),
    ("spice_ascii.raw", None, "v(out)", 20, 1e6, -0.7462, 0.8467),
    ("one_signal.edf", None, "lead", 40, 40, 507, 3495),
    ("packed.csv.gz", None, "value", 40, 1000, -0.7462, 0.8476),
    ("radio.complex", None, "I", 20, None, 0.303, 0.7),
    ("imagej_green_lut.tif", None, "1", 4900, None, 0, 255),
    ("signed_8_lzw.tif", None, "1", 4900, None, -100, 99),
    ("sparse_beside_signal.mat", None, "x", 1000, None, -999, 999),
]
LIBRARIES = {".vcd": "pywellen", ".edf": "edfio", ".tif": "imagecodecs", ".mat": "h5py"}
CODES = np.round(2048 + 1900 * np.sin(0.3 * np.arange(60))).astype(int).tolist()


@pytest.mark.parametrize(("file", "wanted", "name", "samples", "rate", "low", "high"), READINGS)
def test_reading(load, layouts, file, wanted, name, samples, rate, low, high):
    pytest.importorskip(LIBRARIES.get(file[-4:], "numpy"))
    capture = load(layouts / file, channel=wanted)
    assert (capture.name_read, capture.samples, capture.rate) == (name, samples, rate)
    assert (min(capture.values), max(capture.values)) == pytest.approx((low, high))
    assert bool(capture.warnings) == (file == "ila_windows.csv")


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress])
@pytest.mark.parametrize("file", ["ila_windows.csv", "bus.vcd", "spice_ascii.raw", "one_signal.edf"])
def test_a_packed_file_reads_the_same(load, layouts, tmp_path, monkeypatch, pack, file):
    pytest.importorskip(LIBRARIES.get(file[-4:], "numpy"))
    (scratch := tmp_path / "scratch").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(scratch))
    (path := tmp_path / "packed").write_bytes(pack((layouts / file).read_bytes()))
    packed, plain = load(path), load(layouts / file)
    assert (packed.values, packed.rate, packed.files) == (plain.values, plain.rate, (path,))
    assert packed.warned == plain.warned.replace(plain.name, str(path))
    assert not list(scratch.iterdir())


def test_faults_of_packed_files_name_the_packed_file(load, tmp_path, monkeypatch):
    path, whole = tmp_path / "a.csv.gz", gzip.compress(b"v\n1.5\nnan\n" + b"2.5\n" * 1000)
    for data, message in [
        (whole, ", line 3"),
        (whole[:-12], " as a compressed file"),
        (gzip.compress(b""), " is empty"),
        (gzip.compress(b"\x93NUMPY"), " is a compressed npy file. Unpack"),
    ]:
        path.write_bytes(data)
        with pytest.raises(InputError, match=f"a.csv.gz{message}"):
            load(path)
    path.write_bytes(whole)
    monkeypatch.setattr(stand_ins, "MAX_UNPACKED_BYTES", 4000)
    with pytest.raises(InputError, match="past the limit of 4,000"):
        load(path)


def test_raw_samples_may_start_like_a_packed_file(load, tmp_path):
    (path := tmp_path / "a.cu8").write_bytes(b"\x1f\x8b\x08\x00")
    assert load(path).values == [0x1F, 8]


@pytest.mark.parametrize(
    ("start", "name"),
    [
        (b"TDSm\x0e\x00\x00\x00", "TDMS"),
        (b":WFMPRE:NR_PT 10000;", "ISF"),
        (b"#9000020346WAVEDESC\x00\x00", "LeCroy TRC"),
        (b"\x0f\x0f:WFM#003", "WFM"),
    ],
)
def test_formats_that_are_not_read_are_named(load, tmp_path, start, name):
    (path := tmp_path / "a.bin").write_bytes(start + bytes(range(256)))
    with pytest.raises(InputError, match=f"{name} file. .*CSV"):
        load(path)


def test_isf(load, layouts):
    with pytest.raises(InputError, match=r"Tektronix ISF.*CSV"):
        load(layouts / "scope.isf")


@pytest.mark.parametrize(
    ("file", "module", "extra"), [("bus.vcd", "pywellen", "vcd"), ("one_signal.edf", "edfio", "edf")]
)
def test_missing_extra_is_named(load, layouts, monkeypatch, file, module, extra):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(InputError, match=rf'pip install "mersar\[{extra}\]"'):
        load(layouts / file)


def test_words_of_keys_may_be_in_capitals():
    keys = {"kind": "sine", "format": "text", "invalid": "hold", "scale": "fit", "time_column": "none"}
    shouted = {key: value.upper() for key, value in keys.items()}
    assert SignalSettings(**shouted, segments=[{"kind": "Ofdm"}]) == SignalSettings(
        **keys, segments=[{"kind": "ofdm"}]
    )


def test_clock_is_only_for_dumps(load):
    with pytest.raises(InputError, match=r"no channel 'clk'. Set signal.clock"):
        load("1.5\n0.5\n", clock="clk")


def write_workbook(path, **sheets):
    book = pytest.importorskip("openpyxl").Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


@pytest.mark.parametrize("margin", [0, 1, 2])
def test_workbook(load, tmp_path, margin):
    rows = [["Bench run\n7, morning"], [], ["Time (ms)", "U (V)", "Note"]]
    rows += [[i, code / 1000, "late, 2 s" if i == 5 else None] for i, code in enumerate(CODES)]
    rows = [[None] * margin + row for row in rows]
    path = write_workbook(tmp_path / "a.xlsx", About=[["Gain", 2]], Data=rows)
    capture = load(path)
    assert (capture.values, capture.rate, capture.warned) == ([code / 1000 for code in CODES], 1000, "")
    assert (capture.channels, capture.format) == (["U (V)"], "workbook, sheet Data")


def test_sheets_and_faults_of_a_workbook(load, advised, tmp_path):
    second = [["a", "b"], *([-code, code + 1] for code in CODES)]
    path = write_workbook(tmp_path / "a.xlsx", One=[[code] for code in CODES], Two=second)
    assert load(path).values == CODES
    assert advised(path).values == [-code for code in CODES]
    assert load(path, channel="two!b").values == [code + 1 for code in CODES]
    with pytest.raises(InputError, match=r"no sheet 'Three'.*One!, Two!"):
        load(path, channel="Three!")
    second[9][0] = "=1+1"
    with pytest.raises(InputError, match=r'a.xlsx, line 10: column "a" is empty'):
        load(write_workbook(path, Two=second))
    path.write_bytes(path.read_bytes()[:-100])
    with pytest.raises(InputError, match="cut short"):
        load(path)


@pytest.mark.parametrize(("kind", "bits"), [("Edf", 16), ("Bdf", 24)])
def test_edf_and_bdf(load, tmp_path, monkeypatch, kind, bits):
    edfio = pytest.importorskip("edfio")
    monkeypatch.setattr(edf, "_BLOCK_BYTES", 1000)
    top = 2 ** (bits - 1)
    codes = np.random.default_rng(1).integers(-top, top, 2000)
    signals = [
        getattr(edfio, f"{kind}Signal")(part.astype(float), rate, label=label, physical_range=(-top, top - 1))
        for part, rate, label in ((codes[:500], 25, "EEG Fpz"), (codes, 100, "ECG"))
    ]
    notes = [edfio.EdfAnnotation(1, None, "eyes shut")]
    getattr(edfio, kind)(signals, annotations=notes).write(path := tmp_path / "a.rec")
    capture = load(path, channel="ecg")
    assert (capture.values, capture.rate, capture.channels) == (codes.tolist(), 100, ["EEG Fpz", "ECG"])
    assert (capture.full_scale, capture.warned) == ((-top, top, bits), "")
    whole = path.read_bytes()
    path.write_bytes(whole[:236] + b"-1      " + whole[244:])
    assert load(path).values == codes[:500].tolist()
    path.write_bytes(whole.replace(b"DF+C", b"DF+D").replace(b"+19\x14\x14", b"+29\x14\x14"))
    assert "pauses" in load(path).warned
    path.write_bytes(whole[:-10])
    with pytest.raises(InputError, match="19 whole data records of the 20"):
        load(path)
