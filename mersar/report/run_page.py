"""The report of a run."""

from functools import partial

from mersar.config.costs import Energy
from mersar.plan.timing import Timing
from mersar.report import run_plots
from mersar.report.drawing import number
from mersar.report.page import Page, Plot, Table, render
from mersar.results.record import Record
from mersar.results.summary_text import comparison_rows, converter_line, savings_sentence, warmup_line
from mersar.signals.source import counted

_BAR_INCHES = 2.4


def run_page(record: Record) -> str:
    facts = [("Signal", record.signal), ("Converter", converter_line(record))]
    if record.tally.warmup:
        facts += [("Warm-up", f"{warmup_line(record)}: left out, except in plots over time")]
    header = ("", "This converter", "Conventional SAR")
    figures = Table("Beside a conventional SAR", header, comparison_rows(record), savings_sentence(record))
    groups = ([figures], _plots(record))
    return render(
        Page("run", _answer(record), facts, record.summary["warnings"], groups, config=record.config)
    )


def _answer(record: Record) -> str:
    summary, cells = record.summary, counted(record.config.buffer.depth, "cell")
    if not summary["converted"]:
        return "No sample was converted after the warm-up: each one found the buffer full."
    saved = summary["clock_savings"]
    if abs(saved) < 0.0005:
        clocks = "saves no clocks over"
    else:
        clocks = f"takes {abs(saved):.1%} {'fewer' if saved > 0 else 'more'} clocks than"
    subject = "After the warm-up, this converter" if record.tally.warmup else "This converter"
    faults = []
    if summary["dropped"]:
        faults += [f"drops {summary['dropped']:,} of {counted(summary['samples'], 'sample')} with {cells}"]
    elif summary["mean_conversion_clocks"] > Timing.of(record.config).clocks_per_sample:
        faults += ["cannot keep up with a continuous stream"]
    if summary["missed_deadlines"]:
        faults += [f"misses {summary['missed_deadlines']:,} of {counted(summary['frames'], 'deadline')}"]
    if summary["code_errors"]:
        faults += [f"gets {counted(summary['code_errors'], 'code')} wrong"]
    if faults:
        link = "but" if saved >= 0.0005 else "and"
        return f"{subject} {clocks} a conventional SAR, {link} {' and '.join(faults)}."
    deadlines = " and meets every deadline" if summary["frames"] else ""
    return (
        f"{subject} {clocks} a conventional SAR, and drops no sample{deadlines}, "
        f"using {summary['occupancy_max']:,} of its {cells}."
    )


def _plots(record: Record) -> list[Plot]:
    tally = record.tally
    line, symbols = tally.timeline, "differences" if tally.relative else "codes"
    step = f"Each step covers {counted(line.bin_samples, 'sample')}."
    era = counted(min(line.samples, line.bin_samples * line.era_bins), "sample")
    loaded = (
        "" if line.first_load is None else f" The first new tree is in use from sample {line.first_load:,}."
    )
    counted_from = " after the warm-up" if tally.warmup else ""
    dropped = (
        ""
        if tally.first_drop is None
        else f" A marker stands over each step with a drop. The first{counted_from} is sample "
        f"{tally.first_drop:,}: `--trace overflow` writes its waveform."
    )
    busy = record.summary["bus_utilization"]
    plots = [
        Plot(
            f"The {symbols} and the tree",
            f"Frequent {symbols} should lie shallow. The line is the mean depth of the tree in use at the "
            "end of the run, and the band is its range within a bar.",
            partial(run_plots.codes, record),
        ),
        Plot(
            "Comparisons over time",
            f"{step} The entropy is that of the {symbols} in each {era}: no fixed tree can average less "
            f"there. It reads low where samples are few.{loaded}",
            partial(run_plots.comparisons, record),
        ),
        Plot(
            "Latency",
            "From a sample's arrival to its code, with the wait in the buffer. 99% take no longer than p99.",
            partial(run_plots.latency, record),
        ),
        Plot(
            "Buffer occupancy over time",
            f"{step} The peak is the highest within it.{dropped}",
            partial(run_plots.occupancy, record),
        ),
        Plot(
            "Where the bus clocks went",
            ("" if busy is None else f"The bus was busy in {busy:.1%} of the clocks. ")
            + "A bar must end before the sample period for the converter to keep up.",
            partial(run_plots.bus_clocks, record),
            _BAR_INCHES,
        ),
        Plot("Where the energy went", _energy(record), partial(run_plots.energy, record), _BAR_INCHES),
    ]
    return [plot for plot in plots if record.summary["converted"] or plot.title.endswith("over time")]


def _energy(record: Record) -> str:
    defaults, read = run_plots.illustrative_keys(record), record.summary["break_even_read_fj"]
    if len(defaults) == len(Energy.model_fields):
        source = (
            "The coefficients are illustrative defaults, not those of any process: set yours in [energy]."
        )
    elif defaults:
        source = f"These coefficients are still illustrative defaults: {', '.join(defaults)}."
    else:
        source = "From the coefficients in [energy]."
    if read is None:
        return source
    if read <= 0:
        return f"{source} With them, even a free tree read would not save energy."
    return f"{source} With them, energy is saved if a tree read takes under {number(read)} fJ."
