// The events that the helper has computed ahead of the host's time. Internal to mersar.h.
#pragma once

#include <algorithm>
#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "helper.h"

namespace mersar {
namespace detail {

struct conversion {
    int64_t clock;  // Of its finish.
    uint16_t code, was_cut;
    uint32_t comparisons;
};

struct timestamp {
    int64_t clock;
};

// Events in the order of their clocks.
template <class Event>
class event_queue {
public:
    size_t size() const { return events.size() - head; }
    const Event& pop() { return events[head++]; }
    int64_t clock_of(size_t index) const { return index < size() ? events[head + index].clock : never; }
    int64_t last_clock() const { return size() ? events.back().clock : -1; }
    void clear() { events.clear(), head = 0; }

    void read_from(helper& link, int64_t count) {
        if (head >= size()) events.erase(events.begin(), events.begin() + std::ptrdiff_t(head)), head = 0;
        const size_t old = events.size();
        events.resize(old + size_t(count));
        link.read(events.data() + old, size_t(count) * sizeof(Event));
    }

private:
    std::vector<Event> events;
    size_t head = 0;
};

// The platform's numbers, in the order in which the helper sends them.
struct platform_info {
    uint64_t bits, nodes, banks, loads_trees, fifo_depth, cells, frame, samples;
    uint64_t whole_clocks, remainder, denominator;  // Of a sample period.
};

using supplier = std::function<size_t(double* samples, size_t room)>;

// The helper converts ahead of the host, a block at a time. An edit (a pause, a resume, a swap or a reset)
// discards the events after the present, and the helper computes them again.
class run_ahead {
public:
    event_queue<conversion> conversions;
    event_queue<timestamp> drops, loads;
    int64_t horizon = never;  // Every event up to this clock is known.
    int64_t total = never;    // The signal's samples, once that is known.
    platform_info platform{};
    std::unique_ptr<helper> link{new helper};
    supplier supply;

    // Returns the first tree.
    std::vector<uint32_t> open(request kind, const std::string& description) {
        link->send(kind, 0, 0, 0, description.data(), description.size());
        link->receive();
        link->read(&platform, sizeof platform);
        std::vector<uint32_t> words(2 * platform.nodes);
        link->read(words.data(), 4 * words.size());
        period = wide(platform.whole_clocks) * platform.denominator + platform.remainder;
        return words;
    }

    timebase start(int exponent, bool driven) {
        if (driven && supply) throw failure("`input` is bound and supply() was called. Choose one of them.");
        from = driven ? source::driven : supply ? source::supplied : source::configured;
        if (from == source::configured) total = int64_t(platform.samples);
        link->send(request::start, exponent, int64_t(from));
        const message_header head = link->receive();
        timebase time;
        time.ticks = uint64_t(head.numbers[0]), time.clocks = uint64_t(head.numbers[1]);
        return time;
    }

    // Samples taken by the end of this clock. It lies between the last edit and the horizon.
    int64_t taken(int64_t clock) const {
        if (is_paused || clock < resumed) return held;
        const wide frames = quotient(wide(clock - origin) * platform.denominator, period * platform.frame);
        return int64_t(std::min((frames + 1) * platform.frame, wide(total)));
    }

    void pause(int64_t clock) {
        held = taken(clock);
        is_paused = true;
        send_edit(request::pause, clock, held);
    }

    void resume(int64_t clock) {
        resumed = std::max(arrival(held), clock + 1);
        origin += resumed - arrival(held);
        is_paused = false;
        send_edit(request::resume, clock, origin);
    }

    // Returns whether the helper took the tree.
    bool swap(int64_t clock, const std::vector<uint32_t>& words) {
        await_replies();
        link->send(request::swap, clock, 0, 0, words.data(), 4 * words.size());
        if (!link->receive().numbers[0]) return false;
        discard_after(clock);
        return true;
    }

    // The configured signal starts again. The host's goes on with the first sample that was not taken.
    void reset(int64_t clock, int64_t overruns) {
        const int64_t used = from == source::configured ? 0 : taken(clock);
        given -= used;
        if (total != never) total -= used;
        is_paused = true, held = origin = resumed = 0;
        send_edit(request::reset, clock, used, overruns);
        horizon = never;
    }

    void change_input(int64_t clock, double level) {
        sample_input(clock);
        input_level = level;
    }

    // Move the horizon on. All up to `present` has happened, and the host wants to get to `wanted`.
    void extend(int64_t present, int64_t wanted) {
        if (from == source::driven) {
            sample_input(wanted);
            ask_until(present, given);
        } else {
            while (unanswered < 1 + blocks_ahead && !asked_all) ask_for_block(present);
        }
        take_block();
    }

    // The clock at which the helper must next be asked. With a driven input, no interrupt can come before
    // `more` samples beyond those sent have arrived.
    int64_t next_call(int64_t present, int64_t more) const {
        if (horizon == never) {
            const int64_t last = std::max(conversions.last_clock(), loads.last_clock());
            return last < 0 ? never : last;
        }
        if (from != source::driven || is_discarded) return std::max(horizon, present) + 1;
        return arrival(asked + std::min(std::max<int64_t>(more, 1), int64_t(least_block)) - 1);
    }

    // A request that is answered with a text. It does not change what the converter does.
    std::string ask(request kind, int64_t clock, const std::string& body, int64_t a = 0, int64_t b = 0) {
        await_replies();
        link->send(kind, clock, a, b, body.data(), body.size());
        return link->text_of(link->receive());
    }

private:
    // Blocks start small, so that little is wasted on a host that makes many edits.
    static constexpr int64_t least_block = 512, most_block = 32800, blocks_ahead = 2;

    int64_t arrival(int64_t index) const {
        const wide before = period * (uint64_t(index) - uint64_t(index) % platform.frame);
        return origin + int64_t(quotient(before + platform.denominator - 1, platform.denominator));
    }

    void send_edit(request kind, int64_t clock, int64_t a, int64_t b = 0) {
        await_replies();
        link->send(kind, clock, a, b);
        discard_after(clock);
    }

    void discard_after(int64_t clock) {
        conversions.clear(), drops.clear(), loads.clear();
        horizon = clock, asked = taken(clock), block = least_block;
        asked_all = false, is_discarded = true;
    }

    void await_replies() {
        while (unanswered) take_block();
    }

    void sample_input(int64_t clock) {
        if (is_paused || clock < resumed) return;
        const int64_t count = taken(clock) - given;
        if (count > 0) unsent.insert(unsent.end(), size_t(count), input_level), given += count;
    }

    void ask_for_block(int64_t present) {
        const int64_t until = is_paused ? held : asked + block;
        // One sample more shows whether the last has been reached.
        while (from == source::supplied && total == never && given <= until) {
            const size_t old = unsent.size(), room = size_t(until + 1 - given);
            unsent.resize(old + room);
            const size_t count = std::min(supply(&unsent[old], room), room);
            unsent.resize(old + count);
            given += int64_t(count);
            if (!count) total = given;
        }
        block = std::min(2 * block, int64_t(most_block));
        ask_until(present, std::min(until, total));
    }

    void ask_until(int64_t present, int64_t until) {
        asked = until;
        asked_all = is_paused || until == total;
        link->send(request::more, present, until, asked_all, unsent.data(), unsent.size() * sizeof(double));
        unsent.clear();
        unanswered++;
    }

    void take_block() {
        const message_header head = link->receive();
        conversions.read_from(*link, head.numbers[1]);
        drops.read_from(*link, head.numbers[2]);
        loads.read_from(*link, head.numbers[3]);
        horizon = std::max(horizon, head.numbers[0]);
        is_discarded = false;
        unanswered--;
    }

    source from = source::configured;
    wide period = 1;  // Of the samples, in 1 / denominator clocks.

    // While it runs, sample k arrives at `origin` + its stand-alone clock, from sample `held` on.
    bool is_paused = true;
    int64_t held = 0, origin = 0, resumed = 0;

    int64_t asked = 0, block = least_block, unanswered = 0;
    bool asked_all = false, is_discarded = false;

    // The host's own samples: how many it has given, and those that the helper has yet to get.
    int64_t given = 0;
    std::vector<double> unsent;
    double input_level = 0;
};

}  // namespace detail
}  // namespace mersar
