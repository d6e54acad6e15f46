"""A progress bar on standard error, for work that turns out to be long."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager


@contextmanager
def progress_bar(total: int, unit: str, shown: bool) -> Iterator[Callable[[int], object]]:
    """Yields the function to call with each amount done. The bar appears after a second, on a terminal."""
    if not shown:
        yield lambda done: None
        return

    from tqdm import tqdm

    with tqdm(
        total=total, unit=f" {unit}", unit_scale=total > 10_000, delay=1, leave=False, disable=None
    ) as bar:
        yield bar.update
