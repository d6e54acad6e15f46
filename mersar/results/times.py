"""The true times of a self-timed run, free of the simulation's step, beside a conventional SAR's."""

import numpy as np

from mersar._arrays import Floats, Ints
from mersar._jit import jit
from mersar.costs.delays import self_timed_comparison
from mersar.models.self_timing import Comparison, duration_ps, nearness, running_total
from mersar.plan.plan import Plan
from mersar.results import table
from mersar.search.statistics import ideal_code


class Times:
    """Over the converted samples. The conventional SAR is self-timed too, and has no flaws."""

    def __init__(self, plan: Plan) -> None:
        timing, bits = plan.timing, plan.config.adc.bits
        overhead = timing.fixed_clocks + 2 * bits * plan.config.bus.latency_clocks
        self._shape = (bits, overhead, float(timing.clocks_per_sample - timing.track_clocks))
        self._comparison = self_timed_comparison(plan.config, conventional=True)
        self.total_ps = self.longest_ps = self.latency_max_ps = 0
        self.conventional_total_ps = self.conventional_longest_ps = 0
        self.conventional_late = 0
        """Of all the samples, those that it could not convert, and acquire, within a sample period."""

    def add(self, inputs_lsb: Floats, columns: Ints) -> None:
        total, longest, latency = _own(columns, self._comparison.step_ps)
        self.total_ps += total
        self.longest_ps = max(self.longest_ps, longest)
        self.latency_max_ps = max(self.latency_max_ps, latency)
        total, longest, late = _conventional(inputs_lsb, columns[table.CODE], self._shape, self._comparison)
        self.conventional_total_ps += total
        self.conventional_longest_ps = max(self.conventional_longest_ps, longest)
        self.conventional_late += late

    def conventional_mean_ns(self, converted: int) -> float:
        return self.conventional_total_ps / 1000 / converted


@jit
def _own(columns: Ints, step_ps: float) -> tuple[int, int, int]:
    total, longest, latency = 0, 0, 0
    for i in range(columns.shape[1]):
        own, waited = columns[table.DURATION_PS, i], columns[table.START, i] - columns[table.ARRIVE, i]
        total, longest = total + own, max(longest, own)
        latency = max(latency, own + int(waited * step_ps + 0.5))
    return total, longest, latency


@jit
def _conventional(
    inputs_lsb: Floats, codes: Ints, shape: tuple[int, int, float], comparison: Comparison
) -> tuple[int, int, int]:
    bits, overhead, period = shape
    ideal, products = np.empty(len(codes), dtype=np.int32), np.ones(len(codes))
    for i in range(len(codes)):
        ideal[i] = ideal_code(inputs_lsb[i], (1 << bits) - 1)
    # A bit at a time makes vector instructions. Only one gap can be tiny, so no product underflows.
    for bit in range(bits - 1, -1, -1):
        for i in range(len(codes)):
            threshold = np.int32((ideal[i] >> bit | 1) << bit)
            products[i] *= nearness(inputs_lsb[i] - (threshold - 0.5), comparison)
    total, longest, late = 0, 0, 0
    for i in range(len(codes)):
        steps = running_total(bits, 0.0, products[i], comparison)
        own = duration_ps(overhead, -steps, comparison) if codes[i] >= 0 else 0
        total, longest, late = total + own, max(longest, own), late + (overhead + steps > period)
    return total, longest, late
