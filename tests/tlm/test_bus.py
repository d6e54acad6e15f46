from fractions import Fraction

import pytest

from mersar.tlm.bus import Bus, BusError
from mersar.tlm.embedded import EmbeddedKernel
from mersar.tlm.payload import Command, Payload, Response
from mersar.tlm.register import Register, Target
from mersar.tlm.timebase import Timebase


class Scratch(Target):
    ID = Register(offset=0, read="identity", doc="")
    WORDS = Register(offset=8, count=4, read="load", write="store", doc="")

    def __init__(self, **parameters):
        super().__init__(**parameters)
        self.words = [0] * 4

    def identity(self):
        return 42

    def load(self, index):
        return self.words[index]

    def store(self, index, value):
        self.delay += 3
        self.words[index] = value


def bench(round_robin=True):
    kernel = EmbeddedKernel()
    bus = Bus(kernel=kernel, name="bus", latency_clocks=2, round_robin=round_robin)
    bus.map(0x100, Scratch(kernel=kernel, name="scratch"))
    return kernel, bus


def test_transactions_are_decoded_and_annotated():
    socket = bench()[1].socket("cpu")
    socket.write(0x10C, 7)
    assert socket.delay == 5
    assert [socket.read(address) for address in (0x100, 0x108, 0x10C)] == [42, 0, 7]
    assert socket.delay == 11
    with pytest.raises(BusError, match="cpu's READ of 4 bytes at 0x200 on bus got ADDRESS_ERROR"):
        socket.read(0x200)


@pytest.mark.parametrize(
    ("fields", "response"),
    [
        ({}, Response.OK),
        ({"command": Command.IGNORE}, Response.OK),
        ({"address": 0x104}, Response.ADDRESS_ERROR),
        ({"address": 0x109}, Response.ADDRESS_ERROR),
        ({"address": 0x118}, Response.ADDRESS_ERROR),
        ({"command": Command.WRITE}, Response.COMMAND_ERROR),
        ({"length": 2}, Response.BURST_ERROR),
        ({"streaming_width": 2}, Response.BURST_ERROR),
        ({"byte_enable": b"\xff\0"}, Response.BYTE_ENABLE_ERROR),
    ],
)
def test_each_fault_has_its_response(fields, response):
    payload = Payload(**{"command": Command.READ, "address": 0x100} | fields)
    transport, payload.address = bench()[1].decode(payload.address)
    transport(payload, 0)
    assert payload.response is response


def test_an_overlap_names_everything():
    kernel, bus = bench()
    with pytest.raises(ValueError, match=r"bus: second at 0x110\.\.0x127 overlaps scratch at 0x100\.\.0x117"):
        bus.map(0x110, Scratch(kernel=kernel, name="second"))


@pytest.mark.parametrize(("round_robin", "order"), [(True, "abcabc"), (False, "aabbcc")])
def test_grants_go_by_the_arbiter_and_are_never_interrupted(round_robin, order):
    kernel, bus = bench(round_robin)
    grants = []

    def initiator(socket):
        for _ in range(2):
            yield from socket.acquire()
            grants.append((kernel.now, socket.name))
            socket.write(0x108, 1)
            yield from socket.release()

    for socket in reversed([bus.socket(name) for name in "abc"]):
        kernel.spawn(socket.name, initiator(socket))
    kernel.run()
    assert grants == list(zip(range(0, 30, 5), order, strict=True))


@pytest.mark.parametrize("wait", [1.5, -1, "soon"])
def test_a_wrong_yield_is_raised_in_the_process(wait):
    kernel = EmbeddedKernel()
    kernel.spawn("mine", (wait for _ in range(1)))
    with pytest.raises(TypeError, match="mine must yield"):
        kernel.run()


@pytest.mark.parametrize(("clock_hz", "unit"), [(360 * 13, "us"), (13 * 10**6, "ps"), (52 * 10**10, "fs")])
def test_edges_do_not_drift(clock_hz, unit):
    timebase = Timebase.for_clock(Fraction(clock_hz))
    assert timebase.unit == unit
    assert timebase.ticks(clock_hz) == {"us": 10**6, "ps": 10**12, "fs": 10**15}[unit]
