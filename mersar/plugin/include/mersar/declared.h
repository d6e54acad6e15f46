// What mersar.h shares with the Python side. Internal to mersar.h.
// Written by `python tests/plugin/generated.py`: change the Python, not this.
#pragma once

#include <cstdint>

namespace mersar {
namespace detail {

constexpr const char* greeting = "mersar 0.3.0 (protocol 2)";
constexpr const char* helper_argument = "__helper__";

enum class request {
    open = 1,
    open_job = 2,
    start = 3,
    more = 4,
    pause = 5,
    resume = 6,
    swap = 7,
    reset = 8,
    summary = 9,
    summary_json = 10,
    report = 11,
    trace = 12,
    record = 13,
};

enum class reply {
    done = 1,
    refused = 2,
    failed = 3,
};

enum class source {
    configured = 1,
    supplied = 2,
    driven = 3,
};

// A register is `locked` where the platform allows it no access.
enum : unsigned { readable = 1, writable = 2, locked = 4 };

struct declaration {
    unsigned rights;
    uint32_t reset, mask;
};

constexpr uint64_t declared_words = 22, map_end = 0x240000;

inline const declaration& declared(uint64_t address) {
    static constexpr declaration words[declared_words] = {
        {readable, 0x4d455201, 0xffffffff},  // ID
        {readable | writable, 0x0, 0x1},  // CONTROL
        {readable | writable, 0x0, 0xffffffff},  // STATUS
        {readable | writable, 0x0, 0x1f},  // IRQ_MASK
        {readable, 0x0, 0xffffffff},  // FIFO
        {readable, 0x0, 0xffffffff},  // LEVEL
        {readable | writable, 0x1, 0xffffffff},  // WATERMARK
        {readable, 0x0, 0xffffffff},  // DEPTH
        {readable, 0x0, 0xffffffff},  // SAMPLES
        {readable, 0x0, 0xffffffff},  // CONVERTED
        {readable, 0x0, 0xffffffff},  // COMPARISONS
        {readable, 0x0, 0xffffffff},  // DROPPED
        {readable, 0x0, 0xffffffff},  // OVERRUNS
        {readable, 0x0, 0xffffffff},  // LOADS
        {0, 0x0, 0x0},  // a gap
        {0, 0x0, 0x0},  // a gap
        {readable, 0x0, 0xffffffff},  // BITS
        {readable, 0x0, 0xffffffff},  // NODES
        {readable, 0x0, 0xffffffff},  // BANK
        {writable, 0x0, 0xffffffff},  // SWAP
        {readable, 0x0, 0xffffffff},  // CUT
        {writable, 0x0, 0xffffffff},  // RESET
    };
    return words[address / 4];
}

}  // namespace detail
}  // namespace mersar
