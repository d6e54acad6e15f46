// A driver that follows a program and logs all that it sees. Both a C++ host and a Python host compile it.
// driver_programs.py writes the programs, and says what their lines mean.
#pragma once

#include <fstream>
#include <functional>
#include <sstream>
#include <string>
#include <thread>
#include <vector>

#define SC_INCLUDE_DYNAMIC_PROCESSES
#include <systemc>
#include <tlm>

#include <tlm_utils/simple_initiator_socket.h>

#include "mersar_registers.h"

template <unsigned Bits>
struct Driver : sc_core::sc_module {
    tlm_utils::simple_initiator_socket<Driver, Bits> socket{"socket"};
    sc_core::sc_signal<bool> irq{"irq"}, reset{"reset"};
    sc_core::sc_signal<bool, sc_core::SC_UNCHECKED_WRITERS> mirror{"mirror"};  // The handler writes it.
    sc_core::sc_signal<double> input{"input"};

    // It reads STEM.program, and writes STEM.log.
    Driver(sc_core::sc_module_name name, const std::string& stem)
        : sc_module(name), program(stem + ".program"), log(stem + ".log") {
        sc_core::sc_spawn([this] { run(); }, "run");
        watch("signal", irq);
        watch("mirror", mirror);
        read_the_start();
    }

    // The signals are bound as late as a host may, and after the converter's own callback.
    template <class Adc>
    void connect(Adc& adc, bool drives) {
        pulse_reset = [&adc] { adc.pulse_reset(); };
        bind_signals = [this, &adc, drives] {
            adc.irq.bind(irq);
            adc.reset.bind(reset);
            if (drives) adc.input.bind(input);
        };
    }

    template <class Adc>
    void listen_to(Adc& adc) {
        adc.on_irq([this](bool level) { note("callback", level), mirror.write(level); });
    }

private:
    using Bytes = std::vector<unsigned char>;

    static uint64_t now() { return sc_core::sc_time_stamp().value(); }

    void note(const char* what, bool level) { log << what << ' ' << now() << ' ' << level << std::endl; }

    void before_end_of_elaboration() override { bind_signals(); }

    void watch(const char* what, const sc_core::sc_signal_in_if<bool>& wire) {
        sc_core::sc_spawn_options method;
        method.spawn_method();
        method.dont_initialize();
        method.set_sensitivity(&wire.value_changed_event());
        sc_core::sc_spawn([this, what, &wire] { note(what, wire.read()); }, nullptr, &method);
    }

    // "INITIAL reset input" gives the signals' first values. Each "FIRST line" runs in a method at time 0.
    void read_the_start() {
        std::string verb, line;
        double reset_level, input_level;
        if (program.peek() != 'I') return;
        program >> verb >> reset_level >> input_level >> std::ws;
        reset.write(reset_level != 0);
        input.write(input_level);
        std::vector<std::string> lines;
        while (program.peek() == 'F' && program >> verb && std::getline(program, line)) lines.push_back(line);
        sc_core::sc_spawn_options method;
        method.spawn_method();
        sc_core::sc_spawn([this, lines] { for (const auto& each : lines) obey(each); }, "first", &method);
    }

    void run() {
        for (std::string line; std::getline(program, line);) obey(line);
        log << "end " << now() << std::endl;
    }

    void obey(const std::string& line) {
        std::istringstream words(line);
        std::string verb;
        words >> verb;
        if (verb == "access") access(words);
        else if (verb == "drain") drain(words);
        else pause(verb, words);
    }

    void pause(const std::string& verb, std::istream& words) {
        double number = 0;
        words >> number;
        const sc_core::sc_time span = sc_core::sc_time::from_value(verb == "drive" ? 0 : uint64_t(number));
        if (verb == "ahead") return void(delay += span);
        if (verb == "forget") return void(delay = sc_core::SC_ZERO_TIME);
        synchronise();
        if (verb == "wait") wait(span);
        if (verb == "irq" && !irq.read()) wait(span, irq.posedge_event());
        if (verb == "reset") reset.write(number != 0);
        if (verb == "pulse") pulse_reset();
        if (verb == "drive") input.write(number);
        synchronise();
    }

    // With enough delta cycles for the signals to settle.
    void synchronise() {
        wait(delay);
        delay = sc_core::SC_ZERO_TIME;
        for (int i = 0; i < 4; i++) wait(sc_core::SC_ZERO_TIME);
    }

    // A dash is no bytes at all, and a dot is an empty list.
    static Bytes bytes_of(const std::string& hex) {
        Bytes bytes;
        for (size_t i = 0; i + 1 < hex.size(); i += 2)
            bytes.push_back(std::stoi(hex.substr(i, 2), nullptr, 16));
        return bytes;
    }

    void access(std::istream& words) {
        std::string how, data, enables;
        int command;
        uint64_t address;
        unsigned width;
        words >> how >> command >> address >> width >> data >> enables;
        transport(how, command, address, width, bytes_of(data), enables);
    }

    void drain(std::istream& words) {
        std::string how, style;
        words >> how >> style;
        const Bytes level = transport(how, 0, MERSAR_LEVEL, 0, Bytes(4), "-");
        const unsigned codes = level[0] | level[1] << 8 | level[2] << 16;
        if (codes && style == "burst") transport(how, 0, MERSAR_FIFO, 4, Bytes(4 * codes), "-");
        if (codes && style == "window") transport(how, 0, MERSAR_WINDOW, 0, Bytes(4 * codes), "-");
        for (unsigned i = 0; i < codes && style == "single"; i++)
            transport(how, 0, MERSAR_FIFO, 0, Bytes(2), "-");
    }

    Bytes transport(const std::string& how, int command, uint64_t address, unsigned width, Bytes data,
                    const std::string& enables_hex) {
        Bytes enables = bytes_of(enables_hex);
        unsigned char nothing = 0;
        tlm::tlm_generic_payload payload;
        payload.set_command(tlm::tlm_command(command));
        payload.set_address(address);
        payload.set_data_ptr(data.empty() ? &nothing : data.data());
        payload.set_data_length(data.size());
        payload.set_streaming_width(width);
        if (enables_hex != "-") payload.set_byte_enable_ptr(enables.empty() ? &nothing : enables.data());
        payload.set_byte_enable_length(enables.size());
        const uint64_t began = now(), before = delay.value();
        int outcome = 0;
        if (how == "debug") {
            outcome = socket->transport_dbg(payload);
        } else if (how == "thread") {
            std::thread([&] { outcome = socket->transport_dbg(payload); }).join();
        } else {
            how == "method" ? from_a_method(payload) : socket->b_transport(payload, delay);
            outcome = payload.get_response_status();
        }
        log << "access " << began << ' ' << now() << ' ' << before << ' ' << delay.value() << ' '
            << address << ' ' << outcome << " .";
        for (unsigned char byte : data) log << "0123456789abcdef"[byte >> 4] << "0123456789abcdef"[byte & 15];
        log << '\n';
        if (how == "synced") synchronise();
        return data;
    }

    void from_a_method(tlm::tlm_generic_payload& payload) {
        sc_core::sc_spawn_options method;
        method.spawn_method();
        sc_core::sc_event done;
        sc_core::sc_spawn([&] { socket->b_transport(payload, delay), done.notify(); }, nullptr, &method);
        wait(done);
    }

    std::function<void()> pulse_reset, bind_signals;
    std::ifstream program;
    std::ofstream log;
    sc_core::sc_time delay;
};
