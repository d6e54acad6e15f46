"""What a platform's controller and memory would cost in an open 130 nm process, from the shipped tables."""

import csv
from functools import cache, lru_cache
from importlib import resources
from typing import NamedTuple

import numpy as np

from mersar.config.keys import Config, has_memory, hurries, kind_of
from mersar.plan.timing import Timing
from mersar.plan.tree_choice import bank_of


class Logic(NamedTuple):
    clock_fj: float
    leakage_nw: float
    area_um2: float
    path_ns: float


class Memory(NamedTuple):
    """One bank."""

    read_pj: float = 0.0
    write_pj: float = 0.0
    leakage_nw: float = 0.0
    area_um2: float = 0.0
    kind: str = ""


_FIGURES = Memory._fields[:4]


def built_search(config: Config) -> str:
    """The controller that would be built. Only the tree's can walk an image."""
    return "tree" if config.search.image and has_memory(config) else kind_of(config).controller


def logic_of(config: Config) -> Logic:
    search, predict, hurry = built_search(config), "none", "no"
    if search == "tree":
        bank = bank_of(config)
        search, predict = "compact" if bank.is_compact else "full", "previous" if bank.relative else "none"
    elif kind_of(config).follows:
        predict = config.search.predict
    # With one cell, a binary search that hurries only stops early. It needs no timer.
    # Nor does any self-timed search, which is simply stopped.
    if hurries(config) and (search != "binary" or config.buffer.depth > 1) and not config.timing.self_timed:
        hurry = "exact" if Timing.of(config).hurries_exactly(config.buffer.depth) else "cut"
    if search == "window":
        search = "lsb-first"  # Until the window's own controller is measured.
    return controller(config.adc.bits, search, predict, hurry)


def conventional_logic(config: Config) -> Logic:
    return controller(config.adc.bits)


def loop_ns(config: Config) -> float:
    return logic_of(config).path_ns


def conventional_loop_ns(config: Config) -> float:
    return conventional_logic(config).path_ns


def process_title(config: Config) -> str:
    return "IHP 130 nm"


def memory_of(config: Config) -> Memory:
    bank = bank_of(config)
    return memory(bank.nodes, bank.word_bits) if built_search(config) == "tree" else Memory()


@cache
def controller(bits: int, search: str = "binary", predict: str = "none", hurry: str = "no") -> Logic:
    design = (search, predict, hurry)
    rows = [row for row in _table("controllers") if (row["search"], row["predict"], row["hurry"]) == design]
    if not rows:
        raise LookupError(f"the process has no figures for the controller {design}")
    sizes = [float(row["bits"]) for row in rows]
    return Logic(*(_at(bits, sizes, [float(row[key]) for row in rows]) for key in Logic._fields))


@lru_cache(maxsize=256)
def memory(words: int, bits: int) -> Memory:
    """Flip-flops are large and cheap to read, and SRAM the reverse, so the product of the two decides."""
    return min(flip_flops(words, bits), sram(words, bits), key=lambda bank: bank.area_um2 * bank.read_pj)


def flip_flops(words: int, bits: int) -> Memory:
    rows = _table("flip_flops")
    sizes = [float(row["words"]) for row in rows]
    read, write, leakage, area = (
        bits * _at(words, sizes, [float(row[key]) / float(row["bits"]) for row in rows]) for key in _FIGURES
    )
    return Memory(read, write, leakage, area, "flip-flops")


def sram(words: int, bits: int) -> Memory:
    """The smallest array of macros of one depth. An access goes to one row of them."""
    arrays = []
    for depth in sorted({int(macro["words"]) for macro in _table("sram")}):
        macros = [macro for macro in _table("sram") if int(macro["words"]) == depth]
        # For each width, the figures of the smallest row that is at least so wide.
        rows = [np.zeros(len(_FIGURES))]
        for width in range(1, bits + 1):
            choices = [
                rows[max(0, width - int(macro["bits"]))] + [float(macro[key]) for key in _FIGURES]
                for macro in macros
            ]
            rows.append(min(choices, key=lambda figures: figures[-1]))
        (read, write, leakage, area), count = rows[-1].tolist(), -(-words // depth)
        arrays.append(Memory(read, write, count * leakage, count * area, "SRAM"))
    return min(arrays, key=lambda bank: bank.area_um2)


def _at(size: int, sizes: list[float], figures: list[float]) -> float:
    """On a straight line between the measured sizes, and in proportion outside them."""
    return float(np.interp(size, [0.0, *sizes], [0.0, *figures])) * max(1, size / sizes[-1])


@cache
def _table(name: str) -> list[dict[str, str]]:
    text = (resources.files("mersar.costs") / "process" / f"{name}.csv").read_text(encoding="utf-8")
    return list(csv.DictReader(line for line in text.splitlines() if not line.startswith("#")))
