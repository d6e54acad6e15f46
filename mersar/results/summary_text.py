"""A run's summary in words and units, beside a conventional SAR."""

from fractions import Fraction

from mersar.config.keys import Config
from mersar.plan.timing import Timing
from mersar.results.record import Record
from mersar.signals.source import counted, format_rate

TREE_NAMES = {
    "binary": "binary",
    "mer": "MER",
    "optimal": "optimal",
    "buffer": "buffer",
    "tracking": "tracking",
    "lsb-first": "LSB-first",
}
_PATTERN_SAMPLES = 20_000


def format_seconds(seconds: float) -> str:
    for unit, size in (("s", 1.0), ("ms", 1e-3), ("us", 1e-6), ("ns", 1e-9)):
        if seconds >= size:
            return f"{seconds / size:.4g} {unit}"
    return f"{seconds / 1e-12:.4g} ps"


def clock_hz(record: Record) -> Fraction:
    assert record.config.signal.rate
    return record.config.signal.rate * Timing.of(record.config).clocks_per_sample


def resolution_and_search(config: Config) -> str:
    differences = " on differences" if config.search.predict != "none" else ""
    return f"{counted(config.adc.bits, 'bit')}, {TREE_NAMES[config.search.tree]} tree{differences}"


def converter_line(record: Record) -> str:
    config, timing = record.config, Timing.of(record.config)
    return (
        f"{resolution_and_search(config)}, {float(timing.clocks_per_sample):g} clocks per sample "
        f"({format_rate(clock_hz(record))} clock), {counted(config.buffer.depth, 'cell')}"
    )


def warmup_line(record: Record) -> str:
    tally = record.tally
    lost = tally.timeline.dropped.sum() - tally.dropped
    return f"the first {counted(tally.warmup, 'sample')} ({lost:,} dropped)"


def comparison_rows(record: Record) -> list[tuple[str, str, str]]:
    """Each figure, with this converter's value and a conventional SAR's at the same clock."""
    summary, config, timing = record.summary, record.config, Timing.of(record.config)
    bits, clocks = config.adc.bits, timing.conventional_clocks
    framed, warmed = timing.frame > 1, summary["tree_loads"] and record.tally.warmup

    def time(count: int) -> str:
        return f"{counted(count, 'clock')} ({format_seconds(float(count / clock_hz(record)))})"

    # A conventional SAR has one cell, so with frames it is taken to read an array that holds still.
    lost = "" if framed else _conventional_loss(timing, summary["samples"])
    rows = [
        ("Dropped", f"{summary['dropped']:,} of {summary['samples']:,} (loss {summary['loss']:.3g})", lost)
    ]
    rows += [
        (
            "Cells in use",
            f"{summary['occupancy_mean']:.2f} mean, {summary['occupancy_max']} peak",
            "" if framed else "1",
        )
    ]
    if not summary["converted"]:
        return rows
    rows = [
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
        ("Worst latency", time(summary["latency_max"]), "" if framed else time(clocks)),
        *reversed(rows),
    ]
    if summary["frame_clocks_max"] is not None:
        late = clocks > timing.clocks_per_sample
        rows += [
            ("Worst frame", time(summary["frame_clocks_max"]), time(timing.frame * clocks)),
            (
                "Missed deadlines",
                f"{summary['missed_deadlines']:,} of {summary['frames']:,}",
                "all" if late else "0",
            ),
        ]
    rows += [("Tree loads", f"{summary['tree_loads']:,}{', the warm-up included' if warmed else ''}", "")]
    label = "Energy" if config.energy != type(config.energy)() else "Energy (illustrative)"
    rows += [
        (label, f"{summary['energy_fj']:.0f} fJ per sample", f"{summary['conventional_energy_fj']:.0f} fJ")
    ]
    if summary["code_errors"]:
        rows += [("Wrong codes", f"{summary['code_errors']:,}, {summary['error_rms_lsb']:.3g} LSB RMS", "")]
    if summary["sndr_db"] is not None:
        rows += [("SNDR", f"{summary['sndr_db']:.2f} dB, {summary['enob']:.2f} effective bits", "")]
    return rows


def _conventional_loss(timing: Timing, samples: int) -> str:
    """Its pattern of drops does not depend on the signal, so the start of it gives the share."""
    if timing.conventional_clocks <= timing.clocks_per_sample:
        return "0"
    index = converted = 0
    while index < min(samples, _PATTERN_SAMPLES):
        converted += 1
        index = (timing.arrival(index) + timing.conventional_clocks - 1) // timing.clocks_per_sample + 1
    return f"{1 - converted / min(index, samples):.0%} at this clock"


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
        f"of the clocks net of tree loads. The entropy of {bound}."
    )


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
    lines += [savings_sentence(record), *(f"Warning: {warning}" for warning in record.summary["warnings"])]
    return "\n".join(lines + record.notes)
