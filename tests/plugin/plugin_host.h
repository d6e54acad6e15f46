// The C++ side of a host for the plugin's tests: an initiator that follows a script, targets, and a source.
#include <cstring>
#include <vector>

#include <tlm_utils/simple_initiator_socket.h>
#include <tlm_utils/simple_target_socket.h>

#include "mersar_levels.h"

namespace host {

using namespace sc_core;

enum Kind { BLOCKING, NON_BLOCKING, DEBUG, DMI, UNTIL, UNTIL_IRQ, NO_DATA, KILLED };

struct Step {
    int kind, command;
    uint64_t address;
    unsigned length, width;
    std::vector<int> data, enables;
    uint64_t ps;  // The incoming delay; for UNTIL, the time.
    int deltas;   // Waited first.

    int status = 0;  // For DEBUG, the bytes moved; for DMI, whether it was granted.
    bool irq = false, dmi_hint = false;
    uint64_t begin_ps = 0, end_ps = 0;
};

struct Initiator : sc_module {
    tlm_utils::simple_initiator_socket<Initiator> socket{"socket"};
    sc_signal<bool> irq{"irq"};
    std::vector<Step> steps;
    unsigned finished = 0;

    explicit Initiator(sc_module_name name) : sc_module(name) {
        socket.register_nb_transport_bw(this, &Initiator::respond);
        sc_spawn([this] { for (Step& step : steps) take(step), finished++; }, "run");
    }

    void add(int kind, int command, uint64_t address, unsigned length, unsigned width, std::vector<int> data,
             std::vector<int> enables, uint64_t ps, int deltas) {
        steps.push_back({kind, command, address, length, width, data, enables, ps, deltas});
    }

private:
    sc_event responded;

    tlm::tlm_sync_enum respond(tlm::tlm_generic_payload&, tlm::tlm_phase& phase, sc_time& delay) {
        if (phase != tlm::BEGIN_RESP) return tlm::TLM_ACCEPTED;
        responded.notify(delay);
        return tlm::TLM_COMPLETED;
    }

    void take(Step& step) {
        for (int i = 0; i < step.deltas; i++) wait(SC_ZERO_TIME);
        std::vector<uint8_t> data(step.data.begin(), step.data.end());
        std::vector<uint8_t> enables(step.enables.begin(), step.enables.end());
        tlm::tlm_generic_payload payload;
        payload.set_command(tlm::tlm_command(step.command));
        payload.set_address(step.address);
        payload.set_data_ptr(step.kind == NO_DATA ? nullptr : data.data());
        payload.set_data_length(step.length);
        payload.set_streaming_width(step.width);
        payload.set_byte_enable_ptr(enables.empty() ? nullptr : enables.data());
        payload.set_byte_enable_length(enables.size());
        sc_time delay = sc_time::from_value(step.ps);
        step.begin_ps = sc_time_stamp().value();
        if (step.kind == UNTIL) {
            wait(delay - sc_time_stamp());
        } else if (step.kind == UNTIL_IRQ) {
            if (!irq.read()) wait(irq.posedge_event());
        } else if (step.kind == DEBUG) {
            step.status = socket->transport_dbg(payload);
        } else if (step.kind == DMI) {
            tlm::tlm_dmi dmi;
            step.status = socket->get_direct_mem_ptr(payload, dmi);
        } else if (step.kind == NON_BLOCKING) {
            tlm::tlm_phase phase = tlm::BEGIN_REQ;
            if (socket->nb_transport_fw(payload, phase, delay) != tlm::TLM_COMPLETED) wait(responded);
            step.status = payload.get_response_status();
        } else if (step.kind == KILLED) {
            sc_process_handle victim = sc_spawn([&] { socket->b_transport(payload, delay); });
            wait(1, SC_PS);
            victim.kill();
        } else {
            socket->b_transport(payload, delay);
            wait(delay);
            step.status = payload.get_response_status();
        }
        step.end_ps = sc_time_stamp().value();
        step.irq = irq.read();
        step.dmi_hint = payload.is_dmi_allowed();
        step.data.assign(data.begin(), data.end());
    }
};

// A comparator, a DAC or a RAM, by what is asked of it. It takes `clocks`, or else `ps`.
struct Block : sc_module {
    tlm_utils::simple_target_socket<Block> socket{"socket"};
    std::vector<uint8_t> ram;
    int clocks = 0, deltas = 0;
    uint64_t ps = 0;
    bool waits = false;
    double offset_lsb = 0;

    Block(sc_module_name name, unsigned bytes) : sc_module(name), ram(bytes) {
        socket.register_b_transport(this, &Block::b_transport);
        socket.register_transport_dbg(this, &Block::access);
    }

    unsigned access(tlm::tlm_generic_payload& payload) {
        if (payload.get_address() + 8 > ram.size()) return 0;
        uint8_t *cell = &ram[payload.get_address()], *data = payload.get_data_ptr();
        payload.is_read() ? std::memcpy(data, cell, 8) : std::memcpy(cell, data, 8);
        return 8;
    }

    void b_transport(tlm::tlm_generic_payload& payload, sc_time& delay) {
        mersar::levels& levels = *payload.get_extension<mersar::levels>();
        delay += levels.clock_period * clocks + sc_time::from_value(ps);
        if (waits) {
            wait(delay);
            delay = SC_ZERO_TIME;
            for (int i = 0; i < deltas; i++) wait(SC_ZERO_TIME);
        }
        uint32_t* word = reinterpret_cast<uint32_t*>(payload.get_data_ptr());
        if (!ram.empty()) {
            if (!access(payload)) return payload.set_response_status(tlm::TLM_ADDRESS_ERROR_RESPONSE);
        } else if (payload.is_read()) {
            *word = levels.input_lsb + offset_lsb < levels.reference_lsb;
        } else {
            levels.reference_lsb = *word - 0.5 - offset_lsb;
        }
        payload.set_response_status(tlm::TLM_OK_RESPONSE);
    }
};

// Drives value k from k * period_ps on, `deltas` delta cycles late.
struct Source : sc_module {
    sc_signal<double> output{"output"};

    Source(sc_module_name name, std::vector<double> values, uint64_t period_ps, int deltas)
        : sc_module(name) {
        sc_spawn([=] {
            for (double value : values) {
                for (int i = 0; i < deltas; i++) wait(SC_ZERO_TIME);
                output.write(value);
                wait(sc_time::from_value(period_ps));
            }
        }, "run");
    }
};

}  // namespace host
