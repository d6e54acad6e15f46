"""The DAC: turns a threshold into the comparator's reference."""

from collections.abc import Sequence

from mersar.tlm.kernel import Kernel
from mersar.tlm.register import Register, Target


class Dac(Target):
    CODE = Register(offset=0x0, write="_write_code", doc="The threshold. A write lasts until it has settled.")

    def __init__(self, *, kernel: Kernel, name: str, levels_lsb: Sequence[float], settle_clocks: int) -> None:
        super().__init__(kernel=kernel, name=name)
        self.levels_lsb = levels_lsb
        self.settle_clocks = settle_clocks
        self.output = self.wire("reference_lsb", levels_lsb[len(levels_lsb) // 2])

    def convert(self, threshold: int) -> float:
        """The reference in LSB: `threshold - 0.5`, but for capacitor mismatch."""
        return self.levels_lsb[threshold]

    def _write_code(self, threshold: int) -> None:
        self.delay += self.settle_clocks
        self.output.drive(self.convert(threshold), self.delay)
