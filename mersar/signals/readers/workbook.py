"""A sheet of an .xlsx workbook, which is read as the same table in a text file would be."""

import re
import zipfile
from collections.abc import Iterator
from contextlib import closing
from itertools import islice
from pathlib import Path
from typing import Any

from mersar._errors import InputError
from mersar.signals.capture import Capture, decoding, optional_module, quietly
from mersar.signals.names import listed
from mersar.signals.readers.stand_ins import check_unpacked_size, read_stand_in
from mersar.signals.readers.text.layout import MAX_COLUMNS
from mersar.signals.readers.text.reader import read_table
from mersar.signals.settings import SignalSettings

_FIRST_ROWS = 200
_REMEDY = "Save the sheet as CSV."


def read_workbook(path: Path, settings: SignalSettings) -> Capture:
    """A formula counts as the value that was last saved for it. It is never evaluated."""
    openpyxl = optional_module("openpyxl", "xlsx", path)
    with decoding(path, "a workbook"), path.open("rb") as file, quietly():
        check_unpacked_size(path, sum(part.file_size for part in zipfile.ZipFile(file).infolist()), _REMEDY)
        with closing(openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)) as book:
            return _read_sheet(path, {sheet.title: sheet for sheet in book.worksheets}, settings)


def _read_sheet(path: Path, sheets: dict[str, Any], settings: SignalSettings) -> Capture:
    heads = {
        title: [cell for row in islice(_rows(sheet), _FIRST_ROWS) for cell in row]
        for title, sheet in sheets.items()
    }
    # Notes and settings have a number here and there. A sheet of data has many.
    numbers = {title: sum(bool(re.match(r"[-+]?\d", cell)) for cell in head) for title, head in heads.items()}
    filled = [title for title in sheets if 4 * numbers[title] >= min(max(numbers.values()), _FIRST_ROWS)]
    prefix, mark, column = str(settings.channel).partition("!")
    named = [title for title in sheets if mark and title.casefold() == prefix.strip("'").casefold()]
    if mark and not named and settings.channel not in heads[filled[0]]:
        raise InputError(
            f"{path} has no sheet {prefix!r}. Start signal.channel with one of"
            f" {listed([f'{title}!' for title in sheets])}"
        )
    title = (named or filled)[0]
    changes: dict[str, object] = {"channel": column or None} if named else {}
    if settings.decimal == "auto" and not any(re.fullmatch(r"[-+.\d]+,\d\S*", cell) for cell in heads[title]):
        changes["decimal"] = "point"
    settings = settings.model_copy(update=changes)
    capture = read_stand_in(
        path, "sheet", _lines(path, sheets[title]), lambda text: read_table(text, settings)
    )
    capture.format = f"workbook, sheet {title}"
    if len(filled) > 1 and not named:
        capture.warnings.append(
            f"{path} has numbers on the sheets {listed(filled)}, and the first was read."
            f' For another, set signal.channel = "{filled[1]}!", with a column\'s name after it if you wish.'
        )
    return capture


def _rows(sheet: Any) -> Iterator[list[str]]:
    sheet.reset_dimensions()  # the stated ones may be wrong, or may take in cells that only have a style
    for row in sheet.iter_rows(values_only=True):
        cells = ["" if cell is None else " ".join(str(cell).split()) for cell in row[: MAX_COLUMNS + 1]]
        while cells and not cells[-1]:
            cells.pop()
        yield cells


def _lines(path: Path, sheet: Any) -> Iterator[bytes]:
    width = size = 0
    for cells in _rows(sheet):
        width = max(width, len(cells))
        line = ("\t".join(cells + [""] * (width - len(cells)) if cells else []) + "\n").encode()
        check_unpacked_size(path, size := size + len(line), _REMEDY)
        yield line
