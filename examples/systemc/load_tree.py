"""Firmware plays the DSP: a C++ CPU loads a tree while the converter runs, and the comparisons fall."""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

import cppyy

import mersar

settings = {"adc.bits": 8, "adc.clocks_per_sample": 16, "signal.samples": 3000, "dsp.adapt": False}

with tempfile.TemporaryDirectory() as folder:
    command = [sys.executable, "-m", "mersar", "tree", "--set", "adc.bits=8", "--out", folder]
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    words = json.loads(Path(folder, "tree.json").read_text())["words"]

mersar.load_systemc()
cppyy.include(str(Path(__file__).with_name("cpu.h")))
sc_core = cppyy.gbl.sc_core

adc = mersar.attach(mersar.load_config(None, settings), name="adc")
cpu = cppyy.gbl.Cpu("cpu")
cpu.tree = [int(word, 16) for word in words]
cpu.load_after = 1000
irq = sc_core.sc_signal[bool]("irq")
cpu.socket.bind(adc.socket)
cpu.irq.bind(irq)
adc.irq.bind(irq)
sc_core.sc_start()

summary = adc.result().summary
print(f"Comparisons for each code: {cpu.comparisons_before:.2f} before, {cpu.comparisons_after:.2f} after")
print(f"{len(cpu.codes)} codes, {summary['code_errors']} wrong, {summary['dropped']} dropped")
