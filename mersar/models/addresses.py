"""Where each block sits on the converter's bus."""

SAMPLE_HOLD = 0x1000
BUFFER = 0x2000
DAC = 0x3000
COMPARATOR = 0x4000
CONTROLLER = 0x5000
DSP = 0x6000
MEMORY = 0x100_0000
