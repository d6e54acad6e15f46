// A loosely timed CPU. Its firmware is an interrupt-driven driver that has the DMA move the codes to RAM.
#pragma once

#include <mersar_registers.h>
#include <tlm_utils/tlm_quantumkeeper.h>

#include "dma.h"

struct Cpu : sc_core::sc_module {
    tlm_utils::simple_initiator_socket<Cpu> socket{"socket"};
    sc_core::sc_in<bool> irq{"irq"};

    uint32_t codes = 0, interrupts = 0, dropped = 0, overruns = 0;

    Cpu(sc_core::sc_module_name name, const sc_core::sc_event& dma_irq) : sc_module(name), dma_done(dma_irq) {
        sc_core::sc_spawn([this] { run_driver(); }, "run");
    }

private:
    void run_driver() {
        keeper.reset();
        write(ADC + MERSAR_RESET, MERSAR_RESET_NOW);
        write(ADC + MERSAR_WATERMARK, (read(ADC + MERSAR_DEPTH) + 1) / 2);
        write(ADC + MERSAR_IRQ_MASK, MERSAR_STATUS_WATERMARK | MERSAR_STATUS_DONE);
        write(ADC + MERSAR_CONTROL, MERSAR_CONTROL_ENABLE);
        for (bool is_done = false; !is_done; interrupts++) {
            keeper.sync();
            while (!irq.read()) wait(irq.posedge_event());
            is_done = read(ADC + MERSAR_STATUS) & MERSAR_STATUS_DONE;
            move_to_ram(read(ADC + MERSAR_LEVEL));
        }
        // A lost sample leaves no mark among the codes. Only these counters tell.
        dropped = read(ADC + MERSAR_DROPPED);
        overruns = read(ADC + MERSAR_OVERRUNS);
    }

    void move_to_ram(uint32_t count) {
        write(DMA + DMA_FROM, ADC + MERSAR_WINDOW);
        write(DMA + DMA_TO, RAM + 4 * codes);
        write(DMA + DMA_BYTES, 4 * count, false);
        wait(dma_done);
        keeper.reset();
        codes += count;
    }

    uint32_t read(uint32_t address) {
        uint32_t word = 0;
        access(tlm::TLM_READ_COMMAND, address, word, true);
        return word;
    }

    void write(uint32_t address, uint32_t word, bool may_sync = true) {
        access(tlm::TLM_WRITE_COMMAND, address, word, may_sync);
    }

    void access(tlm::tlm_command command, uint32_t address, uint32_t& word, bool may_sync) {
        sc_core::sc_time delay = keeper.get_local_time();
        transport(socket, command, address, &word, 4, delay);
        keeper.set(delay);
        if (may_sync && keeper.need_sync()) keeper.sync();
    }

    const sc_core::sc_event& dma_done;
    tlm_utils::tlm_quantumkeeper keeper;
};
