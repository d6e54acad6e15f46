"""Codes in bare hexadecimal or binary digits, as simulators and logic analysers dump them."""

import re
from collections.abc import Sequence

from mersar.signals.readers.text.cells import number

RADICES = {"binary": 2, "octal": 8, "decimal": 10, "hex": 16}
HEX_REMEDY = 'If the codes are hexadecimal, set signal.radix = "hex".'

_WORD = re.compile(r"[0-9a-fA-F]{1,64}")
UNKNOWN_CELL = re.compile(r"\d[\s,;]+[xX]+(?![^\s,;])")


def is_word(cell: str) -> bool:
    return _WORD.fullmatch(cell) is not None


def ends_in_hex(cell: str) -> bool:
    """Whether the last digit of a hexadecimal word would pass for atto, femto or amperes."""
    return cell.endswith(("a", "f", "A")) and cell[:-1].isdecimal()


def hex_as_exponent(cells: Sequence[str]) -> str | None:
    """A cell such as 7e4, in a column with no sign or point to show that it is decimal."""
    if not all(is_word(cell) or is_unknown(cell) for cell in cells):
        return None
    return next((cell for cell in cells if re.fullmatch(r"\d+[deDE]\d+", cell)), None)


def code(cell: str, radix: int) -> float | None:
    digits = cell.lower().removeprefix("0x").replace("_", "")
    try:
        return float(int(digits, radix)) if is_word(digits) else None
    except ValueError:
        return None


def is_unknown(cell: str) -> bool:
    """A logic analyser or a simulator writes X, Z or U where it has no value."""
    return bool(cell) and not cell.strip("xXzZuU")


def likely_radix(cells: Sequence[str]) -> int:
    """What a column's cells look like. Some hexadecimal words, such as 9d3, are decimal numbers too."""
    words = [cell for cell in cells if is_word(cell)]
    if not words or any(not is_word(cell) and re.match(r"[-+.]\d|\d+[.,]\d", cell) for cell in cells):
        return 10
    if sum(number(word) is None for word in words) >= max(2, len(cells) / 50):
        return 16
    # 80f is 80 femto, but not beside 810.
    widths = {len(word) for word in words if word.isdecimal() and word.strip("0")}
    if any(len(word) in widths and ends_in_hex(word) for word in words):
        return 16
    if not any(word.strip("01") for word in words):
        widest = max(map(len, words))
        padded = any(len(word) >= 4 and word[0] == "0" for word in words)
        if padded or widest >= 10 or (widest >= 4 and len(set(words)) > 5):
            return 2
    return 10
