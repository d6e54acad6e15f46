"""Knows the files that mersar 0.1 wrote, which no manifest lists, by their form.

These patterns describe a past release. They do not follow later changes to the files.
"""

import html
import os
import re
import tomllib
from collections.abc import Collection, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import tomli_w

_HEAD_BYTES, _MOST_BYTES = 4096, 64 << 20
_REPORT = rb"(?s)<!DOCTYPE html>\n.*\n<title>mersar (run|size|sweep|paper): "
_LISTING = r"<h3>\[(\w+)\]</h3>|<p><span>(\w+) =</span> (.*)</p>"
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


def unlisted_outputs(folder: Path, listed: Collection[str]) -> Iterator[tuple[str, str, bool]]:
    """Each such file's name, its command, and False if it shows an edit. `listed` commands have none."""
    if (report := re.match(_REPORT, _read(folder / "report.html"))) and report[1].decode() not in listed:
        yield "report.html", report[1].decode(), True
    for command, starts in _STARTS.items():
        for place, (name, start) in enumerate(() if command in listed else starts.items()):
            if not re.match(start, _read(folder / name)):
                if not place:
                    break
            elif name == "platform.toml":
                yield name, command, _is_as_written(folder)
            elif name != "signal.npy" or b'signal.npy"' in _read(folder / "platform.toml"):
                yield name, command, True


def _is_as_written(folder: Path) -> bool:
    """Whether platform.toml has the layout that mersar gives it, and the values that the report lists."""
    try:
        text = _read(folder / "platform.toml", _MOST_BYTES).decode()
        tables = tomllib.loads(text)
    except (ValueError, RecursionError):
        return False
    body = re.sub(r"\A.*\n(# The run had its own .*\n)?", "", text)
    return body == tomli_w.dumps(tables) and _agrees_with_report(tables, folder / "report.html")


def _agrees_with_report(tables: dict[str, Any], report: Path) -> bool:
    page = _read(report, _MOST_BYTES).decode(errors="replace")
    if "<title>mersar run: " not in page or '<div class="platform">' not in page:
        return True
    values = {("", key): value for key, value in tables.items() if not isinstance(value, dict)}
    for name, table in tables.items():
        values |= {(name, key): value for key, value in table.items()} if isinstance(table, dict) else {}
    listed, name = {}, ""
    for heading, key, text in re.findall(_LISTING, page.rpartition('<div class="platform">')[2]):
        name = heading or name
        if key:
            # A long list is cut short there, and is no longer TOML.
            listed[name, key] = values.get((name, key))
            with suppress(ValueError):
                listed[name, key] = tomllib.loads(f"value = {html.unescape(text)}")["value"]
    if values.get(("signal", "file")) == "signal.npy":
        listed["signal", "file"] = "signal.npy"
    return listed == values


def _read(path: Path, count: int = _HEAD_BYTES) -> bytes:
    if not os.path.isfile(path) or not os.access(path, os.R_OK):
        return b""
    with path.open("rb") as file:
        return file.read(count)
