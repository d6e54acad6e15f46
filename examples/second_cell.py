"""What a second cell buys a conventional self-timed SAR.

With one cell, every sample period must allow for a rare, nearly metastable comparison, and for acquisition.
With two, a slow conversion borrows time from the next, and one cell acquires while the other is converted.
The shares are calculated, so 1e-9 needs no long simulation.
"""

import mersar

CUT_SHARE = 1e-9
SAR = {
    "search.tree": "binary",
    "search.nodes": 0,
    "signal.kind": "uniform",
    "timing.self_timed": True,
    "buffer.when_full": "hurry",
}
WAITS = {"timing.resolves_lsb": 1e-30}
"""By default the comparator is forced to decide after a while. This one is left to resolve."""
QUICK_LOOP = {"timing.settle_ns": 0.1, "timing.decide_ns": 0.04, "timing.logic_ns": 0.025}
"""Three regeneration constants in all."""
CASES = {
    "12 bits, default delays": {},
    "12 bits, left to resolve": WAITS,
    "8 bits, left to resolve": WAITS | {"adc.bits": 8},
    "8 bits, left to resolve, quick loop": WAITS | QUICK_LOOP | {"adc.bits": 8},
    "12 bits, acquiring for 20 %": {"sample_hold.track_fraction": 0.2},
}

print(f"{'Highest rate in MS/s':36}  One cell  Two cells  Period saved")
for name, keys in CASES.items():
    one, two = (mersar.size(SAR | keys, CUT_SHARE, depth=cells).summary["rate_hz"] for cells in (1, 2))
    print(f"{name:36}  {one / 1e6:8.1f}  {two / 1e6:9.1f}  {100 * (1 - one / two):10.1f} %")
