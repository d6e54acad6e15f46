"""A progress bar whose clock ticks on while the compiler holds up the work."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_TICK_SECONDS = 0.5
_FORMAT = "Comparing {percentage:3.0f}%|{bar}| {elapsed}{postfix}"


@contextmanager
def ticking_bar(steps: int, shown: bool) -> Iterator[Callable[..., object]]:
    """Yields the function to call after a step, or with a count of them.

    The bar appears after a second, on a terminal.
    """
    if not shown:
        yield lambda steps=1: None
        return

    from tqdm import tqdm

    ended = threading.Event()
    with tqdm(total=steps, delay=1, miniters=0, leave=False, disable=None, bar_format=_FORMAT) as bar:

        def tick() -> None:
            while not ended.wait(_TICK_SECONDS):
                bar.update(0)

        ticker = threading.Thread(target=tick, daemon=True)
        bar.set_postfix_str("a first run also compiles", refresh=False)
        ticker.start()
        try:
            yield bar.update
        finally:
            ended.set()
            ticker.join()
