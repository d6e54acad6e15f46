// The sc_module of the Python models on the shared port, in a host's platform. plug.py is its other half.
#pragma once

#include <functional>
#include <memory>
#include <vector>

#include "mersar_scheduler.h"

#include <tlm_utils/simple_initiator_socket.h>
#include <tlm_utils/simple_target_socket.h>

#include "../../plugin/include/mersar/pins.h"
#include "mersar_levels.h"

namespace mersar {

// The arguments and results of a call to a user's target, laid out as in plug.py.
struct outcall {
    uint64_t address;
    uint64_t data;
    uint64_t start_tick;
    uint64_t elapsed_ticks;
    double input_lsb;
    double reference_lsb;
    uint32_t length;
    int32_t command;
    int32_t response;
};

using any_target_socket = tlm::tlm_base_target_socket_b<32>;

bool is_target_socket(sc_core::sc_object* object) { return dynamic_cast<any_target_socket*>(object); }

class plug : public scheduler, public detail::pins {
public:
    plug(const sc_core::sc_module_name& name, int on_request, int on_debug, uint64_t clock_ticks)
        : scheduler(name), on_request(on_request), on_debug(on_debug) {
        extension.clock_period = sc_core::sc_time::from_value(clock_ticks);
        outgoing.set_extension(&extension);
    }

    // It waits for the bus, as a write to RESET does.
    void pulse_reset() {
        queue_reset(reset_rises);
        if (!is_in_reset) queue_reset(reset_falls);
        request_arrived.notify(sc_core::SC_ZERO_TIME);
    }

    uintptr_t mailbox_address() { return reinterpret_cast<uintptr_t>(&mailbox); }
    uintptr_t outcall_address() { return reinterpret_cast<uintptr_t>(&call); }

    // The oldest request is over. A read's bytes are already in place.
    void respond(int response) {
        accepted.front()->response = response;
        accepted.front()->done.notify(sc_core::SC_ZERO_TIME);
        accepted.pop_front();
    }

    void set_irq(bool level) {
        irq_level = level;
        if (!defers) irq_changed.notify();
    }

    bool has_input() const { return is_driven; }

    // As a flip-flop would see it: a change at this very tick comes too late.
    double input_before(uint64_t tick) {
        forget_before(tick);
        return history.front().second;
    }

    // Targets are numbered in the order of these calls.
    void add_target(const char* name, sc_core::sc_object* socket) {
        users_targets.emplace_back(name, dynamic_cast<any_target_socket*>(socket));
    }

    // Make the call from a thread, where the target may wait. The running process resumes after it.
    void call_target(int number) {
        callee = number;
        hold();
        called.notify();
    }

    unsigned debug_target(int number) {
        return users_targets[number].second->get_base_interface().transport_dbg(prepare_outgoing());
    }

    void b_transport(tlm::tlm_generic_payload& payload, sc_core::sc_time& delay) {
        if (delay != sc_core::SC_ZERO_TIME) sc_core::wait(delay);
        delay = sc_core::SC_ZERO_TIME;
        payload.set_dmi_allowed(false);
        uint8_t* bytes = payload.get_data_ptr();
        const bool has_data = payload.is_read() || payload.is_write();
        if (has_data && !bytes) return payload.set_response_status(tlm::TLM_GENERIC_ERROR_RESPONSE);

        // The request owns a copy, because the caller may be reset or killed while it waits.
        auto pending = std::make_shared<request>();
        transfer& fields = pending->fields = transfer::of(payload);
        if (has_data) pending->data.assign(bytes, bytes + fields.length);
        fields.data = pending->data.data();
        if (fields.enables) {
            pending->enables.assign(fields.enables, fields.enables + fields.enables_length);
            pending->enables.push_back(0);  // Even an empty list must have an address.
            fields.enables = pending->enables.data();
        }
        note_reset();  // This process may run before the one that follows the signal.
        arrived.push_back(pending);
        request_arrived.notify();
        sc_core::wait(pending->done);
        if (payload.is_read() && pending->response == tlm::TLM_OK_RESPONSE)
            std::copy(pending->data.begin(), pending->data.end(), bytes);
        payload.set_response_status(static_cast<tlm::tlm_response_status>(pending->response));
    }

    // It may come from another thread of the operating system.
    unsigned transport_dbg(tlm::tlm_generic_payload& payload) {
        if (!payload.get_data_ptr()) return 0;
        const std::lock_guard<python_lock> guard(the_python_lock);
        mailbox = transfer::of(payload);
        defers = true;
        const bool succeeded = python_on_deep_stack(on_debug);
        defers = false;
        if (payload.is_write()) debugged.request();
        if (!succeeded) SC_REPORT_ERROR("mersar", python_failure.c_str());
        return succeeded ? mailbox.length : 0;
    }

private:
    // Beside the commands of TLM, as in plug.py.
    enum { reset_rises = 3, reset_falls = 4 };

    struct request {
        transfer fields{};
        std::vector<uint8_t> data, enables;
        int response = tlm::TLM_INCOMPLETE_RESPONSE;
        sc_core::sc_event done;
    };
    using initiator = tlm_utils::simple_initiator_socket<plug, 32>;

    void accept_requests() {
        const std::lock_guard<python_lock> guard(the_python_lock);
        for (; !arrived.empty(); arrived.pop_front()) {
            accepted.push_back(arrived.front());
            mailbox = arrived.front()->fields;
            call_python(on_request);
        }
    }

    void note_reset() {
        if (reset.read() == is_in_reset) return;
        is_in_reset = reset.read();
        queue_reset(is_in_reset ? reset_rises : reset_falls);
        request_arrived.notify();
    }

    void queue_reset(int edge) {
        arrived.push_back(std::make_shared<request>());
        arrived.back()->fields.command = edge;
    }

    void after_debug() {
        const std::lock_guard<python_lock> guard(the_python_lock);
        wake_deferred();
        irq_changed.notify(sc_core::SC_ZERO_TIME);
    }

    void forget_before(uint64_t tick) {
        while (history.size() > 1 && history[1].first < tick) history.pop_front();
    }

    // While a target waits, the models fall behind SystemC's time, and then need the input as it was.
    void note_input() {
        if (history.size() > 1 && history.back().first == now()) history.pop_back();
        history.emplace_back(now(), input.read());
        forget_before(horizon());
    }

    tlm::tlm_generic_payload& prepare_outgoing() {
        outgoing.set_command(static_cast<tlm::tlm_command>(call.command));
        outgoing.set_address(call.address);
        outgoing.set_data_ptr(reinterpret_cast<uint8_t*>(&call.data));
        outgoing.set_data_length(call.length);
        outgoing.set_streaming_width(call.length);
        outgoing.set_dmi_allowed(false);
        outgoing.set_response_status(tlm::TLM_INCOMPLETE_RESPONSE);
        return outgoing;
    }

    void call_targets() {
        for (;;) {
            sc_core::wait(called);
            const uint64_t start = std::max(now(), call.start_tick);
            sc_core::sc_time delay = sc_core::sc_time::from_value(start - now());
            extension.input_lsb = call.input_lsb;
            extension.reference_lsb = call.reference_lsb;
            (*initiators[callee])->b_transport(prepare_outgoing(), delay);
            call.elapsed_ticks = std::max<uint64_t>(start, now() + delay.value()) - start;
            call.reference_lsb = extension.reference_lsb;
            call.response = outgoing.get_response_status();
            proceed();
        }
    }

    void before_end_of_elaboration() override {
        scheduler::before_end_of_elaboration();
        bind_defaults_last();
        for (auto& each : users_targets) {
            initiators.push_back(new initiator((each.first + "_socket").c_str()));
            initiators.back()->bind(*each.second);
        }
        if (!initiators.empty()) sc_core::sc_spawn([this] { call_targets(); }, "call_targets");
        spawn_method("accept_requests", request_arrived, [this] { accept_requests(); });
        spawn_method("drive_irq", irq_changed, [this] { irq.write(irq_level); });
    }

    void end_of_elaboration() override {
        spawn_method("note_reset", reset.value_changed_event(), [this] { note_reset(); });
        if (is_driven) spawn_method("note_input", input.value_changed_event(), [this] { note_input(); });
    }

    const int on_request, on_debug;
    transfer mailbox{};
    std::deque<std::shared_ptr<request>> arrived, accepted;
    sc_core::sc_event request_arrived, irq_changed, called;
    detail::async_trigger debugged{"after_debug", [this] { after_debug(); }};
    bool irq_level = false, is_in_reset = false;
    std::deque<std::pair<uint64_t, double>> history;

    std::vector<std::pair<std::string, any_target_socket*>> users_targets;
    std::vector<initiator*> initiators;
    outcall call{};
    int callee = 0;
    tlm::tlm_generic_payload outgoing;
    levels extension;
};

template <unsigned Bits>
struct plug_with_socket : plug {
    plug_with_socket(sc_core::sc_module_name name, int on_request, int on_debug, uint64_t clock_ticks)
        : plug(name, on_request, on_debug, clock_ticks) {
        // This socket denies DMI, and serves a non-blocking initiator from a thread of its own.
        socket.register_b_transport(this, &plug::b_transport);
        socket.register_transport_dbg(this, &plug::transport_dbg);
    }

    // It is never deleted: SystemC allows that only after the simulation, whose end is the host's to choose.
    static plug_with_socket* make(const char* name, int on_request, int on_debug, uint64_t clock_ticks) {
        return new plug_with_socket(name, on_request, on_debug, clock_ticks);
    }

    tlm::tlm_target_socket<Bits>& target() { return socket; }

private:
    tlm_utils::simple_target_socket<plug, Bits> socket{"socket"};
};

}  // namespace mersar
