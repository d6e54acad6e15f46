"""Every combination of some keys' values."""

from dataclasses import dataclass
from typing import Any

from mersar.platform.config import Config


@dataclass(frozen=True)
class Sweep:
    """A finished sweep. `pandas.DataFrame(sweep.rows)` is the table of sweep.csv."""

    config: Config
    """The platform, before the swept keys were set."""
    keys: tuple[str, ...]
    """The swept keys. The last one changes fastest."""
    rows: list[dict[str, Any]]
    """A row a point: the swept keys, the summary's keys, and `error`, which is None unless the point failed.

    A failed point has None for every key of the summary.
    """
