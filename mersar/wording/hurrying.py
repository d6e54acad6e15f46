"""What hurrying cost, and where its guarantee does not hold, in plain words."""

import math
from fractions import Fraction
from typing import Any

from mersar._format import counted
from mersar.plan.plan import Plan
from mersar.wording.time import duration, more_time

CUT_WARNING = "Hurrying cut"


def hurry_warnings(plan: Plan, summary: dict[str, Any]) -> list[str]:
    if not plan.hurries:
        return []
    timing, held, warnings = plan.timing, _held_clocks(plan), []
    if summary["cut"]:
        remedy = "More cells cut fewer"
        if timing.self_timed:
            remedy += ", and so does a lower signal.rate"
        elif timing.clocks_per_sample < (enough := _ratio_for(plan, timing.conventional_clocks + held)):
            remedy += f", and at {enough:,} clocks per sample or more every code is exact"
        warnings.append(
            f"{CUT_WARNING} {summary['cut']:,} of {counted(summary['converted'], 'conversion')} short. The "
            f"code error is {summary['error_rms_lsb']:.3g} LSB RMS, and {summary['error_max_lsb']:,} at "
            f"worst. {remedy}."
        )
    budget, shortest = (
        timing.least_budget(plan.config.buffer.depth),
        timing.fixed_clocks + timing.halving_clocks,
    )
    risk = "drops" if budget - held < shortest else ""
    if not risk and plan.always_has_time and budget - held < timing.conventional_clocks:
        risk = "wrong codes"
    if budget < shortest and not timing.self_timed:
        warnings.append(
            f"Hurrying cannot prevent drops here: even one comparison takes {counted(shortest, 'clock')}. "
            f"Raise adc.clocks_per_sample to at least {_ratio_for(plan, shortest)}."
        )
    elif risk and held:
        # A conversion may end just when it is due, and the DSP then take the bus from the next one.
        warnings.append(
            f"Hurrying cannot rule out {risk} here, because the DSP holds the bus for "
            f"{duration(timing, held)} at a time during a load. To leave that spare, {more_time(timing)}. "
            "Or set dsp.adapt = false, with a trained tree."
        )
    return warnings


def _ratio_for(plan: Plan, clocks: int) -> int:
    """The clocks per sample at which every conversion has this many."""
    acquires = plan.config.buffer.depth <= plan.timing.frame
    return math.ceil(clocks / (1 - Fraction(str(plan.config.sample_hold.track_fraction if acquires else 0))))


def _held_clocks(plan: Plan) -> int:
    """The longest that the DSP holds the bus."""
    config = plan.config
    nodes = plan.bank.nodes if config.memory.banks == 1 else min(config.dsp.burst, plan.bank.nodes)
    return nodes * plan.timing.write_clocks if plan.adapts else 0
