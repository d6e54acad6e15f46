"""SPICE raw files. Those in ../ngspice are ngspice's own."""

from pathlib import Path

import numpy as np
import pytest

from mersar._errors import InputError
from mersar.signals import SignalSettings, open_signal
from mersar.signals.readers import spice

NGSPICE = Path(__file__).parents[1] / "ngspice"
TIMES = np.arange(50) * 2e-6
LEVELS = np.float32(np.sin(np.arange(50)))


@pytest.mark.parametrize(
    ("file", "channel"), [("ascii.raw", "out"), ("binary.raw", "V(out)"), ("wrdata.txt", 2)]
)
def test_ngspice_gives_the_response_of_its_circuit(load, file, channel):
    keys = {"file": NGSPICE / file, "channel": channel, "scale": "codes"}
    with pytest.raises(InputError, match=r"variable time step.*signal\.rate"):
        open_signal(SignalSettings(**keys), bits=8, seed=1)
    (values,) = open_signal(SignalSettings(**keys, rate=1e6), bits=8, seed=1).chunks()
    us, w = np.arange(21), 2 * np.pi / 10  # the time constant is 1 us
    assert values == pytest.approx(
        (np.sin(w * us) - w * np.cos(w * us) + w * np.exp(-us)) / (1 + w**2), abs=0.012
    )
    assert load(NGSPICE / file, channel=channel).values == pytest.approx(
        np.loadtxt(NGSPICE / "wrdata.txt")[:, 3]
    )


def test_a_supply_is_not_the_signal(load):
    assert "v(in) was read" in load(NGSPICE / "binary.raw").warned


def test_a_repeated_axis_is_no_channel(load):
    sweep = load(NGSPICE / "sweep.txt", channel=2)
    assert (sweep.channels, sweep.values) == (["1", "2"], [volts**2 for volts in range(5, -6, -1)])


@pytest.mark.parametrize("file", ["ascii.raw", "binary.raw"])
def test_cut_and_joined_files(load, tmp_path, file):
    whole, path = (NGSPICE / file).read_bytes(), tmp_path / file
    path.write_bytes(whole[:-300])
    with pytest.raises(InputError, match=r"cut short: it holds 5\d of the 62 points"):
        load(path)
    path.write_bytes(whole[: whole.rindex(b"Title")])
    with pytest.raises(InputError, match="no transient analysis, only AC Analysis"):
        load(path)
    path.write_bytes(whole * 2)
    assert (load(path).samples, "Only the first" in load(path).warned) == (62, True)
    path.write_bytes(whole.replace(b"Points: 62", b"Points: 0"))
    assert (load(path).samples, "may not have finished" in load(path).warned) == (62, True)


def header(flags, command, last, points=50):
    return (
        f"Title: * C:\\work\\rc.asc\nDate: Tue Feb 11 2025\nPlotname: Transient Analysis\nFlags: {flags}\n"
        f"No. Variables: 3\nNo. Points: {points:12}\nOffset: 0.0e+00\nCommand: {command}\nVariables:\n"
        f"\t0\ttime\ttime\n\t1\tI(R1)\tdevice_current\n\t2\tV(n001)\tvoltage\n{last}:\n"
    )


@pytest.mark.parametrize("encoding", ["utf-16-le", "utf-8"])
@pytest.mark.parametrize("flags", ["real forward", "real forward double", "real forward fastaccess"])
def test_ltspice_binary(load, tmp_path, monkeypatch, encoding, flags):
    monkeypatch.setattr(spice, "_BLOCK_VALUES", 40)
    word = "<f8" if "double" in flags else "<f4"
    columns = [np.where(np.arange(50) % 3, TIMES, -TIMES), (-LEVELS).astype(word), LEVELS.astype(word)]
    parts = columns if "fast" in flags else [np.rec.fromarrays(columns)]
    text = header(flags, "Linear Technology Corporation LTspice XVII", "Binary")
    (path := tmp_path / "a.raw").write_bytes(
        text.encode(encoding) + b"".join(part.tobytes() for part in parts)
    )
    capture = load(path)
    assert (capture.values, capture.rate, capture.unit) == (LEVELS.tolist(), 5e5, "V")


def test_big_endian(load, tmp_path):
    data = np.column_stack([TIMES, -LEVELS, LEVELS]).astype(">f8").tobytes()
    (path := tmp_path / "a.raw").write_bytes(header("real", "spectre", "Binary").encode() + data)
    assert load(path).values == LEVELS.tolist()


@pytest.mark.parametrize("encoding", ["utf-16-le", "utf-8-sig", "cp1252"])
def test_ltspice_ascii_and_steps(load, tmp_path, encoding):
    points = "".join(f"{i}\t\t{TIMES[i]:e}\n\t0.0e+00\n\t{level:.17e}\n" for i, level in enumerate(LEVELS))
    (path := tmp_path / "a.raw").write_text(
        header("real", "LTspice", "Values") + points, encoding, newline="\r\n"
    )
    assert load(path).values == LEVELS.tolist()
    path.write_text(header("real stepped", "LTspice", "Values", 100) + points * 2, encoding)
    with pytest.raises(InputError, match=r"starts again at point 50.*stepped"):
        load(path)
