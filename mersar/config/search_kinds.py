"""The table of searches: all that the rest of mersar may know about a value of `search.tree`."""

from dataclasses import dataclass
from enum import IntEnum
from typing import Literal

Prediction = Literal["none", "previous", "linear"]


class Compiled(IntEnum):
    """Which of its rules the fast engine runs. See `mersar.fast.search`."""

    TREE = 0
    TRACKING = 1
    LSB_FIRST = 2
    WINDOW = 3


@dataclass(frozen=True, kw_only=True)
class SearchKind:
    name: str
    """The value of `search.tree`."""
    title: str
    """As it stands within a sentence."""
    policy: str | None
    """The class in `models.searches` of a search that follows the signal. None for one that walks a tree.

    It is a name, so that loading a platform file imports neither the models nor the compiler.
    """
    compiled: Compiled
    controller: str
    """The RTL's SEARCH parameter, which also names the rows of a process's costs."""
    builder: str | None = None
    """The method of `build_tree` that fits its tree to a signal. None if nothing is fitted."""
    fits_buffer: bool = False
    """Whether its tree is chosen for the clock and the cells, with `builder` as the fallback."""
    has_window: bool = False
    """Whether it takes `search.window_bits`, and by default a clock at which it needs no queue."""
    predictions: tuple[Prediction, ...] = ("none", "previous")
    """The values that `search.predict` may take. The first is the default."""

    @property
    def follows(self) -> bool:
        return self.policy is not None

    @property
    def builds_trees(self) -> bool:
        return self.builder is not None


def _tree(name: str, title: str, builder: str, *, fits_buffer: bool = False) -> SearchKind:
    return SearchKind(
        name=name,
        title=title,
        policy=None,
        compiled=Compiled.TREE,
        controller="tree",
        builder=builder,
        fits_buffer=fits_buffer,
    )


SEARCH_KINDS = {
    kind.name: kind
    for kind in (
        # The model keeps a binary tree in memory like any other, but nobody would build it so.
        SearchKind(name="binary", title="binary", policy=None, compiled=Compiled.TREE, controller="binary"),
        _tree("mer", "MER", "mer"),
        _tree("optimal", "optimal", "optimal"),
        _tree("buffer", "buffer", "optimal", fits_buffer=True),
        SearchKind(
            name="tracking",
            title="tracking",
            policy="Tracking",
            compiled=Compiled.TRACKING,
            controller="tracking",
            predictions=("previous", "none", "linear"),
        ),
        SearchKind(
            name="lsb-first",
            title="LSB-first",
            policy="LsbFirst",
            compiled=Compiled.LSB_FIRST,
            controller="lsb-first",
            predictions=("previous", "none", "linear"),
        ),
        SearchKind(
            name="window",
            title="window",
            policy="Window",
            compiled=Compiled.WINDOW,
            controller="window",
            has_window=True,
            predictions=("previous", "none"),
        ),
    )
}
