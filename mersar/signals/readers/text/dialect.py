"""Finding what separates a table's cells, and its decimal mark."""

import csv
import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise, zip_longest

from mersar._errors import InputError
from mersar.signals.names import is_axis
from mersar.signals.readers.text.cells import clock, is_grouped, number
from mersar.signals.readers.text.radix import code, is_word

_WORD = re.compile(r'"([^"]*)"|(\S+)')
_ONE_COMMA_AT_MOST = re.compile(r"\s*([-+]?\d+)(?:,(\d+)([eE][-+]?\d+)?)?\s*")
_COMMA_FRACTION = re.compile(r"[-+\u2212]?[\d.]*,\d+.{0,8}")
_TAB_BETWEEN_NUMBERS = re.compile(r"\d\t[-+(]*\d")
_NAMES = {"\t": "tabs", ";": "semicolons", ",": "commas", "|": "bars", None: "spaces"}


@dataclass(frozen=True)
class Dialect:
    delimiter: str | None
    """None stands for any run of white space."""
    decimal: str = "."
    grouped: bool = False
    words: bool = False
    """Whether bare hexadecimal digits count as data."""

    def split(self, line: str) -> list[str]:
        if '"' not in line:
            return [cell.strip().strip("'") for cell in line.split(self.delimiter)]
        if self.delimiter is None:
            return [(quoted or bare).strip() for quoted, bare in _WORD.findall(line)]
        try:
            cells = next(csv.reader([line], delimiter=self.delimiter, skipinitialspace=True))
        except csv.Error:
            cells = [line]
        return [cell.strip() for cell in cells]

    def number(self, cell: str, radix: int = 10) -> float | None:
        return number(cell, self.decimal, self.grouped) if radix == 10 else code(cell, radix)

    def holds_data(self, cell: str) -> bool:
        return self.number(cell) is not None or clock(cell) is not None or (self.words and is_word(cell))

    def describe(self, columns: int) -> str:
        table = f"text with {_NAMES[self.delimiter]}" if columns > 1 else "text"
        return table + (", decimal commas" if self.decimal == "," else "")


def later_lines(lines: Sequence[str]) -> list[str]:
    """A sample of the lines with digits in them, from the half that is less likely to be preamble."""
    found = [line for line in lines if re.search(r"\d", line)]
    found = found[len(found) // 2 :]
    wanted = max(4, min(100, 20_000 // max(map(len, found), default=1)))
    return found[:: max(1, len(found) // wanted)]


def detect_dialect(file: object, lines: Sequence[str], decimal: str, radix: str) -> Dialect:
    """The delimiter leaves least text over. `decimal` and `radix` are like the keys so named."""
    sample = later_lines(lines)
    words = radix == "hex"
    if decimal == "auto" and (words or radix == "binary"):
        decimal = decimal if any(";" in line or "\t" in line for line in sample) else "point"
    if _is_one_column_of_fractions(file, lines, sample, decimal):
        return Dialect(";", ",")
    present = [d for d in "\t;,|" if 2 * sum(d in line for line in sample) >= len(sample)]
    if 2 * sum(bool(_TAB_BETWEEN_NUMBERS.search(line)) for line in sample) > len(sample):
        present = ["\t"]  # whatever else there is lies within a cell
    delimiter = min([*present, None, ";"], key=lambda d: _text_left(Dialect(d), sample))
    if delimiter is None and "," in present and _has_comma_heading(lines):
        delimiter = ","
    split = Dialect(delimiter).split
    # A single telling cell settles the decimal mark, so look at every line but those of the preamble.
    everything = [row for line in lines if delimiter != "," or '"' in line if (row := split(line))]
    rows = [row for row in everything if _numeric(row[0])][:2000]
    rows += map(split, sample)
    cells = [cell for row in rows for cell in row]
    mark = {"point": ".", "comma": ","}.get(decimal) or _decimal_mark(file, cells, delimiter)
    if decimal == "auto" and mark == "." and delimiter != ",":
        _refuse_grouping_points(file, rows)
    other = "," if mark == "." else "."
    # Beside decimal commas, "1.234" is a thousand only if no other cell uses the point as a decimal mark.
    with_other = [cell for cell in cells if other in cell and _numeric(cell) and not clock(cell)]
    grouped = mark == "." or (bool(with_other) and all(is_grouped(cell, mark) for cell in with_other))
    return Dialect(delimiter, mark, grouped, words)


def _has_comma_heading(lines: Sequence[str]) -> bool:
    """Whether a heading lines up with the first row by its commas, and not by its spaces."""
    pairs = pairwise(line for line in lines if line.strip())
    heading, row = next((pair for pair in pairs if re.match(r"\s*[-+.]?\d", pair[1])), ("", ""))
    return 0 < heading.count(",") == row.count(",") and len(heading.split()) != len(row.split())


def _refuse_grouping_points(file: object, rows: Sequence[Sequence[str]]) -> None:
    """A column of 991 and 1.936, where every point has three digits after it, may be of whole numbers."""
    for column in zip_longest(*rows, fillvalue=""):
        points = [cell for cell in column if "." in cell]
        if not points or not all("," not in cell and is_grouped(cell, ",") for cell in points):
            continue
        wholes = [abs(int(cell)) for cell in column if re.fullmatch(r"[-+]?[1-9]\d{0,2}", cell)]
        # Decimals are printed to a fixed width, or else without their last zeros.
        padded = any(cell.endswith("0") for cell in points)
        if len(set(wholes)) > 1 and (padded or max(wholes) >= 100):
            raise InputError(
                f"{file}: the point in {points[0]!r} may be a decimal mark or may group thousands."
                ' Set signal.decimal to "point", or to "comma" if it groups thousands.'
            )


def _numeric(cell: str) -> bool:
    return any(number(cell, mark, True) is not None for mark in ".,") or clock(cell) is not None


def _text_left(dialect: Dialect, sample: Sequence[str]) -> int:
    rows = [dialect.split(line) for line in sample]
    if dialect.delimiter == "\t":
        # A remark after the last tab is one cell, whatever spaces and numbers it has.
        rows = [
            row[:-1] if len(row) > 1 and row[-1][:1].isalpha() and _numeric(row[-2]) else row for row in rows
        ]
    return sum(len(cell) for row in rows for cell in row if not _numeric(cell) or cell.endswith(","))


def _decimal_mark(file: object, cells: Sequence[str], delimiter: str | None) -> str:
    commas = [cell for cell in cells if "," in cell and _COMMA_FRACTION.fullmatch(cell) and _numeric(cell)]
    points = [cell for cell in cells if "." in cell and "," not in cell and number(cell) is not None]
    fractions = [cell for cell in commas if not is_grouped(cell, ".")]
    if fractions:
        # A stray comma among decimal points is a bad cell, to be reported as one.
        return "," if 10 * len(commas) >= len(points) else "."
    if not commas or any("." in cell or cell.count(",") > 1 for cell in commas):
        return "."
    if any(not is_grouped(cell, ",") for cell in points):
        return "."
    if delimiter == ";":
        return ","
    raise InputError(
        f"{file}: the comma in {commas[0]!r} may be a decimal mark or may group thousands."
        ' Set signal.decimal to "comma" or "point".'
    )


def _is_one_column_of_fractions(
    file: object, lines: Sequence[str], sample: Sequence[str], decimal: str
) -> bool:
    """Lines such as `1,5` are one fraction each, or two whole numbers."""
    if 10 * sum(bool(_ONE_COMMA_AT_MOST.fullmatch(line)) for line in sample) < 9 * len(sample):
        return False
    if all(line.startswith("\t") for line in sample) and any("\t" in line.strip() for line in lines):
        return False  # a table of tabs, whose first column is empty
    matches = [_ONE_COMMA_AT_MOST.fullmatch(line) for line in lines]
    rows = [match for match in matches if match]
    pairs = [row for row in rows if row[2]]
    if not pairs or decimal != "auto":
        return bool(pairs) and decimal == "comma"
    above = [line for line in lines[: matches.index(rows[0])] if line.strip()]
    if above and "," in above[-1].strip(" ,") and is_axis(above[-1].partition(",")[0]):
        return False
    if any(row[3] or row[1] == "-0" or (row[2][0] == "0" and len(row[2]) > 1) for row in pairs):
        return True
    if any(re.fullmatch(r"\s*[-+]?\d+,[-+]\d+\s*", line) for line in lines):
        return False
    firsts = [int(row[1]) for row in pairs]
    rising = len(firsts) > 2 and sum(b > a for a, b in pairwise(firsts)) >= 0.9 * (len(firsts) - 1)
    if rising or (above and "," in above[-1].strip(" ,")):
        return False
    if above:
        return True
    raise InputError(
        f"{file}: line {matches.index(pairs[0]) + 1}, {pairs[0][0].strip()!r}, may be one number with a"
        ' decimal comma, or two columns. Set signal.decimal to "comma" for one, or "point" for two.'
    )
