"""What hurrying cost, and where its guarantee does not hold, in plain words."""

from typing import Any

from mersar._format import counted
from mersar.plan.plan import Plan
from mersar.plan.timing import Timing

CUT_WARNING = "Hurrying cut"


def hurry_warnings(plan: Plan, summary: dict[str, Any]) -> list[str]:
    if not plan.hurries:
        return []
    timing, held, warnings = plan.timing, _held_clocks(plan), []
    if summary["cut"]:
        remedy = "More cells cut fewer"
        if timing.clocks_per_sample < (enough := timing.conventional_clocks + held):
            remedy += f", and at {enough:,} clocks per sample or more every code is exact"
        warnings.append(
            f"{CUT_WARNING} {summary['cut']:,} of {counted(summary['converted'], 'conversion')} short. The "
            f"code error is {summary['error_rms_lsb']:.3g} LSB RMS, and {summary['error_max_lsb']:,} at "
            f"worst. {remedy}."
        )
    shortest = timing.fixed_clocks + timing.halving_clocks
    if timing.clocks_per_sample < shortest:
        warnings.append(
            f"Hurrying cannot prevent drops here: even one comparison takes {counted(shortest, 'clock')}. "
            f"Raise adc.clocks_per_sample to at least {shortest}."
        )
    elif risk := _risk(timing, held):
        warnings.append(
            f"Hurrying cannot rule out {risk} here, because the DSP holds the bus for "
            f"{counted(held, 'clock')} at a time during a load. Leave that many spare in "
            "adc.clocks_per_sample, or set dsp.adapt = false with a trained tree."
        )
    return warnings


def _held_clocks(plan: Plan) -> int:
    """The longest that the DSP holds the bus."""
    config = plan.config
    nodes = plan.bank.nodes if config.memory.banks == 1 else min(config.dsp.burst, plan.bank.nodes)
    return nodes * plan.timing.write_clocks * plan.adapts


def _risk(timing: Timing, held_clocks: int) -> str:
    """A conversion may end just when it is due, and another master then take the bus from the next one."""
    left = timing.clocks_per_sample - held_clocks
    if left < timing.fixed_clocks + timing.halving_clocks:
        return "drops"
    return "wrong codes" if timing.binary_keeps_up and left < timing.conventional_clocks else ""
