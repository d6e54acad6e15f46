"""Where the rows of a run go: into arrays, or into a CSV file as they come."""

from typing import TextIO

import numpy as np

from mersar._arrays import Ints

Rows = dict[str, Ints]


class Arrays:
    def __init__(self, length: int) -> None:
        self.columns: Rows = {}
        self._length = length
        self._filled = 0

    def add(self, rows: Rows) -> None:
        for name, values in rows.items():
            if name not in self.columns:
                self.columns[name] = np.empty(self._length, dtype=np.int64)
            self.columns[name][self._filled : self._filled + len(values)] = values
        self._filled += len(values)


class Csv:
    """A value of -1 is an empty cell."""

    def __init__(self, file: TextIO) -> None:
        self._file = file
        self._headed = False

    def add(self, rows: Rows) -> None:
        if not self._headed:
            self._file.write(",".join(rows) + "\n")
            self._headed = True
        cells = np.column_stack(list(rows.values()))
        lines = (",".join(["%d"] * len(rows)) + "\n") * len(cells)
        self._file.write((lines % tuple(cells.ravel().tolist())).replace("-1", ""))
