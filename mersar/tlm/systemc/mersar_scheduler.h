// Runs Python generators as SystemC processes.
//
// Each is an SC_METHOD, so Python stays on the main stack and never blocks on a thread's.
#pragma once

#include <algorithm>
#include <cstdint>
#include <deque>
#include <string>
#include <systemc>
#include <vector>

#include <sysc/kernel/sc_dynamic_processes.h>

#include "mersar_python.h"

namespace mersar {

uint64_t now() { return sc_core::sc_time_stamp().value(); }

template <class Body>
void spawn_method(const std::string& name, const sc_core::sc_event& trigger, Body body) {
    sc_core::sc_spawn_options options;
    options.spawn_method();
    options.set_sensitivity(&trigger);
    sc_core::sc_spawn(body, name.c_str(), &options);
}

// A process is due at a tick of SystemC's time, and has a turn. It runs once its tick has come and no
// process of the same scheduler has an earlier turn. Turns order the phases of one clock without
// counting on delta cycles, which the host shares.
class scheduler : public sc_core::sc_module {
public:
    explicit scheduler(const sc_core::sc_module_name& name) : sc_module(name) {}

    // The process is due at once. Returns its index.
    int spawn(const char* name, int callback) {
        processes.emplace_back();
        processes.back().name = name;
        processes.back().callback = callback;
        return processes.size() - 1;
    }

    void wake(int index, int64_t turn, uint64_t tick) {
        if (defers) return deferred.push_back({index, turn, tick});
        process& sleeper = processes[index];
        sleeper.turn = turn;
        sleeper.tick = tick;
        sleeper.alarm.notify(sc_core::sc_time::from_value(tick - std::min(tick, now())));
    }

    void stop() {
        stopped = true;
        sc_core::sc_pause();
    }

protected:
    void before_end_of_elaboration() override {
        for (process& each : processes)
            spawn_method(each.name, each.alarm, [this, p = &each] { step(*p); });
    }

    // Keep every process back until `proceed`, which resumes the one that is running now.
    void hold() { holder = running; }

    void proceed() { holder->alarm.notify(); }

    // No process will run with a tick before this one.
    uint64_t horizon() const {
        uint64_t tick = std::min(now(), holder ? holder->tick : now());
        for (const process& each : processes)
            if (each.turn != asleep) tick = std::min(tick, each.tick);
        return tick;
    }

    // A debug transaction must leave SystemC alone. What it wakes is kept until `wake_deferred`.
    bool defers = false;

    void wake_deferred() {
        for (const deferred_wake& each : deferred) wake(each.index, each.turn, each.tick);
        deferred.clear();
    }

private:
    struct deferred_wake {
        int index;
        int64_t turn;
        uint64_t tick;
    };

    static constexpr int64_t asleep = INT64_MAX;

    struct process {
        std::string name;
        int callback = 0;
        int64_t turn = 0;
        uint64_t tick = 0;
        sc_core::sc_event alarm;
    };

    bool may_run(const process& due) const {
        if (holder) return holder == &due;
        for (const process& other : processes)
            if (other.turn < due.turn) return false;
        return true;
    }

    void step(process& due) {
        if (stopped) return;
        // A reset wakes every process, and may leave behind an alarm from before the reset.
        if (holder != &due && due.turn == asleep) return;
        if (due.tick > now()) return due.alarm.notify(sc_core::sc_time::from_value(due.tick - now()));
        if (!may_run(due)) return sc_core::next_trigger(stepped);
        due.turn = asleep;
        running = &due;
        holder = nullptr;
        call_python(due.callback);
        stepped.notify();
    }

    std::deque<process> processes;
    std::vector<deferred_wake> deferred;
    process* running = nullptr;
    process* holder = nullptr;
    bool stopped = false;
    sc_core::sc_event stepped;
};

// For a process that has SystemC to itself. A tick is 1000^`thousands` femtoseconds.
scheduler* standalone(int thousands) {
    using namespace sc_core;
    const sc_time_unit units[] = {SC_FS, SC_PS, SC_NS, SC_US, SC_MS, SC_SEC};
    sc_report_handler::set_actions(SC_ID_DEFAULT_TIME_UNIT_CHANGED_, SC_DO_NOTHING);
    sc_set_time_resolution(1, units[thousands]);
    return new scheduler(sc_module_name("adc"));
}

void run() { sc_core::sc_start(); }

}  // namespace mersar
