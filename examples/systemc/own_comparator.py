"""A C++ comparator that calls wait() takes the place of mersar's, in two converters side by side."""

from pathlib import Path

import cppyy

import mersar

mersar.load_systemc()
for header in ("cpu.h", "comparator.h"):
    cppyy.include(str(Path(__file__).with_name(header)))
sc_core = cppyy.gbl.sc_core

config = mersar.load_config(None, {"signal.samples": 1000, "adc.bits": 8, "adc.clocks_per_sample": 16})
platforms = {}
for name, slow_within_lsb in (("ideal", 0.0), ("slow", 0.5)):
    latch, cpu = cppyy.gbl.Latch(f"{name}_latch"), cppyy.gbl.Cpu(f"{name}_cpu")
    latch.slow_within_lsb = slow_within_lsb
    adc = mersar.attach(config, name=f"{name}_adc", targets={"comparator": latch.socket})
    irq = sc_core.sc_signal[bool](f"{name}_irq")
    cpu.socket.bind(adc.socket)
    cpu.irq.bind(irq)
    adc.irq.bind(irq)
    platforms[name] = adc, latch, cpu, irq  # Python deletes a C++ object that it no longer refers to.
sc_core.sc_start()

for name, (adc, *_) in platforms.items():
    summary = adc.result().summary
    print(f"{name}: {summary['mean_conversion_clocks']:.2f} clocks a code, {summary['code_errors']} wrong")
