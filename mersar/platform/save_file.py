"""The GTKWave save file that goes with a trace."""

import io
import math
from collections.abc import Sequence
from typing import Any

from vcd.gtkw import GTKWColor, GTKWFlag, GTKWSave

from mersar.plan.plan import Plan
from mersar.platform.view import SAMPLES_ON_SCREEN
from mersar.tlm.module import Module, Wire

_GROUPS = {
    "Search": (
        "buffer.converting",
        "buffer.held_lsb",
        "dac.reference_lsb",
        "comparator.below",
        "controller.comparison",
        "memory.node",
        "controller.code",
        "controller.done",
        "controller.cut",
    ),
    "Buffer": (
        "sample_hold.arrived",
        "sample_hold.sampled_lsb",
        "buffer.level",
        "buffer.overflow",
        "buffer.dropped",
    ),
    "Bus": ("bus.owner", "bus.address", "dsp.state", "memory.bank"),
}
_OF_THE_MEMORY = ("memory.node", "memory.bank", "dsp.state")
_COLOURS = {
    "dac.reference_lsb": GTKWColor.yellow,
    "controller.cut": GTKWColor.red,
    "buffer.overflow": GTKWColor.red,
    "buffer.level": GTKWColor.orange,
}
_ANALOG_ROWS = {"buffer.held_lsb": 3, "dac.reference_lsb": 7}
_WINDOW_PIXELS, _WAVE_PIXELS = (1400, 900), 1000
_FRAME_PIXELS = 200
"""At zoom z, GTKWave draws 2^-z ticks in this many pixels."""


def save_file(
    vcd_name: str, top: str, modules: Sequence[Module], plan: Plan, *, begin: int, marker: int | None
) -> str:
    """Grouped by topic, and zoomed to a few conversions from clock `begin` or around clock `marker`."""
    text = io.StringIO()
    save = GTKWSave(text)
    # With both names given, GTKWave looks for the trace beside the save file, wherever that has moved.
    save.dumpfile(vcd_name, abspath=False)
    save.savefile(vcd_name.removesuffix(".vcd") + ".gtkw", abspath=False)
    conversion = plan.timing.conversion_clocks(plan.config.adc.bits)
    clocks = SAMPLES_ON_SCREEN * min(math.ceil(plan.timing.clocks_per_sample), 2 * conversion)
    clocks = max(clocks, 3 * conversion) * (1 if marker is None else 2)
    ticks = plan.timebase.ticks
    save.timestart(ticks(begin if marker is None else max(begin, marker - 2 * clocks // 3)))
    save.size(*_WINDOW_PIXELS)
    save.pos(0, 0)
    zoom = -math.log2(max(1, ticks(clocks) * _FRAME_PIXELS / _WAVE_PIXELS))
    save.zoom_markers(zoom, *([] if marker is None else [ticks(marker)]))
    save.signals_width(300)
    save.sst_expanded(False)
    wires = {f"{module.name}.{wire.name}": wire for module in modules for wire in module.wires}
    if not plan.bank.nodes:
        wires = {name: wire for name, wire in wires.items() if name not in _OF_THE_MEMORY}
    known = {name for names in _GROUPS.values() for name in names}
    groups = {**_GROUPS, "Other": tuple(name for name in wires if name not in known)}
    for title, names in groups.items():
        if names:
            with save.group(title):
                for name in (name for name in names if name in wires):
                    _add(save, top, name, wires[name])
    return text.getvalue()


def _add(save: GTKWSave, top: str, name: str, wire: Wire[Any]) -> None:
    analog = issubclass(wire.kind, float)
    vector = issubclass(wire.kind, int) and wire.bits > 1
    save.trace(
        f"{top}.{name}" + (f"[{wire.bits - 1}:0]" if vector else ""),
        color=_COLOURS.get(name),
        datafmt="real" if analog else "hex" if name == "bus.address" else "dec",
        extraflags=GTKWFlag.analog_step if analog else GTKWFlag.none,
    )
    for _ in range(_ANALOG_ROWS.get(name, 1 + analog) - 1):
        save.blank(analog_extend=True)
