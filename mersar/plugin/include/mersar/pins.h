// The converter's signal ports. Internal to mersar.h, and shared with the modules of `mersar.attach`.
#pragma once

#include <functional>
#include <memory>
#include <utility>

#include <systemc>

namespace mersar {
namespace detail {

// Calls `body` in the update phase, at the request of any thread of the operating system, or of code that
// runs between two sc_starts.
class async_trigger : public sc_core::sc_prim_channel {
public:
    async_trigger(const char* channel_name, std::function<void()> action)
        : sc_prim_channel(channel_name), body(std::move(action)) {}
    void request() { async_request_update(); }

private:
    void update() override { body(); }
    const std::function<void()> body;
};

// Three ports, each of which may stay unbound. A module derives from this after sc_module.
class pins {
public:
    sc_core::sc_out<bool> irq{"irq"};
    sc_core::sc_in<bool> reset{"reset"};    // Active high.
    sc_core::sc_in<double> input{"input"};  // If it is bound, it takes the place of the configured signal.

protected:
    // Call this from before_end_of_elaboration.
    void bind_defaults_last() { defaults.reset(new default_bindings(*this)); }

    bool is_driven = false;  // Whether the host bound `input`. It is known from end_of_elaboration on.

private:
    // sc_in and sc_out cannot be given an optional binding policy, and a plain sc_port would lack their
    // methods and sc_trace. So a port that the host left is bound to a signal of ours, as late as can be:
    // SystemC calls a channel that is made in before_end_of_elaboration after it has called every module.
    struct default_bindings : sc_core::sc_prim_channel {
        explicit default_bindings(pins& ports) : sc_prim_channel("default_bindings"), owner(ports) {}

        void before_end_of_elaboration() override {
            owner.is_driven = owner.input.bind_count();
            if (!owner.irq.bind_count()) owner.irq.bind(unbound_irq);
            if (!owner.reset.bind_count()) owner.reset.bind(unbound_reset);
            if (!owner.is_driven) owner.input.bind(unbound_input);
        }

        pins& owner;
        sc_core::sc_signal<bool> unbound_irq{"unbound_irq"}, unbound_reset{"unbound_reset"};
        sc_core::sc_signal<double> unbound_input{"unbound_input"};
    };

    std::unique_ptr<default_bindings> defaults;
};

}  // namespace detail
}  // namespace mersar
