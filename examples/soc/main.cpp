// A CPU, a bus, a RAM and a DMA around a mersar converter: soc PLATFORM.toml [FOLDER]
//
// With a folder, it also writes a report and a trace there. The exit status is 1 if a sample was lost.
#include <mersar.h>

#include <iostream>
#include <numeric>

#include "cpu.h"

using namespace sc_core;

int sc_main(int argc, char** argv) {
    mersar::adc adc{"adc", argc > 1 ? argv[1] : "platform.toml"};
    Ram ram{"ram"};
    Dma dma{"dma"};
    Cpu cpu{"cpu", dma.done};
    Bus bus{"bus"};
    sc_signal<bool> irq{"irq"};

    cpu.socket.bind(bus.in);
    dma.socket.bind(bus.in);
    bus.out.bind(ram.socket);
    bus.out.bind(adc.socket);
    bus.out.bind(dma.registers);
    adc.irq.bind(irq);
    cpu.irq.bind(irq);

    tlm::tlm_global_quantum::instance().set(sc_time(10, SC_US));
    sc_start();

    std::cout << cpu.codes << " codes in " << cpu.interrupts << " interrupts, with the sum "
              << std::accumulate(ram.words.begin(), ram.words.end(), uint64_t(0)) << "\n"
              << cpu.dropped << " dropped, " << cpu.overruns << " lost to a full FIFO\n\n"
              << adc.summary();
    if (argc > 2) {
        adc.write_report(argv[2]);
        adc.write_trace(std::string(argv[2]) + "/adc.vcd", sc_time(50, SC_US), sc_time(100, SC_US));
    }
    return cpu.dropped || cpu.overruns;
}
