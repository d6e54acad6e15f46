"""Binary captures, written by each format's own library."""

import json
import sys
import tracemalloc

import numpy as np
import pytest
import scipy.io
import soundfile
from PIL import Image

from mersar._errors import InputError
from mersar.signals import SignalSettings, open_signal
from mersar.signals.readers.formats import read_capture

WORDS = np.random.default_rng(2).integers(-(2**15), 2**15, (6000, 2)).astype(np.int16)
PIXELS = (WORDS[:, 0].astype(int) + 2**15).astype(np.uint16).reshape(75, 80)
TOP_12 = PIXELS.ravel() >> 4


def stored(path, **keys):
    capture = read_capture(path, SignalSettings(**keys))
    return capture.read(0, capture.samples)


def codes(path, bits=12, **keys):
    source = open_signal(SignalSettings(file=path, **keys), bits=bits, seed=1)
    assert np.array_equal(next(source.chunks(1234, 1240)), next(source.chunks())[1234:1240])
    return np.floor(np.concatenate(list(source.chunks())) + 0.5)


def write_audio(subtype):
    return lambda path: soundfile.write(path, WORDS / 2**15 if subtype == "FLOAT" else WORDS, 8000, subtype)


def write_sigmf(path):
    WORDS.astype(">i2").tofile(path.with_suffix(".sigmf-data"))
    fields = {"core:datatype": "ci16_be", "core:sample_rate": 8000, "core:version": "1.0.0"}
    path.write_text(json.dumps({"global": fields, "captures": [], "annotations": []}), encoding="utf-8-sig")


def write_sigmf_archive(path):
    write_sigmf(meta := path.with_name("loose.sigmf-meta"))
    meta.write_text(meta.read_text(encoding="utf-8-sig"))
    pytest.importorskip("sigmf").fromfile(meta).archive(path)


def write_wfdb(path, words=WORDS):
    pytest.importorskip("wfdb")
    words.tofile(path.with_suffix(".dat"))
    signals = "".join(f"{path.stem}.dat 16 200 16 0 0 0 0 {name}\n" for name in ("II", "V5"))
    path.write_text(f"{path.stem} 2 8000 {len(words)}\n{signals}")


def write_dicom(path):
    pydicom = pytest.importorskip("pydicom")
    data = pydicom.Dataset()
    data.SOPClassUID = pydicom.uid.CTImageStorage
    data.set_pixel_data((PIXELS >> 2).reshape(3, 25, 80), "MONOCHROME2", 14)
    data.save_as(path, enforce_file_format=True)


def write_colour_tiff(path):
    planes = np.stack([PIXELS, PIXELS // 2, PIXELS // 3])
    pytest.importorskip("tifffile").imwrite(path, planes, photometric="rgb", planarconfig="separate")


def write_lzw_tiff(path):
    pytest.importorskip("tifffile")
    Image.fromarray(PIXELS).save(path, compression="tiff_lzw")


def write_mat_73(path):
    with pytest.importorskip("h5py").File(path, "w", userblock_size=512) as file:
        file["x"], file["Fs"], file["note"] = WORDS.T, [[8000.0]], np.array([[72], [105]], np.uint16)
        file["note"].attrs["MATLAB_class"] = np.bytes_("char")
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")


WRITERS = {
    "16.wav": (write_audio("PCM_16"), 8000),
    "24.wav": (write_audio("PCM_24"), 8000),
    "32.wav": (write_audio("PCM_32"), 8000),
    "float.wav": (write_audio("FLOAT"), 8000),
    "a.flac": (write_audio("PCM_16"), 8000),
    "tall.npy": (lambda path: np.save(path, WORDS), None),
    "wide.npy": (lambda path: np.save(path, WORDS.T.astype(">i2")), None),
    "image.npy": (lambda path: np.save(path, np.asfortranarray(PIXELS)), None),
    "a.npz": (lambda path: np.savez_compressed(path, t=np.arange(6000) / 8000, x=WORDS, o=[{}]), 8000),
    "a.mat": (lambda path: scipy.io.savemat(path, {"s": {"fs": 8000, "name": "x", "y": WORDS[:, 0]}}), 8000),
    "73.mat": (write_mat_73, 8000),
    "a.cs16": (WORDS.tofile, None),
    "a.cf32": ((WORDS / 2**15).astype("<f4").tofile, None),
    "a.sigmf-meta": (write_sigmf, 8000),
    "a.sigmf": (write_sigmf_archive, 8000),
    "a.hea": (write_wfdb, 8000),
    "a.dcm": (write_dicom, None),
    "a.png": (Image.fromarray(PIXELS).save, None),
    "colour.tif": (write_colour_tiff, None),
    "lzw.tif": (write_lzw_tiff, None),
}


@pytest.mark.parametrize("name", WRITERS)
def test_every_format_gives_the_same_codes(tmp_path, name):
    write, rate = WRITERS[name]
    write(path := tmp_path / name)
    capture = read_capture(path, SignalSettings())
    assert (capture.rate, capture.warnings) == (rate, [])
    assert set(capture.files) == {file for file in tmp_path.iterdir() if file.stem != "loose"}
    assert np.array_equal(codes(path), TOP_12)
    if len(capture.channels) == 2:
        assert np.array_equal(codes(path, channel=2), (WORDS[:, 1] >> 4) + 2048)


@pytest.mark.parametrize("name", WRITERS)
def test_cut_files_are_refused(tmp_path, name):
    WRITERS[name][0](path := tmp_path / name)
    largest = max(read_capture(path, SignalSettings()).files, key=lambda file: file.stat().st_size)
    whole = largest.read_bytes()
    for size in (len(whole) // 2 | 1, 31, 0):
        largest.write_bytes(whole[:size])
        with pytest.raises(InputError, match=path.stem):
            codes(path)


@pytest.mark.parametrize(("suffix", "dtype", "zero"), [(".cu8", "u1", 128), (".cs8", "i1", 0)])
def test_eight_bit_iq(tmp_path, suffix, dtype, zero):
    ((WORDS >> 8) + zero).astype(dtype).tofile(path := tmp_path / f"a{suffix}")
    assert np.array_equal(codes(path, 8), TOP_12 >> 4)


def test_contents_count_for_more_than_the_name(tmp_path):
    soundfile.write(path := tmp_path / "a.csv", WORDS, 8000, format="WAV")
    assert np.array_equal(stored(path), WORDS[:, 0])


def test_raw_file_with_no_telling_name_needs_the_key(tmp_path):
    WORDS.tofile(path := tmp_path / "a.bin")
    with pytest.raises(InputError, match=r"signal\.format"):
        stored(path)
    assert np.array_equal(stored(path, format="cs16", channel="q"), WORDS[:, 1])


def test_complex_variables_give_i_and_q(tmp_path):
    scipy.io.savemat(path := tmp_path / "a.mat", {"n": np.int16(3), "z": WORDS[:, 0] + 1j * WORDS[:, 1]})
    assert np.array_equal(stored(path, channel="z.Q"), WORDS[:, 1])


@pytest.mark.parametrize("timing", [{"tout": np.arange(6000) / 5e3}, {"analog_sample_rate_hz": 5e3}])
def test_rate_of_simulink_and_saleae_variables(tmp_path, timing):
    scipy.io.savemat(path := tmp_path / "a.mat", timing | {"out": WORDS[:, 0]})
    capture = read_capture(path, SignalSettings())
    assert (capture.channels, capture.rate, capture.warnings) == (["out"], 5000, [])


def test_time_column_of_a_matrix_is_not_the_signal(tmp_path):
    np.save(path := tmp_path / "a.npy", np.column_stack([np.arange(6000) * 2e-9, WORDS]))
    capture = read_capture(path, SignalSettings())
    assert (capture.channels, capture.rate) == (["1", "2"], 5e8)
    assert np.array_equal(stored(path), WORDS[:, 0])


def test_palette_image_gives_colours_and_not_indices(tmp_path):
    image = Image.fromarray(np.array([[0, 1], [2, 0]], np.uint8))
    image.putpalette([9, 0, 0, 200, 0, 0, 50, 0, 0])
    image.save(path := tmp_path / "a.png")
    assert stored(path).tolist() == [9, 200, 50, 9]


def test_image_past_the_limit_is_refused_from_its_header(tmp_path):
    Image.fromarray(PIXELS).save(path := tmp_path / "a.png")
    data = path.read_bytes()
    path.write_bytes(data[:16] + (50_000).to_bytes(4) * 2 + data[24:])
    with pytest.raises(InputError, match="past the limit"):
        stored(path)


def test_wfdb_invalid_mark(tmp_path):
    words = WORDS.copy()
    words[17, 0] = -(2**15)
    write_wfdb(path := tmp_path / "a.hea", words)
    with pytest.raises(InputError, match="sample 17 "):
        codes(path)
    assert np.array_equal(codes(path, invalid="drop"), np.delete(TOP_12, 17))


def test_pickles_are_not_loaded(tmp_path):
    np.save(path := tmp_path / "a.npy", np.array([1.0, None]))
    with pytest.raises(InputError, match="Python objects"):
        stored(path)


def test_missing_extra_is_named(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "pydicom", None)
    (path := tmp_path / "a.dcm").write_bytes(bytes(128) + b"DICM")
    with pytest.raises(InputError, match=r'pip install "mersar\[images\]"'):
        stored(path)


@pytest.mark.parametrize("name", ["a.cs16", "a.npy"])
def test_large_files_are_not_loaded_whole(tmp_path, name):
    words = np.tile(WORDS, (700, 1))
    words.tofile(tmp_path / "a.cs16") if name == "a.cs16" else np.save(tmp_path / name, words)
    codes(tmp_path / name, samples=2000)
    tracemalloc.start()
    source = open_signal(SignalSettings(file=tmp_path / name, scale="fit"), bits=12, seed=1)
    count = sum(map(len, source.chunks()))
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert count == len(words)
    assert peak < words.nbytes / 4
