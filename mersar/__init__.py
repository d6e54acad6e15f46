"""A transaction-level model of the MER SAR ADC.

The public interface is `__all__` here, `mersar.models` and `mersar.plots`. Every other module is internal.
"""

import importlib
from typing import TYPE_CHECKING, Any

from mersar._errors import InputError

if TYPE_CHECKING:
    from mersar.explore.check.runner import check
    from mersar.explore.check.verdicts import Check
    from mersar.explore.run import simulate
    from mersar.explore.size import Sizing, size
    from mersar.explore.sweep import Sweep, sweep
    from mersar.platform.config import Config
    from mersar.platform.config_file import load_config
    from mersar.platform.plugin import attach, load_systemc
    from mersar.platform.result import Result
    from mersar.search.build import build_tree
    from mersar.search.tree import Tree

__version__ = "0.1.0"
__all__ = [
    "Check",
    "Config",
    "InputError",
    "Result",
    "Sizing",
    "Sweep",
    "Tree",
    "attach",
    "build_tree",
    "check",
    "load_config",
    "load_systemc",
    "simulate",
    "size",
    "sweep",
]

# Imported on first use, which keeps `mersar --help` and the pytest plugin light.
_HOMES = {
    "Config": "platform.config",
    "Result": "platform.result",
    "Tree": "search.tree",
    "build_tree": "search.build",
    "load_config": "platform.config_file",
    "simulate": "explore.run",
    "Check": "explore.check.verdicts",
    "check": "explore.check.runner",
    "Sizing": "explore.size",
    "size": "explore.size",
    "Sweep": "explore.sweep",
    "sweep": "explore.sweep",
    "attach": "platform.plugin",
    "load_systemc": "platform.plugin",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name in _HOMES:
            return getattr(importlib.import_module(f"mersar.{_HOMES[name]}"), name)
        if name in ("models", "plots"):
            return importlib.import_module(f"mersar.{name}")
        raise AttributeError(f"module 'mersar' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
