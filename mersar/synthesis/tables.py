"""A library's units and its look-up tables. From here on all is in ns, pF, pJ, nW and V."""

import math
import re
from bisect import bisect
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from mersar.synthesis.liberty import Group, UnusableError, numbers

_PREFIXES = {"": 1.0, "m": 1e-3, "u": 1e-6, "n": 1e-9, "p": 1e-12, "f": 1e-15, "a": 1e-18}
_FIRST_AXIS = ("input_net_transition", "input_transition_time", "constrained_pin_transition")
_SECOND_AXIS = ("total_output_net_capacitance", "related_pin_transition")


@dataclass(frozen=True)
class Table:
    """By a pin's slew, and then by the load. A setup time has the clock's slew in place of the load."""

    slews: list[float]
    loads: list[float]
    values: list[list[float]]

    def at(self, slew: float, load: float) -> float:
        """Beyond its ends the table goes on in a straight line."""
        (top, bottom, down), (left, right, across) = _place(self.slews, slew), _place(self.loads, load)
        upper, lower = (
            row[left] + across * (row[right] - row[left]) for row in (self.values[top], self.values[bottom])
        )
        return upper + down * (lower - upper)

    def within(self, slew: float, load: float) -> float:
        """Beyond its ends the table keeps its last value."""
        return self.at(
            min(max(slew, self.slews[0]), self.slews[-1]), min(max(load, self.loads[0]), self.loads[-1])
        )


def _place(axis: list[float], value: float) -> tuple[int, int, float]:
    if len(axis) == 1:
        return 0, 0, 0.0
    high = min(max(bisect(axis, value), 1), len(axis) - 1)
    return high - 1, high, (value - axis[high - 1]) / (axis[high] - axis[high - 1])


class Header:
    """What a `library` group says for all of its cells."""

    def __init__(self, library: Group) -> None:
        self.group = library
        self.ns = _unit(library, "time_unit", "s", "1ns") / 1e-9
        self.pf = _unit(library, "capacitive_load_unit", "f") / 1e-12
        volt = _unit(library, "voltage_unit", "v", "1V")
        self.pj = self.pf * volt**2
        has_leakage = any(
            cell.all("leakage_power") or "cell_leakage_power" in cell.attributes
            for cell in library.all("cell")
        )
        self.nw = _unit(library, "leakage_power_unit", "w", "" if has_leakage else "1nW") / 1e-9

        conditions = library.all("operating_conditions")
        default = [each for each in conditions if each.name == library.text("default_operating_conditions")]
        corner = [*default, *conditions, Group("operating_conditions")][0]
        self.volts = volt * library.number("nom_voltage", corner.number("voltage", 0.0))
        if self.volts <= 0:
            raise UnusableError("nom_voltage is missing")
        self.celsius = library.number("nom_temperature", corner.number("temperature", 25.0))
        self._templates = {
            (each.kind == "power_lut_template", each.name): each
            for each in library.all("lu_table_template", "power_lut_template")
        }

    def table(self, group: Group, *, is_energy: bool = False) -> Table:
        values = np.array(numbers(group.text("values"), group.kind)) * (self.pj if is_energy else self.ns)
        if len(values) == 1:
            return Table([0.0], [0.0], [values.tolist()])
        template = self._templates.get(
            (is_energy, group.name), self._templates.get((not is_energy, group.name))
        )
        if template is None:
            raise UnusableError(f"{group.kind} needs the template {group.name!r}, which is not defined")
        variables = [name for place in (1, 2, 3) if (name := template.text(f"variable_{place}"))]
        axes = []
        for place, variable in enumerate(variables, 1):
            key, unit = f"index_{place}", self.pf if "capacitance" in variable else self.ns
            axes.append([unit * each for each in numbers(group.text(key) or template.text(key), key)])
            if any(low >= high for low, high in pairwise(axes[-1])):
                raise UnusableError(f"{key} of {group.kind} does not rise")
        if not len(values) or len(values) != math.prod(map(len, axes)):
            raise UnusableError(f"{group.kind} has {len(values)} values, which does not fit its indices")

        # An axis that the table lacks gets one point. Of any other, such as a second output's load, the
        # first point is taken.
        grid, axes = values.reshape([*map(len, axes), 1, 1]), [*axes, [0.0], [0.0]]
        first = next((i for i, name in enumerate(variables) if name in _FIRST_AXIS), len(variables))
        second = next((i for i, name in enumerate(variables) if name in _SECOND_AXIS), len(variables) + 1)
        grid = np.moveaxis(grid, (first, second), (0, 1)).reshape(len(axes[first]), len(axes[second]), -1)
        return Table(axes[first], axes[second], grid[:, :, 0].tolist())


def _unit(library: Group, key: str, letter: str, default: str = "") -> float:
    text = library.text(key, default)
    if not text:
        raise UnusableError(f"{key} is missing")
    match = re.fullmatch(
        rf"((?:\d+\.?\d*|\.\d+)(?:e[-+]?\d\d?)?)([munpfa]?){letter}", re.sub(r'[\s,"]', "", text.lower())
    )
    if not match or not float(match[1]):
        raise UnusableError(f"{key} is {text!r}, which is not a known unit")
    return float(match[1]) * _PREFIXES[match[2]]
