"""Knows the files that mersar 0.1 wrote, which no manifest lists, by their form.

These patterns describe a past release. They do not follow later changes to the files.
"""

import os
import re
import tomllib
from collections.abc import Iterator
from pathlib import Path

import tomli_w

_HEAD_BYTES, _MOST_BYTES = 4096, 8 << 20
_REPORT = rb"(?s)<!DOCTYPE html>\n.*\n<title>mersar (run|size|sweep|paper): "
_VCD = rb"\$timescale \d+ \w+ \$end\n\$version mersar \$end\n"
_JSON = rb'\{\n +"format_version": 1,\n +'
_IMAGE = rb" mersar tree image, format_version 1: \d+ bits"
_STARTS = {
    # A command's first file vouches for the others: a lone trace.vcd is a copy that somebody wants.
    "run": {
        "platform.toml": rb"# Written by mersar, with every key resolved\.",
        "summary.json": _JSON + rb'"engine": "\w+",\n +"samples": ',
        "samples.csv": rb"index,arrive,start,finish,comparisons,code,occupancy\n",
        "frames.csv": rb"frame,arrive,finish,deadline,clocks,dropped,missed\n",
        "signal.npy": rb"\x93NUMPY",
        "trace.vcd": _VCD,
        "trace.gtkw": rb'\[dumpfile\] "trace\.vcd"\n\[savefile\] "trace\.gtkw"\n',
    },
    "size": {"size.json": _JSON + rb'"answer": '},
    "sweep": {"sweep.csv": rb".*,format_version,engine,samples,converted,dropped,.*,warnings,error\r\n"},
    "paper": {
        "figure8.csv": rb"signal,bits,entropy,mer,optimal,conventional,samples\n",
        "figure8.png": rb"(?s)\x89PNG.*Matplotlib",
    },
    "tree": {
        "tree.json": _JSON + rb'"bits": \d+,\n "relative": ',
        "tree.hex": rb"//" + _IMAGE,
        "tree.h": rb"/\*" + _IMAGE,
        "mersar_registers.h": rb"/\* The registers of a mersar converter: ",
    },
    "check": {
        "actual.vcd": _VCD,
        "actual.gtkw": rb'\[dumpfile\] "actual\.vcd"\n',
        "expected.vcd": rb"(?s).*\$",
        "expected.gtkw": rb'\[dumpfile\] "expected\.vcd"\n',
    },
}


def unlisted_outputs(folder: Path) -> Iterator[tuple[str, str, bool]]:
    """Each such file's name, its command, and False if it shows an edit."""
    if report := re.match(_REPORT, _read(folder / "report.html")):
        yield "report.html", report[1].decode(), True
    for command, starts in _STARTS.items():
        for place, (name, start) in enumerate(starts.items()):
            if not re.match(start, _read(folder / name)):
                if not place:
                    break
            elif name == "platform.toml":
                yield name, command, _is_as_written(folder)
            elif name != "signal.npy" or b'signal.npy"' in _read(folder / "platform.toml"):
                yield name, command, True


def _is_as_written(folder: Path) -> bool:
    """Whether platform.toml has the layout that mersar gives it."""
    try:
        text = _read(folder / "platform.toml", _MOST_BYTES).decode()
        tables = tomllib.loads(text)
    except (ValueError, RecursionError):
        return False
    body = re.sub(r"\A.*\n(# The run had its own .*\n)?", "", text)
    return body == tomli_w.dumps(tables)


def _read(path: Path, count: int = _HEAD_BYTES) -> bytes:
    if not os.path.isfile(path) or not os.access(path, os.R_OK):
        return b""
    with path.open("rb") as file:
        return file.read(count)
