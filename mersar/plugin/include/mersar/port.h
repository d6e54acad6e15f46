// The sc_module around a converter that has its own port. Internal to mersar.h.
#pragma once

#ifndef SC_INCLUDE_DYNAMIC_PROCESSES
#define SC_INCLUDE_DYNAMIC_PROCESSES
#endif
#include <systemc>
#include <tlm>

#include <sysc/kernel/sc_dynamic_processes.h>
#include <tlm_utils/simple_target_socket.h>

#include <cmath>
#include <functional>
#include <memory>
#include <mutex>
#include <string>
#include <utility>

#include "pins.h"
#include "timebase.h"

namespace mersar {
namespace detail {

// The Device has its own time: the last clock that it was advanced to. An access advances it to the caller's
// time plus its delay, which may be ahead of SystemC. It never goes back, so an access from an earlier time
// sees it as it is.
//
// A Device has these members, which may throw `failure`:
//   mutex                              what guards it
//   start(exponent, driven)            returns the timebase. A tick is 10^exponent fs
//   advance(clock)                     runs the converter through this clock
//   change_input(clock, level)         the level of a driven input after this clock's edge
//   access(payload)                    sets the response, and returns the clocks taken
//   debug(payload)                     returns the bytes moved
//   hold_in_reset(bool)
//   irq()
//   next_wake()                        the interrupt will not rise before this clock
template <class Device, unsigned Bits>
class port : public sc_core::sc_module, public pins {
public:
    tlm_utils::simple_target_socket<port, Bits> socket{"socket"};

    // `handler` is called with the interrupt's level whenever that changes, from a SystemC process or from
    // within b_transport. It may access the converter, and must not wait. To drive a signal, bind `irq`:
    // the handler runs in more than one process, so a signal that it writes needs SC_UNCHECKED_WRITERS.
    void on_irq(std::function<void(bool)> handler) { irq_handler = std::move(handler); }

    // Reset the converter now, as a pulse of no length on `reset` would.
    void pulse_reset() {
        at_present([&] {
            device.hold_in_reset(true);
            if (!is_in_reset) device.hold_in_reset(false);
        });
        alarm.notify(sc_core::SC_ZERO_TIME);
        set_level(false);
    }

protected:
    explicit port(const sc_core::sc_module_name& module_name) : sc_module(module_name) {
        // This socket denies DMI, and serves a non-blocking initiator from a thread of its own.
        socket.register_b_transport(this, &port::b_transport);
        socket.register_transport_dbg(this, &port::transport_dbg);
    }

    // Do something with the device, unless it has failed. Returns whether that went well.
    template <class Work>
    bool guarded(Work work) {
        try {
            std::lock_guard<decltype(device.mutex)> lock(device.mutex);
            if (has_failed) return false;
            work();
            return true;
        } catch (const failure& error) {
            has_failed = error.is_fatal;
            SC_REPORT_ERROR("mersar", (std::string(name()) + ": " + error.what()).c_str());
        }
        return false;
    }

    // The same, with the converter brought up to SystemC's time.
    template <class Work>
    bool at_present(Work work) {
        return guarded([&] {
            read_pins();
            device.advance(time.clock_at(now()));
            work();
        });
    }

    void before_end_of_elaboration() override { bind_defaults_last(); }

    void end_of_elaboration() override {
        const double seconds = sc_core::sc_get_time_resolution().to_seconds();
        guarded([&] { time = device.start(int(std::lround(std::log10(seconds))) + 15, is_driven); });
        is_elaborated = true;
        spawn("drive_irq", alarm, &port::drive_irq);
        spawn("follow_reset", reset.value_changed_event(), &port::follow_reset);
        if (is_driven) spawn("follow_input", input.value_changed_event(), &port::follow_input);
    }

    static uint64_t now() { return sc_core::sc_time_stamp().value(); }

    Device device;
    timebase time;

private:
    void spawn(const char* process_name, const sc_core::sc_event& trigger, void (port::*body)()) {
        sc_core::sc_spawn_options options;
        options.spawn_method();
        options.set_sensitivity(&trigger);
        sc_core::sc_spawn([this, body] { (this->*body)(); }, process_name, &options);
    }

    void b_transport(tlm::tlm_generic_payload& payload, sc_core::sc_time& delay) {
        payload.set_dmi_allowed(false);
        payload.set_response_status(tlm::TLM_GENERIC_ERROR_RESPONSE);
        const bool is_write = payload.is_write();
        if (!payload.get_data_ptr() && (is_write || payload.is_read())) return;
        bool before = false, after = false;
        const bool served = guarded([&] {
            read_pins();
            device.advance(time.clock_at(now() + delay.value()));
            before = device.irq();
            if (const unsigned clocks = device.access(payload)) delay += duration(clocks);
            after = device.irq();
        });
        if (!served) return;
        // A read can only put the next interrupt off, and an alarm that comes too early does no harm.
        if (is_write || before != level || after != level) alarm.notify(sc_core::SC_ZERO_TIME);
        if (before != after) set_level(before);
        // The handler may have accessed the converter in its turn.
        if (before != after && irq_handler) guarded([&] { after = device.irq(); });
        set_level(after);
    }

    // It may come from another thread of the operating system, so it notifies no event and writes no signal.
    unsigned transport_dbg(tlm::tlm_generic_payload& payload) {
        unsigned moved = 0;
        if (payload.get_data_ptr()) at_present([&] { moved = device.debug(payload); });
        if (payload.is_write()) after_debug.request();
        return moved;
    }

    const sc_core::sc_time& duration(unsigned clocks) {
        if (clocks != last_clocks) last_duration = sc_core::sc_time::from_value(time.tick_of(clocks));
        last_clocks = clocks;
        return last_duration;
    }

    void set_level(bool new_level) {
        if (new_level == level) return;
        level = new_level;
        has_fallen |= !level;
        if (irq_handler) irq_handler(level);
    }

    // The only writer of the signal.
    void drive_irq() {
        bool present = false;
        int64_t wake = never;
        at_present([&] {
            present = device.irq();
            wake = device.next_wake();
        });
        const uint64_t tick = wake == never ? last_tick : time.tick_of(wake);
        if (tick < last_tick) alarm.notify(sc_core::sc_time::from_value(tick - now()));
        set_level(present);
        // An initiator that runs ahead can clear the interrupt and meet the next before this process runs.
        // The signal then dips for a delta cycle, so that no edge is lost.
        const bool dips = level && has_fallen && irq.read();
        irq.write(level && !dips);
        has_fallen = false;
        if (dips) alarm.notify(sc_core::SC_ZERO_TIME);
    }

    // Every access calls this too, because its process may run before the two that follow the signals.
    void read_pins() {
        if (!is_elaborated) return;
        // As for a flip-flop, a change at an edge's very tick comes too late for that edge.
        if (is_driven) device.change_input(time.clock_at(now()), input.read());
        if (reset.read() == is_in_reset) return;
        is_in_reset = !is_in_reset;
        device.advance(time.clock_at(now()));
        device.hold_in_reset(is_in_reset);
    }

    void follow_reset() {
        guarded([&] { read_pins(); });
        alarm.notify(sc_core::SC_ZERO_TIME);
    }

    void follow_input() {
        guarded([&] { read_pins(); });
    }

    sc_core::sc_event alarm;
    async_trigger after_debug{"after_debug", [this] { alarm.notify(sc_core::SC_ZERO_TIME); }};
    std::function<void(bool)> irq_handler;
    sc_core::sc_time last_duration;
    unsigned last_clocks = 0;
    bool level = false, has_fallen = false, has_failed = false, is_elaborated = false, is_in_reset = false;
};

}  // namespace detail
}  // namespace mersar
