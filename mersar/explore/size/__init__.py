"""The smallest buffer that meets a target, or the slowest clock at which a given buffer does."""

from dataclasses import dataclass, field
from numbers import Integral
from typing import Any

from numpy.typing import ArrayLike

from mersar._errors import InputError
from mersar._progress import progress_bar
from mersar.config.keys import MOST_CELLS, Config, builds_trees, changed, hurries
from mersar.config.options import check_engine
from mersar.explore.size.answer import answer, needed_clocks, understatement
from mersar.explore.size.by_queue import LATENCY_KEYS, Queue, has_independent_conversions, solved
from mersar.explore.size.by_simulation import simulated
from mersar.explore.size.passes import Runner
from mersar.explore.size.plans import Plans
from mersar.explore.size.search import Search
from mersar.explore.size.sources import held
from mersar.explore.size.text import sizing_text
from mersar.explore.target import Target
from mersar.plan.queueing import TooLargeError
from mersar.platform.converter import Models, check_models
from mersar.run.execute import Job, execute
from mersar.run.prepare import open_source

FORMAT_VERSION = 1
SIZE_KEYS = (
    *("format_version", "answer", "depth", "method", "engine", "target", "demonstrated"),
    *("loss", "loss_low", "loss_high", *LATENCY_KEYS),
    *("clocks_per_sample", "mean_conversion_clocks", "slowest_clocks_per_sample"),
    *("samples", "dropped", "supported_loss", "samples_needed", "no_drop_depth"),
    *("shuffled_depth", "shuffle", "trained_depth", "steady_state"),
    *("search_engine", "given_depth", "demonstrated_depth", "training_part_depth", "load_clocks_per_sample"),
    *("error_target_lsb", "cut", "error_rms_lsb", "error_max_lsb", "curve", "ratios", "warnings"),
    *("whole_signal", "missed_deadlines"),
)
_KEYS_WITHOUT_A_CLOCK = (
    *("method", "samples", "mean_conversion_clocks", "load_clocks_per_sample"),
    *("slowest_clocks_per_sample", "curve", "ratios", "warnings"),
)
_CLOCK_PASSES = 8


@dataclass(frozen=True, repr=False, eq=False)
class Sizing:
    """A sized buffer. `print(sizing)` gives the text that `mersar size` prints."""

    config: Config
    """The platform, with every key resolved and with the answer, if there is one, as its depth and clock."""
    summary: dict[str, Any]
    """The content of size.json."""
    _signal: str

    def __repr__(self) -> str:
        return sizing_text(self.summary, self.config, self._signal)


def signal_of(sizing: Sizing) -> str:
    """The signal, in one line."""
    return sizing._signal


@dataclass(frozen=True)
class Question:
    config: Config
    target: Target
    depth: int | None = None
    """If given, the clock is what is sought."""
    signal: ArrayLike | None = None
    engine: str = "fast"
    models: Models = field(default_factory=dict)
    progress: bool = False


def find_size(question: Question) -> Sizing:
    _check(question)
    config, target = question.config, question.target
    plans, figures = _figures(Plans(config, open_source(config, question.signal)), question)
    summary: dict[str, Any] = dict.fromkeys(SIZE_KEYS) | figures
    summary |= {
        "format_version": FORMAT_VERSION,
        "target": float(target.loss),
        "error_target_lsb": target.error_lsb,
        "given_depth": question.depth and int(question.depth),
        "clocks_per_sample": None if question.depth and not summary["depth"] else float(plans.ratio),
    }
    sized = changed(plans.config, buffer={"depth": summary["depth"] or config.buffer.depth})
    if summary["method"] == "simulated":
        summary["engine"] = summary["search_engine"] = _runner(question).engine
        if question.engine != "fast" and not question.models:
            summary["engine"] = question.engine
            _confirm(Job(sized, question.engine, question.signal, progress=question.progress))
    if question.models:
        summary["warnings"].append(
            f"The answer is for your own {', '.join(question.models)}: pass the same models to simulate."
        )
    summary["warnings"] += _warnings(summary, plans, question.engine)
    summary["answer"] = answer(summary, sized)
    return Sizing(sized, summary, plans.base.source.description)


def _check(question: Question) -> None:
    check_engine(question.engine)
    check_models(question.models)
    depth, frame = question.depth, question.config.signal.frame
    if depth is not None:
        if isinstance(depth, bool) or not isinstance(depth, Integral) or not 1 <= int(depth) <= MOST_CELLS:
            raise InputError(f"depth = {depth!r}: must be a whole number of cells from 1 to {MOST_CELLS}.")
        if depth < frame:
            raise InputError(
                f"depth = {depth}: no clock helps, because signal.frame = {frame} samples arrive at once and "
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


def _figures(plans: Plans, question: Question) -> tuple[Plans, dict[str, Any]]:
    """The platform at the clock of the answer, and the summary's figures."""
    loss, depth = float(question.target.loss), question.depth and int(question.depth)
    if not loss or question.models or plans.base.adapts or not has_independent_conversions(plans.base):
        return _simulated(plans, question, depth)
    try:
        ratio = Queue(plans).slowest_clock(depth, loss) if depth else plans.ratio
        if ratio is None:
            return _simulated(plans, question, depth)
        return plans.clocked(ratio), solved(plans.clocked(ratio), loss, depth, question.progress)
    except TooLargeError:
        plans, figures = _simulated(plans, question, depth)
        easier = (
            "A smaller depth"
            if depth
            else "An adc.clocks_per_sample with fewer decimals, or further above the mean conversion,"
        )
        figures["warnings"].append(
            f"The answer is simulated, because this queue is too large to solve exactly. {easier} is easier."
        )
        return plans, figures


def _simulated(plans: Plans, question: Question, depth: int | None) -> tuple[Plans, dict[str, Any]]:
    target, runner = question.target, _runner(question)
    plans.read_from(held(plans.base.source, always=runner.engine == "systemc"))
    if not depth:
        return plans, simulated(plans, target, runner, question.progress)
    with progress_bar(_CLOCK_PASSES * plans.base.samples, "samples", question.progress) as advance:
        search = Search(plans, target, Runner(runner.engine, runner.models, advance))
        found = search.slowest_clock(depth)
    if found:
        plans = plans.clocked(found[0])
        return plans, simulated(plans, target, runner, question.progress, found[1], depth)
    # The tables still say what other depths would do at the platform's own clock.
    figures = simulated(plans, target, runner, question.progress)
    return plans, {key: figures[key] for key in _KEYS_WITHOUT_A_CLOCK} | {"demonstrated": False}


def _confirm(job: Job) -> None:
    theirs, ours = execute(job).summary, execute(Job(job.config, "fast", job.signal)).summary
    for key in ("dropped", "cut", "error_rms_lsb", "occupancy_max", *LATENCY_KEYS):
        if theirs[key] != ours[key]:
            raise RuntimeError(
                f"at depth {job.config.buffer.depth} the {job.engine} engine gives {key} = {theirs[key]} "
                f"and the fast engine {ours[key]}: this is a bug in mersar"
            )


def _warnings(summary: dict[str, Any], plans: Plans, engine: str) -> list[str]:
    depth, warnings = summary["depth"], []
    if depth and needed_clocks(summary) > float(plans.ratio) and not plans.base.always_has_time:
        what = (
            "The target allows the cuts that follow, but no depth removes them."
            if plans.base.hurries
            else "The target allows the loss that follows, but no depth removes it."
        )
        warnings.append(f"The mean conversion is longer than the sample period. {what}")
    if understated := understatement(summary):
        warnings.append(f"These samples understate the depth: {understated}.")
    if summary["method"] == "simulated":
        return warnings
    if depth and summary["latency_max"] is None:
        warnings.append(f"The latency of {depth:,} cells is too large a problem to solve exactly.")
    if plans.base.starts_on_binary and builds_trees(plans.config):
        warnings.append('Every search is binary, because dsp.adapt is false. Set search.start = "trained".')
    if engine != "fast":
        warnings.append(f"The {engine} engine was not used: an exact answer needs no simulation.")
    return warnings
