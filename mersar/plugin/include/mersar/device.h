// The registers and the FIFO, served from what the helper has worked out. Internal to mersar.h.
// The reference for all of it is mersar/models/host_protocol.py and host_interface.py.
#pragma once

#include <algorithm>
#include <cstring>
#include <mutex>
#include <string>
#include <utility>
#include <vector>

#include <tlm>

#include "../mersar_registers.h"
#include "declared.h"
#include "run_ahead.h"

namespace mersar {
namespace detail {

static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "mersar.h needs a little-endian machine");

// A Device, as port.h describes one.
class fast_device {
public:
    std::mutex mutex;
    run_ahead ahead;
    int64_t present = 0;
    int64_t overruns = 0;  // The register of that name holds only 32 bits.

    void open(request kind, const std::string& description) {
        first_tree = ahead.open(kind, description);
        power_up();
    }

    // Take the helper of a device that has been opened and not started.
    void take_over(fast_device& other) {
        ahead = std::move(other.ahead);
        first_tree = other.first_tree;
        power_up();
    }

    timebase start(int exponent, bool driven) { return ahead.start(exponent, driven); }

    void advance(int64_t clock) {
        if (clock >= next_event) catch_up(clock);
        present = std::max(present, clock);
    }

    void change_input(int64_t clock, double input) { ahead.change_input(clock, input); }

    bool irq() const { return flags() & word(MERSAR_IRQ_MASK); }

    void hold_in_reset(bool held) {
        is_held = wants_reset = held;
        reset_if_wanted();
    }

    unsigned access(tlm::tlm_generic_payload& payload) {
        if (const unsigned codes = plain_fifo_words(payload)) {
            unsigned char* data = payload.get_data_ptr();
            for (unsigned i = 0; i < codes; i++, data += 4) {
                const uint32_t code = take_code();
                std::memcpy(data, &code, 4);
            }
            payload.set_response_status(tlm::TLM_OK_RESPONSE);
            return codes;
        }
        const tlm::tlm_response_status response = check(payload);
        payload.set_response_status(response);
        if (response != tlm::TLM_OK_RESPONSE || payload.get_command() == tlm::TLM_IGNORE_COMMAND) return 0;
        const transfer bytes(payload, payload.get_data_length(), false);
        for (int64_t place = bytes.first(); place < bytes.length; place += 4) {
            const uint64_t address = bytes.address_at(place);
            const uint32_t lanes = bytes.lanes_at(place);
            if (!lanes) continue;
            if (payload.is_write()) write(address, bytes.get(place, lanes), lanes);
            else if (!is_fifo(address)) bytes.put(place, lanes, peek(address));
            else bytes.put(place, lanes, lanes & 0xFF ? take_code() : last_taken);
        }
        reset_if_wanted();
        return unsigned((bytes.length + 3) / 4);
    }

    // Gaps read as 0, and what cannot be written is passed over.
    unsigned debug(tlm::tlm_generic_payload& payload) {
        const uint64_t start_address = payload.get_address();
        if (start_address >= map_end || payload.get_command() == tlm::TLM_IGNORE_COMMAND) return 0;
        const uint64_t length = std::min<uint64_t>(payload.get_data_length(), map_end - start_address);
        const transfer bytes(payload, unsigned(length), true);
        int64_t moved = bytes.length;
        for (int64_t place = bytes.first(); moved && place < moved; place += 4) {
            const uint64_t address = bytes.address_at(place);
            const uint32_t lanes = bytes.lanes_at(place);
            if (payload.is_read()) bytes.put(place, lanes, peek(address));
            else if (rights(address) & writable) write(address, bytes.get(place, lanes), lanes);
            else if (is_tree(address)) moved = std::max<int64_t>(place, 0);
        }
        reset_if_wanted();
        return unsigned(moved);
    }

    int64_t next_wake() const {
        int64_t wake = never, more = never;
        const int64_t pending = int64_t(ahead.conversions.size());
        const auto after_codes = [&](uint32_t wanted) {
            wake = std::min(wake, ahead.conversions.clock_of(wanted - level - 1));
            if (wanted - level > pending) more = std::min(more, wanted - level - pending);
        };
        const uint32_t mask = irq() ? 0 : word(MERSAR_IRQ_MASK);
        if (mask & MERSAR_STATUS_WATERMARK) after_codes(word(MERSAR_WATERMARK));
        if (mask & MERSAR_STATUS_OVERRUN) after_codes(word(MERSAR_DEPTH) + 1);
        if (mask & MERSAR_STATUS_DROP) {
            wake = std::min(wake, ahead.drops.clock_of(0));
            more = std::min(more, int64_t(ahead.platform.cells) + 1 - pending);
        }
        if (mask & MERSAR_STATUS_DONE && ahead.horizon == never && pending)
            wake = std::min(wake, ahead.conversions.last_clock());
        return std::min(wake, ahead.next_call(present, more));
    }

private:
    // A payload's bytes, word by word. A place is where a word's first byte would lie in the data.
    struct transfer {
        transfer(const tlm::tlm_generic_payload& payload, unsigned bytes, bool is_debug)
            : address(payload.get_address()),
              data(payload.get_data_ptr()),
              enables(is_debug ? nullptr : payload.get_byte_enable_ptr()),
              length(bytes),
              period(payload.get_byte_enable_length()),
              streams(!is_debug && payload.get_streaming_width() && payload.get_streaming_width() < bytes) {}

        int64_t first() const { return -int64_t(address % 4); }
        uint64_t address_at(int64_t place) const { return streams ? address : address + uint64_t(place); }

        // The bits of the word that take part.
        uint32_t lanes_at(int64_t place) const {
            if (!enables && place >= 0 && place + 4 <= length) return ~0u;
            uint32_t lanes = 0;
            for (int64_t at = std::max<int64_t>(place, 0); at < std::min(place + 4, length); at++)
                if (!enables || enables[at % period] == TLM_BYTE_ENABLED) lanes |= 0xFFu << 8 * (at - place);
            return lanes;
        }

        uint32_t get(int64_t place, uint32_t lanes) const {
            uint32_t value = 0;
            for (int lane = 0; lane < 4; lane++)
                if (lanes >> 8 * lane & 1) value |= uint32_t(data[place + lane]) << 8 * lane;
            return value;
        }

        void put(int64_t place, uint32_t lanes, uint32_t value) const {
            for (int lane = 0; lane < 4; lane++)
                if (lanes >> 8 * lane & 1) data[place + lane] = uint8_t(value >> 8 * lane);
        }

        uint64_t address;
        unsigned char* data;
        const unsigned char* enables;
        int64_t length, period;
        bool streams;
    };

    // The protocol

    static bool is_window(uint64_t address) { return address >= MERSAR_WINDOW && address < map_end; }
    static bool is_fifo(uint64_t address) { return address == MERSAR_FIFO || is_window(address); }
    bool is_tree(uint64_t address) const { return address - MERSAR_TREE < 4 * tree.size(); }

    // Of the word at this address. 0 in a gap.
    unsigned rights(uint64_t address) const {
        if (is_tree(address)) return ahead.platform.loads_trees ? readable | writable : unsigned(readable);
        if (address == MERSAR_SWAP && !ahead.platform.loads_trees) return locked;
        if (address < 4 * declared_words) return declared(address).rights;
        return is_window(address) ? unsigned(readable) : 0;
    }

    // Most accesses are good reads of whole codes. Returns how many, or 0 if this is something else.
    unsigned plain_fifo_words(const tlm::tlm_generic_payload& payload) const {
        const uint64_t address = payload.get_address();
        const unsigned length = payload.get_data_length();
        if (!payload.is_read() || payload.get_byte_enable_ptr() || length % 4 || length / 4 > level) return 0;
        const unsigned width = payload.get_streaming_width();
        if (address == MERSAR_FIFO) return length == 4 ? !width || width >= 4 : width == 4 ? length / 4 : 0;
        const bool fits = is_window(address) && address % 4 == 0 && address + length <= map_end;
        return fits && width % 4 == 0 ? length / 4 : 0;
    }

    tlm::tlm_response_status check(const tlm::tlm_generic_payload& payload) const {
        const uint64_t first = payload.get_address();
        const unsigned length = payload.get_data_length(), width = payload.get_streaming_width();
        const bool is_narrow = length == 1 || length == 2;
        const bool is_ignored = payload.get_command() == tlm::TLM_IGNORE_COMMAND;
        const bool may_begin_in_gap = payload.get_byte_enable_ptr() && !is_ignored && first < map_end;
        if (!(rights(first & ~uint64_t(3)) || may_begin_in_gap) || first % (is_narrow ? length : 4))
            return tlm::TLM_ADDRESS_ERROR_RESPONSE;
        if (is_ignored) return tlm::TLM_OK_RESPONSE;
        if (!length || (length % 4 && !is_narrow)) return tlm::TLM_BURST_ERROR_RESPONSE;
        const transfer bytes(payload, length, false);
        const bool can_stream = first == MERSAR_FIFO ? width == 4 : is_window(first) && width % 4 == 0;
        if (bytes.streams && !can_stream) return tlm::TLM_BURST_ERROR_RESPONSE;
        if (bytes.enables && !bytes.period) return tlm::TLM_BYTE_ENABLE_ERROR_RESPONSE;
        uint32_t codes = 0;
        for (int64_t place = bytes.first(); place < bytes.length; place += 4) {
            const uint64_t address = bytes.address_at(place);
            const uint32_t lanes = bytes.lanes_at(place);
            if (!lanes) continue;
            const unsigned allowed = rights(address);
            if (!allowed) return tlm::TLM_ADDRESS_ERROR_RESPONSE;
            if (!(allowed & (payload.is_read() ? readable : writable)))
                return tlm::TLM_COMMAND_ERROR_RESPONSE;
            if (is_fifo(address) && lanes & 0xFF && ++codes > level) return tlm::TLM_GENERIC_ERROR_RESPONSE;
        }
        return tlm::TLM_OK_RESPONSE;
    }

    // The registers

    uint32_t& word(uint64_t address) { return plain[address / 4]; }
    uint32_t word(uint64_t address) const { return plain[address / 4]; }

    // Those of STATUS that can interrupt.
    uint32_t flags() const {
        return word(MERSAR_STATUS) | (level >= word(MERSAR_WATERMARK) ? MERSAR_STATUS_WATERMARK : 0) |
               (finished == ahead.total ? MERSAR_STATUS_DONE : 0);
    }

    uint32_t peek(uint64_t address) const {
        if (is_fifo(address)) {
            const uint64_t index = is_window(address) ? (address - MERSAR_WINDOW) / 4 : 0;
            return index < level ? fifo[(oldest + index) & (fifo.size() - 1)] : 0;
        }
        switch (address) {
            case MERSAR_STATUS: return flags() | (ahead.taken(present) > finished ? MERSAR_STATUS_BUSY : 0);
            case MERSAR_LEVEL: return level;
            case MERSAR_SAMPLES: return uint32_t(ahead.taken(present));
            case MERSAR_BANK: return uint32_t(word(MERSAR_LOADS) % ahead.platform.banks);
        }
        if (is_tree(address)) return tree[(address - MERSAR_TREE) / 4];
        return address < 4 * declared_words ? word(address) : 0;
    }

    uint32_t take_code() {
        level--;
        return last_taken = fifo[oldest++ & (fifo.size() - 1)];
    }

    void write(uint64_t address, uint32_t given, uint32_t lanes) {
        if (is_held) return;
        const uint32_t value = given | (peek(address) & ~lanes);
        switch (address) {
            case MERSAR_CONTROL: return set_enable(value & MERSAR_CONTROL_ENABLE);
            case MERSAR_STATUS: word(address) &= ~given; return;
            case MERSAR_WATERMARK: word(address) = std::min(std::max(value, 1u), word(MERSAR_DEPTH)); return;
            case MERSAR_SWAP: return swap();
            case MERSAR_RESET: wants_reset = value & MERSAR_RESET_NOW; return;
        }
        if (is_tree(address)) tree[(address - MERSAR_TREE) / 4] = value;
        else word(address) = value & declared(address).mask;
    }

    // The writes that change what the converter does

    void set_enable(uint32_t enable) {
        if (enable == word(MERSAR_CONTROL)) return;
        word(MERSAR_CONTROL) = enable;
        enable ? ahead.resume(present) : ahead.pause(present);
        next_event = 0;
    }

    void swap() {
        word(MERSAR_STATUS) |= MERSAR_STATUS_TREE_ERROR;
        next_event = 0;
        if (!ahead.swap(present, tree)) return;
        word(MERSAR_STATUS) &= ~MERSAR_STATUS_TREE_ERROR;
        word(MERSAR_LOADS)++;
        if (ahead.platform.banks == 2) tree.swap(active_tree);
    }

    // A write to RESET takes effect once the whole transaction is over.
    void reset_if_wanted() {
        if (!wants_reset) return;
        wants_reset = false;
        ahead.reset(present, overruns);
        power_up();
    }

    void power_up() {
        for (uint64_t address = 0; address < 4 * declared_words; address += 4)
            word(address) = declared(address).reset;
        word(MERSAR_DEPTH) = uint32_t(ahead.platform.fifo_depth);
        word(MERSAR_BITS) = uint32_t(ahead.platform.bits);
        word(MERSAR_NODES) = uint32_t(ahead.platform.nodes);
        size_t room = 1;
        while (room < ahead.platform.fifo_depth) room *= 2;
        fifo.resize(room);
        tree = active_tree = first_tree;
        level = last_taken = 0, finished = overruns = next_event = 0;
    }

    // The passing of time

    void catch_up(int64_t clock) {
        for (;;) {
            const int64_t known = std::min(clock, ahead.horizon);
            while (ahead.conversions.clock_of(0) <= known) deliver(ahead.conversions.pop());
            for (; ahead.drops.clock_of(0) <= known; ahead.drops.pop()) {
                word(MERSAR_DROPPED)++, finished++;
                word(MERSAR_STATUS) |= MERSAR_STATUS_DROP;
            }
            for (; ahead.loads.clock_of(0) <= known; ahead.loads.pop()) word(MERSAR_LOADS)++;
            if (known == clock) break;
            ahead.extend(known, clock);
        }
        next_event = std::min({ahead.conversions.clock_of(0), ahead.drops.clock_of(0),
                               ahead.loads.clock_of(0), std::min(ahead.horizon, never - 1) + 1});
    }

    void deliver(const conversion& done) {
        finished++;
        word(MERSAR_CONVERTED)++;
        word(MERSAR_COMPARISONS) += done.comparisons;
        word(MERSAR_CUT) += done.was_cut;
        if (level < word(MERSAR_DEPTH)) {
            fifo[(oldest + level++) & (fifo.size() - 1)] = done.code;
        } else {
            word(MERSAR_OVERRUNS) = uint32_t(++overruns);
            word(MERSAR_STATUS) |= MERSAR_STATUS_OVERRUN;
        }
    }

    uint32_t plain[declared_words] = {};  // STATUS holds only the flags that are latched.
    std::vector<uint16_t> fifo;
    size_t oldest = 0;
    uint32_t level = 0, last_taken = 0;
    int64_t finished = 0;  // Samples converted or dropped.
    int64_t next_event = 0;
    std::vector<uint32_t> tree, active_tree, first_tree;
    bool is_held = false, wants_reset = false;
};

}  // namespace detail
}  // namespace mersar
