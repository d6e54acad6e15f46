"""One standard cell: its function, area, leakage, energy and delays."""

import re
from collections import defaultdict
from dataclasses import dataclass
from statistics import fmean
from typing import NamedTuple

from mersar.synthesis.functions import Function, parse_function
from mersar.synthesis.liberty import Group, UnusableError, words
from mersar.synthesis.tables import Header, Table

EDGES = RISE, FALL = 0, 1
_EDGE_NAMES = ("rise", "fall")
_SUPPLY = re.compile(r"vdd\w?|vss\w?|vcc|gnd|vpwr|vgnd|v[np][bw]", re.I)
_NO_ENERGY = Table([0.0], [0.0], [[0.0]])


class Arc(NamedTuple):
    """From an input to one edge of an output."""

    source: str
    source_edges: tuple[int, ...]
    edge: int
    delay: Table
    slew: Table


class FlipFlop(NamedTuple):
    state: str
    inverse: str
    clocked_on: Function
    next_state: Function
    clear: Function
    preset: Function


@dataclass(eq=False)
class Pin:
    name: str
    capacitance_pf: float
    function: Function | None
    arcs: list[Arc]
    setups: list[tuple[int, Table]]
    """For each edge of this pin."""
    energies: list[list[Table]]
    """For each supply pin."""

    def energy_pj(self, slew_ns: float, load_pf: float) -> float:
        """Inside the cell, for one edge of this pin: the mean of its arcs, and of rising and falling."""
        return sum(fmean(table.within(slew_ns, load_pf) for table in tables) for tables in self.energies)

    def mean_delay_ns(self, slew_ns: float, load_pf: float) -> float:
        return fmean(arc.delay.within(slew_ns, load_pf) for arc in self.arcs)


@dataclass(eq=False)
class Cell:
    name: str
    area_um2: float
    leakage_nw: float
    inputs: dict[str, Pin]
    outputs: dict[str, Pin]
    flip_flop: FlipFlop | None
    file_number: int = 0
    """The place of its file among those that the user named."""

    @property
    def pins(self) -> dict[str, Pin]:
        return self.inputs | self.outputs


def pin_groups(cell: Group, direction: str) -> dict[str, Group]:
    """One group may describe several pins. Supplies and a clock gate's test output are left out."""
    return {
        name: pin
        for pin in cell.all("pin")
        for name in pin.names
        if pin.text("direction") == direction
        and not (_SUPPLY.fullmatch(name) or pin.flag("clock_gate_obs_pin"))
    }


def read_cell(group: Group, header: Header) -> Cell:
    inputs, outputs = (
        {name: _pin(name, pin, header) for name, pin in pin_groups(group, direction).items()}
        for direction in ("input", "output")
    )
    cell = Cell(
        group.name, group.number("area"), _leakage_nw(group, header), inputs, outputs, _flip_flop(group)
    )
    if cell.area_um2 <= 0:
        raise UnusableError(f"area is {cell.area_um2:g}")
    for pin in outputs.values():
        if not pin.arcs:
            raise UnusableError(f"pin {pin.name} has no cell_rise or cell_fall table")
    if not any(pin.energies for pin in cell.pins.values()):
        raise UnusableError("internal_power is missing")
    return cell


def _flip_flop(cell: Group) -> FlipFlop | None:
    if not cell.all("ff"):
        return None
    ff = cell.all("ff")[0]
    for key in ("clocked_on", "next_state"):
        if not ff.text(key):
            raise UnusableError(f"{key} is missing")
    state, inverse = [*ff.names, "", ""][:2]
    return FlipFlop(state, inverse, *(parse_function(ff.text(key) or "0") for key in FlipFlop._fields[2:]))


def _leakage_nw(cell: Group, header: Header) -> float:
    """The cell's own figure, or else the mean of its states. A state may have a part for each supply pin."""
    by_state: dict[str, float] = defaultdict(float)
    for part in cell.all("leakage_power"):
        by_state[part.text("when")] += part.number("value")
    overall = by_state.pop("", 0.0)
    return header.nw * max(
        0.0,
        cell.number("cell_leakage_power", 0.0)
        or overall
        or fmean(by_state.values() or [header.group.number("default_cell_leakage_power", 0.0)]),
    )


def _pin(name: str, pin: Group, header: Header) -> Pin:
    function = pin.text("function")
    setups = [
        (edge, header.table(table))
        for timing in pin.all("timing")
        if timing.text("timing_type").startswith("setup")
        for edge in EDGES
        for table in timing.all(f"{_EDGE_NAMES[edge]}_constraint")
    ]
    return Pin(
        name,
        header.pf * _capacitance(name, pin, header.group) if pin.text("direction") == "input" else 0.0,
        parse_function(function) if function else None,
        [arc for timing in pin.all("timing") for arc in _arcs(timing, header)],
        setups,
        _energies(pin, header),
    )


def _capacitance(name: str, pin: Group, library: Group) -> float:
    for keys in (["capacitance"], ["rise_capacitance", "fall_capacitance"]):
        if stated := [pin.number(key) for key in keys if key in pin.attributes]:
            return fmean(stated)
    if default := library.number("default_input_pin_cap", 0.0):
        return default
    raise UnusableError(f"pin {name} has no capacitance")


def _arcs(timing: Group, header: Header) -> list[Arc]:
    arcs = []
    for edge, edge_name in enumerate(_EDGE_NAMES):
        for delay in timing.all(f"cell_{edge_name}"):
            slews = timing.all(f"{edge_name}_transition")
            if not slews:
                raise UnusableError(f"cell_{edge_name} has no {edge_name}_transition beside it")
            senses = {"positive_unate": (edge,), "negative_unate": (1 - edge,)}
            source_edges = senses.get(timing.text("timing_sense"), EDGES)
            arcs += [
                Arc(source, source_edges, edge, header.table(delay), header.table(slews[0]))
                for source in words(timing.text("related_pin"))
            ]
    return arcs


def _energies(pin: Group, header: Header) -> list[list[Table]]:
    by_supply = defaultdict(list)
    for power in pin.all("internal_power"):
        by_supply[power.text("related_pg_pin")].append(power)
    energies = []
    for powers in by_supply.values():
        unconditional = [power for power in powers if not power.text("when")]
        read = [
            (table.kind, header.table(table, is_energy=True))
            for power in unconditional or powers
            for table in power.all("rise_power", "fall_power", "power")
        ]
        # A single 0 stands for an edge that one arc cannot cause, such as a rise on a reset.
        read = [(kind, table) for kind, table in read if table != _NO_ENERGY]
        kinds, tables = {kind for kind, _ in read}, [table for _, table in read]
        if kinds in ({"rise_power"}, {"fall_power"}):  # the other edge is free
            tables += [_NO_ENERGY] * len(tables)
        if tables:
            energies.append(tables)
    return energies
