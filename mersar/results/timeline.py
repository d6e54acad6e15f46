"""The course of a whole run, warm-up included, in a fixed number of bins that keep its peaks."""

import numpy as np

from mersar._arrays import Ints
from mersar._jit import jit
from mersar.results.table import COMPARISONS, CUT, LOADS, OCCUPANCY, Table

_MOST_BINS = 512
_MOST_ERAS = 32
_CONVERTED, _DROPPED, _COMPARISONS, _MOST_COMPARISONS, _OCCUPANCY, _MOST_OCCUPANCY, _LOADS = range(7)
_CUT, _SQUARED_ERROR, _LARGEST_ERROR = range(7, 10)


class Timeline:
    """Bin i covers the samples from `i * bin_samples`. Each attribute below has a value for each bin.

    An era is `era_bins` bins, long enough for its histogram of symbols to give an entropy.
    """

    def __init__(self, samples: int, symbols: int) -> None:
        self.samples = samples
        self.bin_samples = -(-samples // _MOST_BINS)
        bins = -(-samples // self.bin_samples)
        self.era_bins = -(-bins // max(1, min(_MOST_ERAS, samples // (2 * symbols))))
        self.era_counts = np.zeros((-(-bins // self.era_bins), symbols), dtype=np.int64)
        self._bins = np.zeros((10, bins), dtype=np.int64)
        self.first_load: int | None = None
        """The first sample that a loaded tree converted."""

    @property
    def converted(self) -> Ints:
        return self._row(_CONVERTED)

    @property
    def dropped(self) -> Ints:
        return self._row(_DROPPED)

    @property
    def comparisons_sum(self) -> Ints:
        return self._row(_COMPARISONS)

    @property
    def comparisons_max(self) -> Ints:
        return self._row(_MOST_COMPARISONS)

    @property
    def occupancy_sum(self) -> Ints:
        return self._row(_OCCUPANCY)

    @property
    def occupancy_max(self) -> Ints:
        return self._row(_MOST_OCCUPANCY)

    @property
    def loads(self) -> Ints:
        return self._row(_LOADS)

    @property
    def cut(self) -> Ints:
        return self._row(_CUT)

    @property
    def squared_error(self) -> Ints:
        return self._row(_SQUARED_ERROR)

    @property
    def error_max(self) -> Ints:
        return self._row(_LARGEST_ERROR)

    def _row(self, row: int) -> Ints:
        values: Ints = self._bins[row]
        return values

    def add(self, table: Table, symbols: Ints, errors: Ints | None, loads: int) -> None:
        """`errors` is None if the table has no wrong code and no cut."""
        _add(
            table.first, table.columns, symbols, self.bin_samples, self.era_bins, self._bins, self.era_counts
        )
        if errors is not None:
            _add_errors(table.first, table.columns[CUT], errors, self.bin_samples, self._bins)
        if self.first_load is None and loads:
            self.first_load = table.first + int(np.argmax(table.columns[LOADS] > 0))

    def era_of(self, index: int) -> Ints:
        """The histogram to which this sample's symbol belongs."""
        counts: Ints = self.era_counts[index // self.bin_samples // self.era_bins]
        return counts

    def add_totals(self, first: int, totals: tuple[int, int, int, int, int, int]) -> None:
        """Within one bin: converted, dropped, and the sum and peak of comparisons and of occupancy."""
        _add_totals(self._bins, first // self.bin_samples, *totals, 0)


@jit
def _add_totals(
    bins: Ints,
    i: int,
    converted: int,
    dropped: int,
    total: int,
    most: int,
    cells: int,
    most_cells: int,
    loads: int,
) -> None:
    bins[_CONVERTED, i] += converted
    bins[_DROPPED, i] += dropped
    bins[_COMPARISONS, i] += total
    bins[_MOST_COMPARISONS, i] = max(bins[_MOST_COMPARISONS, i], most)
    bins[_OCCUPANCY, i] += cells
    bins[_MOST_OCCUPANCY, i] = max(bins[_MOST_OCCUPANCY, i], most_cells)
    bins[_LOADS, i] += loads


@jit
def _add(
    first: int, columns: Ints, symbols: Ints, bin_samples: int, era_bins: int, bins: Ints, eras: Ints
) -> None:
    begin = 0
    while begin < len(symbols):
        place = (first + begin) // bin_samples
        end = min(len(symbols), (place + 1) * bin_samples - first)
        counts = eras[place // era_bins]
        converted, total, most, cells, most_cells, loads = 0, 0, 0, 0, 0, 0
        for i in range(np.uint64(begin), np.uint64(end)):
            cells += columns[OCCUPANCY, i]
            most_cells = max(most_cells, columns[OCCUPANCY, i])
            converted += columns[COMPARISONS, i] >= 0
            total += max(columns[COMPARISONS, i], 0)
            most = max(most, columns[COMPARISONS, i])
            loads += columns[LOADS, i]
        for i in range(np.uint64(begin), np.uint64(end)):
            if symbols[i] >= 0:
                counts[np.uint64(symbols[i])] += 1
        _add_totals(bins, place, converted, end - begin - converted, total, most, cells, most_cells, loads)
        begin = end


@jit
def _add_errors(first: int, cuts: Ints, errors: Ints, bin_samples: int, bins: Ints) -> None:
    for place in range(first // bin_samples, (first + len(errors) - 1) // bin_samples + 1):
        begin, end = max(0, place * bin_samples - first), min(len(errors), (place + 1) * bin_samples - first)
        cut, squared, largest = 0, 0, 0
        for i in range(np.uint64(begin), np.uint64(end)):
            cut += cuts[i]
            squared += errors[i] * errors[i]
            largest = max(largest, errors[i])
        bins[_CUT, place] += cut
        bins[_SQUARED_ERROR, place] += squared
        bins[_LARGEST_ERROR, place] = max(bins[_LARGEST_ERROR, place], largest)
