"""What one cell of a table can hold: a number, a mark, a time of day, or text."""

import math
import re
from datetime import date

# "M" is mega, as Spectre prints it. SPICE programs print mega as "meg" or "x", and milli as "m".
SUFFIXES = {
    "meg": 6, "Meg": 6, "MEG": 6, "a": -18, "f": -15, "p": -12, "n": -9, "u": -6, "\u00b5": -6, "\u03bc": -6,
    "m": -3, "k": 3, "K": 3, "x": 6, "M": 6, "g": 9, "G": 9, "T": 12,
}  # fmt: skip
INFINITY = "\u221e"
# The same sign from other code pages, as it looks when read as Windows-1252.
_INFINITIES = "|".join(
    INFINITY.encode(page).decode("cp1252", "replace").lower()
    for page in ("utf-8", "gbk", "cp932", "cp949", "big5")
)

_NUMBER = re.compile(
    rf"([-+]?(?:\d+\.?\d*|\.\d+))(?:[eEdD]([-+]?\d{{1,3}}))?\s?({'|'.join(SUFFIXES)})?(?:[VvAs]|Hz)?"
)
_HEX = re.compile(r"0[xX][0-9a-fA-F]{1,8}")
_GROUPED = {
    ".": re.compile(r"[-+]?[1-9]\d{0,2}(?:,\d{3})+(?:\.\d*)?"),
    ",": re.compile(r"[-+]?[1-9]\d{0,2}(?:\.\d{3})+(?:,\d*)?"),
}
_OVER_RANGE = re.compile(
    rf"([-+]?)\s*(?:{INFINITY}|{_INFINITIES}|inf(?:inity)?|1[.,]#inf0*"
    r"|o\.?l\.?|ovl?d?|ovf|over(?:load|flow|[ _-]?range)?)"
)
_UNDER_RANGE = re.compile(r"under(?:flow|[ _-]?range)?")
_INVALID = re.compile(
    r"[-+]?(?:nan(?:\(\w*\))?|1[.,]#(?:qnan|ind)0*)|n/?a|<na>|null|none|err(?:or)?|invalid|missing"
    r"|#(?:n/a|nv|[a-z/0]+[!?])|-{1,4}|\?+|\*+|#{2,}"
)
_CLOCK = re.compile(
    r"(?:(?:(\d{4})[-/](\d\d)[-/](\d\d)|\d+[-./]\w+[-./]\d+)[T ]+)?"
    r"(?:(\d{1,4}):)?(\d\d?):(\d\d(?:[.,]\d+)?) ?(?:([AP]M)|Z|[-+]\d\d:?\d\d)?"
)
_TYPOGRAPHY = str.maketrans({"\u2212": "-", "\u2013": "-", "\u00a0": "", "\u202f": "", "'": "", "\u2019": ""})


def number(cell: str, decimal: str = ".", grouped: bool = False) -> float | None:
    """The value of a stripped cell: infinite if over range, NaN if marked invalid, None if it is text.

    `grouped` says that the other mark separates thousands.
    """
    if not cell:
        return None
    text = cell
    if grouped and _GROUPED[decimal].fullmatch(text):
        text = text.replace("," if decimal == "." else ".", "")
    if decimal == ",":
        text = text.replace(",", ".")
    if "_" not in text:
        try:
            return float(text)
        except ValueError:
            pass
    text = text.translate(_TYPOGRAPHY).removeprefix("=").strip('"')
    if match := _NUMBER.fullmatch(text):
        return float(f"{match[1]}e{int(match[2] or 0) + SUFFIXES.get(match[3], 0)}")
    if _HEX.fullmatch(text):
        return float(int(text, 16))
    text = text.lower()
    if match := _OVER_RANGE.fullmatch(text):
        return -math.inf if match[1] == "-" else math.inf
    if _UNDER_RANGE.fullmatch(text):
        return -math.inf
    return math.nan if _INVALID.fullmatch(text) else None


def is_grouped(cell: str, decimal: str) -> bool:
    return _GROUPED[decimal].fullmatch(cell) is not None


def clock(cell: str) -> tuple[int, float] | None:
    """The day and the seconds into it. Only a date that starts with its year is read; others give day 0."""
    match = _CLOCK.fullmatch(cell)
    if match is None:
        return None
    try:
        day = date(int(match[1]), int(match[2]), int(match[3])).toordinal() if match[1] else 0
    except ValueError:
        return None
    hour = int(match[4] or 0)
    if match[7]:
        hour = hour % 12 + 12 * (match[7] == "PM")
    return day, hour * 3600 + int(match[5]) * 60 + float(match[6].replace(",", "."))
