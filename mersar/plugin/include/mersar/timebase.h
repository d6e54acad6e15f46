// Between the converter's clocks and the ticks of SystemC's time resolution. Internal to mersar.h.
#pragma once

#include <cstdint>
#include <limits>
#include <stdexcept>
#include <string>

namespace mersar {
namespace detail {

__extension__ typedef unsigned __int128 wide;

constexpr int64_t never = std::numeric_limits<int64_t>::max();
constexpr uint64_t last_tick = std::numeric_limits<uint64_t>::max() - 1;

// What the module reports as an error. After a fatal one the converter is gone.
struct failure : std::runtime_error {
    explicit failure(const std::string& text, bool fatal = true) : runtime_error(text), is_fatal(fatal) {}
    bool is_fatal;
};

inline wide quotient(wide dividend, wide divisor) {
    return (dividend | divisor) >> 64 ? dividend / divisor : uint64_t(dividend) / uint64_t(divisor);
}

// A clock lasts `ticks / clocks` ticks. Each edge is rounded on its own, so it never drifts.
struct timebase {
    uint64_t ticks = 1, clocks = 1;

    // An edge beyond the end of SystemC's time is `last_tick`.
    uint64_t tick_of(int64_t clock) const {
        wide tick = wide(uint64_t(clock)) * ticks;
        if (clocks > 1) tick = quotient(2 * tick + clocks, 2 * clocks);
        return tick < last_tick ? uint64_t(tick) : last_tick;
    }

    // The last edge at or before this tick.
    int64_t clock_at(uint64_t tick) const {
        const wide clock = clocks > 1 ? quotient((2 * wide(tick) + 1) * clocks - 1, 2 * ticks) : tick / ticks;
        return clock >> 62 ? int64_t(1) << 62 : int64_t(clock);
    }
};

}  // namespace detail
}  // namespace mersar
