"""A sizing in words and tables."""

from fractions import Fraction
from typing import Any

from mersar.config.keys import MOST_CELLS, Config, is_adaptive
from mersar.plan.queueing import SMALLEST_LOSS
from mersar.results.summary_text import format_seconds, resolution_and_search
from mersar.signals.source import counted, format_rate

Summary = dict[str, Any]


def _share(value: float) -> str:
    return "under " * (0 < value <= SMALLEST_LOSS) + f"{value:.3g}".replace("e-0", "e-")


def _roughly(count: int) -> str:
    return (
        f"{float(f'{count:.2g}'):,.0f}"
        if count < 10**7
        else f"{count:.1e}".replace("+0", "").replace("+", "")
    )


def _clock(config: Config, ratio: float) -> str:
    assert config.signal.rate
    return format_rate(config.signal.rate * Fraction(ratio))


def answer(summary: Summary, config: Config) -> str:
    """One sentence that can be quoted alone."""
    if summary["depth"] is None:
        return _no_depth(summary, config)
    if understated := understatement(summary):
        return f"{_with_depth(summary).removesuffix('.')}; {understated}."
    return _with_depth(summary)


def understatement(summary: Summary) -> str:
    """What the exact queue asks for, if that is more than the simulation found."""
    depth, steady = summary["depth"], summary["steady_state"]
    if not (depth and steady) or (steady["depth"] and steady["depth"] <= depth):
        return ""
    ratio = steady["clocks_per_sample"]
    near = f" at {ratio:g} clocks per sample" if ratio != summary["clocks_per_sample"] else ""
    needs = f"needs a depth of {steady['depth']:,}" if steady["depth"] else "meets the target at no depth"
    return f"solved exactly{near}, an endless stream {needs}"


def _with_depth(summary: Summary) -> str:
    target = _share(summary["target"])
    buffer = f"At {summary['clocks_per_sample']:.10g} clocks per sample, a depth of {summary['depth']:,}"
    if summary["trained_depth"]:
        buffer += ", set by the start-up on the binary tree,"
    if summary["method"] == "exact":
        return f"{buffer} meets a loss of {target}: the exact loss is {_share(summary['loss'])}."
    high = _share(summary["loss_high"])
    seen = f"{buffer} drops {format(summary['dropped'], ',') if summary['dropped'] else 'none'} of these "
    seen += counted(summary["samples"], "sample")
    if not summary["target"]:
        return f"{seen}; on more of the same signal the loss may be up to {high}."
    if summary["demonstrated"]:
        return f"{seen} and meets a loss of {target}: the loss is under {high}."
    if summary["samples_needed"]:
        return (
            f"{seen}, but that does not demonstrate a loss of {target}: they support none under "
            f"{_share(summary['supported_loss'])}, and it would take about "
            f"{_roughly(summary['samples_needed'])} samples."
        )
    return (
        f"{seen}, within a loss of {target}, but that does not demonstrate it: the loss may be up to {high}."
    )


def _no_depth(summary: Summary, config: Config) -> str:
    ratio, mean = summary["clocks_per_sample"], summary["mean_conversion_clocks"]
    if mean <= ratio:
        return (
            f"At {ratio:.10g} clocks per sample, no depth up to the limit of {MOST_CELLS:,} meets a loss of "
            f"{_share(summary['target'])}."
        )
    slowest = summary["slowest_clocks_per_sample"]
    when = " while the start-up on the binary tree lasts" if summary["trained_depth"] else ""
    return (
        f"No depth helps a continuous stream{when}: a conversion takes {mean:.5g} clocks on average and a "
        f"sample arrives every {ratio:.10g}, so the slowest clock that works is {slowest:g} clocks per "
        f"sample ({_clock(config, slowest)})."
    )


def _depth(depth: int | None) -> str:
    return "no depth" if depth is None else counted(depth, "cell")


def facts_of(summary: Summary, config: Config, signal: str) -> list[tuple[str, str]]:
    ratio, slowest = summary["clocks_per_sample"], summary["slowest_clocks_per_sample"]
    facts = [
        ("Signal", signal),
        ("Converter", f"{resolution_and_search(config)}, {_clock(config, ratio)} clock"),
    ]
    if summary["method"] == "exact":
        facts += [("Method", "exact, for an endless stream of independent samples and a fixed tree")]
    else:
        assert config.signal.samples
        warmup = config.signal.samples - summary["samples"]
        method = "simulated on the fast engine"
        method += f", confirmed on {summary['engine']}" if summary["engine"] != "fast" else ""
        facts += [
            ("Method", method + (f", after a warm-up of {counted(warmup, 'sample')}" if warmup else ""))
        ]
    if config.signal.frame > 1:
        facts += [("Frames", f"{config.signal.frame:,} samples arrive at once, and each needs a cell")]
    if summary["latency_max"] is not None:
        assert config.signal.rate
        seconds = format_seconds(summary["latency_max"] / ratio / float(config.signal.rate))
        latency = f"{summary['latency_mean']:,.2f} clocks mean, {summary['latency_p99']:,} p99"
        facts += [("Latency", f"{latency}, {summary['latency_max']:,} worst ({seconds})")]
    mean = f"a conversion takes {summary['mean_conversion_clocks']:.5g} on average"
    facts += [("Slowest clock", f"{slowest:.10g} clocks per sample ({_clock(config, slowest)}); {mean}")]
    if summary["no_drop_depth"] not in (None, summary["depth"]):
        ending = ", only because they end" if summary["mean_conversion_clocks"] > ratio else ""
        facts += [("No drop", f"{_depth(summary['no_drop_depth'])} for these samples{ending}")]
    if summary["shuffle"]:
        how = {
            "permuted": "the same samples in a random order",
            "redrawn": "as many independent draws from the histogram of their codes",
        }[summary["shuffle"]]
        how += ", which also defeats the prediction" if config.search.predict != "none" else ""
        facts += [("Shuffled", f"{_depth(summary['shuffled_depth'])} for {how}")]
    if steady := summary["steady_state"]:
        text = _depth(steady["depth"])
        text = f"loss {_share(steady['loss'])} with {text}" if steady["depth"] else text
        text += f" at {steady['clocks_per_sample']:g} clocks per sample" * (
            steady["clocks_per_sample"] != ratio
        )
        facts += [
            ("Exact", f"{text} for an endless stream{' and a fixed, trained tree' * is_adaptive(config)}")
        ]
    return facts


def _table(headings: list[str], rows: list[list[str]], marked: list[bool]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(headings, *rows, strict=True)]
    return [
        ("> " if mark else "  ") + "   ".join(map(str.rjust, row, widths)).rstrip()
        for row, mark in zip([headings, *rows], [False, *marked], strict=True)
    ]


def _curve_table(summary: Summary) -> list[str]:
    exact, rows = summary["method"] == "exact", []
    for point in summary["curve"]:
        loss = _share(point["loss"]) if exact or point["loss"] else "none seen"
        interval = [] if exact else [f"{_share(point['low'])} to {_share(point['high'])}"]
        rows.append([f"{point['depth']:,}", loss, *interval])
    marked = [point["depth"] == summary["depth"] for point in summary["curve"]]
    return _table(["Depth", "Loss", *([] if exact else ["95 % interval"])], rows, marked)


def _ratio_table(summary: Summary, config: Config) -> list[str]:
    rows = []
    for row in summary["ratios"]:
        ratio, latency = row["clocks_per_sample"], ["", "", ""]
        if row["latency_max"] is not None:
            latency = [f"{row['latency_mean']:,.2f}", f"{row['latency_p99']:,}", f"{row['latency_max']:,}"]
        depth = f"{row['depth']:,}" if row["depth"] else "none"
        rows.append([f"{ratio:.10g}", _clock(config, ratio), depth, *latency])
    marked = [row["clocks_per_sample"] == summary["clocks_per_sample"] for row in summary["ratios"]]
    headings = ["Clocks per sample", "Clock", "Depth", "Latency in clocks: mean", "p99", "worst"]
    lines = _table(headings, rows, marked)
    for line, row in enumerate(summary["ratios"], 1):
        if row["trained_depth"]:
            lines[line] = f"{lines[line]:{len(lines[0])}}   start-up; {row['trained_depth']:,} if trained"
    return lines


def sizing_text(summary: Summary, config: Config, signal: str) -> str:
    blocks = [
        [summary["answer"]],
        [f"{name:13}  {value}" for name, value in facts_of(summary, config, signal)],
        _curve_table(summary) if summary["curve"] else [],
        _ratio_table(summary, config),
        [f"Warning: {warning}" for warning in summary["warnings"]],
    ]
    return "\n\n".join("\n".join(block) for block in blocks if block)
