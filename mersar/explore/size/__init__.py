"""The smallest buffer that meets a loss target."""

from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from numpy.typing import ArrayLike

from mersar._errors import InputError
from mersar._schema import exact
from mersar.config.keys import Config, changed
from mersar.config.options import check_engine
from mersar.explore.size.by_queue import LATENCY_KEYS, has_independent_conversions, solved
from mersar.explore.size.by_simulation import simulated
from mersar.explore.size.plans import Plans
from mersar.explore.size.text import answer, sizing_text, understatement
from mersar.plan.queueing import TooLargeError
from mersar.run.execute import Job, execute
from mersar.run.prepare import open_source

FORMAT_VERSION = 1
SIZE_KEYS = (
    *("format_version", "answer", "depth", "method", "engine", "target", "demonstrated"),
    *("loss", "loss_low", "loss_high", *LATENCY_KEYS),
    *("clocks_per_sample", "mean_conversion_clocks", "slowest_clocks_per_sample"),
    *("samples", "dropped", "supported_loss", "samples_needed", "no_drop_depth"),
    *("shuffled_depth", "shuffle", "trained_depth", "steady_state", "curve", "ratios", "warnings"),
)
_SMALLEST_TARGET = Fraction(1, 10**100)


@dataclass(frozen=True, repr=False, eq=False)
class Sizing:
    """A sized buffer. `print(sizing)` gives the text that `mersar size` prints."""

    config: Config
    """The platform, with every key resolved and with the answer, if there is one, as its `buffer.depth`."""
    summary: dict[str, Any]
    """The content of size.json."""
    _signal: str

    def __repr__(self) -> str:
        return sizing_text(self.summary, self.config, self._signal)


def find_size(
    config: Config, loss: float | str, signal: ArrayLike | None, engine: str, progress: bool
) -> Sizing:
    target = _checked_target(loss)
    check_engine(engine)
    plans = Plans(config, open_source(config, signal))

    summary: dict[str, Any] = dict.fromkeys(SIZE_KEYS) | _figures(plans, target, progress)
    summary |= {
        "format_version": FORMAT_VERSION,
        "target": float(target),
        "clocks_per_sample": float(plans.ratio),
    }
    sized = changed(plans.config, buffer={"depth": summary["depth"] or config.buffer.depth})
    if summary["method"] == "simulated":
        summary["engine"] = engine
        if engine != "fast":
            _confirm(Job(sized, engine, signal, progress=progress))
    summary["warnings"] += _warnings(summary, plans, engine)
    summary["answer"] = answer(summary, sized)
    return Sizing(sized, summary, plans.base.source.description)


def _checked_target(loss: object) -> Fraction:
    try:
        target = exact(loss)
        if target == 0 or (target >= _SMALLEST_TARGET and target < 1):
            return target
    except ValueError:
        pass
    raise InputError(
        f"loss = {loss!r}: must be a share of the samples from 1e-100 to below 1, such as 1e-6, "
        "or 0 for no drop on this signal."
    )


def _figures(plans: Plans, target: Fraction, progress: bool) -> dict[str, Any]:
    if not target or plans.base.adapts or not has_independent_conversions(plans.base):
        return simulated(plans, target, progress)
    try:
        return solved(plans, float(target), progress)
    except TooLargeError:
        figures = simulated(plans, target, progress)
        figures["warnings"].append(
            "The answer is simulated, because this queue is too large to solve exactly. An "
            "adc.clocks_per_sample with fewer decimals, or further above the mean conversion, is easier."
        )
        return figures


def _confirm(job: Job) -> None:
    theirs, ours = execute(job).summary, execute(Job(job.config, "fast", job.signal)).summary
    for key in ("dropped", "occupancy_max", *LATENCY_KEYS):
        if theirs[key] != ours[key]:
            raise RuntimeError(
                f"at depth {job.config.buffer.depth} the {job.engine} engine gives {key} = {theirs[key]} "
                f"and the fast engine {ours[key]}: this is a bug in mersar"
            )


def _warnings(summary: dict[str, Any], plans: Plans, engine: str) -> list[str]:
    depth, warnings = summary["depth"], []
    if depth and summary["mean_conversion_clocks"] > summary["clocks_per_sample"]:
        warnings.append(
            "The mean conversion is longer than the sample period. The target allows the loss that follows, "
            "but no depth removes it."
        )
    if understated := understatement(summary):
        warnings.append(f"These samples understate the depth: {understated}.")
    if summary["method"] == "simulated":
        return warnings
    if depth and summary["latency_max"] is None:
        warnings.append(f"The latency of {depth:,} cells is too large a problem to solve exactly.")
    if plans.base.starts_on_binary and plans.config.search.tree != "binary":
        warnings.append('Every search is binary, because dsp.adapt is false. Set search.start = "trained".')
    if engine != "fast":
        warnings.append(f"The {engine} engine was not used: an exact answer needs no simulation.")
    return warnings
