"""How long a comparison takes, and so how fast a converter can go, beside a conventional SAR."""

import math

from mersar.config.delays import TimingKeys
from mersar.config.keys import Config, halves
from mersar.costs.hardware import conventional_loop_ns, loop_ns
from mersar.models.self_timing import Comparison
from mersar.plan.timing import Timing

TOLERANCE = 1 + 1e-9
"""A factor on a highest rate that covers the rounding of floats."""


def logic_ns(config: Config, *, conventional: bool = False) -> float:
    """A stated figure holds for both converters."""
    if "logic_ns" in config.timing.model_fields_set and config.timing.logic_ns is not None:
        return config.timing.logic_ns
    return conventional_loop_ns(config) if conventional else loop_ns(config)


def resolved_timing(config: Config) -> TimingKeys:
    """With `logic_ns` worked out. The same keys count as stated."""
    keys = config.timing
    return TimingKeys.model_construct(
        set(keys.model_fields_set), **dict(keys) | {"logic_ns": logic_ns(config)}
    )


def _fixed_ns(config: Config, conventional: bool) -> float:
    return config.timing.settle_ns + config.timing.decide_ns + logic_ns(config, conventional=conventional)


def cycle_ns(config: Config, *, conventional: bool = False) -> float:
    """The longest comparison, for which a clocked converter must allow every time."""
    taus = max(0.0, math.log(2**config.adc.bits / config.timing.resolves_lsb))
    return _fixed_ns(config, conventional) + config.timing.tau_ns * taus


def max_rate_hz(config: Config, *, conventional: bool = False) -> float | None:
    """The sample rate at which the fewest clocks that a comparison gets last just `cycle_ns`.

    None for a self-timed converter, and for one with no delay at all.
    """
    timing, cycle = Timing.of(config), cycle_ns(config, conventional=conventional)
    if timing.self_timed or not cycle:
        return None
    if conventional:
        return 1e9 * max(1, timing.halving_clocks) / (timing.conventional_ratio * cycle)
    clocks = timing.halving_clocks if halves(config) else timing.comparison_clocks
    return 1e9 * clocks / (float(timing.clocks_per_sample) * cycle)


def misses_timing(config: Config) -> bool:
    """Whether a clocked converter runs faster than its delays allow."""
    highest = max_rate_hz(config)
    return highest is not None and Timing.of(config).rate > highest * TOLERANCE


def self_timed_comparison(config: Config, *, conventional: bool = False) -> Comparison:
    step_ns = Timing.of(config).ns(1)
    return Comparison(
        fixed=_fixed_ns(config, conventional) / step_ns,
        tau=config.timing.tau_ns / step_ns,
        resolves_lsb=float(config.timing.resolves_lsb),
        lsb=2.0**-config.adc.bits,
        step_ps=1000 * step_ns,
    )
