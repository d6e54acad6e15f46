"""A sweep's folder: the table, and the finished points that a later sweep resumes from."""

import csv
import json
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from mersar._errors import InputError
from mersar._files import cannot_write, make_folder, replacing

TABLE_NAME = "sweep.csv"
JOURNAL_NAME = "sweep-points.jsonl"
FORMAT_VERSION = 1
_RECORD_START = b'{"format_version": '
_FORMULA_STARTS = ("=", "+", "-", "@")


class Journal:
    """A line of JSON for each finished point. It only grows, so a kill can tear no line but the last."""

    def __init__(self, folder: Path) -> None:
        self._path = folder / JOURNAL_NAME
        self.summaries: dict[str, dict[str, Any]] = {}
        """By fingerprint, which covers the version. An earlier version's summaries have fewer keys."""
        make_folder(folder)
        try:
            with self._path.open("ab+") as file:
                file.seek(0)
                line, is_ours = (
                    b"\n",
                    _RECORD_START.startswith(file.read(len(_RECORD_START)).partition(b"\n")[0]),
                )
                file.seek(0)
                for line in file:
                    self._take(line)
                if not (is_ours or self.summaries):
                    raise InputError(
                        f"The sweep would add to your {self._path}, which mersar did not write. "
                        "Move it away, or choose another folder with --out."
                    )
                if not line.endswith(b"\n"):
                    file.write(b"\n")
        except OSError as error:
            raise cannot_write(self._path, error) from None

    def add(self, fingerprint: str, summary: dict[str, Any]) -> None:
        record = {"format_version": FORMAT_VERSION, "fingerprint": fingerprint, "summary": summary}
        try:
            with self._path.open("ab") as file:
                file.write(json.dumps(record).encode() + b"\n")
        except OSError as error:
            raise cannot_write(self._path, error) from None

    def _take(self, line: bytes) -> None:
        """A line that is torn, or in another format, only costs its point a second run."""
        try:
            record = json.loads(line)
            if record["format_version"] == FORMAT_VERSION and isinstance(record["summary"], dict):
                self.summaries[record["fingerprint"]] = record["summary"]
        except (ValueError, KeyError, TypeError, RecursionError):
            pass


def write_table(folder: Path, rows: list[dict[str, Any]]) -> None:
    with replacing(folder / TABLE_NAME) as file:
        table = csv.writer(file)
        table.writerow(rows[0])
        table.writerows(map(_cells, rows))


def _cells(row: dict[str, Any]) -> Iterable[str]:
    for key, value in row.items():
        if key == "warnings" and value is not None:
            value = " ".join(value)
        # The apostrophe is a spreadsheet's mark for text.
        is_formula = isinstance(value, str) and value.lstrip().startswith(_FORMULA_STARTS)
        yield f"'{value}" if is_formula else as_text(value)


def as_text(value: Any) -> str:
    return "" if value is None else value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
