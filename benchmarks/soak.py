"""Sends a million transactions from a C++ initiator to an attached converter, and watches the memory.

The converter runs all the while on a driven input, with a C++ comparator that waits.
Usage: python benchmarks/soak.py [TRANSACTIONS]
"""

import resource
import sys
import time
from pathlib import Path

import cppyy

import mersar

EXAMPLES = Path(__file__).parents[1] / "examples" / "systemc"
STRETCHES = 10
MOST_GROWTH_MB = 5
TRAFFIC = """
struct Traffic : sc_core::sc_module {
    tlm_utils::simple_initiator_socket<Traffic> socket{"socket"};
    sc_core::sc_signal<double> analog{"analog"};
    long sent = 0, unexpected = 0, codes = 0, stretch;

    Traffic(sc_core::sc_module_name name, long stretch) : sc_module(name), stretch(stretch) {
        sc_core::sc_spawn([this] { run(); });
    }

    void run() {
        uint32_t words[64] = {MERSAR_CONTROL_ENABLE};
        send(tlm::TLM_WRITE_COMMAND, MERSAR_CONTROL, words, 1);
        for (;;) {
            analog.write(sent % 251);
            send(tlm::TLM_WRITE_COMMAND, MERSAR_TREE + 4 * (sent % 510), words, 1);
            send(tlm::TLM_READ_COMMAND, 0x38, words, 1, tlm::TLM_ADDRESS_ERROR_RESPONSE);
            send(tlm::TLM_READ_COMMAND, MERSAR_LEVEL, words, 1);
            codes += words[0];
            if (words[0]) send(tlm::TLM_READ_COMMAND, MERSAR_FIFO, words, words[0]);
        }
    }

    void send(tlm::tlm_command command, uint64_t address, uint32_t* words, unsigned count,
              tlm::tlm_response_status expected = tlm::TLM_OK_RESPONSE) {
        tlm::tlm_generic_payload payload;
        payload.set_command(command);
        payload.set_address(address);
        payload.set_data_ptr(reinterpret_cast<unsigned char*>(words));
        payload.set_data_length(4 * count);
        payload.set_streaming_width(4);
        sc_core::sc_time delay;
        socket->b_transport(payload, delay);
        unexpected += payload.get_response_status() != expected;
        if (++sent % stretch == 0) sc_core::sc_pause();
    }
};
"""


def resident_mb():
    return int(Path("/proc/self/statm").read_text().split()[1]) * resource.getpagesize() / 1e6


def main(transactions):
    mersar.load_systemc()
    for header in ("cpu.h", "comparator.h"):
        cppyy.include(str(EXAMPLES / header))
    cppyy.cppdef(TRAFFIC)
    latch, traffic = cppyy.gbl.Latch("latch"), cppyy.gbl.Traffic("traffic", transactions // STRETCHES)
    config = mersar.load_config(None, {"adc.bits": 8, "adc.clocks_per_sample": 32, "dsp.adapt": False})
    adc = mersar.attach(config, targets={"comparator": latch.socket})
    traffic.socket.bind(adc.socket)
    adc.input.bind(traffic.analog)

    sizes, began = [], time.process_time()
    for _ in range(STRETCHES):
        cppyy.gbl.sc_core.sc_start()
        summary = adc.result().summary
        sizes.append(resident_mb())
        print(f"{traffic.sent:9,} transactions  {sizes[-1]:6.1f} MB")
    seconds, growth = time.process_time() - began, sizes[-1] - sizes[1]
    print(
        f"{traffic.sent / seconds:,.0f} transactions a CPU second, {traffic.unexpected} unexpected responses"
    )
    print(f"{traffic.codes:,} codes read, {summary['code_errors']} wrong, {summary['dropped']} dropped")
    print(f"Memory grew by {growth:.1f} MB after the second stretch")
    return int(bool(traffic.unexpected or summary["code_errors"] or growth > MOST_GROWTH_MB))


if __name__ == "__main__":
    sys.exit(main(int(sys.argv[1]) if len(sys.argv) > 1 else 1_000_000))
