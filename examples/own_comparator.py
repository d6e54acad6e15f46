"""Replace a block with a subclass: a comparator that needs longer when its inputs are close.

Look at the mean conversion time. Every search ends with the thresholds on both sides of the input, so half
of the samples pay the two extra clocks, whatever the tree.
"""

import mersar
from mersar.models import Comparator


class SlowWhenClose(Comparator):
    def compare(self, input_lsb, reference_lsb):
        if abs(input_lsb - reference_lsb) < 0.25:
            self.delay += 2
        return input_lsb < reference_lsb


config = mersar.load_config(None, {"signal.samples": 4000, "search.start": "trained"})
for name, models in (("built-in", {}), ("slow when close", {"comparator": SlowWhenClose})):
    summary = mersar.simulate(config, models=models).summary
    print(f"{name:16} {summary['mean_conversion_clocks']:.2f} clocks, {summary['occupancy_max']} cells")
