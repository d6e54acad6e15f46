"""Binary files whose stored values a library's defaults would change, lose or refuse."""

import numpy as np
import pytest
import scipy.io
import scipy.sparse
import soundfile

from mersar._errors import InputError
from mersar.signals.readers import physionet

WORDS = np.round(1900 * np.sin(0.05 * np.arange(3000))).astype(np.int16)


@pytest.mark.parametrize("compression", [None, "lzw", "zlib", "packbits"])
@pytest.mark.parametrize("dtype", ["i1", "u2", "i2", "f4"])
def test_tiff_is_read_as_stored(load, tmp_path, compression, dtype):
    pytest.importorskip("imagecodecs")
    pixels = WORDS.astype(dtype).reshape(30, 100)
    turned = [(274, "H", 1, 6, True)]
    pytest.importorskip("tifffile").imwrite(
        path := tmp_path / "a.tif", pixels, compression=compression, extratags=turned
    )
    assert load(path).values == pixels.ravel().tolist()


def test_a_picture_with_a_palette_is_warned_of(load, tmp_path):
    palette = np.random.default_rng(1).integers(2**16, size=(3, 256), dtype="u2")
    pytest.importorskip("tifffile").imwrite(
        path := tmp_path / "a.tif", WORDS.astype("u1").reshape(30, 100), colormap=palette
    )
    assert "palette" in load(path).warned


@pytest.mark.parametrize("container", ["WAV", "WAVEX", "RF64", "W64", "AIFF", "AU", "CAF"])
def test_cut_audio(load, tmp_path, container):
    soundfile.write(path := tmp_path / "a.wav", WORDS, 8000, "PCM_16", format=container)
    assert load(path).values == WORDS.tolist()
    path.write_bytes(path.read_bytes()[:-1000])
    with pytest.raises(InputError, match="is cut short"):
        load(path)


def test_cut_wav_with_long_tags(load, tmp_path):
    soundfile.write(path := tmp_path / "a.wav", WORDS, 8000)
    whole = path.read_bytes()
    tags = b"INFO" + (b"ICMT" + (900).to_bytes(4, "little") + b"x" * 900) * 20
    tagged = whole[:36] + b"LIST" + len(tags).to_bytes(4, "little") + tags + whole[36:]
    path.write_bytes(tagged)
    assert load(path).values == WORDS.tolist()
    path.write_bytes(tagged[:-1000])
    with pytest.raises(InputError, match="5,000 of the 6,000 bytes"):
        load(path)
    path.write_bytes(whole[:40] + b"\xff" * 4 + whole[44:])  # as written to a pipe
    assert load(path).values == WORDS.tolist()


@pytest.mark.parametrize("codec", ["GSM610", "G721_32"])
def test_audio_that_can_only_be_read_in_order(load, tmp_path, codec):
    soundfile.write(path := tmp_path / "a.wav", WORDS, 8000, codec)
    with soundfile.SoundFile(path) as file:
        assert load(path).values == file.read(file.frames).tolist()


def test_flac_of_unstated_length(load, tmp_path):
    soundfile.write(path := tmp_path / "a.flac", words := np.tile(WORDS, 30), 8000)
    data = bytearray(path.read_bytes())
    data[21:26] = bytes([data[21] & 0xF0, 0, 0, 0, 0])
    path.write_bytes(data)
    assert load(path).values == words.tolist()


def test_a_large_sparse_matrix_is_passed_over(load, tmp_path):
    scipy.io.savemat(path := tmp_path / "a.mat", {"A": scipy.sparse.eye(20_000), "x": WORDS})
    assert load(path).channels == ["x"]


@pytest.fixture
def record(tmp_path, monkeypatch):
    pytest.importorskip("wfdb")
    monkeypatch.setattr(physionet, "_BLOCK_FRAMES", 700)

    def record(name, data, *signals, length=None):
        data.tofile(tmp_path / f"{name}.dat")
        lines = [f"{name} {len(signals)} 360 {len(data) if length is None else length}"]
        (path := tmp_path / f"{name}.hea").write_text(
            "\n".join(lines + [f"{name}.dat {s}" for s in signals]) + "\n"
        )
        return path

    return record


def test_wfdb_differences_go_on_from_block_to_block(load, record):
    steps = np.diff(WORDS // 4 + 10, prepend=10).astype("i1")
    capture = load(record("a", steps, "8 200 0 0 10"))
    assert (capture.values, capture.full_scale) == ((WORDS // 4 + 10).tolist(), (-512, 512, 10))


@pytest.mark.parametrize("length", [None, 0, ""])
@pytest.mark.parametrize(("form", "dtype"), [("16", "<i2"), ("61", ">i2"), ("32", "<i4")])
def test_wfdb_defaults(load, record, length, form, dtype):
    capture = load(
        record("a", np.column_stack([-WORDS, WORDS]).astype(dtype), form, form, length=length), channel=2
    )
    assert (capture.values, capture.full_scale) == (WORDS.tolist(), (-2048, 2048, 12))


def test_wfdb_codes_too_wide_for_the_default_are_not_clipped(load, record):
    assert load(record("a", WORDS * 8, "16")).full_scale.bits == 16


@pytest.mark.parametrize("form", ["212", "80", "24", "516"])
def test_wfdb_formats_against_their_library(load, record, tmp_path, form):
    import wfdb

    codes = np.column_stack([WORDS // 16, WORDS // -20]).astype(int)
    fields = {"fmt": [form] * 2, "adc_gain": [200] * 2, "baseline": [0] * 2}
    wfdb.wrsamp("a", 360, ["mV"] * 2, ["I", "II"], d_signal=codes, write_dir=str(tmp_path), **fields)
    assert load(tmp_path / "a.hea", channel="II").values == codes[:, 1].tolist()


def test_wfdb_skew(load, record):
    assert load(record("a", WORDS, "16:3"), invalid="drop").values == WORDS[3:].tolist()


def test_wfdb_segments(load, advised, record, tmp_path):
    lead, other = "16 200 12 0 0 0 0 II", "16 200 12 0 0 0 0 V"
    record("s1", np.column_stack([WORDS, -WORDS]), lead, other)
    record("s2", np.column_stack([-WORDS, WORDS // 2 + 5]), other, "16 100(5) 11 5 0 0 0 II")
    record("s3", WORDS[:4], other)
    (path := tmp_path / "fixed.hea").write_text("fixed/2 2 360 6000\ns1 3000\ns1 3000\n")
    capture = load(path, channel="V")
    assert (capture.values, capture.rate, capture.warned) == ((-WORDS).tolist() * 2, 360, "")
    assert {file.name for file in capture.files} == {"fixed.hea", "s1.hea", "s1.dat"}

    (tmp_path / "layout.hea").write_text("layout 2 360 0\n~ 0 200 12 0 0 0 0 II\n~ 0 200 12 0 0 0 0 V\n")
    (path := tmp_path / "mixed.hea").write_text("mixed/5 2 360 6007\nlayout 0\ns1 3000\n~ 3\ns3 4\ns2 3000\n")
    with pytest.raises(InputError, match=r"7 invalid samples .* sample 3,000"):
        load(path)
    capture = advised(path)
    assert capture.values == [*WORDS.tolist(), *[WORDS[-1]] * 7, *(WORDS // 2 * 2).tolist()]
    assert (capture.full_scale, "differ in gain" in capture.warned) == ((-2048, 2048, 12), True)
