"""The commands and their flags. It imports nothing heavy, so that `--help` is instant."""

import argparse
from typing import NoReturn

from mersar._version import __version__
from mersar.config.options import ENGINES, GOALS


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        if message.startswith("unrecognized") and ("--cells" in message or "--depth" in message):
            message += " (the cells are `compare --cells N`, `size --depth N`, or --set buffer.depth=N)"
        self.exit(2, f"{self.prog}: {message}. See `{self.prog} --help`.\n")


def _settings(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="KEY=VALUE",
        help="change a platform key, such as buffer.depth=8; a value is TOML, and a bare word is a string",
    )


def _platform(command: argparse.ArgumentParser, engine: str | None, out: str) -> None:
    command.add_argument(
        "platform", nargs="?", metavar="PLATFORM.toml", help="by default, every key's default"
    )
    command.add_argument("--input", metavar="FILE", help="a capture to use as the signal")
    _settings(command)
    if engine:
        command.add_argument("--engine", choices=ENGINES, default=engine, help=f"default: {engine}")
    command.add_argument("--out", metavar="DIR", help=out)


def parser() -> argparse.ArgumentParser:
    top = _Parser(
        prog="mersar",
        description="Model SAR ADCs that try likely codes first: their energy, their speed and their buffer.",
        epilog="Exit status: 0 done, 1 an expectation failed, 2 bad input.",
        allow_abbrev=False,
    )
    top.add_argument("--version", action="version", version=f"mersar {__version__}")
    commands = top.add_subparsers(dest="command", metavar="COMMAND", required=True)

    def add(name: str, purpose: str) -> argparse.ArgumentParser:
        command = commands.add_parser(
            name, help=purpose, description=f"{purpose[0].upper()}{purpose[1:]}.", allow_abbrev=False
        )
        command.add_argument("--json", action="store_true", help="print one JSON object and nothing else")
        return command

    run = add("run", "simulate a platform, and compare it with a conventional SAR")
    _platform(
        run, "embedded", "write the summary, the table, the resolved platform, the trace and the report here"
    )
    run.add_argument(
        "--trace",
        default="auto",
        metavar="WHAT",
        help="FIRST:LAST (samples, both included), overflow, all or none; by default the start of the run",
    )
    run.add_argument(
        "--table",
        action=argparse.BooleanOptionalAction,
        help="write samples.csv; by default for runs of up to a million samples",
    )

    compare = add("compare", "find what each search gains over a conventional SAR, in energy, rate and clock")
    _platform(compare, None, "write a platform file for each winner and each design, and the report here")
    compare.add_argument(
        "--cells", type=int, default=4, metavar="N", help="the most analog cells (default: 4)"
    )
    compare.add_argument(
        "--error",
        default="0",
        metavar="LSB",
        help="the RMS code error to allow (default: 0, which is no drop and no wrong code)",
    )
    compare.add_argument(
        "--goal", choices=GOALS, help="judge this alone, in detail (default: energy, rate and clock)"
    )

    size = add("size", "find the smallest buffer that meets a loss target")
    _platform(size, "fast", "write size.json and the report here")
    size.add_argument(
        "--loss",
        default="1e-6",
        metavar="SHARE",
        help="the share of samples that may be dropped (default: 1e-6); 0: none of this signal",
    )
    size.add_argument(
        "--error",
        metavar="LSB",
        help='with buffer.when_full = "hurry": the RMS code error to allow, not a loss',
    )
    size.add_argument(
        "--depth",
        type=int,
        metavar="N",
        help="find the slowest clock for N cells instead, or if self-timed the highest rate",
    )

    sweep = add("sweep", "run every combination of some keys' values")
    _platform(sweep, "fast", "write sweep.csv and the report here, and resume from here (default: sweep)")
    sweep.add_argument(
        "--over",
        action="append",
        required=True,
        metavar="KEY=VALUES",
        help="a list such as buffer.depth=1,2,4, or FIRST:LAST:STEP such as adc.clocks_per_sample=9:12:0.5",
    )
    sweep.add_argument("--jobs", type=int, metavar="N", help="local processes (default: one for each core)")
    sweep.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask scheduler")

    check = add("check", "hold platform files to their [expect] tables")
    check.add_argument("paths", nargs="+", metavar="PATH", help="platform files, or folders of them")
    _settings(check)
    check.add_argument(
        "--engine",
        action="append",
        metavar="NAME",
        help="embedded (default), systemc, fast or all; may be repeated",
    )
    check.add_argument(
        "--out", metavar="DIR", help="where a trace that differs is left (default: mersar-check)"
    )
    check.add_argument("--junit", metavar="FILE", help="write JUnit XML")
    check.add_argument("--update", action="store_true", help="rewrite the golden traces")

    tree = add("tree", "print the tree that a platform trains, and export its memory image")
    _platform(tree, "fast", "write tree.hex, tree.h and tree.json here, and the registers' C header")

    rtl = add("rtl", "write the controller in SystemVerilog, with vectors and a test bench")
    _platform(rtl, None, "the folder to write (default: rtl); `make -C DIR` runs the bench")
    rtl.add_argument("--samples", type=int, metavar="N", help="how many of the signal's samples to check")

    process = add("process", "measure the controllers and the memories in a library of standard cells")
    process.add_argument(
        "library", nargs="+", metavar="CELLS.lib", help="Liberty files of one corner; they may be gzipped"
    )
    process.add_argument(
        "--input",
        action="append",
        default=[],
        metavar="FILE",
        help="a capture to measure on; may be repeated (default: generated signals)",
    )
    _settings(process)
    process.add_argument("--out", metavar="DIR", help="write process.toml here (default: process)")

    inspect = add("inspect", "show how a capture is read")
    inspect.add_argument("file", metavar="FILE")
    _settings(inspect)

    paper = add("paper", "reproduce the paper's figure 8 and its example tree")
    paper.add_argument("--out", metavar="DIR", help="write the figure and its table here (default: paper)")

    paths = add("paths", "print where the C++ header, the CMake package and the register map are")
    paths.add_argument("--include", action="store_true", help="only the folder of mersar.h")
    paths.add_argument("--cmake", action="store_true", help="only the folder for find_package(mersar)")
    paths.add_argument("--rdl", action="store_true", help="only the register map in SystemRDL")

    add("doctor", "report the tools that were found, and how to get the rest")
    return top
