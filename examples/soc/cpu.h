// A loosely timed CPU. Its firmware uses mersar_driver.h, and has the DMA move the codes to RAM.
#pragma once

#include <mersar_driver.h>
#include <tlm_utils/tlm_quantumkeeper.h>

#include "dma.h"

struct Cpu : sc_core::sc_module {
    tlm_utils::simple_initiator_socket<Cpu> socket{"socket"};
    sc_core::sc_in<bool> irq{"irq"};

    uint32_t codes = 0, interrupts = 0, dropped = 0, overruns = 0;

    Cpu(sc_core::sc_module_name name, const sc_core::sc_event& dma_irq) : sc_module(name), dma_done(dma_irq) {
        sc_core::sc_spawn([this] { run_firmware(); }, "run");
    }

private:
    void run_firmware() {
        keeper.reset();
        const mersar_driver adc = {read_adc, write_adc, this};
        const uint32_t watermark = (read(ADC + MERSAR_DEPTH) + 1) / 2;
        if (!mersar_start(&adc, watermark)) SC_REPORT_ERROR("soc", "no converter answers at ADC");
        do {
            wait_for_interrupt();
            move_to_ram(mersar_begin_drain(&adc));
        } while (!mersar_end_drain(&adc));
        // A lost sample leaves no mark among the codes. Only these counters tell.
        dropped = read(ADC + MERSAR_DROPPED);
        overruns = read(ADC + MERSAR_OVERRUNS);
    }

    // The driver's two hooks.
    static uint32_t read_adc(void* cpu, uint32_t offset) {
        return static_cast<Cpu*>(cpu)->read(ADC + offset);
    }

    static void write_adc(void* cpu, uint32_t offset, uint32_t word) {
        static_cast<Cpu*>(cpu)->write(ADC + offset, word);
    }

    void wait_for_interrupt() {
        keeper.sync();
        while (!irq.read()) wait(irq.posedge_event());
        interrupts++;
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
