"""`mersar.attach`: the converter as a module of someone else's SystemC platform."""

import os
import re
from collections.abc import Mapping
from typing import Any, Protocol

from numpy.typing import ArrayLike

from mersar._errors import InputError
from mersar.config.file import Platform, as_config
from mersar.config.keys import Config
from mersar.platform.converter import Models, check_models
from mersar.plugin.blocks import HOST_BLOCKS
from mersar.plugin.native import INCLUDE
from mersar.plugin.on_helper import OnHelper
from mersar.plugin.on_models import AttachOptions
from mersar.plugin.own_port import OnOwnPort
from mersar.plugin.shared_port import OnSharedPort
from mersar.plugin.trace import check_vcd
from mersar.results.record import Record
from mersar.run.prepare import open_source, prepare
from mersar.run.result import Result, result_of
from mersar.tlm.systemc import bridge

_SOCKET_BITS = (8, 16, 32, 64, 128, 256, 512, 1024)


def load_systemc() -> None:
    """Load SystemC and TLM into cppyy, unless the host has, and put mersar's headers on the include path."""
    bridge.load()

    import cppyy

    cppyy.add_include_path(str(INCLUDE))


def attach(
    config: Platform = None,
    name: str = "adc",
    *,
    signal: ArrayLike | None = None,
    engine: str = "systemc",
    models: Models | None = None,
    targets: Mapping[str, Any] | None = None,
    keep_samples: bool = False,
    trace: str | os.PathLike[str] | None = None,
    socket_bits: int = 32,
) -> "Attached":
    """Add a converter to the SystemC platform that is being built. The caller keeps `sc_start`.

        adc = attach(load_config("platform.toml"))
        cpu.socket.bind(adc.socket)

    Args:
        config: A platform, its file, a dict of dotted keys, or None for the defaults.
        name: That of the sc_module.
        signal: Samples to use in place of the platform's signal. They are scaled as a file's are.
        engine: "systemc" for the Python models, or "fast" for the C++ module of mersar.h.
        models: Your subclasses of `mersar.models`, by block.
        targets: TLM target sockets that take the place of the "comparator", the "dac" or the "memory".
        keep_samples: Whether `result()` has the per-sample table, which grows with the run.
        trace: A VCD file to write, with a GTKWave save file beside it.
        socket_bits: The width of the socket.
    """
    config = as_config(config)
    models, targets = dict(models or {}), dict(targets or {})
    if not isinstance(name, str) or not re.fullmatch(r"[!-\-/-~]+", name):
        raise InputError(
            f"name {name!r} is no SystemC name. Use ASCII without dots or spaces, such as adc_i."
        )
    check_models(models)
    for block in targets:
        if block not in HOST_BLOCKS:
            raise InputError(f"targets has {block!r}: a TLM target can replace {', '.join(HOST_BLOCKS)}.")
        if block in models:
            raise InputError(f"{block!r} is in both models and targets. Leave it out of one.")
    if not isinstance(socket_bits, int) or socket_bits not in _SOCKET_BITS:
        raise InputError(f"socket_bits is {socket_bits!r}: give a power of two from 8 to 1024, such as 64.")
    _check_engine(engine, config, models, targets)
    path = None if trace is None else check_vcd(trace, name)
    if engine == "fast":
        _check_host(name)
        return Attached(OnHelper(name, config, signal, keep_samples, path, socket_bits))
    plan = prepare(config, open_source(config, signal))
    _check_host(name)
    options = AttachOptions(name, plan, models, keep_samples, path, socket_bits)
    return Attached(OnOwnPort(options) if config.host.port == "own" else OnSharedPort(options, targets))


def _check_engine(engine: str, config: Config, models: Models, targets: Mapping[str, Any]) -> None:
    if engine not in ("systemc", "fast"):
        raise InputError(
            f'engine {engine!r} cannot be attached. Give "systemc" for the Python models, or "fast".'
        )
    if engine == "fast" and (models or targets):
        raise InputError(
            f"The fast engine cannot run your own {', '.join([*models, *targets])}: it has the built-in "
            'blocks\' rules compiled in. Use engine="systemc".'
        )
    if config.timing.self_timed and (timed := [block for block in ("comparator", "dac") if block in targets]):
        raise InputError(
            f"targets cannot replace the {' or the '.join(timed)} with timing.self_timed, which times each "
            "comparison from the [timing] keys. Give a subclass in `models`, or turn timing.self_timed off."
        )
    if targets and config.host.port == "own":
        raise InputError(
            'targets needs host.port = "shared". With "own" the converter may run ahead of SystemC\'s time, '
            f"where it cannot call your {', '.join(targets)}."
        )


def _check_host(name: str) -> None:
    if not bridge.load().is_elaborating():
        raise InputError(
            f"cannot attach {name}: SystemC has already elaborated its platform. "
            "Call mersar.attach before the first sc_start."
        )


class _Converter(Protocol):
    module: Any

    def record(self) -> Record: ...

    def close(self) -> None: ...


class Attached:
    """A converter in a host's platform. It lives as long as SystemC does."""

    socket: Any
    """A `tlm::tlm_target_socket<socket_bits>`, to the registers."""
    irq: Any
    """An `sc_out<bool>`. It may stay unbound."""
    reset: Any
    """An `sc_in<bool>`, active high. It may stay unbound."""
    input: Any
    """An `sc_in<double>`. Unbound, the converter samples the configured signal."""
    module: Any
    """The sc_module. With its own port it has `on_irq`, and on the fast engine all that mersar::adc has."""

    def __init__(self, converter: _Converter) -> None:
        self._converter = converter
        self.module = module = converter.module
        self.socket, self.irq, self.reset, self.input = (
            module.target(),
            module.irq,
            module.reset,
            module.input,
        )
        bridge.keep_interrupts()

    def result(self) -> Result:
        """The run so far. Its clocks count from ENABLE and leave out pauses, as a stand-alone run's do."""
        return result_of(self._converter.record())

    def pulse_reset(self) -> None:
        """Reset the converter, as a pulse of no length on `reset` would."""
        self.module.pulse_reset()

    def close(self) -> None:
        """Finish the trace now, not when Python exits. The converter runs on, untraced."""
        self._converter.close()
