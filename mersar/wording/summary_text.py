"""A run's summary in words and units, beside a conventional SAR."""

from mersar._format import (
    against,
    columns,
    counted,
    format_area,
    format_energy,
    format_rate,
    format_sample_rate,
    labelled,
    listed,
    percent,
)
from mersar.config.keys import Config, has_memory, hurries, is_relative, kind_of, window_bits
from mersar.costs.delays import cycle_ns, max_rate_hz
from mersar.costs.energy import leakage_share
from mersar.costs.hardware import conventional_logic
from mersar.plan.timing import Timing
from mersar.plan.tree_choice import bank_of
from mersar.results.record import Record
from mersar.results.times import Times
from mersar.wording.costs import cost_line
from mersar.wording.time import duration, format_ns, pace

Row = tuple[str, str, str]
HEADINGS = ("", "This converter", "Conventional SAR")
_NOTHING = "No sample was converted after the warm-up."


def search_name(config: Config) -> str:
    kind, predict = kind_of(config), config.search.predict
    if kind.has_window:
        centre = "mid-scale" if predict == "none" else "the last code"
        return f"{kind.title} search of {counted(1 << window_bits(config), 'code')} about {centre}"
    if kind.follows:
        guess = {"none": " from mid-scale", "previous": "", "linear": " with linear prediction"}
        return f"{kind.title} search{guess[predict]}"
    if not has_memory(config):
        return "binary search"
    size = f" of {counted(bank.nodes, 'node')}" if (bank := bank_of(config)).is_compact else ""
    return f"{kind.title} tree{size}{' on differences' if is_relative(config) else ''}"


def resolution_and_search(config: Config) -> str:
    return (
        f"{counted(config.adc.bits, 'bit')}, {search_name(config)}{', hurrying' if hurries(config) else ''}"
    )


def converter_line(config: Config) -> str:
    return (
        f"{resolution_and_search(config)}, {pace(Timing.of(config))}, {counted(config.buffer.depth, 'cell')}"
    )


def warmup_key(config: Config, warmup: int) -> str:
    """The key that leaves these first samples out."""
    return "warmup" if warmup == config.warmup else "search.train_fraction"


def warmup_line(record: Record) -> str:
    tally, timeline = record.tally, record.tally.timeline
    seen = f"{timeline.dropped.sum() - tally.dropped:,} dropped"
    if cut := timeline.cut.sum() - tally.cut:
        seen += f", {cut:,} cut"
    if squares := timeline.squared_error.sum():
        rms_lsb = (squares / timeline.converted.sum()) ** 0.5
        seen += f"; the whole signal's error is {rms_lsb:.3g} LSB RMS, {timeline.error_max.max():,} worst"
    return (
        f"the first {counted(tally.warmup, 'sample')}, by {warmup_key(record.config, tally.warmup)} ({seen})"
    )


def comparison_rows(record: Record) -> list[Row]:
    """Each figure, with this converter's value and that of a conventional SAR on the same samples."""
    summary, times = record.summary, record.tally.times
    rows = [
        ("Cells in use", f"{summary['occupancy_mean']:.2f} mean, {summary['occupancy_max']} peak", "1"),
        (
            "Dropped",
            f"{summary['dropped']:,} of {summary['samples']:,} (loss {summary['loss']:.3g})",
            f"{times.conventional_late:,} run out of time" if times else "0",
        ),
    ]
    if summary["converted"]:
        comparisons = f"{summary['mean_comparisons']:.2f} mean, {summary['max_comparisons']} worst"
        speed = _self_timed_rows(record, times) if times else _clocked_rows(record)
        rows = [
            ("Comparisons", comparisons, str(record.config.adc.bits)),
            *speed,
            *rows,
            *_other_rows(record),
        ]
    # A conventional SAR has one cell, so with frames it is taken to read an array that holds still.
    unlike = ("Cells in use", "Dropped", "Latency", "Worst latency") if record.config.signal.frame > 1 else ()
    return [(name, ours, "" if name in unlike else theirs) for name, ours, theirs in rows]


def _clocked_rows(record: Record) -> list[Row]:
    """The conventional SAR has the clock that it needs."""
    summary, config, timing = record.summary, record.config, Timing.of(record.config)
    clocks, needed, ratio = timing.conventional_clocks, timing.conventional_ratio, timing.clocks_per_sample

    def ours(count: int) -> str:
        return f"{duration(timing, count)} ({format_ns(timing.ns(count))})"

    def theirs(count: int) -> str:
        return f"{duration(timing, count)} ({format_ns(timing.ns(count * ratio / needed))})"

    def highest(conventional: bool) -> str:
        rate, cycle = (
            max_rate_hz(config, conventional=conventional),
            cycle_ns(config, conventional=conventional),
        )
        return f"{format_sample_rate(rate)}, at {cycle:.3g} ns a comparison" if rate else "no limit"

    latency = f"{duration(timing, summary['latency_mean'])} mean, {summary['latency_p99']:,} p99"
    rows = [
        (
            "Clock",
            f"{float(ratio):g} per sample ({format_rate(timing.clock_hz)})",
            f"{needed} per sample ({format_rate(timing.rate * needed)})",
        ),
        ("Highest rate", highest(False), highest(True)),
        (
            "Conversion",
            f"{duration(timing, summary['mean_conversion_clocks'])} mean",
            duration(timing, clocks),
        ),
        ("Latency", latency, duration(timing, clocks)),
        ("Worst latency", ours(summary["latency_max"]), theirs(clocks)),
    ]
    if summary["frame_clocks_max"] is not None:
        rows.append(("Worst frame", ours(summary["frame_clocks_max"]), theirs(timing.frame * needed)))
    return rows


def _self_timed_rows(record: Record, times: Times) -> list[Row]:
    summary, timing = record.summary, Timing.of(record.config)
    mean_ns, their_ns = summary["mean_conversion_ns"], times.conventional_mean_ns(summary["converted"])
    their_cycle_ns = (their_ns - timing.ns(timing.fixed_clocks)) / record.config.adc.bits
    waited_ns = timing.ns(summary["latency_mean"] - summary["mean_conversion_clocks"])
    their_worst = format_ns(times.conventional_longest_ps / 1000)
    rows = [
        ("Each comparison", f"{format_ns(summary['cycle_ns'])} mean", f"{format_ns(their_cycle_ns)} mean"),
        (
            "Conversion",
            f"{format_ns(mean_ns)} mean, {format_ns(times.longest_ps / 1000)} worst",
            f"{format_ns(their_ns)} mean, {their_worst} worst",
        ),
        ("Latency", f"{format_ns(waited_ns + mean_ns)} mean", f"{format_ns(their_ns)} mean"),
        ("Worst latency", format_ns(times.latency_max_ps / 1000), their_worst),
    ]
    if summary["frame_clocks_max"] is not None:
        worst = duration(timing, summary["frame_clocks_max"])
        rows.append(("Worst frame", worst, f"{format_ns(timing.frame * their_ns)} mean"))
    return rows


def _other_rows(record: Record) -> list[Row]:
    summary, config, rows = record.summary, record.config, []
    if summary["frame_clocks_max"] is not None:
        missed = f"{summary['missed_deadlines']:,} of {summary['frames']:,}"
        rows.append(("Missed deadlines", missed, "" if config.timing.self_timed else "0"))
    if hurries(config):
        cut = f"{summary['cut']:,} of {summary['converted']:,}"
        rows.append(("Cut short", cut, "" if config.timing.self_timed else "0"))
    if has_memory(config):
        counted_too = ", the warm-up included" if summary["tree_loads"] and record.tally.warmup else ""
        rows.append(("Tree memory", counted(summary["memory_bits"], "bit"), "none"))
        rows.append(("Tree loads", f"{summary['tree_loads']:,}{counted_too}", ""))
    energy = f"{format_energy(summary['energy_fj'])} per sample"
    if (leaked := leakage_share(config, summary)) >= 0.01:
        energy += f", {percent(leaked)} leakage"
    rows.append(("Energy", energy, format_energy(summary["conventional_energy_fj"])))
    their_area = format_area(conventional_logic(config).area_um2)
    rows.append(("Digital area", format_area(summary["area_um2"]), their_area))
    if summary["code_errors"]:
        error = f"{summary['error_rms_lsb']:.3g} LSB RMS, {summary['error_max_lsb']:,} worst"
        rows.append(("Wrong codes", f"{summary['code_errors']:,}: {error}", ""))
    if summary["sndr_db"] is not None:
        label = "SNDR, drops held" if summary["dropped"] else "SNDR"
        rows.append((label, f"{summary['sndr_db']:.2f} dB, {summary['enob']:.2f} effective bits", ""))
    return rows


def more_or_less(saving: float, less: str, more: str, same: str) -> str:
    return same if abs(saving) < 0.0005 else f"{percent(abs(saving))} {less if saving > 0 else more}"


def clock_rate_phrase(saving: float) -> str:
    """From `clock_rate_savings`: what follows "its clock is"."""
    return more_or_less(saving, "slower than", "faster than", "the same as") + " a conventional SAR needs"


def verdict(record: Record) -> str:
    """One sentence on energy and time."""
    summary = record.summary
    if not summary["converted"]:
        return _NOTHING
    parts = []
    if summary["energy_savings"] is not None:
        parts.append(f"{against(1 - summary['energy_savings'], same='as much')} energy")
    parts.append(
        f"{against(1 - summary['comparison_savings'], 'fewer', same='as many', times='many')} comparisons"
    )
    if record.config.timing.self_timed:
        parts.append(f"{against(1 - summary['clock_savings'], same='as much')} time")
    return f"Against a conventional SAR it takes {listed(parts)}."


def savings_sentence(record: Record) -> str:
    """The clocks, and the entropy that bounds the comparisons."""
    summary, text = record.summary, ""
    if not summary["converted"]:
        return ""
    if not record.config.timing.self_timed:
        busy = against(1 - summary["clock_savings"], "fewer", same="as many", times="many")
        loads = ", tree loads included" if has_memory(record.config) else ""
        text = f"It is busy for {busy} clocks{loads}, and its clock is "
        text += f"{clock_rate_phrase(summary['clock_rate_savings'])}. "
    text += f"The entropy of the codes is {summary['entropy']:.2f} bits"
    if summary["difference_entropy"] is not None:
        text += f", and of their differences {summary['difference_entropy']:.2f}"
    return f"{text}."


def facts_of(record: Record) -> list[tuple[str, str]]:
    facts = [("Signal", record.signal), ("Converter", converter_line(record.config))]
    if record.tally.warmup:
        facts.append(("Warm-up", f"{warmup_line(record)}, left out of the figures"))
    return [*facts, ("Costs", cost_line(record.config))]


def remarks_of(record: Record) -> list[str]:
    warnings = [f"Warning: {warning}" for warning in record.summary["warnings"]]
    return [text for text in (verdict(record), savings_sentence(record), *warnings, *record.notes) if text]


def summary_text(record: Record) -> str:
    table = columns([HEADINGS, *comparison_rows(record)], left=3)
    return "\n".join([*labelled(facts_of(record)), "", *table, "", *remarks_of(record)])
