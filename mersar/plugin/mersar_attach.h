// The modules that `mersar.attach` makes for a converter with its own port. Only cppyy compiles this.
#pragma once

#include "include/mersar.h"
#include "mersar_python.h"

namespace mersar {

// What passes to the Python models and back, laid out as in own_port.py.
struct exchange {
    transfer fields;
    int64_t operation, clock;
    double input;
    int64_t result, response, irq, next_clock;
};

// The Device of port.h, on the Python models.
class python_device {
public:
    enum operation { starting, advancing, accessing, debugging, resetting };

    python_lock mutex;
    exchange box{};
    detail::timebase time;
    int callback = 0;

    detail::timebase start(int, bool driven) {
        box.result = driven;
        call(starting);
        return time;
    }

    void advance(int64_t clock) {
        box.clock = std::max(box.clock, clock);
        if (box.clock >= box.next_clock) call(advancing);
    }

    void change_input(int64_t clock, double level) {
        advance(clock);
        box.input = level;
    }

    unsigned access(tlm::tlm_generic_payload& payload) {
        box.fields = transfer::of(payload);
        call(accessing);
        payload.set_response_status(static_cast<tlm::tlm_response_status>(box.response));
        return box.result;
    }

    unsigned debug(tlm::tlm_generic_payload& payload) {
        box.fields = transfer::of(payload);
        call(debugging);
        return box.result;
    }

    void hold_in_reset(bool held) {
        box.result = held;
        call(resetting);
    }

    bool irq() const { return box.irq; }
    int64_t next_wake() const { return box.next_clock; }

private:
    void call(operation wanted) {
        box.operation = wanted;
        if (!python_on_deep_stack(callback)) throw detail::failure(python_failure);
    }
};

template <unsigned Bits>
struct python_adc : detail::port<python_device, Bits> {
    python_adc(sc_core::sc_module_name name, int callback, uint64_t ticks, uint64_t clocks)
        : detail::port<python_device, Bits>(name) {
        this->device.callback = callback;
        this->device.time.ticks = ticks, this->device.time.clocks = clocks;
    }

    // It is never deleted: SystemC allows that only after the simulation, whose end is the host's to choose.
    static python_adc* make(const char* name, int callback, uint64_t ticks, uint64_t clocks) {
        return new python_adc(name, callback, ticks, clocks);
    }

    tlm::tlm_target_socket<Bits>& target() { return this->socket; }
    uintptr_t exchange_address() { return reinterpret_cast<uintptr_t>(&this->device.box); }

    // Returns the last clock that the models have then run.
    int64_t catch_up() {
        this->at_present([] {});
        return this->device.box.clock;
    }
};

// A helper that has opened a platform. Until a module takes it, the host's platform is as it was.
struct opened_helper {
    detail::fast_device device;
    std::string problem;

    opened_helper(const std::vector<std::string>& command, uintptr_t job, size_t bytes) {
        try {
            device.ahead.link->start(command, "");
            device.open(detail::request::open_job, std::string(reinterpret_cast<const char*>(job), bytes));
        } catch (const detail::failure& error) {
            problem = error.what();
        }
    }
};

template <unsigned Bits>
struct attached_adc : basic_adc<Bits> {
    attached_adc(sc_core::sc_module_name name, opened_helper& opened)
        : basic_adc<Bits>(name, typename basic_adc<Bits>::unopened()) {
        this->device.take_over(opened.device);
    }

    static attached_adc* make(const char* name, opened_helper& opened) {
        return new attached_adc(name, opened);
    }

    tlm::tlm_target_socket<Bits>& target() { return this->socket; }

    void trace_from_the_start(const char* path) { this->ask(detail::request::trace, path, 0, -1); }

    // The answer stays in `answer`, where Python reads its bytes.
    size_t request(int kind) { return (answer = this->ask_result(detail::request(kind))).size(); }
    uintptr_t answer_address() { return reinterpret_cast<uintptr_t>(answer.data()); }

private:
    std::string answer;
};

}  // namespace mersar
