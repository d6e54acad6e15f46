"""The SAR controller: it follows a search for as long as it may, and then halves to the end."""

from collections.abc import Callable

from mersar.models import addresses
from mersar.models.budget import Budget
from mersar.models.comparator import Comparator
from mersar.models.dac import Dac
from mersar.models.dsp import Dsp
from mersar.models.elastic_buffer import ElasticBuffer
from mersar.models.searches import Interval, Policy, TreeWalk
from mersar.models.self_timing import SelfTimer
from mersar.models.tree_memory import TreeMemory
from mersar.tlm.bus import Socket
from mersar.tlm.kernel import Kernel, Process
from mersar.tlm.module import Wire
from mersar.tlm.register import Register, Target

_NODES = addresses.MEMORY + TreeMemory.ACTIVE.offset
_DAC = addresses.DAC + Dac.CODE.offset
_COMPARATOR = addresses.COMPARATOR + Comparator.BELOW.offset
_DSP = addresses.DSP + Dsp.CODE.offset
_RELEASE = addresses.BUFFER + ElasticBuffer.RELEASE.offset


class Controller(Target):
    CONVERTED = Register(offset=0x0, read=True, doc="Conversions made.")
    COMPARISONS = Register(offset=0x4, read=True, doc="Comparisons made.")

    def __init__(
        self,
        *,
        kernel: Kernel,
        name: str,
        socket: Socket,
        buffer: ElasticBuffer,
        bits: int,
        overhead_clocks: int,
    ) -> None:
        super().__init__(kernel=kernel, name=name)
        self.socket = socket
        self.buffer = buffer
        self.top_code = (1 << bits) - 1
        self.overhead_clocks = overhead_clocks
        self.converted = 0
        self.comparisons = 0
        self.code = self.wire("code", 1 << bits - 1, bits=bits)
        self.done = self.wire("done", 0)
        self.comparison = self.wire("comparison", 0, bits=20)
        self.on_conversion: Callable[[int, int, int, list[int]], None] | None = None
        """Called with each conversion's start, finish, code and thresholds, ahead of its finish."""
        self.policy: Policy = TreeWalk(bits, self.read_node)
        self.budget = Budget()
        self.timer: SelfTimer | None = None
        self.cut = Wire("cut", 0, 1)
        """Pulses with `done` if the code is only a guess. A hurrying converter adds it to `wires`."""
        self.was_cut = False
        self._thresholds: list[int] = []
        self._sample = (0, 0)
        """The index of the one under conversion, and the clocks that it waited."""

    def search(self) -> int:
        """Find the code of the held input."""
        interval, policy, budget = Interval(self.top_code + 1), self.policy, self.budget
        budget.open(*self._sample)
        # The search leads.
        while budget.may_ask(interval):
            threshold = policy.propose(interval)
            if threshold is None or not budget.may_lead(interval, threshold):
                break
            if not self._ask(interval, threshold):
                return self._cut_short(interval, threshold)
        # Halving finishes.
        while interval.size > 1:
            threshold = (interval.low + interval.high) // 2
            if not self._ask(interval, threshold):
                return self._cut_short(interval, threshold)
        return interval.low

    def _ask(self, interval: Interval, threshold: int) -> bool:
        """Narrow the interval by one comparison. False if there is no time for its answer."""
        if self.budget.is_spent(interval):
            return False
        below = self.is_below(threshold)
        if self.timer and self.timer.ran_out:
            return False
        interval.narrow(threshold, below)
        return True

    def read_node(self, address: int) -> int:
        return self.socket.read(_NODES + 8 * address, 8)

    def is_below(self, threshold: int) -> int:
        """One comparison: set the DAC, ask the comparator."""
        # An offset from the last code can lie beyond a rail. The DAC stops there, and the answer is known.
        in_range = 0 < threshold <= self.top_code
        setting = threshold if in_range else min(max(threshold, 0), self.top_code)
        self._thresholds.append(setting)
        if self.comparison.probe:
            self.comparison.drive(len(self._thresholds), self.socket.delay)
        self.socket.write(_DAC, setting)
        below = self.socket.read(_COMPARATOR)
        return below if in_range else threshold > 0

    def run(self) -> Process:
        socket = self.socket
        while True:
            while not self.buffer.waiting:
                yield self.buffer.stored
            yield from socket.acquire()
            start = self.kernel.now
            index, arrive, _ = self.buffer.waiting[0]
            self.buffer.select()
            self._sample = index, start - arrive
            if self.timer:
                self.timer.restart()
            socket.delay += self.overhead_clocks
            code = int(self.search())
            if not 0 <= code <= self.top_code:
                raise ValueError(f"{self.name}.search must give a code from 0 to {self.top_code}, not {code}")
            self.policy.follow(code)
            socket.write(_DSP, code)
            socket.write(_RELEASE, 1)
            self._announce(start, code)
            yield from socket.release()

    def _cut_short(self, interval: Interval, threshold: int) -> int:
        """The code is the threshold for which there was no time."""
        self.was_cut = interval.size > 1
        return min(max(threshold, interval.low), interval.high - 1)

    def _announce(self, start: int, code: int) -> None:
        delay = self.socket.elapsed()
        self.code.drive(code, delay)
        self.done.pulse(delay)
        if self.was_cut:
            self.cut.pulse(delay)
        self.comparison.drive(0, delay)
        self.converted += 1
        self.comparisons += len(self._thresholds)
        if self.on_conversion:
            self.on_conversion(start, self.kernel.now + delay, code, self._thresholds)
        self._thresholds, self.was_cut = [], False
