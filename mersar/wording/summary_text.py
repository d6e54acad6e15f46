"""A run's summary in words and units, beside a conventional SAR."""

from fractions import Fraction

from mersar._format import counted, format_energy, format_rate, format_seconds
from mersar.config.keys import Config, has_memory, hurries, is_relative, kind_of
from mersar.costs.coefficients import cost_sources
from mersar.costs.energy import leakage_share
from mersar.costs.hardware import controller
from mersar.plan.timing import Timing
from mersar.plan.tree_choice import bank_of
from mersar.results.record import Record


def clock_hz(record: Record) -> Fraction:
    assert record.config.signal.rate
    return record.config.signal.rate * Timing.of(record.config).clocks_per_sample


def search_name(config: Config) -> str:
    search, kind = config.search, kind_of(config)
    if kind.follows:
        guess = {"none": " from mid-scale", "previous": "", "linear": " with linear prediction"}
        return f"{kind.title} search{guess[search.predict]}"
    if not has_memory(config):
        return "binary search"
    size = f" of {counted(bank.nodes, 'node')}" if (bank := bank_of(config)).is_compact else ""
    return f"{kind.title} tree{size}{' on differences' * is_relative(config)}"


def resolution_and_search(config: Config) -> str:
    return f"{counted(config.adc.bits, 'bit')}, {search_name(config)}{', hurrying' * hurries(config)}"


def converter_line(record: Record) -> str:
    config, timing = record.config, Timing.of(record.config)
    return (
        f"{resolution_and_search(config)}, {float(timing.clocks_per_sample):g} clocks per sample "
        f"({format_rate(clock_hz(record))} clock), {counted(config.buffer.depth, 'cell')}"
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


def comparison_rows(record: Record) -> list[tuple[str, str, str]]:
    """Each figure, with this converter's value and that of a conventional SAR at the clock that it needs."""
    summary, config, timing = record.summary, record.config, Timing.of(record.config)
    bits, clocks, ratio = config.adc.bits, timing.conventional_clocks, timing.clocks_per_sample
    framed, warmed = timing.frame > 1, summary["tree_loads"] and record.tally.warmup
    our_hz = clock_hz(record)
    their_hz = our_hz / ratio * clocks

    def time(count: int, hz: Fraction = our_hz) -> str:
        return f"{counted(count, 'clock')} ({format_seconds(float(count / hz))})"

    # A conventional SAR has one cell, so with frames it is taken to read an array that holds still.
    rows = [
        (
            "Cells in use",
            f"{summary['occupancy_mean']:.2f} mean, {summary['occupancy_max']} peak",
            "" if framed else "1",
        ),
        (
            "Dropped",
            f"{summary['dropped']:,} of {summary['samples']:,} (loss {summary['loss']:.3g})",
            "" if framed else "0",
        ),
    ]
    if not summary["converted"]:
        return rows
    rows = [
        (
            "Clock",
            f"{float(ratio):g} per sample ({format_rate(our_hz)})",
            f"{clocks} per sample ({format_rate(their_hz)})",
        ),
        (
            "Comparisons",
            f"{summary['mean_comparisons']:.2f} mean, {summary['max_comparisons']} worst",
            f"{bits}",
        ),
        ("Conversion", f"{summary['mean_conversion_clocks']:.2f} clocks mean", counted(clocks, "clock")),
        (
            "Latency",
            f"{summary['latency_mean']:.2f} clocks mean, {summary['latency_p99']} p99",
            "" if framed else counted(clocks, "clock"),
        ),
        ("Worst latency", time(summary["latency_max"]), "" if framed else time(clocks, their_hz)),
        *rows,
    ]
    if summary["frame_clocks_max"] is not None:
        rows += [
            ("Worst frame", time(summary["frame_clocks_max"]), time(timing.frame * clocks, their_hz)),
            (
                "Missed deadlines",
                f"{summary['missed_deadlines']:,} of {summary['frames']:,}",
                "0",
            ),
        ]
    if hurries(config):
        rows += [("Cut short", f"{summary['cut']:,} of {summary['converted']:,}", "0")]
    if has_memory(config):
        rows += [
            ("Tree memory", counted(summary["memory_bits"], "bit"), "none"),
            ("Tree loads", f"{summary['tree_loads']:,}{', the warm-up included' if warmed else ''}", ""),
        ]
    leaked = leakage_share(config, summary)
    rows += [
        (
            "Energy",
            f"{format_energy(summary['energy_fj'])} per sample{f', {leaked:.0%} leakage' * (leaked >= 0.01)}",
            format_energy(summary["conventional_energy_fj"]),
        ),
        ("Digital area", f"{summary['area_um2']:,.0f} um^2", f"{controller(bits).area_um2:,.0f} um^2"),
    ]
    if summary["code_errors"]:
        error = f"{summary['error_rms_lsb']:.3g} LSB RMS, {summary['error_max_lsb']:,} worst"
        rows += [("Wrong codes", f"{summary['code_errors']:,}: {error}", "")]
    if summary["sndr_db"] is not None:
        label = "SNDR, drops held" if summary["dropped"] else "SNDR"
        rows += [(label, f"{summary['sndr_db']:.2f} dB, {summary['enob']:.2f} effective bits", "")]
    return rows


def more_or_less(saving: float, less: str, more: str, same: str) -> str:
    return same if abs(saving) < 0.0005 else f"{abs(saving):.1%} {less if saving > 0 else more}"


def clock_rate_phrase(saving: float) -> str:
    """From `clock_rate_savings`: what follows "its clock is"."""
    return more_or_less(saving, "slower than", "faster than", "the same as") + " a conventional SAR needs"


def savings_sentence(record: Record) -> str:
    summary = record.summary
    if not summary["converted"]:
        return "No sample was converted after the warm-up."
    difference = summary["difference_entropy"]
    bound = f"the codes is {summary['entropy']:.2f} bits" + (
        "" if difference is None else f", and of their differences {difference:.2f}"
    )
    return (
        f"Saves {summary['comparison_savings']:.1%} of the comparisons, and {summary['clock_savings']:.1%} "
        f"of the busy clocks{' net of tree loads' * has_memory(record.config)}. Its clock is "
        f"{clock_rate_phrase(summary['clock_rate_savings'])}. The entropy of {bound}."
    )


def _energy_verdict(saving: float | None) -> str:
    if saving is None:
        return ""
    if saving <= -1:
        return f"It takes {float(f'{1 - saving:.2g}'):,.12g} times a conventional SAR's energy. "
    amount = more_or_less(saving, "less energy than", "more energy than", "as much energy as")
    return f"It takes {amount} a conventional SAR. "


def summary_text(record: Record) -> str:
    rows = [("", "This converter", "Conventional SAR"), *comparison_rows(record)]
    left, middle = (max(len(row[column]) for row in rows) for column in (0, 1))
    tally = record.tally
    lines = [f"Signal     {record.signal}", f"Converter  {converter_line(record)}"]
    if tally.warmup:
        lines += [f"Warm-up    {warmup_line(record)}, left out below"]
    lines += [
        "",
        *(f"{name:{left}}   {ours:{middle}}   {theirs}".rstrip() for name, ours, theirs in rows),
        "",
    ]
    lines += [savings_sentence(record)]
    if record.summary["converted"]:
        lines += [f"{_energy_verdict(record.summary['energy_savings'])}{cost_sources(record.config)}"]
    lines += [f"Warning: {warning}" for warning in record.summary["warnings"]]
    return "\n".join(lines + record.notes)
