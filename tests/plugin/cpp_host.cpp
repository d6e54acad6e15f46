// A C++ host for the tests: cpp_host [--go-on] STEM...
//
// For each stem it builds a converter on STEM.toml, and a driver. These files are optional:
//   STEM.wide     the socket has 64 bits
//   STEM.driven   the driver drives `input`
//   STEM.pulsed   the converter is reset before the simulation starts
//   STEM.samples  doubles, to supply in blocks
//   STEM.silent   no summary is asked for, and STEM.json stays empty
//   STEM.asks     lines of `summary FILE`, `report FOLDER` or `trace FILE PS PS`
// After the run it writes STEM.json. With --go-on, an error is printed and is not thrown.
#include <mersar.h>

#include <iostream>

#include "driver.h"

struct Platform : sc_core::sc_module {
    using sc_module::sc_module;
    virtual void finish() = 0;
};

template <unsigned Bits>
struct PlatformOf : Platform {
    const std::string stem;
    mersar::basic_adc<Bits> adc{"adc", stem + ".toml", {"host.port=own"}};
    Driver<Bits> driver{"driver", stem};
    std::ifstream samples{stem + ".samples", std::ios::binary};
    size_t calls = 0;

    PlatformOf(sc_core::sc_module_name module_name, const std::string& files)
        : Platform(module_name), stem(files) {
        driver.socket.bind(adc.socket);
        driver.connect(adc, bool(std::ifstream(stem + ".driven")));
        driver.listen_to(adc);
        if (std::ifstream(stem + ".pulsed")) adc.pulse_reset();
        if (samples) adc.supply([this](double* block, size_t room) { return fill(block, room); });
    }

    size_t fill(double* block, size_t room) {
        const size_t count = ++calls % 3 ? room : std::min<size_t>(room, 7);
        return samples.read(reinterpret_cast<char*>(block), 8 * count).gcount() / 8;
    }

    void finish() override {
        std::ofstream json(stem + ".json");
        if (std::ifstream(stem + ".silent")) return;
        json << adc.summary_json();
        std::ifstream asks(stem + ".asks");
        std::string verb, path;
        for (uint64_t begin, end; asks >> verb >> path;) {
            if (verb == "summary") std::ofstream(path) << adc.summary();
            if (verb == "report") adc.write_report(path);
            if (verb == "trace" && asks >> begin >> end)
                adc.write_trace(path, sc_core::sc_time::from_value(begin), sc_core::sc_time::from_value(end));
        }
    }
};

int sc_main(int argc, char** argv) {
    std::vector<std::unique_ptr<Platform>> platforms;
    for (int i = 1; i < argc; i++) {
        const std::string stem = argv[i];
        if (stem == "--go-on") sc_core::sc_report_handler::set_actions("mersar", sc_core::SC_DISPLAY);
        else if (std::ifstream(stem + ".wide")) platforms.emplace_back(new PlatformOf<64>(argv[i], stem));
        else platforms.emplace_back(new PlatformOf<32>(argv[i], stem));
    }
    std::cout << "built" << std::endl;
    sc_core::sc_start();
    for (auto& platform : platforms) platform->finish();
    return 0;
}
