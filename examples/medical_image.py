"""A real MRI slice, read out row by row: why a histogram cannot size a buffer.

The image is the 256 x 256 slice that matplotlib ships, into 8 bits at 6 clocks per pixel. Each tree is
trained on the image itself, which is its best case.

Look at the cells needed by the same pixels in order and shuffled. Then open out/medical_image/report.html,
where the occupancy climbs through the rows that cross the head.

It teaches that slow conversions come in bursts. The black background converts quickly and the tissue
slowly, so the mean and the histogram promise far more than the buffer can deliver. Searching on the
difference from the last pixel makes the tissue cheap too.
"""

import matplotlib.cbook
import numpy as np

import mersar

with matplotlib.cbook.get_sample_data("s1045.ima.gz") as file:
    pixels = np.frombuffer(file.read(), dtype=">u2").astype(int)

readout = mersar.load_config(
    None,
    {
        "signal.scale": "codes",
        "adc": {"bits": 8, "clocks_per_sample": 6},
        "buffer.depth": len(pixels),  # nothing is dropped, so the peak is the depth that is needed
        "search.start": "trained",
        "dsp.adapt": False,
    },
)
predicting = mersar.load_config(readout, {"search.predict": "previous"})
runs = {
    "In order": mersar.simulate(readout, signal=pixels, engine="fast", out="out/medical_image", trace="none"),
    "Shuffled": mersar.simulate(readout, signal=np.random.default_rng(1).permutation(pixels), engine="fast"),
    "Differences": mersar.simulate(predicting, signal=pixels, engine="fast"),
}

print("Pixels       Comparisons  Cells needed")
for name, result in runs.items():
    print(f"{name:12}{result.summary['mean_comparisons']:12.2f}{result.summary['occupancy_max']:14}")
