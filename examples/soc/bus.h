// A bus that routes by address, and a RAM.
#pragma once

#include <cstdint>
#include <cstring>
#include <vector>

#include <systemc>
#include <tlm>
#include <tlm_utils/multi_passthrough_initiator_socket.h>
#include <tlm_utils/multi_passthrough_target_socket.h>
#include <tlm_utils/simple_target_socket.h>

// Each target has 16 MB, in the order in which it is bound.
constexpr uint32_t RAM = 0x00000000, ADC = 0x01000000, DMA = 0x02000000, TARGET_BYTES = 0x01000000;

struct Bus : sc_core::sc_module {
    tlm_utils::multi_passthrough_target_socket<Bus> in{"in"};
    tlm_utils::multi_passthrough_initiator_socket<Bus> out{"out"};

    explicit Bus(sc_core::sc_module_name name) : sc_module(name) {
        in.register_b_transport(this, &Bus::route);
    }

private:
    void route(int, tlm::tlm_generic_payload& payload, sc_core::sc_time& delay) {
        const uint64_t target = payload.get_address() / TARGET_BYTES;
        if (target >= out.size()) return payload.set_response_status(tlm::TLM_ADDRESS_ERROR_RESPONSE);
        payload.set_address(payload.get_address() % TARGET_BYTES);
        out[int(target)]->b_transport(payload, delay);
    }
};

struct Ram : sc_core::sc_module {
    tlm_utils::simple_target_socket<Ram> socket{"socket"};
    std::vector<uint32_t> words = std::vector<uint32_t>(TARGET_BYTES / 4);

    explicit Ram(sc_core::sc_module_name name) : sc_module(name) {
        socket.register_b_transport(this, &Ram::access);
    }

private:
    void access(tlm::tlm_generic_payload& payload, sc_core::sc_time&) {
        const uint64_t address = payload.get_address(), length = payload.get_data_length();
        if (address + length > TARGET_BYTES)
            return payload.set_response_status(tlm::TLM_ADDRESS_ERROR_RESPONSE);
        unsigned char* place = reinterpret_cast<unsigned char*>(words.data()) + address;
        if (payload.is_read()) std::memcpy(payload.get_data_ptr(), place, length);
        if (payload.is_write()) std::memcpy(place, payload.get_data_ptr(), length);
        payload.set_response_status(tlm::TLM_OK_RESPONSE);
    }
};

// One transaction. As many platforms do, it leaves the streaming width at 0.
template <class Socket>
void transport(Socket& socket, tlm::tlm_command command, uint32_t address, void* data, unsigned length,
               sc_core::sc_time& delay) {
    tlm::tlm_generic_payload payload;
    payload.set_command(command);
    payload.set_address(address);
    payload.set_data_ptr(static_cast<unsigned char*>(data));
    payload.set_data_length(length);
    socket->b_transport(payload, delay);
    if (payload.is_response_error()) SC_REPORT_ERROR(socket.name(), payload.get_response_string().c_str());
}
