"""The comparator: is the held input below the DAC's output?"""

from mersar._random import COMPARATOR_NOISE, normal
from mersar.models.dac import Dac
from mersar.models.elastic_buffer import ElasticBuffer
from mersar.models.self_timing import SelfTimer
from mersar.tlm.kernel import Kernel
from mersar.tlm.register import Register, Target


class Comparator(Target):
    BELOW = Register(offset=0x0, read="_read_below", doc="A read compares: 1 if the input is below the DAC.")

    def __init__(
        self,
        *,
        kernel: Kernel,
        name: str,
        buffer: ElasticBuffer,
        dac: Dac,
        decide_clocks: int,
        offset_lsb: float,
        noise_lsb: float,
        seed: int,
    ) -> None:
        super().__init__(kernel=kernel, name=name)
        self.input = buffer.output
        self.sample = buffer.sample
        self.reference = dac.output
        self.decide_clocks = decide_clocks
        self.offset_lsb = offset_lsb
        self.noise_lsb = noise_lsb
        self.seed = seed
        self.below = self.wire("below", 0)
        self.timer: SelfTimer | None = None
        """In a self-timed converter it takes the place of `decide_clocks`."""
        self._draw = (-1, 0)
        self._noise_lsb = 0.0

    def compare(self, input_lsb: float, reference_lsb: float) -> bool:
        """The decision. Add to `self.delay` to make it take longer."""
        if self.noise_lsb:
            self._noise_lsb = self.noise_lsb * self._noise()
            input_lsb += self._noise_lsb
        return input_lsb + self.offset_lsb < reference_lsb

    def _noise(self) -> float:
        sample, comparison = self._draw
        self._draw = (self.sample.value, comparison + 1 if sample == self.sample.value else 0)
        return normal(self.seed, COMPARATOR_NOISE, *self._draw)

    def _read_below(self) -> int:
        below = 1 if self.compare(self.input.value, self.reference.value) else 0
        clocks = self.decide_clocks
        if self.timer:
            gap_lsb = self.input.value + self._noise_lsb + self.offset_lsb - self.reference.value
            clocks = self.timer.end_of_comparison(self.delay, gap_lsb) - self.delay
        self.delay += clocks
        if not (self.timer and self.timer.ran_out):
            # The trace shows a decision during the last clock that it takes.
            self.below.drive(below, self.delay - 1 if clocks else self.delay)
        return below
