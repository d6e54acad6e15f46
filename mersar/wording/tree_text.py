"""A tree and its memory table as text, after the paper's figures 4 and 6."""

from collections.abc import Iterator

from mersar._arrays import Ints
from mersar._format import columns, counted
from mersar.search.image import BELOW_SHIFT, FIELD, HALVE, RELATIVE, STOP, THRESHOLD_SHIFT, unpack

_MOST_LEAVES = 16
_TOP_LEVELS = 4


def tree_text(words: Ints, bits: int) -> str:
    """The whole of a small tree, or the first levels of a large one, and the words of the nodes shown."""
    drawing = _Drawing(words, bits)
    leaves = len(drawing.depths)
    tree = list(drawing.branch(0, 0, leaves, 0))
    lines = [f"{counted(len(words), 'node')}. A conversion takes {drawing.cost(0, leaves)}."]
    if drawing.relative:
        lines += [
            "It searches on d, the code less the last code. "
            f"The memory holds thresholds and results as d + {drawing.zero}."
        ]
    if drawing.is_partial:
        lines += [f"Shown: the {len(drawing.shown)} nodes of the first {_TOP_LEVELS} comparisons."]
    return "\n".join([*lines, "", *tree, "", *drawing.table()])


class _Drawing:
    def __init__(self, words: Ints, bits: int) -> None:
        self.words: list[int] = words.tolist()
        self.depths = unpack(self.words, bits).depths
        self.relative = bool(self.words[0] & RELATIVE)
        self.zero = (1 << bits) - 1 if self.relative else 0
        self.name = "d" if self.relative else "code"
        self.shown: list[int] = []
        self.is_partial = False

    def cost(self, low: int, high: int) -> str:
        least, most = int(self.depths[low:high].min()), int(self.depths[low:high].max())
        return ("" if least == most else f"{least} to ") + counted(most, "comparison")

    def branch(self, branch: int, low: int, high: int, level: int) -> Iterator[str]:
        """The lines of the branch that is taken for the symbols from `low` up to `high`."""
        if branch & STOP:
            yield f"{self.name} = {low - self.zero}, after {self.cost(low, high)}"
            return
        span = f"{low - self.zero} to {high - 1 - self.zero}"
        if branch == HALVE:
            yield f"{self.name} = {span}, after {self.cost(low, high)} (by halving)"
            return
        if level == _TOP_LEVELS and len(self.words) >= _MOST_LEAVES:
            self.is_partial = True
            yield f"{self.name} = {span}, after {self.cost(low, high)} (from node {branch})"
            return
        self.shown.append(branch)
        threshold, below, above = _fields(self.words[branch])
        yield f"node {branch}: {self.name} < {threshold - self.zero}?"
        for lines, first, rest in (
            (self.branch(below, low, threshold, level + 1), "|-- yes: ", "|   "),
            (self.branch(above, threshold, high, level + 1), "`-- no:  ", "    "),
        ):
            yield first + next(lines)
            yield from (rest + line for line in lines)

    def table(self) -> list[str]:
        rows = [("Node", "Threshold", "If below", "Otherwise", "Word")]
        for address in sorted(self.shown):
            threshold, *branches = _fields(self.words[address])
            below, above = map(_branch_text, branches)
            rows.append((str(address), str(threshold), below, above, f"{self.words[address]:016x}"))
        return columns(rows, left=5)


def _branch_text(branch: int) -> str:
    return f"stop: {branch - STOP}" if branch & STOP else "halve" if branch == HALVE else f"node {branch}"


def _fields(word: int) -> tuple[int, int, int]:
    return word >> THRESHOLD_SHIFT & FIELD, word >> BELOW_SHIFT & FIELD, word & FIELD
