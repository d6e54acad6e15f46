"""Weights in, a tree out."""

import math
from collections.abc import Callable
from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike

from mersar._arrays import Floats, Ints
from mersar._errors import InputError
from mersar.search.mer import mer_depths
from mersar.search.optimal import optimal_depths
from mersar.search.tree import Tree, from_depths


def build_tree(weights: ArrayLike, method: str = "mer", max_depth: int | None = None) -> Tree:
    """A search tree for symbols that occur in proportion to `weights`.

    >>> build_tree([1, 1, 2, 4]).depths.tolist()
    [3, 3, 2, 1]

    `method` is "binary" (the conventional search), "mer" (the paper's greedy rule) or "optimal"
    (the lowest mean depth). Every symbol is reached, those of no weight too, within `max_depth`
    comparisons: by default twice as many as the binary search takes.
    """
    if method == "buffer":
        raise InputError(
            'the "buffer" tree depends on the clock ratio and the buffer depth, which weights alone '
            'do not give: set search.tree = "buffer" in a platform'
        )
    if not isinstance(method, str) or method not in _BUILDERS:
        raise InputError(f"method is {method!r}: choose one of {', '.join(map(repr, _BUILDERS))}")
    scaled = checked_weights(weights)
    return from_depths(_BUILDERS[method](scaled, checked_depth(max_depth, len(scaled))))


def checked_weights(weights: ArrayLike) -> Floats:
    """The weights times a power of two, so that the largest is near 1 and no sum overflows."""
    try:
        if np.iscomplexobj(weights):
            raise TypeError("some are complex")
        values = np.asarray(weights, dtype=np.float64)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"weights must be a list of real numbers, one for each symbol: {error}") from None
    if values.ndim != 1 or len(values) == 0:
        raise InputError(f"weights have shape {values.shape}: give a flat list of at least one number")
    largest = values.max()
    if not (values.min() >= 0 and largest < math.inf):
        index = np.argmin(np.isfinite(values) & (values >= 0))
        raise InputError(f"weights[{index}] is {values[index]}: a weight must be finite and not negative")
    if largest == 0:
        return np.ones(len(values))
    scaled: Floats = values * 2.0 ** -max(math.frexp(largest)[1], -1023)
    return scaled


def checked_depth(max_depth: int | None, symbols: int) -> int:
    """The depth limit, cut to the deepest that a tree of this many symbols can be."""
    least = (symbols - 1).bit_length()
    if max_depth is None:
        max_depth = 2 * least
    if isinstance(max_depth, bool) or not isinstance(max_depth, Integral) or max_depth < least:
        raise InputError(
            f"max_depth is {max_depth!r}: to reach {symbols} symbols it must be a whole number, "
            f"at least {least}"
        )
    return min(int(max_depth), symbols - 1)


def _binary_depths(weights: Floats, max_depth: int) -> Ints:
    # With no weight anywhere every threshold ties, and a tie goes to the middle.
    return mer_depths(np.zeros(len(weights)), max_depth)


_BUILDERS: dict[str, Callable[[Floats, int], Ints]] = {
    "binary": _binary_depths,
    "mer": mer_depths,
    "optimal": optimal_depths,
}
