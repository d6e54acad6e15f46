// A MER SAR ADC for any SystemC platform. It needs the host's own SystemC, and an installed `mersar`.
//
//     mersar::adc adc{"adc", "platform.toml"};
//     bus.out.bind(adc.socket);
//     adc.irq.bind(irq);
//     sc_core::sc_start();
//     std::cout << adc.summary();
//
// mersar_registers.h has the offsets and flags, and mersar_driver.h a driver for firmware. `socket`, `on_irq`
// and `pulse_reset` are declared in mersar/port.h, and the ports `irq`, `reset` and `input` in mersar/pins.h.
// Nothing in mersar::detail is public.
#pragma once

#include "mersar/port.h"

#include "mersar/device.h"
#include "mersar_registers.h"

namespace mersar {

// `Bits` is the width of the socket.
template <unsigned Bits>
class basic_adc : public detail::port<detail::fast_device, Bits> {
public:
    // An empty `platform_file` gives the default platform. Each setting is KEY=VALUE, as for `--set`.
    explicit basic_adc(sc_core::sc_module_name module_name, const std::string& platform_file = "",
                       const std::vector<std::string>& settings = {})
        : base(module_name) {
        std::string description = std::string(this->name()) + '\0' + platform_file;
        for (const std::string& setting : settings) description += '\0' + setting;
        this->guarded([&] {
            start_helper();
            this->device.open(detail::request::open, description);
        });
    }

    // Take the samples from `fill` in place of the configured signal. Call this before sc_start.
    // `fill` stores up to `room` samples, and returns how many, or 0 once the signal has ended.
    // It is called ahead of simulated time, and must neither wait nor access the converter.
    void supply(std::function<size_t(double* samples, size_t room)> fill) {
        this->guarded([&] {
            if (sc_core::sc_get_status() > sc_core::SC_BEFORE_END_OF_ELABORATION)
                throw detail::failure("supply() comes too late. Call it before the first sc_start.", false);
            this->device.ahead.supply = std::move(fill);
        });
    }

    // The run so far, as `mersar run` prints it, and as its summary.json.
    std::string summary() { return ask_result(detail::request::summary); }
    std::string summary_json() { return ask_result(detail::request::summary_json); }

    // Write report.html and summary.json into a folder.
    void write_report(const std::string& folder) { ask_result(detail::request::report, in_place(folder)); }

    // Write the converter's waveforms between two past times as a VCD, with a GTKWave save file beside it.
    void write_trace(const std::string& vcd_file, const sc_core::sc_time& begin,
                     const sc_core::sc_time& end) {
        const detail::timebase& clocks = this->time;
        ask(detail::request::trace, in_place(vcd_file), clocks.clock_at(begin.value()),
            clocks.clock_at(end.value()));
    }

protected:
    using base = detail::port<detail::fast_device, Bits>;
    struct unopened {};
    basic_adc(const sc_core::sc_module_name& module_name, unopened) : base(module_name) {}

    std::string ask(detail::request kind, const std::string& body, int64_t a, int64_t b) {
        std::string answer;
        this->at_present([&] { answer = this->device.ahead.ask(kind, this->device.present, body, a, b); });
        return answer;
    }

    // The FIFO is on this side, so the helper is told what it has lost.
    std::string ask_result(detail::request kind, const std::string& body = "") {
        std::string answer;
        detail::fast_device& own = this->device;
        this->at_present([&] { answer = own.ahead.ask(kind, own.present, body, own.overruns); });
        return answer;
    }

private:
    void start_helper() {
        detail::helper& link = *this->device.ahead.link;
        const char* named = std::getenv("MERSAR");
        if (named && *named) return link.start({named}, " (named by MERSAR)");
#ifdef MERSAR_PROGRAM
        if (!detail::posix::faccessat(AT_FDCWD, MERSAR_PROGRAM, X_OK, 0))
            return link.start({MERSAR_PROGRAM}, " (found by CMake)");
#endif
        link.start({"mersar"}, " (from the path)");
    }

    // The host may have changed its working folder since the helper started.
    static std::string in_place(const std::string& path) {
        const std::unique_ptr<char, void (*)(void*)> folder(::realpath(".", nullptr), std::free);
        return !folder || path.empty() || path[0] == '/' ? path : std::string(folder.get()) + "/" + path;
    }
};

using adc = basic_adc<32>;

}  // namespace mersar
