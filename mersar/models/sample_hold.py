"""The sample-and-hold: takes each sample at its clock and offers it to the buffer."""

from collections.abc import Callable, Iterable
from fractions import Fraction

from mersar._random import SAMPLING_NOISE, normal
from mersar.models.elastic_buffer import ElasticBuffer
from mersar.tlm.kernel import Kernel, Process
from mersar.tlm.register import Register, Target


def arrival_clock(index: int, clocks_per_sample: Fraction, frame: int) -> int:
    """ceil((index - index % frame) * clocks_per_sample)"""
    return -((index % frame - index) * clocks_per_sample.numerator // clocks_per_sample.denominator)


class SampleHold(Target):
    SAMPLES = Register(offset=0x0, read=True, shows="taken", doc="Samples taken.")

    def __init__(
        self,
        *,
        kernel: Kernel,
        name: str,
        buffer: ElasticBuffer,
        clocks_per_sample: Fraction,
        frame: int,
        noise_lsb: float,
        seed: int,
    ) -> None:
        super().__init__(kernel=kernel, name=name)
        self.buffer = buffer
        self.clocks_per_sample = clocks_per_sample
        self.frame = frame
        self.noise_lsb = noise_lsb
        self.seed = seed
        self.taken = 0
        self.output = self.wire("sampled_lsb", 0.0)
        self.sample = self.wire("arrived", 0, bits=40)
        self.on_arrival: Callable[[float, bool], None] | None = None
        """Called with each true input, and with whether the buffer stored it."""

    def hold(self, index: int, input_lsb: float) -> float:
        """The level held for this input."""
        if self.noise_lsb:
            return input_lsb + self.noise_lsb * normal(self.seed, SAMPLING_NOISE, index, 0)
        return input_lsb

    def run(self, inputs_lsb: Iterable[float]) -> Process:
        for input_lsb in inputs_lsb:
            wait = arrival_clock(self.taken, self.clocks_per_sample, self.frame) - self.kernel.now
            if wait:
                yield wait
            self.take(input_lsb)

    def take(self, input_lsb: float) -> None:
        """Take the next sample now."""
        index = self.taken
        self.taken += 1
        held_lsb = float(self.hold(index, input_lsb))
        self.sample.drive(index)
        self.output.drive(held_lsb)
        stored = self.buffer.store(index, held_lsb)
        if self.on_arrival:
            self.on_arrival(input_lsb, stored)
