"""As much of a Liberty file as area, energy and delay need."""

import re
from dataclasses import dataclass, field
from statistics import fmean

import numpy as np

SLEW_NS = 0.1
UNITS = {"time_unit": "1ns", "leakage_power_unit": "1pW", "capacitive_load_unit": "1,pf"}
_STATEMENT = re.compile(r'(\w+)\s*(?::\s*("[^"]*"|[^;]*);|\(((?:"[^"]*"|[^)"])*)\)\s*(\{?))|(\})')


@dataclass
class Group:
    kind: str = ""
    name: str = ""
    values: dict = field(default_factory=dict)
    """Each attribute's values: a few, such as fanout_length, come more than once."""
    groups: list = field(default_factory=list)

    def get(self, key, default=None):
        return self.values.get(key, [default])[0]

    def all(self, *kinds):
        return [group for group in self.groups if group.kind in kinds]


def numbers(text):
    return [float(number) for number in re.findall(r"[-+]?[\d.]+(?:[eE][-+]?\d+)?", text)]


def parse(text):
    stack = [Group()]
    for match in _STATEMENT.finditer(re.sub(r"/\*.*?\*/", "", text, flags=re.DOTALL)):
        key, simple, arguments, opens, closes = match.groups()
        if closes:
            stack.pop()
        elif opens:
            stack[-1].groups.append(Group(key, arguments.strip('" ')))
            stack.append(stack[-1].groups[-1])
        else:
            stack[-1].values.setdefault(key, []).append((simple or arguments).strip('" '))
    return stack[0].groups[0]


def look_up(table, load_pf):
    """At SLEW_NS. The first index is the input's slew, and the second, if any, the load."""
    values = np.array(numbers(table.get("values")))
    if len(values) == 1:
        return values[0]
    slews = numbers(table.get("index_1"))
    by_load = [np.interp(SLEW_NS, slews, column) for column in values.reshape(len(slews), -1).T]
    return np.interp(load_pf, numbers(table.get("index_2", "0")), by_load)


def internal_pj(pin, load_pf):
    """Inside the cell, for one edge of this pin: the mean of its arcs, and of rising and falling."""
    arcs = pin.all("internal_power")
    arcs = [arc for arc in arcs if not arc.get("when")] or arcs
    tables = [table for arc in arcs for table in arc.all("rise_power", "fall_power")]
    return fmean([look_up(table, load_pf) for table in tables if table.name != "scalar"] or [0])


def delay_ns(pin, load_pf):
    tables = [table for arc in pin.all("timing") for table in arc.all("cell_rise", "cell_fall")]
    return fmean([look_up(table, load_pf) for table in tables] or [0])


class Library:
    def __init__(self, path):
        self.path, self.top = path, parse(path.read_text())
        for key, unit in UNITS.items():
            if self.top.get(key, "").replace(" ", "") != unit:
                raise SystemExit(
                    f"{path}: {key} is {self.top.get(key)}, but this benchmark reads only {unit}."
                )
        self.volts = float(self.top.get("nom_voltage"))
        self.cells = {cell.name: cell for cell in self.top.all("cell")}
        gates = [c for c in self.cells.values() if c.get("clock_gating_integrated_cell") == "latch_posedge"]
        if not gates:
            raise SystemExit(f"{path} has no latch_posedge clock gate, which this benchmark needs.")
        self.gate = min(gates, key=lambda cell: float(cell.get("area")))
        self.gate_pins = {
            role: next(pin.name for pin in self.gate.all("pin") if pin.get(f"clock_gate_{role}_pin"))
            for role in ("clock", "enable", "out")
        }

    def wire_pf(self, area_um2):
        """A net's wiring by its fanout: the library's own wire load model for a block of this size."""
        choices = [
            row for s in self.top.all("wire_load_selection") for row in s.values["wire_load_from_area"]
        ]
        if not choices:
            return lambda fanout: 0.0
        rows = [[cell.strip('" ') for cell in row.split(",")] for row in choices]
        name = next((name for _, most, name in rows if area_um2 <= float(most)), rows[-1][2])
        model = next(model for model in self.top.all("wire_load") if model.name == name)
        fanouts, lengths = zip(*map(numbers, model.values["fanout_length"]), strict=True)
        slope, per_length = float(model.get("slope")), float(model.get("capacitance"))
        return lambda fanout: (
            per_length * (np.interp(fanout, fanouts, lengths) + slope * max(0, fanout - fanouts[-1]))
        )
