"""How a winner fares when the signal is a little louder than the recording."""

from typing import Any

import numpy as np

from mersar._arrays import Floats
from mersar.explore.compare.curves import pace_of
from mersar.explore.compare.search import Rules
from mersar.explore.compare.trials import Trial, measure
from mersar.signals.source import Source

LOUDER_DB = 3


class Louder(Source):
    """The same signal, amplified about its mean."""

    def __init__(self, source: Source, bits: int) -> None:
        self.samples, self.rate, self.settings = source.samples, source.rate, source.settings
        self.description, self.warnings = source.description, source.warnings
        self._source = source
        total = sum(float(np.clip(chunk, -0.5, 2**bits - 0.5).sum()) for chunk in source.chunks())
        self._mean = total / source.samples

    def _read(self, start: int, stop: int) -> Floats:
        louder: Floats = self._mean + 10 ** (LOUDER_DB / 20) * (
            next(self._source.chunks(start, stop)) - self._mean
        )
        return louder


def on_louder(rules: Rules, louder: Louder, best: Trial, energy_rival: Trial | None) -> dict[str, Any]:
    """The same tree, clock and cells. If they break the limits, also the clock that would keep them."""

    def again(trial: Trial) -> Trial:
        return measure(trial.variant, rules.bench.plan_at(trial.variant, trial.period, trial.depth, louder))

    trial = again(best)
    score = trial.scores[0]
    found = {
        "loss": score.dropped / score.samples,
        "cut": score.cut,
        "clipped": trial.summary["clipped"] / trial.summary["samples"],
        "error_rms_lsb": score.error_lsb,
        "missed_deadlines": score.missed_deadlines,
        "keeps_up": bool(score.keeps_up),
        "clocks_per_sample": None,
        "max_rate_hz": None,
        "energy_gain": None,
    }
    if not trial.meets(rules.target):
        frontier = rules.bench.frontier(best.variant, rules.target, louder)
        if point := frontier.slowest(best.depth):
            found |= pace_of(rules, point.period)
            trial = point.result
    if energy_rival and trial.summary["converted"] and (theirs := again(energy_rival).summary["energy_fj"]):
        found["energy_gain"] = 1 - trial.energy_at(rules.rate_hz) / theirs
    return found
