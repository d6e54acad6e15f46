"""A Python host that never ends by itself: busy_host.py LIBRARY. It prints what test_python_host.py checks.

It loads SystemC by ctypes alone, so mersar must find that one, and find its headers.
"""

import ctypes
import json
import os
import re
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

stub = ["g++", "-xc", "-shared", "-fPIC", "-", "-o", "stub.so"]
subprocess.run(stub, input=b"int sc_main() { return 0; }", check=True)
ctypes.CDLL("./stub.so", ctypes.RTLD_GLOBAL)
ctypes.CDLL(sys.argv[1], ctypes.RTLD_LOCAL)

import cppyy  # noqa: E402

import mersar  # noqa: E402

mersar.load_systemc()
cppyy.cppdef("""
#include <tlm_utils/simple_initiator_socket.h>
struct Debugger : sc_core::sc_module {
    tlm_utils::simple_initiator_socket<Debugger> socket{"socket"};
    explicit Debugger(sc_core::sc_module_name name) : sc_module(name) {}
    uint32_t access(bool writes, uint64_t address, uint32_t word) {
        tlm::tlm_generic_payload payload;
        payload.set_command(writes ? tlm::TLM_WRITE_COMMAND : tlm::TLM_READ_COMMAND);
        payload.set_address(address);
        payload.set_data_ptr(reinterpret_cast<unsigned char*>(&word));
        payload.set_data_length(4);
        return socket->transport_dbg(payload) == 4 ? word : 0;
    }
};
""")
CONTROL, CONVERTED = 0x04, 0x24
sc_core, found = cppyy.gbl.sc_core, {}
found["libraries"] = sorted(set(re.findall(r"/\S*libsystemc\S*", Path("/proc/self/maps").read_text())))


def refusal(*args, **options):
    try:
        mersar.attach(*args, **options)
    except mersar.InputError as error:
        return str(error)


endless = mersar.load_config(None, {"signal.samples": 10**9, "adc.bits": 6})
own = mersar.load_config(endless, {"host.port": "own"})
found["refusals"] = {
    "engine": refusal(engine="embedded"),
    "models": refusal(engine="fast", models={"dac": mersar.models.Dac}),
    "targets": refusal(own, targets={"dac": None}),
    "width": refusal(socket_bits=48),
    "signal": refusal(mersar.load_config(None, {"signal.file": "absent.wav"}), engine="fast"),
}
converters = {
    "shared": mersar.attach(endless, "shared"),
    "own": mersar.attach(own, "own"),
    "fast": mersar.attach(endless, "fast", engine="fast"),
}
debuggers = {name: cppyy.gbl.Debugger(f"{name}_debugger") for name in converters}
for name, adc in converters.items():
    debuggers[name].socket.bind(adc.socket)
clock = sc_core.sc_clock("clock", sc_core.sc_time(1, sc_core.SC_US))
sc_core.sc_start(sc_core.sc_time(10, sc_core.SC_US))


def debug_and_interrupt(names, least):
    """From another thread, while SystemC runs."""
    began = sc_core.sc_time_stamp().value()
    while sc_core.sc_time_stamp().value() == began:
        time.sleep(0.01)
    for name in names:
        debuggers[name].access(True, CONTROL, 1)
    while any(debuggers[name].access(False, CONVERTED, 0) < least for name in names):
        time.sleep(0.001)
    os.kill(os.getpid(), signal.SIGINT)


def run(names, least=0):
    thread = threading.Thread(target=debug_and_interrupt, args=(names, least))
    thread.start()
    try:
        sc_core.sc_start()
    except BaseException as error:
        return type(error).__name__
    finally:
        thread.join()


found["endings"] = [run([]), run(["fast"], 100), run(list(converters), 100), run(list(converters), 300)]
found["summaries"] = {name: adc.result().summary for name, adc in converters.items()}
print(json.dumps(found))
