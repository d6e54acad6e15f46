"""The report of a run."""

from functools import partial

from mersar._format import counted, format_energy, percent
from mersar.config.keys import Config, hurries
from mersar.costs.coefficients import coefficients
from mersar.costs.energy import leakage_share
from mersar.costs.hardware import built_search
from mersar.report import run_plots
from mersar.report.drawing import number
from mersar.report.page import Page, Plot, Table, render
from mersar.results.record import Record
from mersar.wording.costs import cost_sources, sources
from mersar.wording.summary_text import HEADINGS, comparison_rows, facts_of, savings_sentence, verdict
from mersar.wording.time import speed_notes

_BAR_INCHES = 2.4


def run_page(record: Record) -> str:
    figures = Table("Beside a conventional SAR", HEADINGS, comparison_rows(record), savings_sentence(record))
    groups = ([figures], _plots(record), [_costs(record.config)])
    facts = [*facts_of(record), *(("Note", note) for note in speed_notes(record.config))]
    return render(
        Page("run", _answer(record), facts, record.summary["warnings"], groups, config=record.config)
    )


def _answer(record: Record) -> str:
    summary, cells = record.summary, counted(record.config.buffer.depth, "cell")
    if not summary["converted"]:
        return "No sample was converted after the warm-up: each one found the buffer full."
    gains = verdict(record)
    faults = []
    if summary["dropped"]:
        faults += [f"drops {summary['dropped']:,} of {counted(summary['samples'], 'sample')} with {cells}"]
    elif not summary["keeps_up"]:
        faults += ["cannot keep up with a continuous stream"]
    if summary["missed_deadlines"]:
        faults += [f"misses {summary['missed_deadlines']:,} of {counted(summary['frames'], 'deadline')}"]
    if summary["cut"]:
        faults += [f"cuts {counted(summary['cut'], 'conversion')} short"]
    if summary["code_errors"]:
        faults += [f"gets {counted(summary['code_errors'], 'code')} wrong"]
    if faults:
        return f"{gains} It {' and '.join(faults)}."
    deadlines = " and meets every deadline" if summary["frames"] else ""
    return f"{gains} It drops no sample{deadlines}, using {summary['occupancy_max']:,} of its {cells}."


def _markers(event: str, first: int | None, counted_from: str) -> str:
    if first is None:
        return ""
    return (
        f" A marker stands over each bin with a {event}. The first{counted_from} is sample {first:,}: "
        "`--trace overflow` writes its waveform."
    )


def _plots(record: Record) -> list[Plot]:
    tally = record.tally
    line, symbols = tally.timeline, "differences" if tally.relative else "codes"
    step = f"Each bin covers {counted(line.bin_samples, 'sample')}."
    era = counted(min(line.samples, line.bin_samples * line.era_bins), "sample")
    loaded = (
        "" if line.first_load is None else f" The first new tree is in use from sample {line.first_load:,}."
    )
    counted_from = " after the warm-up" if tally.warmup else ""
    dropped = _markers("drop", tally.first_drop, counted_from)
    busy, has_tree = record.summary["bus_utilization"], len(record.words) > 0
    plots = [
        Plot(
            f"The {symbols}{' and the tree' if has_tree else ''}",
            f"Frequent {symbols} should take few comparisons. The line is the mean for the tree in use at "
            "the end of the run, and the band is its range within a bar."
            if has_tree
            else "How often each code came out.",
            partial(run_plots.codes, record),
        ),
        Plot(
            "Comparisons over time",
            f"{step} The entropy is that of the {symbols} in each {era}: no fixed tree can average less "
            f"there{'' if has_tree else ', but a search that follows the signal can'}. "
            f"It reads low where samples are few.{loaded}",
            partial(run_plots.comparisons, record),
        ),
        Plot(
            "Latency",
            "From a sample's arrival to its code, with the wait in the buffer. 99 % take no longer than p99.",
            partial(run_plots.latency, record),
        ),
        Plot(
            "Buffer occupancy over time",
            f"{step} The peak is the highest within it.{dropped}",
            partial(run_plots.occupancy, record),
        ),
        Plot(
            "Where the time went" if record.config.timing.self_timed else "Where the bus clocks went",
            ("" if busy is None else f"The bus was busy for {percent(busy)} of the time. ")
            + "A bar must end before the sample period for the converter to keep up.",
            partial(run_plots.bus_clocks, record),
            _BAR_INCHES,
        ),
        Plot("Where the energy went", _energy(record), partial(run_plots.energy, record), _BAR_INCHES),
    ]
    if hurries(record.config) or line.error_max.any():
        cut = _markers("cut", tally.first_cut, counted_from)
        caption = f"Each code less the ideal quantiser's. {step}{cut}"
        plots.insert(4, Plot("Code error over time", caption, partial(run_plots.code_error, record)))
    return [plot for plot in plots if record.summary["converted"] or plot.title.endswith("over time")]


def _energy(record: Record) -> str:
    summary, sentences = record.summary, []
    if summary["converted"] and (leaked := leakage_share(record.config, summary)) >= 0.01:
        sentences += [
            f"Leakage makes {percent(leaked)} of it, and is counted with the logic and the tree reads."
        ]
    read = summary["break_even_read_fj"]
    if read is not None and built_search(record.config) == "tree":
        sentences += [
            f"Energy is saved if a tree read takes under {format_energy(read)}."
            if read > 0
            else "Even a free tree read would not save energy."
        ]
    return " ".join([*sentences, "The costs behind it are below."])


def _costs(config: Config) -> Table:
    figures = dict(coefficients(config))
    rows = [(key, number(figures[key]), source) for key, source in sources(config).items()]
    return Table("The costs", ("[energy]", "Value", "Source"), rows, cost_sources(config))
