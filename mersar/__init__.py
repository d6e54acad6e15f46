"""A transaction-level model of the MER SAR ADC.

The public interface is this package's own names, `mersar.models` and `mersar.plots`. The rest is internal.
"""

import importlib
from typing import TYPE_CHECKING, Any

from mersar._errors import InputError
from mersar._version import __version__ as __version__

if TYPE_CHECKING:
    from mersar.api.compare import compare
    from mersar.api.run import simulate
    from mersar.api.size import size
    from mersar.api.sweep import sweep
    from mersar.config.file import load_config
    from mersar.config.keys import Config
    from mersar.explore.check.runner import check
    from mersar.explore.check.verdicts import Check
    from mersar.explore.compare import Comparison
    from mersar.explore.size import Sizing
    from mersar.explore.sweep import Sweep
    from mersar.plugin.attach import attach, load_systemc
    from mersar.run.result import Result
    from mersar.search.build import build_tree
    from mersar.search.tree import Tree

__all__ = [
    "Check",
    "Comparison",
    "Config",
    "InputError",
    "Result",
    "Sizing",
    "Sweep",
    "Tree",
    "attach",
    "build_tree",
    "check",
    "compare",
    "load_config",
    "load_systemc",
    "simulate",
    "size",
    "sweep",
]

# Imported on first use, which keeps `mersar --help` and the pytest plugin light.
_HOMES = {
    "Config": "config.keys",
    "Result": "run.result",
    "Tree": "search.tree",
    "build_tree": "search.build",
    "load_config": "config.file",
    "simulate": "api.run",
    "Check": "explore.check.verdicts",
    "check": "explore.check.runner",
    "Comparison": "explore.compare",
    "compare": "api.compare",
    "Sizing": "explore.size",
    "size": "api.size",
    "Sweep": "explore.sweep",
    "sweep": "api.sweep",
    "attach": "plugin.attach",
    "load_systemc": "plugin.attach",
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
