"""The plots hold the run's own figures: each is compared with the per-sample table."""

import copy

import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

import mersar
from mersar import plots
from mersar.api.size import size
from mersar.api.sweep import sweep
from mersar.results.timeline import Timeline
from mersar.run.result import record_of

TRAINED = {"adc.bits": 6, "search.start": "trained", "dsp.adapt": False, "adc.clocks_per_sample": 3.5}


def run(keys):
    return mersar.simulate(mersar.load_config(None, keys), engine="fast")


def drawn(plot, *given):
    """The artists of a plot, by their labels."""
    figure = Figure()
    ax = figure.add_subplot()
    assert plot(*given, ax=ax) is ax
    artists = [artist for each in figure.axes for artist in (*each.get_children(), *each.containers)]
    return {artist.get_label(): artist for artist in artists} | {"ax": ax}


@pytest.fixture(scope="module")
def result():
    keys = {"adc.bits": 6, "adc.clocks_per_sample": 8, "buffer.depth": 2, "controller.overhead_clocks": 2}
    return run(keys | {"signal.samples": 5120, "dsp.window": 256})


@pytest.mark.parametrize("predict", ["none", "previous"])
def test_codes_lie_under_the_depth_that_they_took(predict):
    result = run(TRAINED | {"search.predict": predict, "adc.clocks_per_sample": 12})
    symbols = result.samples["code"]
    symbols = np.diff(symbols, prepend=32) if predict == "previous" else symbols
    artists = drawn(plots.codes, result)
    counts, edges, _ = artists["Samples"].get_data()
    assert np.array_equal(np.floor(counts), np.histogram(symbols, edges)[0])
    depths = artists["Tree depth"].get_data().values
    assert np.array_equal(depths[np.searchsorted(edges, symbols) - 1], result.samples["comparisons"])


def test_comparisons_over_time(result):
    artists = drawn(plots.comparisons, result)
    steps = np.ma.masked_less(result.samples["comparisons"], 0).reshape(512, 10)
    assert np.allclose(artists["Mean"].get_data().values, steps.mean(axis=1))
    assert np.array_equal(artists["Worst"].get_data().values, steps.max(axis=1))
    entropies, edges, _ = artists["Entropy (bits)"].get_data()
    last = result.samples["code"][int(edges[-2]) :]
    shares = np.unique(last[last >= 0], return_counts=True)[1] / np.sum(last >= 0)
    assert entropies[-1] == pytest.approx(-shares @ np.log2(shares))
    first_short = np.argmax(steps.ravel() < 6)
    assert abs(artists["New tree"].get_xdata()[0] - first_short) <= 10


def test_latency_and_drops():
    result = run(TRAINED | {"buffer.depth": 6, "signal.samples": 5120})
    table, dropped = result.samples, result.samples["code"] < 0
    counts, edges, _ = drawn(plots.latency, result)["Samples"].get_data()
    assert np.array_equal(
        np.floor(counts), np.histogram((table["finish"] - table["arrive"])[~dropped], edges)[0]
    )
    artists = drawn(plots.occupancy, result)
    assert np.array_equal(artists["Peak"].get_data().values, table["occupancy"].reshape(512, 10).max(axis=1))
    marks = artists[f"Dropped: {dropped.sum()}"].get_xdata()
    assert np.array_equal(marks // 10, np.unique(np.flatnonzero(dropped) // 10))


def test_one_drop_in_a_billion_is_visible(result):
    def pixels(drops):
        line = Timeline(10**9, 64)
        for first in range(0, 10**9, line.bin_samples):
            line.add_totals(first, (line.bin_samples, 0, 3 * line.bin_samples, 9, line.bin_samples, 1))
        line.add_totals(600_000_000, (0, drops, 0, 0, drops, 2 * drops))
        long_run = copy.deepcopy(result)
        record_of(long_run).tally.timeline = line
        ax = drawn(plots.occupancy, long_run)["ax"]
        canvas = FigureCanvasAgg(ax.figure)
        canvas.draw()
        image = np.asarray(canvas.buffer_rgba())[::-1]
        places = ax.transData.transform([(6e8, 1.5), (6e8, 2.16)]).astype(int)
        return [image[y, x - 1 : x + 2, :3].min() for x, y in places]

    (peak, marker), (no_peak, no_marker) = pixels(1), pixels(0)
    assert peak < 200 < no_peak
    assert marker < 50 < no_marker


def test_the_bars_add_up(result):
    def lengths(plot):
        bars = drawn(plot, result)["ax"].containers
        return np.sum([bar.datavalues for bar in bars], axis=0)

    summary = result.summary
    ours, theirs = lengths(plots.bus_clocks)
    assert theirs == 6 + 2
    assert 1 - ours / theirs == pytest.approx(summary["clock_savings"])
    assert lengths(plots.energy) == pytest.approx([summary["energy_fj"], summary["conventional_energy_fj"]])


def test_a_sizing_keeps_every_point_in_view():
    sizing = size(mersar.load_config(None, TRAINED), 0)
    artists, curve = drawn(plots.loss, sizing), sizing.summary["curve"]
    assert artists["ax"].get_yscale() == "log"
    assert list(artists["Simulated"].get_ydata()) == [point["loss"] for point in curve if point["loss"]]
    zero = artists["No drop"].get_ydata()[0]
    assert artists["ax"].get_ylim()[0] < zero < min(artists["Simulated"].get_ydata())
    assert [ends[1, 1] for ends in artists["95% interval"].get_segments()] == [p["high"] for p in curve]
    assert drawn(plots.clock_ratio, sizing)["This platform"].get_xydata().tolist() == [
        [sizing.summary["depth"], 3.5]
    ]


def test_a_sweep_puts_each_point_in_its_place():
    config = mersar.load_config(None, TRAINED | {"signal.samples": 2000})
    depths = [8, 1, 2, 3, 4, 5, 6, 7]
    curves = sweep(config, {"search.tree": ["binary", "mer"], "buffer.depth": depths}, jobs=1)
    expected = sorted([row["buffer.depth"], row["latency_max"]] for row in curves.rows[8:])
    assert drawn(plots.sweep, curves, "latency_max")["mer"].get_xydata().tolist() == expected

    grid = sweep(config, {"adc.clocks_per_sample": "3:9:1", "buffer.depth": depths}, jobs=1)
    cells = drawn(plots.sweep, grid, "latency_max")["ax"].images[0].get_array()
    for row in grid.rows:
        assert cells[row["adc.clocks_per_sample"] - 3, row["buffer.depth"] - 1] == row["latency_max"]
    lossless = [[row["buffer.depth"], row["adc.clocks_per_sample"]] for row in grid.rows if not row["loss"]]
    assert drawn(plots.trade_offs, grid)["No drop"].get_xydata().tolist() == lossless
    with pytest.raises(mersar.InputError, match=r"'los' is not a figure.*loss"):
        plots.sweep(grid, "los")


def test_without_axes_a_plot_opens_a_pyplot_figure(result):
    ax = plots.latency(result)
    assert ax.figure is pyplot.gcf()
    pyplot.close(ax.figure)


def test_the_wrong_kind_of_result_is_refused(result):
    with pytest.raises(mersar.InputError, match=r"needs a Sizing, not a Result.*mersar\.size"):
        plots.loss(result)
