"""The smallest buffer that meets a target, or the slowest clock or highest rate at which a given one does."""

from dataclasses import dataclass, field
from numbers import Integral
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from mersar._display import html_table, pandas
from mersar._errors import InputError
from mersar._format import counted
from mersar._progress import progress_bar
from mersar.config.keys import MOST_CELLS, Config, builds_trees, changed, hurries
from mersar.config.options import check_engine
from mersar.explore.size.answer import answer, understatement
from mersar.explore.size.by_queue import Queue, obstacle, solved
from mersar.explore.size.by_simulation import simulated
from mersar.explore.size.depths import DepthSearch
from mersar.explore.size.figures import FORMAT_VERSION, LATENCY_KEYS, Figures, blank_figures, summary_of
from mersar.explore.size.passes import Runner
from mersar.explore.size.plans import Plans
from mersar.explore.size.sources import held
from mersar.explore.size.tables import tables_of
from mersar.explore.size.terms import Terms
from mersar.explore.size.text import facts_of, remarks_of, sizing_text
from mersar.explore.target import Target
from mersar.plan.queueing import LongAcquisitionError, TooLargeError
from mersar.platform.converter import Models, check_models
from mersar.run.execute import Job, execute
from mersar.run.prepare import open_source
from mersar.wording.time import speed_notes, speed_warnings

if TYPE_CHECKING:
    from pandas import DataFrame

_KEYS_WITHOUT_A_PERIOD = (
    *("method", "samples", "mean_conversion", "load_time", "shortest_period", "keeps_up"),
    *("curve", "ratios", "warnings"),
)
_PERIOD_PASSES = 6


@dataclass(frozen=True, repr=False, eq=False)
class Sizing:
    """A sized buffer. `print(sizing)` gives the text that `mersar size` prints."""

    config: Config
    """The platform, with every key resolved and with the answer, if there is one, as its depth and clock."""
    summary: dict[str, Any]
    """The content of size.json."""
    _figures: Figures

    def to_pandas(self) -> "DataFrame":
        """The summary's `curve`: a row for each depth that was tried at this clock, with its loss."""
        return pandas().DataFrame(self.summary["curve"])

    def __repr__(self) -> str:
        figures = self._figures
        cells = counted(figures["depth"], "cell") if figures["depth"] else "no answer"
        return f"<Sizing: {cells} at {Terms(self.config).period(figures['period'])}, {figures['method']}>"

    def __str__(self) -> str:
        return sizing_text(self._figures, self.config)

    def _repr_html_(self) -> str:
        facts = [f"{label}: {text}" for label, text in facts_of(self._figures, self.config)]
        table = tables_of(self._figures, self.config)[-1]
        rows = [["★" if mark else "", *row] for row, mark in zip(table.rows, table.marked, strict=True)]
        return html_table(
            [self.summary["answer"], *facts], [["", *table.headings], *rows], remarks_of(self._figures)
        )


def figures_of(sizing: Sizing) -> Figures:
    return sizing._figures


@dataclass(frozen=True)
class Question:
    config: Config
    target: Target
    depth: int | None = None
    """If given, the period is what is sought."""
    signal: ArrayLike | None = None
    engine: str = "fast"
    models: Models = field(default_factory=dict)
    progress: bool = False


def find_size(question: Question) -> Sizing:
    _check(question)
    config, target = question.config, question.target
    source = open_source(config, question.signal)
    plans, found = _figures(Plans(config, source), question)
    sized = changed(plans.config, buffer={"depth": found.get("depth") or config.buffer.depth})
    figures = blank_figures() | found
    figures |= {
        "format_version": FORMAT_VERSION,
        "target": float(target.loss),
        "error_target_lsb": target.error_lsb,
        "given_depth": question.depth and int(question.depth),
        "period": float(plans.period),
        "signal": source.description,
        "notes": [*source.notes, *speed_notes(sized)],
    }
    if not config.timing.self_timed:
        figures["rate_hz"] = float(source.rate)
    if figures["method"] == "simulated":
        figures["engine"] = figures["search_engine"] = _runner(question).engine
        if question.engine != "fast" and not question.models:
            figures["engine"] = question.engine
            _confirm(Job(sized, question.engine, question.signal, progress=question.progress))
    warnings = [*figures["warnings"], *speed_warnings(sized), *_warnings(figures, plans, question)]
    figures["warnings"] = list(dict.fromkeys(warnings))
    figures["answer"] = answer(figures, sized)
    return Sizing(sized, summary_of(figures, self_timed=config.timing.self_timed), figures)


def _check(question: Question) -> None:
    check_engine(question.engine)
    check_models(question.models)
    depth, frame = question.depth, question.config.signal.frame
    if depth is not None:
        if isinstance(depth, bool) or not isinstance(depth, Integral) or not 1 <= int(depth) <= MOST_CELLS:
            raise InputError(f"depth = {depth!r}: must be a whole number of cells from 1 to {MOST_CELLS}.")
        if depth < frame:
            raise InputError(
                f"depth = {depth}: too few, because signal.frame = {frame} samples arrive at once and "
                f"each needs a cell. Give at least {frame}."
            )
    if question.target.error_lsb is not None and not hurries(question.config):
        raise InputError(
            f"error = {question.target.error_lsb:g}: this converter drops a sample that it has no time for, "
            'and a dropped sample has no error. Set buffer.when_full = "hurry", or give only a loss.'
        )


def _runner(question: Question) -> Runner:
    if not question.models:
        return Runner()
    return Runner("systemc" if question.engine == "systemc" else "embedded", question.models)


def _figures(plans: Plans, question: Question) -> tuple[Plans, Figures]:
    """The platform at the period of the answer, and the figures."""
    loss, depth = float(question.target.loss), question.depth and int(question.depth)
    reason, warnings = _reason_to_simulate(plans, question), []
    if not reason:
        try:
            queue = Queue(plans)
            if period := queue.shortest_period(depth, loss) if depth else plans.period:
                return plans.at_period(period), solved(queue, period, loss, depth, question.progress)
        except LongAcquisitionError as error:
            reason = str(error)
        except TooLargeError as error:
            reason = str(error)
            warnings = [f"The answer is simulated, because {reason}. {_easier(plans, depth)}"]
    plans, figures = _simulated(plans, question, depth)
    return plans, figures | {"reason": reason, "warnings": figures["warnings"] + warnings}


def _reason_to_simulate(plans: Plans, question: Question) -> str | None:
    if question.models:
        return "it has blocks of your own"
    if not question.target.loss or question.target.allows_cuts:
        return "the target is for these samples"
    return obstacle(plans.base) or ("the tree adapts" if plans.base.adapts else None)


def _easier(plans: Plans, given_depth: int | None) -> str:
    if given_depth:
        return "A smaller depth is easier."
    if plans.base.timing.self_timed:
        return "A lower signal.rate is easier."
    return "An adc.clocks_per_sample with fewer decimals, or further above the mean conversion, is easier."


def _simulated(plans: Plans, question: Question, given_depth: int | None) -> tuple[Plans, Figures]:
    target, runner, progress = question.target, _runner(question), question.progress
    plans.read_from(held(plans.base.source, always=runner.engine == "systemc"))
    if not given_depth:
        return plans, simulated(plans, target, runner, progress)
    with progress_bar(_PERIOD_PASSES * plans.base.samples, "samples", progress) as advance:
        found = DepthSearch(plans, target, Runner(runner.engine, runner.models, advance)).best_for(
            given_depth
        )
    if found:
        period, depth = found
        plans = plans.at_period(period)
        return plans, simulated(plans, target, runner, progress, depth, given_depth)
    # The tables still say what other depths would do at the platform's own period.
    figures = simulated(plans, target, runner, progress)
    return plans, {key: figures[key] for key in _KEYS_WITHOUT_A_PERIOD} | {"demonstrated": False}


def _confirm(job: Job) -> None:
    theirs, ours = execute(job).summary, execute(Job(job.config, "fast", job.signal)).summary
    for key in ("dropped", "cut", "error_rms_lsb", "occupancy_max", *LATENCY_KEYS):
        if theirs[key] != ours[key]:
            raise RuntimeError(
                f"at depth {job.config.buffer.depth} the {job.engine} engine gives {key} = {theirs[key]} "
                f"and the fast engine {ours[key]}: this is a bug in mersar"
            )


def _warnings(figures: Figures, plans: Plans, question: Question) -> list[str]:
    depth, warnings = figures["depth"], []
    if question.models:
        warnings.append(
            f"The answer is for your own {', '.join(question.models)}: pass the same models to simulate."
        )
    if depth and not figures["keeps_up"]:
        what = "cuts that follow, but no depth removes them"
        if not plans.base.hurries:
            what = "loss that follows, but no depth removes it"
        warnings.append(
            f"The mean conversion is longer than the sample period. The target allows the {what}."
        )
    if understated := understatement(figures, Terms(plans.config)):
        warnings.append(f"These samples understate the depth: {understated}.")
    if figures["method"] == "simulated":
        return warnings
    if depth and figures["latency_max"] is None:
        warnings.append(f"The latency of {depth:,} cells is too large a problem to solve exactly.")
    if plans.base.starts_on_binary and builds_trees(plans.config):
        warnings.append('Every search is binary, because dsp.adapt is false. Set search.start = "trained".')
    if question.engine != "fast":
        warnings.append(f"The {question.engine} engine was not used: an exact answer needs no simulation.")
    return warnings
