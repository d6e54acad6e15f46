"""The searches. Each is a policy that leads a conversion by proposing thresholds to the controller."""

from collections.abc import Callable

from mersar.search.image import BELOW_SHIFT, FIELD, HALVE, RELATIVE, STOP, THRESHOLD_SHIFT


class Interval:
    """What a conversion knows so far: `low <= code < high`, after `made` comparisons."""

    __slots__ = ("below", "high", "low", "made")

    def __init__(self, codes: int) -> None:
        self.low, self.high, self.made = 0, codes, 0
        self.below = 0
        """The last answer."""

    @property
    def size(self) -> int:
        return self.high - self.low

    def narrow(self, threshold: int, below: int) -> None:
        self.made += 1
        self.below = below
        if self.low < threshold < self.high:
            if below:
                self.high = threshold
            else:
                self.low = threshold


class Policy:
    """The conventional search. It never leads, so every conversion halves from the start."""

    def __init__(self, bits: int) -> None:
        self.top_code = (1 << bits) - 1
        self.last_code = self.code_before = 1 << bits - 1
        self.spread = 4 << bits
        """How far recent codes were from their guesses, in sixteenths of an LSB."""

    def propose(self, interval: Interval) -> int | None:
        """The next threshold, or None to stop leading."""
        return None

    def follow(self, code: int) -> None:
        """Take note of a finished conversion."""
        self.last_code, self.code_before = code, self.last_code


class TreeWalk(Policy):
    """The paper's figure 5: read a node, ask at its threshold, and branch, until a branch stops or halves."""

    def __init__(self, bits: int, read_node: Callable[[int], int]) -> None:
        super().__init__(bits)
        self._read_node = read_node
        self._node = self._origin = 0

    def propose(self, interval: Interval) -> int | None:
        branch = 0
        if interval.made:
            branch = (self._node >> BELOW_SHIFT if interval.below else self._node) & FIELD
            if branch & STOP:
                interval.low = self._origin + branch - STOP
                interval.high = interval.low + 1
                return None
            if branch == HALVE:
                return None
        self._node = node = self._read_node(branch)
        self._origin = self.last_code - self.top_code if node & RELATIVE else 0
        return self._origin + (node >> THRESHOLD_SHIFT & FIELD)


class Follower(Policy):
    """Asks at a guess, and then moves away from it until an answer turns round."""

    def __init__(self, bits: int, predict: str, window_bits: int = 0) -> None:
        super().__init__(bits)
        self.predict = predict
        self.width = 1 << window_bits
        """The guess is a multiple of this."""

    def guess(self) -> int:
        guess = (self.top_code + 1) // 2 if self.predict == "none" else self.last_code
        if self.predict == "linear":
            guess += self.last_code - self.code_before
        return min(max(guess & -self.width, self.width), self.top_code)

    def move(self, threshold: int, moves: int, downwards: bool) -> int:
        """How far to go from the last threshold, after `moves` earlier moves."""
        raise NotImplementedError

    def propose(self, interval: Interval) -> int | None:
        if not interval.made:
            return self.guess()
        if interval.low == 0:
            return interval.high - self.move(interval.high, interval.made - 1, True)
        if interval.high > self.top_code:
            return interval.low + self.move(interval.low, interval.made - 1, False)
        return None


class Tracking(Follower):
    """A Golomb code run as a search. It moves by 1, 1, 1, 1, 2, 4, 8, ... steps that suit the spread."""

    def move(self, threshold: int, moves: int, downwards: bool) -> int:
        step = 1 << max(1, self.spread // 16).bit_length() - 1
        return step << max(0, moves - 3)

    def follow(self, code: int) -> None:
        guess = self.guess()
        miss = code - guess if code >= guess else guess - 1 - code
        self.spread += 16 * miss + 8 - self.spread >> 2
        super().follow(code)


class LsbFirst(Follower):
    """After Yaul and Chandrakasan, ISSCC 2014: it moves by 1, and then by the threshold's lowest set bit."""

    def move(self, threshold: int, moves: int, downwards: bool) -> int:
        return threshold & -threshold if moves else 1


class Window(Follower):
    """It tries the window beside its guess, and then ever larger aligned blocks. So it needs no adder."""

    def move(self, threshold: int, moves: int, downwards: bool) -> int:
        if moves or (downwards and self.predict == "previous"):
            return threshold & -threshold
        return self.width
