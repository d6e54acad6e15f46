"""The plots of the reports, for notebooks and scripts.

    ax = mersar.plots.occupancy(mersar.simulate(engine="fast"))
    ax.figure.savefig("occupancy.png")

Each function draws on `ax`, or else on a new pyplot figure, and returns the axes.
"""

from collections.abc import Callable
from typing import TypeVar

from matplotlib.axes import Axes

from mersar._errors import InputError
from mersar.config.summary_keys import NUMBER_KEYS
from mersar.explore.compare import Comparison
from mersar.explore.size import Sizing
from mersar.explore.sweep import Sweep
from mersar.report import compare_plots, run_plots, size_plots
from mersar.report.sweep_plots import SweepPlots
from mersar.results.record import Record
from mersar.run.result import Result, record_of

__all__ = [
    "bus_clocks", "clock_by_cells", "clock_ratio", "code_error", "codes", "comparisons", "energy",
    "energy_by_design", "energy_by_rate", "error_by_clock", "latency", "loss", "occupancy", "sweep",
    "trade_offs",
]  # fmt: skip

_T = TypeVar("_T")
_MAKERS: dict[type, str] = {Result: "simulate", Comparison: "compare", Sizing: "size", Sweep: "sweep"}


def codes(result: Result, *, ax: Axes | None = None) -> Axes:
    """The histogram of the codes, or with prediction of their differences, under the last tree's depth."""
    return _draw_run(run_plots.codes, result, ax)


def comparisons(result: Result, *, ax: Axes | None = None) -> Axes:
    """Comparisons over time against the local entropy, with new trees marked."""
    return _draw_run(run_plots.comparisons, result, ax)


def latency(result: Result, *, ax: Axes | None = None) -> Axes:
    """The distribution of the latency, with its 99th percentile and its worst."""
    return _draw_run(run_plots.latency, result, ax)


def occupancy(result: Result, *, ax: Axes | None = None) -> Axes:
    """The cells in use over time, with drops marked."""
    return _draw_run(run_plots.occupancy, result, ax)


def code_error(result: Result, *, ax: Axes | None = None) -> Axes:
    """The error of the codes over time, with cut conversions marked."""
    return _draw_run(run_plots.code_error, result, ax)


def bus_clocks(result: Result, *, ax: Axes | None = None) -> Axes:
    """Where the bus clocks went, beside a conventional SAR's."""
    return _draw_run(run_plots.bus_clocks, result, ax)


def energy(result: Result, *, ax: Axes | None = None) -> Axes:
    """Where the energy went, beside a conventional SAR's."""
    return _draw_run(run_plots.energy, result, ax)


def energy_by_design(comparison: Comparison, *, ax: Axes | None = None) -> Axes:
    """Each design's energy for a sample, as stacked parts."""
    return _draw(compare_plots.energy_by_design, comparison, Comparison, ax)


def energy_by_rate(comparison: Comparison, *, ax: Axes | None = None) -> Axes:
    """Each design's energy against its highest sample rate, with a point for each goal that was judged."""
    return _draw(compare_plots.energy_by_rate, comparison, Comparison, ax)


def clock_by_cells(comparison: Comparison, *, ax: Axes | None = None) -> Axes:
    """Each design's slowest clock against its cells. If self-timed, its highest rate."""
    return _draw(compare_plots.clock_by_cells, comparison, Comparison, ax)


def error_by_clock(comparison: Comparison, *, ax: Axes | None = None) -> Axes:
    """Each design's RMS error against its clock, or if self-timed its sample rate, when it hurries."""
    return _draw(compare_plots.error_by_clock, comparison, Comparison, ax)


def loss(sizing: Sizing, *, ax: Axes | None = None) -> Axes:
    """Loss against depth, with the target and the interval."""
    return _draw(size_plots.loss, sizing, Sizing, ax)


def clock_ratio(sizing: Sizing, *, ax: Axes | None = None) -> Axes:
    """The clock ratio against the depth that it needs."""
    return _draw(size_plots.clock_ratio, sizing, Sizing, ax)


def sweep(sweep: Sweep, metric: str = "loss", *, ax: Axes | None = None) -> Axes:
    """One key of the summary over the swept keys, as curves or a heat map."""
    if metric not in NUMBER_KEYS:
        raise InputError(
            f"metric {metric!r} is not a figure of a run. Choose one of {', '.join(NUMBER_KEYS)}."
        )
    return _draw(lambda sweep, ax: SweepPlots(sweep).metric(metric, ax), sweep, Sweep, ax)


def trade_offs(sweep: Sweep, *, ax: Axes | None = None) -> Axes:
    """Clock against cells for the points that drop no sample, with the best marked."""
    return _draw(lambda sweep, ax: SweepPlots(sweep).trade_offs(ax), sweep, Sweep, ax)


def _draw_run(plot: Callable[[Record, Axes], None], result: Result, ax: Axes | None) -> Axes:
    return _draw(lambda result, ax: plot(record_of(result), ax), result, Result, ax)


def _draw(plot: Callable[[_T, Axes], None], given: _T, kind: type[_T], ax: Axes | None) -> Axes:
    if not isinstance(given, kind):
        raise InputError(
            f"this plot needs a {kind.__name__}, not a {type(given).__name__}. "
            f"Pass what mersar.{_MAKERS[kind]} returns."
        )
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.figure(layout="constrained").add_subplot()
    plot(given, ax)
    return ax
