// A C++ host with the habits of real simulators, for test_guest.py: guest_host CASE [KEY=VALUE]...
//
// Its firmware runs behind an edge-triggered interrupt controller. What it finds goes to standard error,
// as lines of a name and numbers.
#include <mersar.h>
#include <mersar_driver.h>

#include <poll.h>
#include <signal.h>
#include <sys/time.h>
#include <sys/wait.h>
#include <unistd.h>

#include <fstream>
#include <iostream>

#include <tlm_utils/simple_initiator_socket.h>

using namespace sc_core;

void say(const char* name, uint64_t number) { std::cerr << name << ' ' << number << std::endl; }

struct Cpu : sc_module {
    tlm_utils::simple_initiator_socket<Cpu> socket{"socket"};
    const mersar_driver driver = {
        [](void* cpu, uint32_t offset) { return static_cast<Cpu*>(cpu)->read(offset); },
        [](void* cpu, uint32_t offset, uint32_t word) { static_cast<Cpu*>(cpu)->write(offset, word); },
        this,
    };
    std::vector<uint16_t> codes;
    sc_time access_time{300, SC_NS};

    Cpu(sc_module_name module_name, mersar::adc& adc, std::function<void(Cpu&)> firmware)
        : sc_module(module_name) {
        socket.bind(adc.socket);
        adc.on_irq([this](bool level) {
            if (level) is_pending = true, raised.notify(SC_ZERO_TIME);
        });
        sc_spawn([this, firmware] { firmware(*this); });
    }

    void take_interrupt() {
        while (!is_pending) wait(raised);
        is_pending = false;
    }

    bool drain(uint32_t room) {
        bool has_ended = false;
        std::vector<uint16_t> taken(room);
        taken.resize(mersar_drain(&driver, taken.data(), room, &has_ended));
        codes.insert(codes.end(), taken.begin(), taken.end());
        return has_ended;
    }

    void drain_to_the_end(uint32_t room) {
        do take_interrupt();
        while (!drain(room));
        say("lost", read(MERSAR_DROPPED) + read(MERSAR_OVERRUNS));
    }

    uint32_t read(uint32_t offset) { return access(tlm::TLM_READ_COMMAND, offset, 0); }
    void write(uint32_t offset, uint32_t word) { access(tlm::TLM_WRITE_COMMAND, offset, word); }

private:
    uint32_t access(tlm::tlm_command command, uint32_t offset, uint32_t word) {
        tlm::tlm_generic_payload payload;
        payload.set_command(command);
        payload.set_address(offset);
        payload.set_data_ptr(reinterpret_cast<unsigned char*>(&word));
        payload.set_data_length(4);
        sc_time delay;
        socket->b_transport(payload, delay);
        sc_assert(payload.is_response_ok());
        wait(access_time);
        return word;
    }

    bool is_pending = false;
    sc_event raised;
};

void plain_firmware(Cpu& cpu) {
    mersar_start(&cpu.driver, 4);
    cpu.drain_to_the_end(64);
}

// The CPU is so slow that the FIFO reaches the watermark again during each drain.
void slow_firmware(Cpu& cpu) {
    cpu.access_time = sc_time(600, SC_NS);
    mersar_start(&cpu.driver, 1);
    cpu.drain_to_the_end(20);
}

// The same CPU, with a handler that reads LEVEL once and does not mask.
void naive_firmware(Cpu& cpu) {
    cpu.access_time = sc_time(600, SC_NS);
    mersar_start(&cpu.driver, 1);
    for (;;) {
        cpu.take_interrupt();
        for (uint32_t left = cpu.read(MERSAR_LEVEL); left; left--) cpu.codes.push_back(cpu.read(MERSAR_FIFO));
    }
}

// It stops midway, and loads the nodes in tree.bin.
void loading_firmware(Cpu& cpu) {
    std::vector<uint64_t> nodes(cpu.read(MERSAR_NODES) + 1);
    const uint32_t count = uint32_t(nodes.size() - 1);
    say("loop_taken", mersar_load_tree(&cpu.driver, nodes.data(), count));
    std::ifstream("tree.bin", std::ios::binary).read(reinterpret_cast<char*>(nodes.data()), 8 * count);
    say("too_many_taken", mersar_load_tree(&cpu.driver, nodes.data(), count + 1));

    cpu.access_time = sc_time(1, SC_NS);
    mersar_start(&cpu.driver, 32);
    wait(10.2, SC_US);
    mersar_stop(&cpu.driver);
    cpu.drain(64);
    say("sampled_before_stop", cpu.read(MERSAR_SAMPLES));
    say("drained_after_stop", cpu.codes.size());

    say("tree_taken", mersar_load_tree(&cpu.driver, nodes.data(), count));
    mersar_start(&cpu.driver, 32);
    cpu.drain_to_the_end(64);
    say("comparisons", cpu.read(MERSAR_COMPARISONS));
}

void start_profiler() {
    struct sigaction action = {};
    action.sa_handler = [](int) {};
    sigaction(SIGALRM, &action, nullptr);
    const itimerval ten_kilohertz = {{0, 100}, {0, 100}};
    setitimer(ITIMER_REAL, &ten_kilohertz, nullptr);
}

// The child simulates on and exits, as after a snapshot.
void fork_midway() {
    sc_start(2, SC_MS);
    if (const pid_t child = fork()) return void(waitpid(child, nullptr, 0));
    try {
        sc_start();
    } catch (const sc_report& error) {
        std::ofstream("child.txt") << error.get_msg();
    }
    std::exit(0);
}

// Whether closing our end closes the pipe, as pclose needs.
bool closes(const int* pipe_ends) {
    close(pipe_ends[1]);
    pollfd reader{pipe_ends[0], POLLIN, 0};
    return poll(&reader, 1, 0) == 1;
}

int sc_main(int argc, char** argv) {
    const std::string habit = argv[1];
    int pipe_ends[2];
    sc_assert(!pipe(pipe_ends));
    if (habit == "profiled") start_profiler();
    if (habit == "closed_output") close(1);

    mersar::adc adc{"adc", "", {argv + 2, argv + argc}};
    if (habit == "piped") say("pipe_closes", closes(pipe_ends));
    auto firmware = plain_firmware;
    if (habit == "slow") firmware = slow_firmware;
    if (habit == "naive") firmware = naive_firmware;
    if (habit == "loading") firmware = loading_firmware;
    Cpu cpu{"cpu", adc, firmware};
    std::cout << "This goes nowhere if standard output is closed." << std::endl;
    if (habit == "forking") fork_midway();
    sc_start();

    std::cerr << "codes";
    for (uint16_t code : cpu.codes) std::cerr << ' ' + std::to_string(code);
    std::cerr << std::endl;
    return 0;
}
