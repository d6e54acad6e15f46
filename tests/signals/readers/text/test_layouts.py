"""One waveform, written as each instrument and tool writes it."""

import numpy as np
import pytest

from mersar.signals import SignalSettings
from mersar.signals.readers.formats import read_capture

COUNT = 48
A = np.round(1.5 * np.sin(0.7 * np.arange(COUNT) + 0.3), 3)
B = np.round(0.4 * np.cos(1.1 * np.arange(COUNT)), 3)


def rows(pattern, start=0, stop=COUNT):
    """Fields: the index i, the time t at 1 MHz (also as us), and the signals a and b (a also as mv)."""
    return "".join(
        pattern.format(i=i, n=i + 1, t=(i - 8) * 1e-6, us=i - 8.0, a=A[i], b=B[i], mv=A[i] * 1000) + "\n"
        for i in range(start, stop)
    )


def beside(settings, empty, pattern):
    left = settings + [empty] * COUNT
    return "".join(f"{a},{b}\n" for a, b in zip(left, rows(pattern).splitlines(), strict=False))


NGSPICE = "-" * 50 + "\nIndex   time            v(out)          v(in)\n" + "-" * 50 + "\n"
LAYOUTS = {
    "values alone": (rows("{a}"), None, ["1"]),
    "one named column": ("volts\n" + rows("{a}"), None, ["volts"]),
    "one row": (",".join(map(str, A)), None, ["1"]),
    "two signals and no axis": (rows("{a},{b}"), None, ["1", "2"]),
    "no header": (rows("{t:g},{a}"), 1e6, ["1"]),
    "index and no header": (rows("{n} {a}"), None, ["1"]),
    "time last": ("v,time\n" + rows("{a},{t:g}"), 1e6, ["v"]),
    "accelerometer": ("x,y\n" + rows("{a},{b}"), None, ["x", "y"]),
    "a column called sample": ("time_us,sample\n" + rows("{us},{a}"), 1e6, ["sample"]),
    "a title": ("Run 7 of 2024\n\nt [ms],u\n" + rows("{us}e-3,{a}"), 1e6, ["u"]),
    "numbers above the names": ("48,2\n1e-6,0.5\nTime,CH1\n" + rows("{t:g},{a}"), 1e6, ["CH1"]),
    "a text column": ("time,state,v\n" + rows("{t:g},ok,{a}"), 1e6, ["v"]),
    "bars": ("time | v\n-----|--\n" + rows("{t:g} | {a}"), 1e6, ["v"]),
    "quoted": ('"time","v"\n' + rows('"{t:g}","{a}"'), 1e6, ["v"]),
    "blank rows": ("time,v\n\n" + rows("{t:g},{a}\n") + ",\n,\n", 1e6, ["v"]),
    "numpy savetxt": ("# time v w\n" + rows("{t:.18e} {a:.18e} {b:.18e}"), 1e6, ["v", "w"]),
    "spaced names": ("Time (us)   Probe one (V)\n" + rows("{us:8.1f} {a:12.3f}"), 1e6, ["Probe one (V)"]),
    "pandas index": (",time,v\n" + rows("{i},{t:g},{a}"), 1e6, ["v"]),
    "pandas twice": (",Unnamed: 0,v\n" + rows("{i},{i},{a}"), None, ["v"]),
    "pandas series": (",0\n" + rows("{i},{a}"), None, ["0"]),
    "pandas unnamed": ("0,1\n" + rows("{a:.3f},{b:.3f}"), None, ["1", "2"]),
    "R": ('"time" "v"\n' + rows('"{n}" {t:g} {a}'), 1e6, ["v"]),
    "Excel, German": (
        "sep=;\nZeit (s);Spannung\n" + rows("{t:.2E};{a}").replace(".", ","),
        1e6,
        ["Spannung"],
    ),
    "decimal commas with tabs": (rows("{t:.6f}\t{a}").replace(".", ","), 1e6, ["1"]),
    "decimal commas with spaces": (rows("{t:.6f} {a}").replace(".", ","), 1e6, ["1"]),
    "decimal commas in quotes": ("t,v\n" + rows('"{t:.6f}","{a}"').replace(".", ","), 1e6, ["v"]),
    "decimal commas alone": (rows("{a}").replace(".", ","), None, ["1"]),
    "time stamps": ("date,v\n" + rows("2024-03-01T10:00:00.{i:06d}Z,{a}"), 1e6, ["v"]),
    "units in cells": ("t,v\n" + rows("{us} \u00b5s,{mv:.0f} mV"), 1e6, ["v"]),
    "Tektronix TDS": (
        beside(["Record Length,4.8e+01,", "Sample Interval,1e-06,", "Source,CH2,"], ",,", "{t:.9f},  {a},"),
        1e6,
        ["CH2"],
    ),
    "Tektronix DPO": (
        beside(
            [
                '"Record Length",48,"Points"',
                '"Sample Interval",1e-6,s',
                *['"Trigger Point",8,"Samples"'] * 40,
            ],
            '"",,',
            "{t:e},{a}",
        ),
        1e6,
        ["1"],
    ),
    "Tektronix MSO": (
        "Model,MSO54\nChannel,CH1,CH2\nSample Interval,1e-06,1e-06\nRecord Length,48,48\nZero Index,8,8\n"
        ",,\nANALOG_Thumbnail,,\nTIME,CH1,CH2\n" + rows("{t:e},{a},{b}"),
        1e6,
        ["CH1", "CH2"],
    ),
    "LeCroy": (
        "LECROYHDO4104,1234,Waveform\nSegments,1,SegmentSize,48\nSegment,TrigTime,TimeSinceSegment1\n"
        "#1,02-Mar-2021 09:15:00,0   \nTime,Ampl\n" + rows("{t:.7e},{a}"),
        1e6,
        ["Ampl"],
    ),
    "Siglent": (
        "Record Length,Analog:48\nSample Interval,CH1:0.000001\nVertical Units,CH1:V,\nSource,CH1\n"
        "Second,Volt\n" + rows("{t:.11f},{a},"),
        1e6,
        ["CH1"],
    ),
    "Rigol DS1000Z": (
        "X,CH1,Start,Increment,\nSequence,Volt,-8e-06,1.000000e-06\n" + rows("{i},{a:e},"),
        1e6,
        ["CH1"],
    ),
    "Rigol, no index": ("CH1(V),t0 = -8e-06s, tInc = 1e-06,\n" + rows("{a:e},,"), 1e6, ["CH1(V)"]),
    "Keysight": ("x-axis,2,4\nsecond,Volt,Volt\n" + rows("{t:+.3E},{a:+E},{b:+E}"), 1e6, ["2", "4"]),
    "Keysight, values only": (
        "Points:,48\nCount:,1\nXInc:,1.0E-06\nXOrg:,-8E-06\nYUnits:,Volt\nData:,\n" + rows("{a:E}"),
        1e6,
        ["1"],
    ),
    "Rohde & Schwarz": ("in s,C1 in V\n" + rows("{t:.4E},{a:.4E}"), 1e6, ["C1 in V"]),
    "PicoScope": (
        "Zeit;Kanal A\n(us);(V)\n\n" + rows("{us:.8f};{a:.8f}").replace(".", ","),
        1e6,
        ["Kanal A"],
    ),
    "Saleae": ("Time[s], A, B\n Time [s],A-Analog,B-Analog\n" + rows("{t:.15f}, {a}, {b}"), 1e6, ["A", "B"]),
    "Digilent": (
        "#Digilent WaveForms Oscilloscope Acquisition\n#Sample rate: 1e+06Hz\n#Samples: 48\n\n"
        "Time (s),Channel 1 (V)\n" + rows("{t:g},{a}"),
        1e6,
        ["Channel 1 (V)"],
    ),
    "Yokogawa": (
        '"Header Size",9\n"Model Name","DLM2000"\n"TraceName","CH1 ","CH3 "\n"BlockSize",48,48\n'
        '"VUnit","V","V"\n"SampleRate",1000000,1000000\n"HResolution",1.0E-06,1.0E-06\n'
        '"DisplayPointNo.",1,1\n"Time","12:00:01.25","12:00:01.25"\n\n' + rows(",{a:E},{b:E}"),
        1e6,
        ["CH1", "CH3"],
    ),
    "PhysioNet": (
        "'Elapsed time','MLII'\n'hh:mm:ss.mmm','mV'\n" + rows("'0:00.{i:03d}',{a}"),
        1e3,
        ["MLII"],
    ),
    "a stated rate": ("# Sampling rate: 1 MS/s\n" + rows("{a}"), 1e6, ["1"]),
    "LTspice": ("time\tV(out)\tI(R1)\n" + rows("{t:.15e}\t{a:e}\t{b:e}"), 1e6, ["V(out)", "I(R1)"]),
    "LTspice, differential": ("time\tV(p,n)\n" + rows("{t:.15e}\t{a:e}"), 1e6, ["V(p,n)"]),
    "ngspice wrdata": (rows(" {t: e} {a: e} {t: e} {b: e} "), 1e6, ["1", "2"]),
    "ngspice print": (
        "   rc filter\n   Transient Analysis  Mon Mar  4 10:00:00  2024\n"
        + NGSPICE
        + rows("{i}\t{t:e}\t{a:e}\t{b:e}\t", 0, 30)
        + "\f\n"
        + NGSPICE
        + rows("{i}\t{t:e}\t{a:e}\t{b:e}\t", 30),
        1e6,
        ["v(out)", "v(in)"],
    ),
    "ViVA": ("/out X,/out Y,/in X,/in Y\n" + rows("{t:g},{a},{t:g},{b}"), 1e6, ["/out", "/in"]),
    "ViVA vcsv": (
        ";Version, 1, 0\n;/out\n;X, Y\n;Re, Re\n;time, V\n;s, V\n" + rows("{t:g},{a}"),
        1e6,
        ["/out"],
    ),
    "ocnPrint": (
        '\ntime (s)       v("/out") (V)\n\n' + rows("{us:8.0f}u {mv:12.0f}m"),
        1e6,
        ['v("/out") (V)'],
    ),
    "HSPICE": (
        " ****** transient analysis tnom= 25.0 temp= 25.0\nx\n\n  time   voltage  voltage\n     out   in\n"
        + rows(" {us:9.5f}u {mv:10.4f}m {b:9.5f}")
        + "y\n",
        1e6,
        ["out", "in"],
    ),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layout(tmp_path, layout):
    text, rate, channels = LAYOUTS[layout]
    path = tmp_path / "capture.csv"
    path.write_text(text, encoding="utf-8")
    for name, values in zip(channels, (A, B), strict=False):
        capture = read_capture(path, SignalSettings(channel=name))
        assert (capture.channels, capture.rate) == (channels, rate)
        assert capture.read(0, capture.samples).tolist() == values.tolist()
        assert bool(capture.warnings) == (layout in ("HSPICE", "pandas unnamed"))


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize(
    "encoding",
    ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "cp437", "mac-roman"],
)
def test_encodings_and_line_endings(tmp_path, encoding, newline):
    path = tmp_path / "capture.csv"
    path.write_bytes(("Time (\u00b5s),v\n" + rows("{us},{a}")).replace("\n", newline).encode(encoding))
    capture = read_capture(path, SignalSettings())
    assert (capture.rate, capture.warnings) == (1e6, [])
    assert capture.read(0, capture.samples).tolist() == A.tolist()
