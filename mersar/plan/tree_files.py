"""Trees in files: the weights that one is trained on, and its exported image."""

import json
import re
from collections.abc import Callable
from pathlib import Path

import numpy as np

from mersar._arrays import Floats, Ints
from mersar._errors import InputError
from mersar._text import read_text
from mersar.search.image import BELOW_SHIFT, FIELD, HALVE, RELATIVE, symbol_count, unpack
from mersar.search.tree import Tree

FORMAT_VERSION = 2
_MOST_BYTES = 16 << 20
_EXPORT = "Export it again with `mersar tree --out`."


def read_weights(path: Path) -> Floats:
    """A .npy array, or text: a row, a column, or codes beside weights. It may have comments and a heading."""
    weights = _npy_weights(path) if path.suffix.lower() == ".npy" else _text_weights(path)
    bad = np.flatnonzero(~(np.isfinite(weights) & (weights >= 0)))
    if len(bad):
        raise InputError(f"{path}: weight {bad[0]} is {weights[bad[0]]}. Each must be a number, 0 or more.")
    if not weights.any():
        raise InputError(f"{path}: no weight is above 0. Give one number for each code.")
    return weights


def _npy_weights(path: Path) -> Floats:
    try:
        array = np.load(path, mmap_mode="r", allow_pickle=False)
        if array.dtype.kind not in "iuf" or array.size > 1 << 17:
            raise ValueError(f"it holds {array.size} values of type {array.dtype}")
    except (OSError, ValueError, EOFError, AttributeError) as error:
        raise InputError(f"{path}: cannot read weights: {error}. Save one number for each code.") from None
    return np.array(array, dtype=np.float64).ravel()


def _text_weights(path: Path) -> Floats:
    rows: list[list[float]] = []
    headings = 0
    for number, line in enumerate(read_text(path, _MOST_BYTES).split("\n"), 1):
        line = line.partition("#")[0]
        cells = re.findall(r"[^\s;\"']+", line.replace(",", "." if re.search(r"\d;", line) else " "))
        if not cells:
            continue
        try:
            row = [float(cell) for cell in cells]
        except ValueError:
            if not rows and not re.match(r"\W*\d", line):
                headings = len(re.findall(r"[^,;\t]*\w[^,;\t]*", line))
                continue
            row = []
        if ";" in line and re.search(r"(?<![\d.])[1-9]\d{0,2}\.\d{3}(?!\d)", line):
            row = []  # beside semicolons, 1.200 may well be twelve hundred
        width = len(rows[0]) if rows else len(row)
        is_numbered = width == 2 and (rows[0] if rows else row)[0] == 0 and row[:1] == [len(rows)]
        if not row or len(row) != width or (rows and width > 1 and not is_numbered) or width < headings:
            raise InputError(
                f"{path}, line {number}: cannot read {line.strip()[:40]!r} as weights. Give one row or one "
                "column of numbers, or the codes from 0 with a weight beside each, and no thousands marks."
            )
        rows.append(row)
    return np.array(rows[0] if len(rows) == 1 else [row[-1] for row in rows], dtype=np.float64)


def _version(words: Ints, bits: int) -> int:
    """Version 2 added compact trees. A full one is still version 1, which every release reads."""
    return 2 if len(words) < symbol_count(bits, bool(words[0] & RELATIVE)) - 1 else 1


def _title(words: Ints, bits: int) -> str:
    holds = "differences from the last code" if words[0] & RELATIVE else "codes"
    return (
        f"mersar tree image, format_version {_version(words, bits)}: {bits} bits, {len(words)} nodes, {holds}"
    )


def _as_hex(words: Ints, bits: int) -> str:
    return f"// {_title(words, bits)}\n" + "".join(f"{word:016x}\n" for word in words.tolist())


def _as_header(words: Ints, bits: int) -> str:
    body = "".join(f"    UINT64_C(0x{word:016x}),\n" for word in words.tolist())
    return (
        f"/* {_title(words, bits)} */\n#ifndef MERSAR_TREE_H\n#define MERSAR_TREE_H\n\n"
        "#include <stdint.h>\n\n"
        f"#define MERSAR_TREE_BITS {bits}\n#define MERSAR_TREE_NODES {len(words)}\n\n"
        f"static const uint64_t mersar_tree[MERSAR_TREE_NODES] = {{\n{body}}};\n\n#endif\n"
    )


def image_document(words: Ints, bits: int) -> dict[str, object]:
    """Words are hexadecimal text, because many JSON readers round a number of 61 bits."""
    return {
        "format_version": _version(words, bits),
        "bits": bits,
        "relative": bool(words[0] & RELATIVE),
        "words": [f"{word:016x}" for word in words.tolist()],
    }


EXPORTS: dict[str, Callable[[Ints, int], str]] = {
    "tree.hex": _as_hex,
    "tree.h": _as_header,
    "tree.json": lambda words, bits: json.dumps(image_document(words, bits), indent=1) + "\n",
}


def read_image(path: Path, bits: int, relative: bool) -> tuple[Ints, Tree]:
    """The words and the tree of an exported image, in any of its forms, checked against the platform."""
    text = read_text(path, _MOST_BYTES)
    version = re.search(r'format_version"?\s*:?\s*(\d{1,9})', text)
    if version and not 1 <= int(version[1]) <= FORMAT_VERSION:
        raise InputError(f"{path}: format_version is {version[1]}, which needs a later release of mersar.")
    cells = _json_words(path, text) if text.lstrip().startswith("{") else _listed_words(text)
    for place, cell in cells:
        if not re.fullmatch(r"[0-9a-fA-F]{1,16}", cell):
            raise InputError(
                f"{path}, {place}: {cell[:40]!r} is not a word of 16 hexadecimal digits. {_EXPORT}"
            )
    words = [int(cell, 16) for _, cell in cells]
    if words and words[0] & RELATIVE and not relative:
        raise InputError(
            f'{path} holds differences. Set search.predict = "previous", and a tree but "binary".'
        )
    nodes = symbol_count(bits, relative) - 1
    if words and relative and not words[0] & RELATIVE:
        raise InputError(f'{path} holds codes, not differences. Set search.predict = "none".')
    stated = re.search(r'(\d{1,2}) bits, \d+ nodes|"bits"\s*:\s*(\d{1,2})', text)
    # A compact tree of fewer bits would pass for one of these, and search in the wrong place.
    other_bits = bool(stated and int(stated[1] or stated[2]) != bits)
    compact = 0 < len(words) < nodes and any(HALVE in (w & FIELD, w >> BELOW_SHIFT & FIELD) for w in words)
    if compact and other_bits:
        raise InputError(f"{path} was exported for another resolution than adc.bits = {bits}. {_EXPORT}")
    if len(words) != nodes and not compact:
        raise InputError(f"{path} has {len(words)} nodes, but adc.bits = {bits} needs {nodes}. {_EXPORT}")
    try:
        tree = unpack(words, bits, compact=compact)
    except ValueError as error:
        raise InputError(f"{path} is not a search tree: {error}. {_EXPORT}") from None
    # Nodes that no search reaches may hold anything.
    return np.array(words, dtype=np.uint64).astype(np.int64), tree


def _json_words(path: Path, text: str) -> list[tuple[str, str]]:
    try:
        return [(f"word {i}", word.strip()) for i, word in enumerate(json.loads(text)["words"])]
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError) as error:
        raise InputError(
            f'{path} is not JSON with a list of hexadecimal "words" ({error}). {_EXPORT}'
        ) from None


def _listed_words(text: str) -> list[tuple[str, str]]:
    text = re.sub(r"//.*|/\*(?s:.*?)(?:\*/|\Z)", lambda comment: "\n" * comment[0].count("\n"), text)
    word = r"UINT64_C\(0x(\w*)\)" if "UINT64_C" in text else r"\S+"
    lines = enumerate(text.split("\n"), 1)
    cells = [(f"line {n}", cell.replace("_", "")) for n, line in lines for cell in re.findall(word, line)]
    # $readmemh allows an address before any word. One that only says where we are changes nothing.
    words: list[tuple[str, str]] = []
    for place, cell in cells:
        if not re.fullmatch(rf"@0*{len(words):x}", cell, re.IGNORECASE):
            words.append((place, cell))
    return words
