"""A net's wiring, by the library's own wire load model."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mersar.synthesis.liberty import Group, UnusableError, numbers, words
from mersar.synthesis.tables import Header


class WireLoad(NamedTuple):
    most_area_um2: float
    """Of the blocks that it is for."""
    fanouts: list[float]
    capacitances_pf: list[float]
    slope_pf: float

    def pf(self, fanout: int) -> float:
        further = max(0.0, fanout - self.fanouts[-1])
        return float(np.interp(fanout, self.fanouts, self.capacitances_pf)) + self.slope_pf * further


NO_WIRES = WireLoad(0.0, [0.0], [0.0], 0.0)


def wire_loads(header: Header) -> list[WireLoad]:
    """Those that the library selects by area, or else its default. None if it names neither."""
    library = header.group
    models = {model.name: model for model in library.all("wire_load", "wire_load_table")}
    selections = library.all("wire_load_selection")
    default = [each for each in selections if each.name == library.text("default_wire_load_selection")]
    rows = [
        words(row)
        for selection in (default or selections)[:1]
        for row in selection.attributes.get("wire_load_from_area", [])
    ]
    if not rows and library.text("default_wire_load"):
        rows = [["0", "0", library.text("default_wire_load")]]
    if any(len(row) != 3 for row in rows):
        raise UnusableError("wire_load_from_area does not hold two areas and a name")
    return sorted(
        _wire_load(models[name], numbers(most, "wire_load_from_area")[0], header.pf)
        for _, most, name in rows
        if name in models
    )


def for_area(models: Sequence[WireLoad], area_um2: float) -> WireLoad:
    return next((model for model in models if area_um2 <= model.most_area_um2), [NO_WIRES, *models][-1])


def _wire_load(model: Group, most_area_um2: float, unit_pf: float) -> WireLoad:
    if model.kind == "wire_load":
        key, scale = "fanout_length", unit_pf * model.number("capacitance", 0.0)
    else:
        key, scale = "fanout_capacitance", unit_pf
    points = sorted(numbers(row, key)[:2] for row in model.attributes.get(key, ["0, 0"]))
    if any(len(point) != 2 for point in points):
        raise UnusableError(f"{key} of {model.name} does not hold two numbers")
    fanouts, capacitances = [point[0] for point in points], [scale * point[1] for point in points]
    return WireLoad(most_area_um2, fanouts, capacitances, scale * model.number("slope", 0.0))
