"""A sizing as the terminal shows it."""

from mersar._format import columns, counted, format_seconds, labelled, paragraphs
from mersar.config.keys import Config, changed, hurries, is_adaptive, kind_of
from mersar.costs.delays import misses_timing
from mersar.costs.hardware import process_title
from mersar.explore.size.answer import demand, share, warmup_of
from mersar.explore.size.figures import LATENCY_KEYS, Figures
from mersar.explore.size.tables import Table, tables_of
from mersar.explore.size.terms import Terms
from mersar.plan.timing import Timing
from mersar.wording.summary_text import resolution_and_search
from mersar.wording.time import duration, format_ns, pace

_SHUFFLES = {
    "permuted": "the same samples in a random order",
    "redrawn": "as many independent draws from the histogram of their codes",
}


def facts_of(figures: Figures, config: Config) -> list[tuple[str, str]]:
    terms = Terms(config)
    facts = [
        ("Signal", figures["signal"]),
        ("Converter", f"{resolution_and_search(config)}, {pace(terms.timing)}"),
    ]
    uses_delays = terms.self_timed or misses_timing(config)
    if uses_delays and "logic_ns" not in config.timing.model_fields_set:
        facts.append(("Process", f"{process_title(config)}, for the logic's delay"))
    facts.append(("Method", _method(figures, config)))
    if config.signal.frame > 1:
        facts.append(
            ("Frames", f"{config.signal.frame:,} samples arrive at once, and are due at the next frame")
        )
    if acquires := terms.timing.track_clocks:
        facts.append(
            (
                "Acquisition",
                f"a cell stays in use for {duration(terms.timing, acquires)} after its conversion",
            )
        )
    if figures["latency_max"] is not None:
        facts.append(("Latency", _latency(figures, terms)))
    shortest, cuts = terms.in_full(figures["shortest_period"]), " without cuts" if hurries(config) else ""
    if figures["given_depth"]:
        facts.append(
            ("Deep buffer", f"with cells enough, {shortest} would do{cuts}; {demand(figures, terms)}")
        )
    else:
        facts.append((terms.best.capitalize(), f"{shortest}{cuts}; {demand(figures, terms)}"))
    if kind_of(config).has_window and not (terms.self_timed or hurries(config)) and config.signal.frame == 1:
        ample = changed(config, adc={"clocks_per_sample": None})
        period = terms.in_full(float(Timing.of(ample).clocks_per_sample))
        but = ", which misses timing" if misses_timing(ample) else ""
        facts.append(("Any signal", f"one cell is enough at {period}{but}"))
    return facts + _other_depths(figures, config)


def _method(figures: Figures, config: Config) -> str:
    if figures["method"] == "exact":
        return "exact, for an endless stream of independent samples"
    text = f"simulated on the {figures['search_engine']} engine"
    if figures["engine"] != figures["search_engine"]:
        text += f" and confirmed on {figures['engine']}"
    if figures["reason"]:
        text += f", because {figures['reason']}"
    if warmup := warmup_of(figures, config):
        text += f"; the figures below leave out a warm-up of {counted(warmup, 'sample')}"
    return text


def _latency(figures: Figures, terms: Terms) -> str:
    mean, p99, worst = (figures[key] for key in LATENCY_KEYS)
    if terms.self_timed:
        return f"{format_ns(mean)} mean, {format_ns(p99)} p99, {format_ns(worst)} worst"
    seconds = format_seconds(worst / terms.timing.clock_hz)
    return f"{mean:,.2f} clocks mean, {p99:,} p99, {worst:,} worst ({seconds})"


def _other_depths(figures: Figures, config: Config) -> list[tuple[str, str]]:
    facts = []
    if figures["no_drop_depth"] not in (None, figures["depth"]):
        text = f"{_depth(figures['no_drop_depth'])} for these samples"
        if not figures["keeps_up"]:
            text += ", only because they end"
        facts.append(("No cut" if hurries(config) else "No drop", text))
    if figures["shuffle"]:
        text = f"{_depth(figures['shuffled_depth'])} for {_SHUFFLES[figures['shuffle']]}"
        if config.search.predict != "none":
            text += ", where one sample no longer predicts the next"
        facts.append(("Shuffled", text))
    if steady := figures["steady_state"]:
        text = _depth(steady["depth"])
        if steady["depth"]:
            text = f"loss {share(steady['loss'])} with {text}"
        if steady["period"] != figures["period"]:
            text += f" at {Terms(config).period(steady['period'])}"
        tree = " and a fixed, trained tree" if is_adaptive(config) else ""
        facts.append(("Exact", f"{text} for an endless stream{tree}"))
    return facts


def _depth(depth: int | None) -> str:
    return "no depth would be enough" if depth is None else counted(depth, "cell")


def remarks_of(figures: Figures) -> list[str]:
    return [*(f"Warning: {warning}" for warning in figures["warnings"]), *figures["notes"]]


def _lines(table: Table) -> list[str]:
    lines = columns([table.headings, *table.rows])
    return [("> " if mark else "  ") + line for line, mark in zip(lines, [False, *table.marked], strict=True)]


def sizing_text(figures: Figures, config: Config) -> str:
    tables = map(_lines, tables_of(figures, config))
    blocks = [[figures["answer"]], labelled(facts_of(figures, config)), *tables, remarks_of(figures)]
    return paragraphs(blocks)
