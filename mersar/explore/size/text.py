"""A sizing as the terminal shows it."""

from mersar._format import counted, format_seconds
from mersar.config.keys import Config, hurries, is_adaptive
from mersar.explore.size.answer import Summary, clock_rate, demand, ratio_of, share, warmup_of
from mersar.explore.size.tables import Table, tables_of
from mersar.wording.summary_text import resolution_and_search


def _depth(depth: int | None) -> str:
    return "no depth would be enough" if depth is None else counted(depth, "cell")


def facts_of(summary: Summary, config: Config, signal: str) -> list[tuple[str, str]]:
    ratio, slowest = ratio_of(config), summary["slowest_clocks_per_sample"]
    facts = [
        ("Signal", signal),
        ("Converter", f"{resolution_and_search(config)}, {clock_rate(config, ratio)} clock"),
    ]
    if summary["method"] == "exact":
        facts += [("Method", "exact, for an endless stream of independent samples and a fixed tree")]
    else:
        method = f"simulated on the {summary['search_engine']} engine"
        method += f", confirmed on {summary['engine']}" * (summary["engine"] != summary["search_engine"])
        if warmup := warmup_of(summary, config):
            method += f", after a warm-up of {counted(warmup, 'sample')} that the figures below leave out"
        facts += [("Method", method)]
    if config.signal.frame > 1:
        facts += [("Frames", f"{config.signal.frame:,} samples arrive at once, and each needs a cell")]
    if summary["latency_max"] is not None:
        assert config.signal.rate
        seconds = format_seconds(summary["latency_max"] / ratio / float(config.signal.rate))
        latency = f"{summary['latency_mean']:,.2f} clocks mean, {summary['latency_p99']:,} p99"
        facts += [("Latency", f"{latency}, {summary['latency_max']:,} worst ({seconds})")]
    clock = f"{slowest:.10g} clocks per sample ({clock_rate(config, slowest)})"
    cuts = " without cuts" * hurries(config)
    if summary["given_depth"]:
        facts += [("Deep buffer", f"with cells enough, {clock} would do{cuts}; {demand(summary)}")]
    else:
        facts += [("Slowest clock", f"{clock}{cuts}; {demand(summary)}")]
    if summary["no_drop_depth"] not in (None, summary["depth"]):
        ending = ", only because they end" if slowest > ratio else ""
        facts += [
            (
                "No cut" if hurries(config) else "No drop",
                f"{_depth(summary['no_drop_depth'])} for these samples{ending}",
            )
        ]
    if summary["shuffle"]:
        how = {
            "permuted": "the same samples in a random order",
            "redrawn": "as many independent draws from the histogram of their codes",
        }[summary["shuffle"]]
        how += ", where one sample no longer predicts the next" * (config.search.predict != "none")
        facts += [("Shuffled", f"{_depth(summary['shuffled_depth'])} for {how}")]
    if steady := summary["steady_state"]:
        text = _depth(steady["depth"])
        text = f"loss {share(steady['loss'])} with {text}" if steady["depth"] else text
        text += f" at {steady['clocks_per_sample']:g} clocks per sample" * (
            steady["clocks_per_sample"] != ratio
        )
        facts += [
            ("Exact", f"{text} for an endless stream{' and a fixed, trained tree' * is_adaptive(config)}")
        ]
    return facts


def _lines(table: Table) -> list[str]:
    widths = [max(map(len, column)) for column in zip(table.headings, *table.rows, strict=True)]
    return [
        ("> " if mark else "  ") + "   ".join(map(str.rjust, row, widths)).rstrip()
        for row, mark in zip([table.headings, *table.rows], [False, *table.marked], strict=True)
    ]


def sizing_text(summary: Summary, config: Config, signal: str) -> str:
    blocks = [
        [summary["answer"]],
        [f"{name:13}  {value}" for name, value in facts_of(summary, config, signal)],
        *map(_lines, tables_of(summary, config)),
        [f"Warning: {warning}" for warning in summary["warnings"]],
    ]
    return "\n\n".join("\n".join(block) for block in blocks if block)
