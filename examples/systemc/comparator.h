// A comparator that takes the place of mersar's. Like a real latch, it is slow on a small difference.
#pragma once

#include <cmath>
#include <cstdint>
#include <cstring>

#include <systemc>
#include <tlm>
#include <tlm_utils/simple_target_socket.h>

#include "mersar_levels.h"

struct Latch : sc_core::sc_module {
    tlm_utils::simple_target_socket<Latch> socket{"socket"};
    double slow_within_lsb = 0;  // A smaller difference takes a second clock.

    explicit Latch(sc_core::sc_module_name name) : sc_module(name) {
        socket.register_b_transport(this, &Latch::b_transport);
    }

    void b_transport(tlm::tlm_generic_payload& payload, sc_core::sc_time& delay) {
        const mersar::levels& levels = *payload.get_extension<mersar::levels>();
        const double difference = levels.input_lsb - levels.reference_lsb;
        wait(delay + levels.clock_period * (std::abs(difference) < slow_within_lsb ? 2 : 1));
        delay = sc_core::SC_ZERO_TIME;
        const uint32_t below = difference < 0;
        std::memcpy(payload.get_data_ptr(), &below, sizeof below);
        payload.set_response_status(tlm::TLM_OK_RESPONSE);
    }
};
