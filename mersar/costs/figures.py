"""The figures of a process at any size, from the sizes that were measured."""

from collections import defaultdict
from functools import cache, lru_cache
from importlib import resources
from pathlib import Path
from typing import NamedTuple

import numpy as np

from mersar._errors import InputError
from mersar._text import read_bytes
from mersar.costs.process_file import MOST_BYTES, BankRow, ControllerRow, read_process

_SHIPPED_TITLES = {"ihp130": "IHP 130 nm", "sky130": "SKY130"}
FLIP_FLOPS, SRAM = "flip-flops", "SRAM"


class Design(NamedTuple):
    """A controller, apart from its size."""

    search: str = "binary"
    predict: str = "none"
    hurry: str = "no"
    limited: bool = False
    """A window search with a depth limit that binds."""

    @property
    def title(self) -> str:
        limit = ", limited" if self.limited else ""
        return f'the {self.search} controller (predict = "{self.predict}", hurry = "{self.hurry}"{limit})'


class Logic(NamedTuple):
    clock_fj: float
    leakage_nw: float
    area_um2: float
    loop_ns: float
    """From the comparator's answer, through the registers, to the next threshold."""
    read_loop_ns: float
    """The same by way of the memory, without the memory's own delay. 0 if there is no such way."""


class Memory(NamedTuple):
    """One bank."""

    read_pj: float = 0.0
    write_pj: float = 0.0
    leakage_nw: float = 0.0
    area_um2: float = 0.0
    read_ns: float = 0.0
    kind: str = ""


_SUMMED = Memory._fields[:4]


class Figures:
    def __init__(self, path: Path, title: str | None = None) -> None:
        process = read_process(path)
        self._path, self.title = path, title or process.title
        self._flip_flops = sorted(process.flip_flops, key=lambda row: row.words)
        self._macros, self.notes = process.sram, process.notes
        self._controllers: dict[Design, list[ControllerRow]] = defaultdict(list)
        for row in sorted(process.controllers, key=lambda row: (row.bits, row.window_bits)):
            self._controllers[Design(row.search, row.predict, row.hurry, row.limited)].append(row)
        self.controller = cache(self._controller)
        self.memory = lru_cache(maxsize=256)(self._memory)

    def lacks_sram_for(self, words: int) -> bool:
        """Whether such a bank is larger than anyone would build from flip-flops, and yet must be."""
        return not self._macros and words > self._measured_banks()[-1].words

    def _controller(self, design: Design, bits: int, window_bits: int = 0) -> Logic:
        rows = self._controllers.get(design)
        if not rows:
            raise self._lacking(design.title)
        sizes = sorted({row.bits for row in rows})
        # A narrow window is like one as narrow, and a wide one like one as far from the widest.
        is_narrow = 2 * window_bits < bits - 2
        by_size = [
            _at_width(
                [row for row in rows if row.bits == size], window_bits + (0 if is_narrow else size - bits)
            )
            for size in sizes
        ]
        energy, leakage, area, loop, read_loop = zip(*by_size, strict=True)
        loops_ns = [float(np.interp(bits, sizes, delays)) for delays in (loop, read_loop)]
        plain = Design(design.search, design.predict)
        if plain != design and plain in self._controllers:
            # A timer or a limit only adds logic. Where its loop came out shorter, that was the mapper's luck.
            loops_ns = list(map(max, loops_ns, self.controller(plain, bits, window_bits)[3:]))
        return Logic(*(_at_size(bits, sizes, list(each)) for each in (energy, leakage, area)), *loops_ns)

    def _memory(self, words: int, bits: int) -> Memory:
        """Flip-flops are large and cheap to read, and SRAM the reverse, so the product of the two decides."""
        banks = [self.flip_flops(words, bits)]
        if self._macros:
            banks.append(self.sram(words, bits))
        return min(banks, key=lambda bank: bank.area_um2 * bank.read_pj)

    def flip_flops(self, words: int, bits: int) -> Memory:
        rows = self._measured_banks()
        sizes = [row.words for row in rows]
        read, write, leakage, area = (
            bits * _at_size(words, sizes, [getattr(row, key) / row.bits for row in rows]) for key in _SUMMED
        )
        # Beyond the largest bank, each doubling adds as much delay as the measured ones did on average.
        doublings, delays = np.log2(sizes), [row.read_ns for row in rows]
        step_ns = max(0.0, delays[-1] - delays[0]) / max(1.0, doublings[-1] - doublings[0])
        read_ns = np.interp(np.log2(words), doublings, delays) + step_ns * max(
            0.0, np.log2(words / sizes[-1])
        )
        return Memory(read, write, leakage, area, float(read_ns), FLIP_FLOPS)

    def sram(self, words: int, bits: int) -> Memory:
        """The smallest array of macros of one depth. An access goes to one row of them."""
        arrays = []
        for depth in sorted({macro.words for macro in self._macros}):
            macros = [macro for macro in self._macros if macro.words == depth]
            # For each width, the smallest row that is at least so wide.
            rows: list[list[BankRow]] = [[]]
            for width in range(1, bits + 1):
                choices = [[*rows[max(0, width - macro.bits)], macro] for macro in macros]
                rows.append(min(choices, key=lambda row: sum(macro.area_um2 for macro in row)))
            read, write, leakage, area = (sum(getattr(macro, key) for macro in rows[-1]) for key in _SUMMED)
            count, read_ns = -(-words // depth), max(macro.read_ns for macro in rows[-1])
            arrays.append(Memory(read, write, count * leakage, count * area, read_ns, SRAM))
        return min(arrays, key=lambda bank: bank.area_um2)

    def _measured_banks(self) -> list[BankRow]:
        if not self._flip_flops:
            raise self._lacking("a memory of flip-flops")
        return self._flip_flops

    def _lacking(self, what: str) -> InputError:
        return InputError(f"{self._path} has no figures for {what}. Write it again with `mersar process`.")


def _at_width(rows: list[ControllerRow], window_bits: int) -> list[float]:
    widths = [row.window_bits for row in rows]
    return [
        float(np.interp(window_bits, widths, [getattr(row, key) for row in rows])) for key in Logic._fields
    ]


def _at_size(size: int, sizes: list[int], figures: list[float]) -> float:
    """On a straight line between the measured sizes, and in proportion outside them."""
    return float(np.interp(size, [0, *sizes], [0.0, *figures])) * max(1, size / sizes[-1])


@cache
def shipped(name: str) -> Figures:
    with resources.as_file(resources.files("mersar.costs") / "process" / f"{name}.toml") as path:
        return Figures(path, _SHIPPED_TITLES[name])


def from_file(name: str) -> Figures:
    """Parsed again only when its content has changed."""
    return _with_content(name, read_bytes(Path(name), MOST_BYTES + 1))


@lru_cache(maxsize=16)
def _with_content(name: str, _: bytes) -> Figures:
    return Figures(Path(name))
