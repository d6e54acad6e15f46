"""What a design can be best at, and how designs rank."""

from collections.abc import Callable
from dataclasses import dataclass

from mersar._errors import InputError
from mersar._format import format_area, format_energy, format_sample_rate, significant
from mersar.config.keys import Config
from mersar.costs.delays import cycle_ns
from mersar.explore.compare.trials import Trial

_CLEAR_GAIN = 0.05
"""A smaller gain is within the error of the costs, and two designs this close are nearly tied."""


@dataclass(frozen=True)
class Goal:
    name: str
    key: str
    """The figure of a design in compare.json."""
    title: str
    gain_words: str
    """A gain in a sentence, with a place for its percentage."""
    better: str
    worse: str
    format: Callable[[float], str]
    cost: Callable[[Trial], float]
    """What the best has least of."""
    wants_more: bool = False

    def gain(self, ours: float, theirs: float) -> float | None:
        """Of two figures under `key`."""
        if not theirs:
            return None
        return ours / theirs - 1 if self.wants_more else 1 - ours / theirs

    def rank(self, trial: Trial) -> tuple[float, ...]:
        """The lowest is the best. A DSP is a cost that neither the area nor the energy counts."""
        cost, area, energy = (rounded(goal.cost(trial)) for goal in (self, AREA, ENERGY))
        return cost, float(trial.period), trial.depth, trial.variant.adapts, area, energy


def is_clear(gain: float | None) -> bool:
    return gain is not None and rounded(gain) >= _CLEAR_GAIN


def rounded(figure: float) -> float:
    """So that the order of a sum cannot break a tie."""
    return significant(figure, 9)


ENERGY = Goal(
    name="energy",
    key="energy_fj",
    title="Least energy",
    gain_words="{} less energy",
    better="less",
    worse="more",
    format=format_energy,
    cost=lambda trial: trial.summary["energy_fj"],
)
RATE = Goal(
    name="rate",
    key="max_rate_hz",
    title="Highest rate",
    gain_words="a rate {} higher",
    better="higher",
    worse="lower",
    format=format_sample_rate,
    cost=lambda trial: 1 / trial.rate_hz,
    wants_more=True,
)
CLOCK = Goal(
    name="clock",
    key="clocks_per_sample",
    title="Slowest clock",
    gain_words="a clock {} slower",
    better="slower",
    worse="faster",
    format="{:.10g} clocks".format,
    cost=lambda trial: float(trial.period),
)
AREA = Goal(
    name="area",
    key="area_um2",
    title="Least area",
    gain_words="{} less area",
    better="less",
    worse="more",
    format=format_area,
    cost=lambda trial: trial.summary["area_um2"],
)
GOALS = {goal.name: goal for goal in (ENERGY, RATE, CLOCK, AREA)}


def goals_for(name: str | None, platform: Config) -> list[Goal]:
    """The goals to judge. The last is the one that `goal`, `best` and `designs` are about."""
    obstacles = {}
    if platform.timing.self_timed:
        obstacles[CLOCK] = "a self-timed converter has no clock. Choose rate, energy or area"
    if not cycle_ns(platform, conventional=True):
        obstacles[RATE] = "every delay in [timing] is 0, so no rate is the highest. State the delays"
    if name is None:
        return [goal for goal in (ENERGY, RATE, CLOCK) if goal not in obstacles]
    if not isinstance(name, str) or name not in GOALS:
        raise InputError(f"goal {name!r} is unknown. Choose one of {', '.join(GOALS)}.")
    if GOALS[name] in obstacles:
        raise InputError(f"goal {name!r}: {obstacles[GOALS[name]]}.")
    return [GOALS[name]]
