"""A host that loads SystemC itself, before it imports mersar, and runs many converters in one kernel.

Usage: plugin_host.py LIBRARY INCLUDE CPLUSPLUS FOLDER. It reads the folder's platforms.json, which
test_plugin.py describes, and writes outcomes.json.
"""

import ctypes
import json
import subprocess
import sys
from pathlib import Path

import cppyy

library, include, cplusplus, folder = *sys.argv[1:4], Path(sys.argv[4])
compile_stub = ["g++", "-xc", "-shared", "-fPIC", "-", "-o", folder / "stub.so"]
subprocess.run(compile_stub, input=b"int sc_main() { return 0; }", check=True)
ctypes.CDLL(str(folder / "stub.so"), ctypes.RTLD_GLOBAL)
cppyy.load_library(library)
cppyy.add_include_path(include)
cppyy.cppdef(f"#define SC_CPLUSPLUS {cplusplus}L\n#include <systemc>\n#include <tlm>")

import mersar  # noqa: E402
from mersar.plugin.attach import attach, load_systemc  # noqa: E402

load_systemc()
cppyy.include(str(Path(__file__).with_suffix(".h")))
host, sc_core = cppyy.gbl.host, cppyy.gbl.sc_core
keep = []


def build(name, platform):
    blocks = {}
    for role, settings in platform.get("targets", {}).items():
        blocks[role] = host.Block(f"{name}_{role}", settings.pop("bytes", 0))
        for key, value in settings.items():
            setattr(blocks[role], key, value)
    adc = attach(
        mersar.load_config(None, platform["settings"]),
        name,
        signal=platform.get("signal"),
        targets={role: block.socket for role, block in blocks.items()},
        keep_samples=True,
        trace=folder / f"{name}.vcd" if platform.get("trace") else None,
    )
    cpu = host.Initiator(f"{name}_cpu")
    for step in platform["steps"]:
        cpu.add(*step)
    cpu.socket.bind(adc.socket)
    if platform.get("irq", True):
        adc.irq.bind(cpu.irq)
    if "input" in platform:
        keep.append(host.Source(f"{name}_source", *platform["input"]))
        adc.input.bind(keep[-1].output)
    keep.append(blocks)
    return adc, cpu


def refusal(*args, **options):
    try:
        attach(*args, **options)
    except mersar.InputError as error:
        return str(error)


def outcome(adc, cpu):
    fields = ("status", "irq", "dmi_hint", "begin_ps", "end_ps")
    steps = [{key: getattr(step, key) for key in fields} | {"data": list(step.data)} for step in cpu.steps]
    found = {"steps": steps[: cpu.finished]}
    try:
        result = adc.result()
    except mersar.InputError as error:
        return found | {"no_result": str(error)}
    samples = {key: column.tolist() for key, column in result.samples.items()}
    return found | {"samples": samples, "summary": result.summary, "text": str(result)}


platforms = json.loads((folder / "platforms.json").read_text())
built = {name: build(name, platform) for name, platform in platforms.items()}
self_timed = mersar.load_config(None, {"timing.self_timed": True})
# One that was refused must leave no module behind, whose socket would be unbound.
refusals = {
    "resolution": refusal(mersar.load_config(None, {"signal.rate": "40 GHz"})),
    "self-timed": refusal(mersar.load_config(self_timed, {"signal.rate": "5 GHz"})),
    "self-timed target": refusal(self_timed, targets={"comparator": None}),
    "name": refusal(None, "my.adc"),
    "block": refusal(targets={"controller": None}),
    "not a socket": refusal(targets={"comparator": 3}),
    "an initiator": refusal(targets={"comparator": next(iter(built.values()))[1].socket}),
    "trace": refusal(trace=folder / "absent" / "adc.vcd"),
}
sc_core.sc_start(sc_core.sc_time(7.3, sc_core.SC_US))
refusals["late"] = refusal()
sc_core.sc_start()
outcomes = {name: outcome(*parts) for name, parts in built.items()}
(folder / "outcomes.json").write_text(json.dumps(outcomes | {"refusals": refusals}))
