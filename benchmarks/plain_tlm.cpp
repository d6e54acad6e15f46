// The converter as a plain TLM-2.0 model: three transactions per comparison, one wait per conversion.
//
//   plain_tlm INPUTS WORDS CLOCKS_PER_SAMPLE DEPTH
//
// INPUTS holds doubles in LSB, and WORDS a tree's image. It prints comparisons, drops and CPU seconds.

#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <ctime>
#include <deque>
#include <fstream>
#include <vector>

#include <systemc>
#include <tlm>
#include <tlm_utils/multi_passthrough_initiator_socket.h>
#include <tlm_utils/simple_initiator_socket.h>
#include <tlm_utils/simple_target_socket.h>

using namespace sc_core;
using Payload = tlm::tlm_generic_payload;

enum Block : uint64_t { MEMORY, DAC, COMPARATOR, DSP, BUFFER };
constexpr int BLOCK_SHIFT = 24;
constexpr uint64_t FIELD = (1 << 20) - 1, STOP = 1 << 19;

template <class T> std::vector<T> load(const char* path) {
    std::ifstream file(path, std::ios::binary | std::ios::ate);
    std::vector<T> values(file.tellg() / sizeof(T));
    file.seekg(0).read(reinterpret_cast<char*>(values.data()), values.size() * sizeof(T));
    return values;
}

struct Target : sc_module {
    tlm_utils::simple_target_socket<Target> socket{"socket"};
    explicit Target(const sc_module_name& name) : sc_module(name) {
        socket.register_b_transport(this, &Target::b_transport);
    }
    virtual void access(uint64_t offset, uint64_t& data, sc_time& delay) = 0;
    void b_transport(Payload& payload, sc_time& delay) {
        access(payload.get_address(), *reinterpret_cast<uint64_t*>(payload.get_data_ptr()), delay);
        payload.set_response_status(tlm::TLM_OK_RESPONSE);
    }
};

struct Memory : Target {
    using Target::Target;
    std::vector<uint64_t> words;
    void access(uint64_t offset, uint64_t& data, sc_time&) override { data = words[offset / 8]; }
};

struct Dac : Target {
    using Target::Target;
    double output = 0;
    void access(uint64_t, uint64_t& data, sc_time&) override { output = data - 0.5; }
};

struct Buffer : Target {
    using Target::Target;
    std::deque<double> waiting;
    sc_time last_release;
    sc_event stored;
    size_t occupancy() const { return waiting.size() + (last_release > sc_time_stamp()); }
    void access(uint64_t, uint64_t&, sc_time& delay) override {
        waiting.pop_front();
        last_release = sc_time_stamp() + delay;
    }
};

struct Comparator : Target {
    using Target::Target;
    Buffer* buffer;
    Dac* dac;
    sc_time clock;
    uint64_t comparisons = 0;
    void access(uint64_t, uint64_t& data, sc_time& delay) override {
        data = buffer->waiting.front() < dac->output;
        delay += clock;
        ++comparisons;
    }
};

struct Dsp : Target {
    using Target::Target;
    std::vector<uint64_t> counts = std::vector<uint64_t>(1 << 16);
    void access(uint64_t, uint64_t& data, sc_time&) override { ++counts[data]; }
};

struct Bus : sc_module {
    tlm_utils::simple_target_socket<Bus> in{"in"};
    tlm_utils::multi_passthrough_initiator_socket<Bus> out{"out"};
    explicit Bus(sc_module_name) { in.register_b_transport(this, &Bus::b_transport); }
    void b_transport(Payload& payload, sc_time& delay) {
        uint64_t address = payload.get_address();
        payload.set_address(address & ((1 << BLOCK_SHIFT) - 1));
        out[address >> BLOCK_SHIFT]->b_transport(payload, delay);
    }
};

struct SampleHold : sc_module {
    SC_HAS_PROCESS(SampleHold);
    std::vector<double> inputs;
    Buffer* buffer;
    sc_time period;
    size_t depth, dropped = 0;
    explicit SampleHold(sc_module_name) { SC_THREAD(run); }
    void run() {
        for (double input : inputs) {
            if (buffer->occupancy() < depth) {
                buffer->waiting.push_back(input);
                buffer->stored.notify();
            } else {
                ++dropped;
            }
            wait(period);
        }
    }
};

struct Controller : sc_module {
    SC_HAS_PROCESS(Controller);
    tlm_utils::simple_initiator_socket<Controller> socket{"socket"};
    Buffer* buffer;
    Payload payload;
    sc_time delay;
    explicit Controller(sc_module_name) { SC_THREAD(run); }

    uint64_t transact(tlm::tlm_command command, Block block, uint64_t offset, uint64_t data = 0) {
        payload.set_command(command);
        payload.set_address(block << BLOCK_SHIFT | offset);
        payload.set_data_ptr(reinterpret_cast<unsigned char*>(&data));
        payload.set_data_length(8);
        payload.set_streaming_width(8);
        payload.set_response_status(tlm::TLM_INCOMPLETE_RESPONSE);
        socket->b_transport(payload, delay);
        if (payload.is_response_error()) SC_REPORT_FATAL(name(), "a transaction failed");
        return data;
    }

    void run() {
        for (;;) {
            while (buffer->waiting.empty()) wait(buffer->stored);
            uint64_t branch = 0;
            while (!(branch & STOP)) {
                uint64_t node = transact(tlm::TLM_READ_COMMAND, MEMORY, 8 * branch);
                transact(tlm::TLM_WRITE_COMMAND, DAC, 0, node >> 40 & FIELD);
                branch = (transact(tlm::TLM_READ_COMMAND, COMPARATOR, 0) ? node >> 20 : node) & FIELD;
            }
            transact(tlm::TLM_WRITE_COMMAND, DSP, 0, branch - STOP);
            transact(tlm::TLM_WRITE_COMMAND, BUFFER, 0, 1);
            wait(delay);
            delay = SC_ZERO_TIME;
        }
    }
};

int sc_main(int, char** argv) {
    Memory memory("memory");
    Dac dac("dac");
    Comparator comparator("comparator");
    Dsp dsp("dsp");
    Buffer buffer("buffer");
    Bus bus("bus");
    SampleHold sample_hold("sample_hold");
    Controller controller("controller");

    sample_hold.inputs = load<double>(argv[1]);
    memory.words = load<uint64_t>(argv[2]);
    comparator.clock = sc_time(1, SC_NS);
    sample_hold.period = std::atoi(argv[3]) * comparator.clock;
    sample_hold.depth = std::atoi(argv[4]);
    comparator.buffer = sample_hold.buffer = controller.buffer = &buffer;
    comparator.dac = &dac;
    controller.socket.bind(bus.in);
    for (Target* target : std::initializer_list<Target*>{&memory, &dac, &comparator, &dsp, &buffer})
        bus.out.bind(target->socket);

    std::clock_t begin = std::clock();
    sc_start();
    double seconds = double(std::clock() - begin) / CLOCKS_PER_SEC;
    std::printf("%llu %zu %f\n", (unsigned long long)comparator.comparisons, sample_hold.dropped, seconds);
    return 0;
}
