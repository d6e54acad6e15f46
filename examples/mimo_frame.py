"""A massive-MIMO snapshot against its deadline: how slow may the shared converter's clock be?

Every antenna is sampled at once, and one 10-bit converter must finish them all before the next snapshot.
The antennas are modelled as independent Gaussian signals, 20 dB below full scale.

Look at the clocks per sample that the slowest of 10,000 frames needs, beside the mean and the worst sample.

It teaches that a frame pays for the sum of its conversions, not for the worst one. Four antennas need more
clocks than a conventional SAR's ten. With 256, slow and quick conversions average out, and the clock comes
within a few per cent of the mean. The margin holds for these frames only: a longer run meets a slower one.
"""

import mersar

FRAMES = 10_000


def simulate(antennas, frame_clocks):
    config = mersar.load_config(
        None,
        {
            "signal": {"kind": "gaussian", "backoff_db": 20, "frame": antennas, "samples": FRAMES * antennas},
            "adc": {"bits": 10, "clocks_per_sample": f"{frame_clocks}/{antennas}"},
            "buffer.depth": antennas,  # a cell for each antenna
            "search.start": "trained",
            "dsp.adapt": False,
        },
    )
    return mersar.simulate(config, engine="fast", keep_samples=False).summary


print("          Clocks per sample              Frames late")
print("Antennas   Mean  Worst  Needed    at Needed  at Mean")
for antennas in (4, 16, 64, 256):
    # With time for the deepest code at every antenna, no frame delays the next.
    unhurried = simulate(antennas, 20 * antennas)
    needed = unhurried["frame_clocks_max"]
    late_at_needed = simulate(antennas, needed)["missed_deadlines"]
    late_at_mean = simulate(antennas, round(unhurried["frame_clocks_mean"]))["missed_deadlines"]
    print(
        f"{antennas:8}{unhurried['mean_conversion_clocks']:7.2f}{unhurried['max_comparisons']:7}"
        f"{needed / antennas:8.2f}{late_at_needed:13}{late_at_mean:9}"
    )
