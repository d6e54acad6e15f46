// A CPU whose firmware drains the converter on interrupts, with mersar_driver.h.
#pragma once

#include <cstdint>
#include <vector>

#define SC_INCLUDE_DYNAMIC_PROCESSES
#include <systemc>
#include <tlm>
#include <tlm_utils/simple_initiator_socket.h>

#include <mersar_driver.h>

struct Cpu : sc_core::sc_module {
    tlm_utils::simple_initiator_socket<Cpu> socket{"socket"};
    sc_core::sc_in<bool> irq{"irq"};

    std::vector<uint64_t> tree;  // If not empty, it is loaded once `load_after` codes are in.
    size_t load_after = 0;

    std::vector<uint32_t> codes;
    uint32_t interrupts = 0;
    double comparisons_before = 0, comparisons_after = 0;  // For each code, around the load.

    explicit Cpu(sc_core::sc_module_name name) : sc_module(name) {
        sc_core::sc_spawn([this] { run(); }, "run");
    }

private:
    const mersar_driver adc = {
        [](void* cpu, uint32_t offset) { return static_cast<Cpu*>(cpu)->read(offset); },
        [](void* cpu, uint32_t offset, uint32_t word) { static_cast<Cpu*>(cpu)->write(offset, word); },
        this,
    };

    void run() {
        mersar_start(&adc, read(MERSAR_DEPTH) / 2);
        bool done = false;
        while (!done && (tree.empty() || codes.size() < load_after)) done = serve_interrupt();
        if (!tree.empty()) load_tree(done);

        // A lost sample leaves no mark among the codes. Only these counters tell.
        if (read(MERSAR_DROPPED)) SC_REPORT_WARNING("cpu", "samples were dropped: the buffer was full");
        if (read(MERSAR_OVERRUNS)) SC_REPORT_WARNING("cpu", "codes were lost: the FIFO was full");
    }

    void load_tree(bool done) {
        const Counts first = counts();
        comparisons_before = first.comparisons / first.converted;
        // This CPU takes no interrupt inside a call, so mersar_load_tree would let the FIFO overflow.
        for (size_t node = 0; node < tree.size(); node++) {
            transport(tlm::TLM_WRITE_COMMAND, MERSAR_TREE + 8 * node, &tree[node], 8, 8);
            if (irq.read()) done = serve_interrupt();
        }
        write(MERSAR_SWAP, 1);
        if (read(MERSAR_STATUS) & MERSAR_STATUS_TREE_ERROR) SC_REPORT_ERROR("cpu", "the tree was refused");

        const Counts loaded = counts();
        while (!done) done = serve_interrupt();
        const Counts last = counts();
        comparisons_after = (last.comparisons - loaded.comparisons) / (last.converted - loaded.converted);
    }

    struct Counts {
        double converted, comparisons;
    };

    // One transaction, so that no conversion comes between the two counters.
    Counts counts() {
        uint32_t words[2];
        transport(tlm::TLM_READ_COMMAND, MERSAR_CONVERTED, words, 8, 8);
        return {double(words[0]), double(words[1])};
    }

    // Drains the FIFO. Returns whether the signal has ended.
    bool serve_interrupt() {
        while (!irq.read()) wait(irq.posedge_event());
        interrupts++;
        if (const uint32_t level = mersar_begin_drain(&adc)) {
            codes.resize(codes.size() + level);
            transport(tlm::TLM_READ_COMMAND, MERSAR_FIFO, &codes[codes.size() - level], 4 * level, 4);
        }
        return mersar_end_drain(&adc);
    }

    uint32_t read(uint64_t address) {
        uint32_t word = 0;
        transport(tlm::TLM_READ_COMMAND, address, &word, 4, 4);
        return word;
    }

    void write(uint64_t address, uint32_t word) { transport(tlm::TLM_WRITE_COMMAND, address, &word, 4, 4); }

    void transport(tlm::tlm_command command, uint64_t address, void* data, unsigned length, unsigned width) {
        tlm::tlm_generic_payload payload;
        payload.set_command(command);
        payload.set_address(address);
        payload.set_data_ptr(static_cast<unsigned char*>(data));
        payload.set_data_length(length);
        payload.set_streaming_width(width);
        sc_core::sc_time delay;
        socket->b_transport(payload, delay);
        wait(delay);
        if (payload.is_response_error()) SC_REPORT_ERROR("cpu", payload.get_response_string().c_str());
    }
};
