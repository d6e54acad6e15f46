"""The tree memory: one bank of node words, or two."""

from collections.abc import Sequence

from mersar.tlm.kernel import Kernel
from mersar.tlm.register import Register, Target

_MOST_NODES = 1 << 17


class TreeMemory(Target):
    BANK = Register(offset=0x0, read=True, doc="The bank that the controller reads.")
    ACTIVE = Register(
        offset=0x10_0000, size=8, count=_MOST_NODES, read="_read_active", doc="The nodes of the tree in use."
    )
    STAGING = Register(
        offset=0x20_0000,
        size=8,
        count=_MOST_NODES,
        read="_read_staging",
        write="_write_staging",
        doc="The nodes of the next tree. With one bank they are the active ones.",
    )

    def __init__(
        self,
        *,
        kernel: Kernel,
        name: str,
        words: Sequence[int],
        banks: int,
        read_clocks: int,
        write_clocks: int,
    ) -> None:
        super().__init__(kernel=kernel, name=name)
        self.read_clocks = read_clocks
        self.write_clocks = write_clocks
        self.banks = banks
        self.reads = 0
        """Nodes that the controller has read."""
        self.active = list(words)
        self.staging = self.active if banks == 1 else list(words)
        self.bank = self.wire("bank", 0)
        self.node = self.wire("node", 0, bits=max(2, (len(words) - 1).bit_length()))

    def fetch(self, node: int) -> int:
        """The word that the controller gets for this node."""
        return self.active[node]

    def preload(self, node: int, word: int) -> None:
        """Stage a word in no time, as a debugger does."""
        self.staging[node] = word

    def swap(self) -> None:
        """Make the staged tree the active one. Never call it during a conversion."""
        self.active, self.staging = self.staging, self.active
        self.bank.drive((self.bank.value + 1) % self.banks)

    def _read_active(self, node: int) -> int:
        self.node.drive(node, self.delay)
        self.reads += 1
        self.delay += self.read_clocks
        return self.fetch(node)

    def _read_staging(self, node: int) -> int:
        self.delay += self.read_clocks
        return self.staging[node]

    def _write_staging(self, node: int, word: int) -> None:
        self.delay += self.write_clocks
        self.staging[node] = word
