"""A C++ CPU drains the converter's FIFO on interrupts, and gets the codes of a stand-alone run."""

from pathlib import Path

import cppyy

import mersar

mersar.load_systemc()
cppyy.include(str(Path(__file__).with_name("cpu.h")))
sc_core = cppyy.gbl.sc_core

# With a port of their own, the registers take no clocks from the conversions.
config = mersar.load_config(None, {"signal.samples": 2000, "host.port": "own"})
adc = mersar.attach(config, name="adc")
cpu = cppyy.gbl.Cpu("cpu")
irq = sc_core.sc_signal[bool]("irq")
cpu.socket.bind(adc.socket)
cpu.irq.bind(irq)
adc.irq.bind(irq)
sc_core.sc_start()

alone = mersar.simulate(config).samples["code"].tolist()
print(f"{len(cpu.codes)} codes in {cpu.interrupts} interrupts")
print(f"The same as a stand-alone run's: {list(cpu.codes) == alone}")
