"""A Python host for the tests: python_host.py STEM...

It reads the files that cpp_host.cpp reads. With STEM.fast the engine is the fast one, and with STEM.traced
it writes STEM.vcd. STEM.samples is given as the signal.
"""

import json
import sys
from pathlib import Path

import cppyy
import numpy as np

import mersar

mersar.load_systemc()
cppyy.include(str(Path(__file__).with_name("driver.h")))


def has(stem, suffix):
    return Path(f"{stem}.{suffix}").exists()


def build(stem):
    bits = 64 if has(stem, "wide") else 32
    adc = mersar.attach(
        f"{stem}.toml",
        f"{stem}_adc",
        signal=np.fromfile(f"{stem}.samples") if has(stem, "samples") else None,
        engine="fast" if has(stem, "fast") else "systemc",
        keep_samples=True,
        trace=f"{stem}.vcd" if has(stem, "traced") else None,
        socket_bits=bits,
    )
    driver = cppyy.gbl.Driver[bits](f"{stem}_driver", stem)
    driver.socket.bind(adc.socket)
    driver.connect(adc.module, has(stem, "driven"))
    if hasattr(adc.module, "on_irq"):
        driver.listen_to(adc.module)
    if has(stem, "pulsed"):
        adc.pulse_reset()
    return adc, driver


built = {stem: build(stem) for stem in sys.argv[1:]}
cppyy.gbl.sc_core.sc_start()
for stem, (adc, _) in built.items():
    try:
        result = adc.result()
    except mersar.InputError:
        Path(f"{stem}.json").write_text("")
        continue
    Path(f"{stem}.json").write_text(json.dumps(result.summary))
    np.savez(f"{stem}.npz", **result.samples)
