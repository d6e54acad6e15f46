// A DMA that copies from one address to another, and increments both.
#pragma once

#include <algorithm>

#include <tlm_utils/simple_initiator_socket.h>

#include "bus.h"

// Writing the length starts a copy.
constexpr uint32_t DMA_FROM = 0x0, DMA_TO = 0x4, DMA_BYTES = 0x8;

struct Dma : sc_core::sc_module {
    tlm_utils::simple_target_socket<Dma> registers{"registers"};
    tlm_utils::simple_initiator_socket<Dma> socket{"socket"};
    sc_core::sc_event done;

    explicit Dma(sc_core::sc_module_name name) : sc_module(name) {
        registers.register_b_transport(this, &Dma::write);
        sc_core::sc_spawn([this] { run(); }, "run");
    }

private:
    void write(tlm::tlm_generic_payload& payload, sc_core::sc_time& delay) {
        const uint64_t address = payload.get_address();
        if (!payload.is_write() || address > DMA_BYTES || address % 4 || payload.get_data_length() != 4)
            return payload.set_response_status(tlm::TLM_GENERIC_ERROR_RESPONSE);
        std::memcpy(&words[address / 4], payload.get_data_ptr(), 4);
        if (address == DMA_BYTES) start.notify(delay);
        payload.set_response_status(tlm::TLM_OK_RESPONSE);
    }

    void run() {
        for (;;) {
            wait(start);
            const uint32_t from = words[DMA_FROM / 4], to = words[DMA_TO / 4], bytes = words[DMA_BYTES / 4];
            unsigned char burst[64];
            sc_core::sc_time delay;
            for (uint32_t at = 0; at < bytes; at += sizeof burst) {
                const unsigned length = std::min<unsigned>(sizeof burst, bytes - at);
                transport(socket, tlm::TLM_READ_COMMAND, from + at, burst, length, delay);
                transport(socket, tlm::TLM_WRITE_COMMAND, to + at, burst, length, delay);
            }
            done.notify(delay);
        }
    }

    uint32_t words[3] = {};
    sc_core::sc_event start;
};
