"""The DSP of the paper's figure 7: takes the codes, gathers statistics, and loads new trees."""

from collections.abc import Sequence

import numpy as np

from mersar._arrays import Ints
from mersar.models import addresses
from mersar.models.tree_memory import TreeMemory
from mersar.search.adaptation import Adaptation
from mersar.search.image import Bank
from mersar.search.tree import Tree
from mersar.tlm.bus import Socket
from mersar.tlm.kernel import Kernel, Process
from mersar.tlm.register import Register, Target

_STAGING = addresses.MEMORY + TreeMemory.STAGING.offset


class Dsp(Target):
    CODE = Register(offset=0x0, write="_write_code", doc="The controller writes each code here.")
    LOADS = Register(offset=0x4, read=True, doc="Trees loaded.")

    def __init__(
        self,
        *,
        kernel: Kernel,
        name: str,
        socket: Socket,
        memory: TreeMemory,
        adaptation: Adaptation | None,
        bits: int,
        relative: bool,
        window: int,
        compute_clocks: int,
        burst: int,
    ) -> None:
        super().__init__(kernel=kernel, name=name)
        self.socket = socket
        self.memory = memory
        self.adaptation = adaptation
        self.bits = bits
        self.relative = relative
        self.bank = Bank(bits, relative, len(memory.active))
        self.window = window
        self.compute_clocks = compute_clocks
        self.burst = burst
        self.state = self.wire("state", "gather" if adaptation else "off")
        self.loads = 0
        self.writes = 0
        self.last_code = 1 << bits - 1
        self.symbols: list[int] = []
        """The window so far: its codes or, with prediction, their differences plus 2^bits - 1."""
        self._words: Sequence[int] = ()
        self._written = 0
        self._ready = 0
        self._planned = kernel.event()

    def choose_tree(self, counts: Ints, loading: bool) -> Tree | None:
        """Look at one window's histogram. Return the tree to load, or None; always None while `loading`."""
        assert self.adaptation
        return self.adaptation.end_dsp_window(counts, loading)

    def plan_load(self, words: Sequence[int], *, ready: int, written: int = 0) -> None:
        """Write `words[written:]` to the tree memory, from clock `ready` on."""
        self._words, self._ready, self._written = words, ready, written
        self._planned.notify()

    def run(self) -> Process:
        while True:
            while not self._words:
                yield self._planned
            if self._ready > self.kernel.now:
                self.state.drive("compute", max(0, self._ready - self.compute_clocks - self.kernel.now))
                yield self._ready - self.kernel.now
            self.state.drive("load")
            # One bank is never left holding half a tree.
            burst = self.burst if self.memory.banks == 2 else len(self._words)
            while self._written < len(self._words):
                yield from self.socket.acquire()
                for word in self._words[self._written : self._written + burst]:
                    self.socket.write(_STAGING + 8 * self._written, word, 8)
                    self._written += 1
                    self.writes += 1
                yield from self.socket.release()
            self.memory.swap()
            self.loads += 1
            self._words = ()
            self.state.drive("gather")

    def _write_code(self, code: int) -> None:
        if not self.adaptation:
            return
        self.symbols.append(code - self.last_code + (1 << self.bits) - 1 if self.relative else code)
        self.last_code = code
        if len(self.symbols) == self.window:
            counts = np.bincount(self.symbols, minlength=self.bank.symbols)
            self.symbols.clear()
            if tree := self.choose_tree(counts, bool(self._words)):
                if len(tree.depths) not in (len(counts), 1 << self.bits):
                    raise ValueError(
                        f"choose_tree must give a tree of {len(counts)} leaves, not {len(tree.depths)}"
                    )
                ready = self.kernel.now + int(self.delay) + self.compute_clocks
                self.plan_load(self.bank.image(tree).tolist(), ready=ready)
