"""The cells that synthesis may use, chosen from the Liberty files of one corner."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple, TypeVar

from mersar._errors import InputError
from mersar._format import counted
from mersar.synthesis.cells import Cell, pin_groups, read_cell
from mersar.synthesis.doubts import doubts
from mersar.synthesis.liberty import Group, UnusableError, read_libraries
from mersar.synthesis.registers import ClockGate, Register, Reset, clock_gate, registers
from mersar.synthesis.tables import Header
from mersar.synthesis.wires import WireLoad, wire_loads

BUFFER, INVERTER = (False, True), (True, False)
_MOST_INPUTS = 6
_SLOWEST_SLEW_NS = 0.1
_SPECIAL_FLAGS = ("is_level_shifter", "is_isolation_cell", "always_on", "pad_cell", "is_macro_cell")
_SPECIAL_KINDS = ("retention_cell", "switch_cell_type")
_SPECIAL_GROUPS = ("bus", "bundle", "ff_bank", "latch_bank", "memory")
_T = TypeVar("_T")


@dataclass(frozen=True)
class Library:
    name: str
    volts: float
    celsius: float
    gates: dict[tuple[bool, ...], Cell]
    """The smallest for each truth table."""
    registers: dict[Reset, Register]
    """Only "none" if no flip-flop has an asynchronous reset."""
    clock_gate: ClockGate | None
    wire_loads: list[WireLoad]
    slew_ns: float
    """Of the clock and the inputs, and of every edge when its energy is looked up."""
    notes: list[str]
    """Where this library needed something other than the usual."""


class _Entry(NamedTuple):
    path: Path
    header: Header
    group: Group


def read_library(paths: Sequence[Path]) -> Library:
    headers = [(path, header) for path in dict.fromkeys(paths) for header in _headers(path)]
    _check_one_corner(headers)
    cells = _Cells(headers)
    gates = _gates(cells)
    flip_flops, gate = _registers(cells, gates[INVERTER]), _clock_gate(cells)
    wires = next(filter(None, (_in_file(path, wire_loads, header) for path, header in headers)), [])

    notes = cells.notes
    if "to 0" not in flip_flops:
        notes.append("No flip-flop has an asynchronous clear or preset, so the reset is synchronous.")
    if not wires:
        notes.append("The library selects no wire load model, so wires cost nothing and all figures are low.")
    if not any(cell.leakage_nw for cell in gates.values()):
        notes.append("The library states no cell_leakage_power or leakage_power, so its leakage counts as 0.")
    notes += doubts(gates[INVERTER], [register.cell for register in flip_flops.values()])
    if cells.faults:
        notes.append(f"Left out as unusable: {cells.faults_in_words(cells.faults)}.")
    first = headers[0][1]
    slew_ns = min(_SLOWEST_SLEW_NS, _loaded_slew_ns(gates[INVERTER]))
    return Library(
        first.group.name or paths[0].name,
        first.volts,
        first.celsius,
        gates,
        flip_flops,
        gate,
        wires,
        slew_ns,
        notes,
    )


def _headers(path: Path) -> list[Header]:
    return [_in_file(path, Header, group) for group in read_libraries(path)]


def _in_file(path: Path, read: Callable[..., _T], part: object) -> _T:
    try:
        return read(part)
    except UnusableError as error:
        raise InputError(f"{path}: {error}. Mend that in the library group.") from None


def _check_one_corner(headers: list[tuple[Path, Header]]) -> None:
    first_path, first = headers[0]
    for path, other in headers[1:]:
        if not math.isclose(first.volts, other.volts, rel_tol=1e-6) or first.celsius != other.celsius:
            raise InputError(
                f"{first_path} has nom_voltage {first.volts:g} V and nom_temperature {first.celsius:g} C, "
                f"but {path} has {other.volts:g} V and {other.celsius:g} C. Name the files of one corner."
            )


class _Cells:
    """The cell groups of all files, with a record of those that could not be read."""

    def __init__(self, headers: list[tuple[Path, Header]]) -> None:
        self.paths = list(dict.fromkeys(path for path, _ in headers))
        self.files = ", ".join(map(str, self.paths))
        self.faults: dict[str, str] = {}
        self.notes: list[str] = []
        self._entries: dict[str, _Entry] = {}
        for path, header in headers:
            for group in header.group.all("cell"):
                earlier = self._entries.setdefault(group.name, _Entry(path, header, group))
                if earlier.group != group:
                    raise InputError(
                        f"The cell {group.name} is in both {earlier.path} and {path}, with different "
                        "figures. Name the files of one corner."
                    )

    def read(self, is_wanted: Callable[[Group], object], use: Callable[[Cell, Group], _T]) -> Iterator[_T]:
        for name, (path, header, group) in self._entries.items():
            if _is_ordinary(group) and is_wanted(group):
                try:
                    yield use(replace(read_cell(group, header), file_number=self.paths.index(path)), group)
                except UnusableError as error:
                    self.faults[name] = str(error)

    def lacking(self, what: str, is_such: Callable[[Group], object]) -> InputError:
        reasons = {
            name: self.faults.get(name, "it is marked dont_use")
            for name, entry in self._entries.items()
            if is_such(entry.group) and (name in self.faults or entry.group.flag("dont_use"))
        }
        if reasons:
            return InputError(
                f"{self.files}: no {what} can be used. Mend one of these: {self.faults_in_words(reasons)}."
            )
        return InputError(
            f"{self.files}: there is no {what}. If the library has further files, name them all."
        )

    @staticmethod
    def faults_in_words(faults: dict[str, str]) -> str:
        shown = [f"cell {name} ({fault})" for name, fault in list(faults.items())[:3]]
        if len(faults) > len(shown):
            shown.append(f"and {counted(len(faults) - len(shown), 'more cell')}")
        return ", ".join(shown)


def _is_ordinary(cell: Group) -> bool:
    """Not a macro, a bank of several bits, a three-state driver, or a cell for power domains or pads."""
    return not (
        any(map(cell.flag, _SPECIAL_FLAGS))
        or any(map(cell.text, _SPECIAL_KINDS))
        or cell.all(*_SPECIAL_GROUPS)
        or any(pin.text("three_state") for pin in cell.all("pin"))
    )


def _is_gate(cell: Group) -> bool:
    return (
        not (cell.all("ff", "latch", "statetable") or cell.text("clock_gating_integrated_cell"))
        and len(pin_groups(cell, "output")) == 1
        and 1 <= len(pin_groups(cell, "input")) <= _MOST_INPUTS
    )


def _may_be_inverter(cell: Group) -> bool:
    inputs, outputs = pin_groups(cell, "input"), pin_groups(cell, "output")
    is_buffer = any(
        pin.text("function") in (name, f"({name})") for pin in outputs.values() for name in inputs
    )
    return _is_gate(cell) and len(inputs) == 1 and not is_buffer


def _is_flip_flop(cell: Group) -> bool:
    ffs = cell.all("ff")
    return len(ffs) == 1 and not (ffs[0].text("clocked_on_also") or cell.all("latch"))


def _size(cell: Cell) -> tuple[float, int, float, str]:
    """Files of several threshold voltages have cells of the same area. The first file's are taken."""
    return cell.area_um2, cell.file_number, sum(pin.capacitance_pf for pin in cell.inputs.values()), cell.name


def _truth_table(cell: Cell, _: Group) -> tuple[tuple[bool, ...], Cell]:
    (output,) = cell.outputs.values()
    if not output.function:
        raise UnusableError(f"pin {output.name} has no function")
    if odd := set(output.function.variables) ^ set(cell.inputs):
        raise UnusableError(f"its function and its input pins differ in {min(odd)}")
    if untimed := set(cell.inputs) - {arc.source for arc in output.arcs}:
        raise UnusableError(f"no timing group has the related_pin {min(untimed)}")
    return output.function.truth_table(list(cell.inputs)), cell


def _gates(cells: _Cells) -> dict[tuple[bool, ...], Cell]:
    found = cells.read(lambda cell: _is_gate(cell) and not cell.flag("dont_use"), _truth_table)
    gates: dict[tuple[bool, ...], Cell] = {}
    files_with_inverters = set()
    for table, cell in sorted(found, key=lambda pair: _size(pair[1])):
        gates.setdefault(table, cell)
        if table == INVERTER:
            files_with_inverters.add(cell.file_number)
    if len(files_with_inverters) > 1:
        cells.notes.append(
            "Several files have the same gates. Of cells with the same area, the earlier file's was taken. "
            "To measure one threshold voltage, name only its files."
        )
    if INVERTER not in gates:
        raise cells.lacking("inverter", _may_be_inverter)
    if not any(len(table) == 4 and sum(table) in (1, 3) for table in gates):
        raise cells.lacking(
            "two-input NAND, NOR, AND or OR",
            lambda cell: _is_gate(cell) and len(pin_groups(cell, "input")) == 2,
        )
    return gates


def _registers(cells: _Cells, inverter: Cell) -> dict[Reset, Register]:
    def size(register: Register) -> tuple[object, ...]:
        inverted = sum(wire.startswith("~") for wire in register.inputs.values())
        # About half of the inverters vanish into the logic around them.
        area_um2 = register.cell.area_um2 + register.inverters * inverter.area_um2 / 2
        return area_um2, inverted, _size(register.cell)

    found = cells.read(
        lambda cell: _is_flip_flop(cell) and not cell.flag("dont_use"), lambda cell, _: registers(cell)
    )
    chosen: dict[Reset, Register] = {}
    for register in sorted((register for ways in found for register in ways), key=size):
        chosen.setdefault(register.reset, register)
    if not chosen:
        raise cells.lacking("flip-flop (a cell with an ff group)", _is_flip_flop)
    return chosen


def _clock_gate(cells: _Cells) -> ClockGate | None:
    """Foundries mark clock gates dont_use to keep them out of the logic, and still mean them for gating."""
    found = cells.read(
        lambda cell: cell.text("clock_gating_integrated_cell").startswith("latch_posedge"),
        lambda cell, group: (group.flag("dont_use"), clock_gate(cell, group)),
    )
    is_marked, gate = min(found, key=lambda pair: (pair[0], _size(pair[1].cell)), default=(False, None))
    if gate is None:
        cells.notes.append(
            "No clock_gating_integrated_cell is a usable latch_posedge, so registers hold their values "
            "through multiplexers, which takes more energy."
        )
    elif is_marked:
        cells.notes.append(
            f"Every clock gate is marked dont_use, as is common. {gate.cell.name} gates the clocks."
        )
    return gate


def _loaded_slew_ns(inverter: Cell) -> float:
    """Of an inverter that drives twelve of its kind: a slow edge, in any process."""
    (source,), (output,) = inverter.inputs.values(), inverter.outputs.values()
    return max(arc.slew.at(arc.slew.slews[0], 12 * source.capacitance_pf) for arc in output.arcs)
