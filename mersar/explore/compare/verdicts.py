"""For one goal: each design at its best, and the winner."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

from mersar.costs.delays import cycle_ns
from mersar.explore.compare.designs import CONVENTIONAL, Variant
from mersar.explore.compare.goals import CLOCK, ENERGY, RATE, Goal, rounded
from mersar.explore.compare.least_energy import EnergySearch
from mersar.explore.compare.search import DesignSearch, Rules
from mersar.explore.compare.trials import Trial


@dataclass
class Verdict:
    goal: Goal
    trials: dict[str, Trial] = field(default_factory=dict)
    """Of each design that meets the limits on drops and errors, by its name."""
    contenders: list[Trial] = field(default_factory=list)
    """Those that may win, the best first."""
    unhurried: list[Trial] = field(default_factory=list)
    """For the goal of energy, other settings that might win at another sample rate."""

    @property
    def best(self) -> Trial | None:
        return self.contenders[0] if self.contenders else None


def judge(
    rules: Rules, goal: Goal, rivals: dict[str, list[Variant]], advance: Callable[[], object]
) -> Verdict:
    """A design that misses the stated timing cannot win, and nor can a binary search in another's logic."""
    verdict, is_timed = Verdict(goal), rules.timing_is_stated and goal is not RATE
    for name, variants in rivals.items():
        for attempt, (cells, timed) in enumerate(_attempts(rules, goal, name, is_timed)):
            if goal is ENERGY:
                search: DesignSearch = EnergySearch(rules, variants, cells, timed)
            else:
                search = DesignSearch(rules, goal, variants, cells, timed)
            if best := search.run(advance if attempt == 0 else lambda: None):
                verdict.trials[name] = best
                verdict.unhurried += search.unhurried if isinstance(search, EnergySearch) else []
                break
    able = [trial for trial in verdict.trials.values() if rules.meets_timing(trial) or not is_timed]
    if any(trial.variant.is_conventional for trial in able):
        able = [trial for trial in able if not trial.is_binary]
    verdict.contenders = sorted(able, key=goal.rank)
    return verdict


def _attempts(rules: Rules, goal: Goal, name: str, is_timed: bool) -> list[tuple[int, bool]]:
    """The cells to allow, and whether the timing is a limit. Each is tried only if those before it fail.

    A conventional SAR gets a second cell for its highest rate, to acquire in at its slowest clock, and where
    one cell is too slow.
    """
    cells = [rules.cells]
    if name == CONVENTIONAL:
        second = min(rules.cells, rules.frame + 1)
        gains_time = goal is RATE or (goal is CLOCK and rules.timing.track_clocks)
        cells = [second] if gains_time else [rules.frame, second]
    attempts = [(each, is_timed) for each in cells]
    if not rules.self_timed:
        attempts.append((cells[0], False))
    return list(dict.fromkeys(attempts))


def crossover(rules: Rules, verdict: Verdict) -> tuple[float, Trial] | None:
    """The sample rate above which another design takes the least energy, since leakage counts for less."""
    others = [trial for trial in verdict.unhurried if trial.meets(rules.target)] + verdict.contenders
    others = [trial for trial in others if not trial.is_binary]
    winner = leader = verdict.best
    while leader and winner:
        crossings = [(_overtakes_at(trial, leader), trial) for trial in others]
        crossings = [(rate, trial) for rate, trial in crossings if rules.rate_hz < rate < _sure_rate(trial)]
        if not crossings:
            break
        rate_hz, leader = min(crossings, key=lambda crossing: crossing[0])
        if leader.variant.name != winner.variant.name:
            return rate_hz, leader
    return None


def _sure_rate(trial: Trial) -> float:
    """A sample rate that it reaches as it is, without another search."""
    longest_ns = trial.summary["max_comparisons"] * cycle_ns(trial.plan.config)
    return 1e9 / longest_ns if trial.plan.timing.self_timed and longest_ns else trial.rate_hz


def _overtakes_at(trial: Trial, leader: Trial) -> float:
    saved_fj = rounded(leader.energy_at(math.inf)) - rounded(trial.energy_at(math.inf))
    return 1e6 * (trial.leakage_nw - leader.leakage_nw) / saved_fj if saved_fj > 0 else math.inf
