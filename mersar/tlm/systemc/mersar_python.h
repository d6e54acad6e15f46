// How C++ calls Python: one call at a time, on a stack that is deep enough, and with Ctrl-C kept for later.
#pragma once

#include <signal.h>
#include <unistd.h>

#include <atomic>
#include <chrono>
#include <condition_variable>
#include <cstdint>
#include <mutex>
#include <string>
#include <systemc>
#include <thread>
#include <tlm>

namespace mersar {

// The little of Python's C interface that is needed. bridge.py fills it in.
struct {
    int (*holds_gil)();
    void* (*release_gil)();
    void (*restore_gil)(void*);
    int (*ensure_gil)();
    void (*end_ensure_gil)(int);
    int (*run_signal_handlers)();
    void (*clear_error)();
} python_api;

uintptr_t python_api_address() { return reinterpret_cast<uintptr_t>(&python_api); }

bool (*python)(int) = nullptr;
std::string python_failure;

void set_python(bool (*dispatch)(int)) { python = dispatch; }
void set_failure(const char* text) { python_failure = text; }

// Whoever waits for another thread must let that one have the GIL.
struct without_gil {
    void* const state = python_api.holds_gil() ? python_api.release_gil() : nullptr;
    ~without_gil() {
        if (state) python_api.restore_gil(state);
    }
};

std::recursive_mutex python_mutex;

// A debug transaction may come from any thread of the operating system, so all models share this lock.
struct python_lock {
    void lock() {
        if (python_mutex.try_lock()) return;
        const without_gil waiting;
        python_mutex.lock();
    }
    void unlock() { python_mutex.unlock(); }
} the_python_lock;

void call_python(int callback) {
    const std::lock_guard<python_lock> guard(the_python_lock);
    if (!python(callback)) SC_REPORT_ERROR("mersar", python_failure.c_str());
}

// An SC_THREAD's stack is too small for Python and the compilers that it may start, so a thread of the
// operating system makes such calls.
class deep_stack {
public:
    deep_stack() {
        std::thread([this] { work(); }).detach();
    }

    bool call(int callback) {
        const without_gil waiting;
        std::unique_lock<std::mutex> guard(mutex);
        wanted = callback;
        changed.notify_all();
        changed.wait(guard, [this] { return wanted < 0; });
        return succeeded;
    }

private:
    void work() {
        std::unique_lock<std::mutex> guard(mutex);
        for (;;) {
            changed.wait(guard, [this] { return wanted >= 0; });
            succeeded = python(wanted);
            wanted = -1;
            changed.notify_all();
        }
    }

    std::mutex mutex;
    std::condition_variable changed;
    int wanted = -1;
    bool succeeded = false;
};

// The caller holds the Python lock.
bool python_on_deep_stack(int callback) {
    const auto kind = sc_core::sc_get_curr_simcontext()->get_curr_proc_info()->kind;
    if (kind != sc_core::SC_THREAD_PROC_ && kind != sc_core::SC_CTHREAD_PROC_) return python(callback);
    static deep_stack* stack = nullptr;
    static pid_t owner = 0;  // A fork has none of its parent's threads.
    if (owner != getpid()) stack = new deep_stack, owner = getpid();
    return stack->call(callback);
}

// A generic payload, laid out as in transfer.py.
struct transfer {
    uint64_t address;
    uint8_t* data;
    const uint8_t* enables;
    uint32_t length, streaming_width, enables_length;
    int32_t command;

    static transfer of(const tlm::tlm_generic_payload& payload) {
        return {payload.get_address(),         payload.get_data_ptr(),
                payload.get_byte_enable_ptr(), payload.get_data_length(),
                payload.get_streaming_width(), payload.get_byte_enable_length(),
                payload.get_command()};
    }
};

// Python would raise KeyboardInterrupt in the middle of a model, or never if no model is running. So while
// SystemC runs, Ctrl-C is held back until the end of a delta cycle. There it pauses the simulation, which
// makes sc_start return, and only then does Python see it.
class interrupts : public sc_core::sc_prim_channel {
public:
    static void watch() {
        if (only) return;
        sigaction(SIGINT, nullptr, &pythons);
        if (pythons.sa_handler == SIG_DFL || pythons.sa_handler == SIG_IGN || pythons.sa_flags & SA_SIGINFO)
            return;
        only = new interrupts;
        install_handler();
        only->watcher = std::thread([] {
            for (; !only->is_over; std::this_thread::sleep_for(std::chrono::milliseconds(20))) check();
        });
    }

    static void stop() {
        if (!only || only->is_over.exchange(true)) return;
        only->watcher.join();
        struct sigaction present;
        sigaction(SIGINT, nullptr, &present);
        if (present.sa_handler == on_signal) sigaction(SIGINT, &pythons, nullptr);
    }

    // The watching thread is not in a forked child.
    static void forget() {
        if (only && !only->is_over.exchange(true)) sigaction(SIGINT, &pythons, nullptr);
    }

private:
    interrupts() : sc_prim_channel(sc_core::sc_gen_unique_name("mersar_interrupts")) {}

    static bool is_running() { return sc_core::sc_get_status() == sc_core::SC_RUNNING; }
    static void pass_on() { pythons.sa_handler(SIGINT); }

    // A second Ctrl-C does not wait.
    static void on_signal(int) {
        if (!is_running() || only->is_pending.exchange(true)) pass_on();
    }

    // Each call of signal.signal puts Python's handler back.
    static void install_handler() {
        struct sigaction action;
        sigaction(SIGINT, nullptr, &action);
        if (action.sa_handler != pythons.sa_handler) return;
        action.sa_handler = on_signal;
        sigaction(SIGINT, &action, nullptr);
    }

    // A signal handler may take no lock, so the watching thread tells SystemC for it.
    static void check() {
        if (!is_running()) return only->is_pending.exchange(false) ? pass_on() : void();
        install_handler();
        if (only->is_pending) only->async_request_update();
    }

    void update() override {
        if (!is_pending.exchange(false)) return;
        pass_on();
        const int gil = python_api.ensure_gil();
        // A handler of the host's own need not raise anything, and then the simulation goes on.
        if (python_api.run_signal_handlers() < 0) {
            python_api.clear_error();
            sc_core::sc_pause();
            pass_on();
        }
        python_api.end_ensure_gil(gil);
    }

    static interrupts* only;
    static struct sigaction pythons;
    std::atomic<bool> is_pending{false}, is_over{false};
    std::thread watcher;
};

interrupts* interrupts::only = nullptr;
struct sigaction interrupts::pythons;

bool is_elaborating() {
    return sc_core::sc_get_status() & (sc_core::SC_ELABORATION | sc_core::SC_BEFORE_END_OF_ELABORATION);
}

double resolution_seconds() { return sc_core::sc_get_time_resolution().to_seconds(); }

// The full name that a module would get if it were made now.
std::string full_name(const char* name) {
    const sc_core::sc_event probe(sc_core::sc_gen_unique_name("mersar_probe"));
    const sc_core::sc_object* parent = probe.get_parent_object();
    return parent ? std::string(parent->name()) + "." + name : name;
}

}  // namespace mersar
