// An interrupt-driven driver on mersar::adc, at a watermark of 32.
//
//   host_driver STYLE SAMPLES [KEY=VALUE]...
//
// STYLE is burst or single, for how it reads the FIFO; waiting, for single reads with a wait after each;
// or supplied or driven, for burst reads of the host's own samples, which are the doubles in the file INPUTS.
// It prints the codes, their sum, the comparisons, the drops and overruns, and the seconds of sc_start on
// the wall and on this process's CPU.
#include <mersar.h>

#include <chrono>
#include <cstdio>
#include <ctime>
#include <fstream>

#include <tlm_utils/simple_initiator_socket.h>

using namespace sc_core;
using Clock = std::chrono::steady_clock;

struct Driver : sc_module {
    tlm_utils::simple_initiator_socket<Driver> socket{"socket"};
    sc_in<bool> irq{"irq"};
    std::string style;
    uint64_t wanted = 0, codes = 0, sum = 0;
    uint32_t comparisons = 0, lost = 0;
    Clock::time_point began;
    std::clock_t began_cpu = 0;

    explicit Driver(sc_module_name name) : sc_module(name) { sc_spawn([this] { run(); }); }

    void run() {
        began = Clock::now(), began_cpu = std::clock();
        const bool is_single = style == "single" || style == "waiting", waits = style == "waiting";
        write(MERSAR_WATERMARK, 32);
        write(MERSAR_IRQ_MASK, MERSAR_STATUS_WATERMARK | MERSAR_STATUS_DONE);
        write(MERSAR_CONTROL, MERSAR_CONTROL_ENABLE);
        for (bool is_done = false; !is_done && codes < wanted;) {
            synchronise();
            while (!irq.read()) wait(irq.posedge_event());
            is_done = read(MERSAR_STATUS) & MERSAR_STATUS_DONE;
            const uint32_t level = read(MERSAR_LEVEL);
            if (level && !is_single) transport(tlm::TLM_READ_COMMAND, MERSAR_FIFO, words, level);
            for (uint32_t i = 0; i < level; i++) {
                sum += is_single ? read(MERSAR_FIFO) : words[i];
                if (waits) synchronise();
            }
            codes += level;
        }
        comparisons = read(MERSAR_COMPARISONS);
        lost = read(MERSAR_DROPPED) + read(MERSAR_OVERRUNS);
        sc_pause();
    }

    void synchronise() {
        wait(delay);
        delay = SC_ZERO_TIME;
    }

    uint32_t read(uint64_t address) {
        uint32_t word = 0;
        transport(tlm::TLM_READ_COMMAND, address, &word, 1);
        return word;
    }

    void write(uint64_t address, uint32_t word) { transport(tlm::TLM_WRITE_COMMAND, address, &word, 1); }

    void transport(tlm::tlm_command command, uint64_t address, uint32_t* data, unsigned count) {
        payload.set_command(command);
        payload.set_address(address);
        payload.set_data_ptr(reinterpret_cast<unsigned char*>(data));
        payload.set_data_length(4 * count);
        payload.set_streaming_width(4);
        payload.set_response_status(tlm::TLM_INCOMPLETE_RESPONSE);
        socket->b_transport(payload, delay);
        if (payload.is_response_error()) SC_REPORT_FATAL(name(), "a transaction failed");
    }

    tlm::tlm_generic_payload payload;
    sc_time delay;
    uint32_t words[64];
};

int sc_main(int argc, char** argv) {
    std::vector<std::string> settings(argv + 3, argv + argc);
    settings.push_back(std::string("signal.samples=") + argv[2]);
    mersar::adc adc{"adc", "", settings};
    Driver driver{"driver"};
    sc_signal<bool> irq{"irq"};
    sc_signal<double> analog{"analog"};
    driver.socket.bind(adc.socket);
    driver.irq.bind(irq);
    adc.irq.bind(irq);
    driver.style = argv[1];
    driver.wanted = std::strtoull(argv[2], nullptr, 10);

    // The file's samples are used again and again.
    std::vector<double> inputs;
    uint64_t given = 0;
    if (driver.style == "supplied" || driver.style == "driven") {
        std::ifstream file(std::getenv("INPUTS"), std::ios::binary | std::ios::ate);
        inputs.resize(size_t(file.tellg()) / 8);
        file.seekg(0).read(reinterpret_cast<char*>(inputs.data()), std::streamsize(8 * inputs.size()));
    }
    if (driver.style == "supplied") {
        adc.supply([&](double* block, size_t room) {
            const size_t at = given % inputs.size();
            const size_t count = std::min<uint64_t>({room, inputs.size() - at, driver.wanted - given});
            std::copy_n(&inputs[at], count, block);
            given += count;
            return count;
        });
    } else if (driver.style == "driven") {
        adc.input.bind(analog);
        sc_spawn([&] {
            for (const sc_time period(1, SC_US);; wait(period)) analog.write(inputs[given++ % inputs.size()]);
        });
    }

    sc_start();
    const std::chrono::duration<double> wall = Clock::now() - driver.began;
    std::printf("%llu %llu %u %u %f %f\n", (unsigned long long)driver.codes, (unsigned long long)driver.sum,
                driver.comparisons, driver.lost, wall.count(),
                double(std::clock() - driver.began_cpu) / CLOCKS_PER_SEC);
    return 0;
}
