// For a C++ target that takes the place of one of the converter's blocks.
#pragma once

#include <systemc>
#include <tlm>

namespace mersar {

// Every b_transport to such a target carries this: payload.get_extension<mersar::levels>().
struct levels : tlm::tlm_extension<levels> {
    double input_lsb = 0;           // The held input.
    double reference_lsb = 0;       // The DAC's output. A DAC finds the ideal level here, and may change it.
    sc_core::sc_time clock_period;  // The converter's, to the nearest step of the time resolution.

    tlm::tlm_extension_base* clone() const override { return new levels(*this); }
    void copy_from(const tlm::tlm_extension_base& other) override {
        *this = static_cast<const levels&>(other);
    }
};

}  // namespace mersar
