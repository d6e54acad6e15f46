"""The designs that a process has figures for, each as the keys of a platform that is built with it."""

from collections.abc import Iterator
from typing import Any

from mersar.config.search_kinds import SEARCH_KINDS, SearchKind

Keys = dict[str, Any]

RESOLUTIONS = (8, 12, 16)
MEMORY_WORDS = (3, 7, 15, 31, 63, 127)
_MEMORY_BITS = 12
_COMPACT_NODES = 31
_TRAINED = {"search.start": "trained", "dsp.adapt": False}
_NEVER_IDLE = {"adc.clocks_per_sample": 1, "buffer.depth": 1 << 16}


def controllers() -> list[Keys]:
    kinds: dict[str, SearchKind] = {}
    for kind in SEARCH_KINDS.values():
        kinds.setdefault(kind.controller, kind)
    return [
        {"search.tree": kind.name, "adc.bits": bits} | timing | keys
        for kind in kinds.values()
        for bits in RESOLUTIONS
        for hurry, timing in _timings(bits).items()
        for keys in _forms(kind, bits, hurry)
    ]


def memories() -> list[Keys]:
    return [
        _TRAINED | _NEVER_IDLE | {"adc.bits": _MEMORY_BITS, "search.nodes": words} for words in MEMORY_WORDS
    ]


def _timings(bits: int) -> dict[str, Keys]:
    """A hurrying clock is too slow for a binary search, or it is not."""
    hurrying = {"buffer.depth": 4, "buffer.when_full": "hurry"}
    return {
        "no": _NEVER_IDLE,
        "cut": hurrying | {"adc.clocks_per_sample": bits * 3 // 4},
        "exact": hurrying | {"adc.clocks_per_sample": bits + 1},
    }


def _forms(kind: SearchKind, bits: int, hurry: str) -> Iterator[Keys]:
    if not (kind.follows or kind.builds_trees):
        yield {"search.nodes": 0}
        return
    for predict in kind.predictions:
        keys = {"search.predict": predict}
        if kind.builds_trees:
            yield keys | _TRAINED
            yield keys | _TRAINED | {"search.nodes": _COMPACT_NODES}
        elif kind.has_window:
            for width in _widths(predict, bits, has_adder=hurry == "exact"):
                yield keys | {"search.window_bits": width}
            for width in _widths(predict, bits, has_adder=True):
                yield keys | {"search.window_bits": width, "search.max_depth": bits + 1}
        else:
            yield keys


def _widths(predict: str, bits: int, *, has_adder: bool) -> tuple[int, ...]:
    """Where the logic changes its form. With an adder, the width makes little difference."""
    if has_adder:
        return (0, bits // 2)
    if predict == "none":
        return (0, bits // 2, bits - 3, bits - 2)
    return (0, 1, 2, bits // 2, bits - 2)
