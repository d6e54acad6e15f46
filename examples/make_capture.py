"""Write capture.csv, a synthetic stand-in for an oscilloscope export: receiver noise with short echoes."""

from pathlib import Path

import numpy as np

SAMPLES, ECHO, RATE_HZ = 100_000, 14, 20e6
PATH = Path("capture.csv")
# The legacy generator's stream is frozen, so the tutorial's figures hold with every NumPy.
random = np.random.RandomState(2)
volts = random.normal(0, 0.02, SAMPLES)
for start in random.randint(0, SAMPLES - ECHO, 150):
    volts[start : start + ECHO] += random.uniform(0.2, 0.6) * np.hanning(ECHO) * np.sin(1.3 * np.arange(ECHO))
rows = np.c_[np.arange(SAMPLES) / RATE_HZ * 1e6, volts]
if PATH.exists():
    print(f"{PATH} is there already, and was left alone.")
else:
    np.savetxt(PATH, rows, ("%.2f", "%.5f"), ",", header="Time,CH1\n(us),(V)", comments="")
    print(f"Wrote {PATH}")
