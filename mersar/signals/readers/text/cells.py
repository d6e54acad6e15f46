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
    rf"([-+]?(?:\d+\.?\d*|\.\d+))(?:[eEdD]([-+]?\d{{1,3}}))?\s?({'|'.join(SUFFIXES)})?"
    r"(?:[VA] ?(?i:dc|ac|rms|pp)|[VvAs]|Hz|(?<=[afpnum\u00b5\u03bc])F)?"  # a bare F is a hex digit
)
_PREFIXED = re.compile(r"0[xX][0-9a-fA-F]{1,8}|0b[01]{4,32}")
_VERILOG = re.compile(r"([1-9]\d?)'(s?)([bodh])([0-9a-fxz_]{1,80})", re.I)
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
    r"(?:(?:(\d{4})[-/](\d\d)[-/](\d\d)|\d+[-./]\w+[-./]\d+)[T ]+|(\d{1,5}) days? )?"
    r"(?:(\d{1,4}):)?(\d\d?):(\d\d(?:[.,]\d+)?) ?(?:([AP]M)|Z|[-+]\d\d:?\d\d)?"
)
_TYPOGRAPHY = str.maketrans("\u2212\u2013\uff0d\uff0e", "---.", "\u00a0\u202f'\u2019")


def number(cell: str, decimal: str = ".", grouped: bool = False) -> float | None:
    """The value of a stripped cell: infinite if over range, NaN if marked invalid, None if it is text.

    `grouped` says that the other mark separates thousands.
    """
    if not cell:
        return None
    if "'" in cell and (match := _VERILOG.fullmatch(cell)):
        return _verilog(match)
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
    if _PREFIXED.fullmatch(text):
        return float(int(text, 0))
    text = text.lower()
    if match := _OVER_RANGE.fullmatch(text):
        return -math.inf if match[1] == "-" else math.inf
    if _UNDER_RANGE.fullmatch(text):
        return -math.inf
    return math.nan if _INVALID.fullmatch(text) else None


def _verilog(literal: re.Match[str]) -> float:
    """A sized literal such as 12'h800. One with unknown bits is invalid."""
    bits, signed, base, digits = literal.groups()
    try:
        value = int(digits.replace("_", ""), {"b": 2, "o": 8, "d": 10, "h": 16}[base.lower()])
    except ValueError:
        return math.nan
    return float(value - (1 << int(bits)) if signed and value >> (int(bits) - 1) else value)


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
    days, hours, minutes, seconds, half = match.groups()[3:]
    hour = int(hours or 0)
    if half:
        hour = hour % 12 + 12 * (half == "PM")
    return day + int(days or 0), hour * 3600 + int(minutes) * 60 + float(seconds.replace(",", "."))
