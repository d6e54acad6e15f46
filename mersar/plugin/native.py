"""Where the plugin's headers and register description lie, and how its C++ gets into cppyy."""

from functools import cache
from pathlib import Path
from typing import Any

INCLUDE = Path(__file__).absolute().with_name("include")
CMAKE = INCLUDE.with_name("cmake")
RDL = INCLUDE.with_name("mersar.rdl")


@cache
def load() -> Any:
    """The namespace `mersar`, with mersar.h and mersar_attach.h in it."""
    from mersar.tlm.systemc import bridge

    native = bridge.load()

    import cppyy

    cppyy.include(str(INCLUDE.with_name("mersar_attach.h")))
    return native
