"""How a library's flip-flops and clock gates are wired to serve as the plain ones of the RTL."""

import itertools
from collections.abc import Iterator
from typing import Literal, NamedTuple

from mersar.synthesis.cells import Cell, FlipFlop, pin_groups
from mersar.synthesis.functions import Function
from mersar.synthesis.liberty import Group, UnusableError

Reset = Literal["none", "to 0", "to 1"]
_SAME, _INVERTED = (False, True), (True, False)
_MOST_DATA_PINS = 6


class Register(NamedTuple):
    """A cell as a flip-flop with the ports C (rising), D, R (resets when low) and Q."""

    cell: Cell
    reset: Reset
    inputs: dict[str, str]
    """What each pin is wired to, in Verilog."""
    output: str
    output_inverted: bool

    @property
    def inverters(self) -> int:
        """Those on the clock and the reset are shared by many flip-flops, and do not count."""
        return list(self.inputs.values()).count("~D") + self.output_inverted


class ClockGate(NamedTuple):
    """Any other input, such as a test enable, is tied low."""

    cell: Cell
    clock: str
    enable: str
    output: str


def clock_gate(cell: Cell, group: Group) -> ClockGate:
    pins = []
    for role, direction in (("clock", "input"), ("enable", "input"), ("out", "output")):
        key = f"clock_gate_{role}_pin"
        marked = [name for name, pin in pin_groups(group, direction).items() if pin.flag(key)]
        if not marked:
            raise UnusableError(f"no pin is its {key}")
        pins.append(marked[0])
    return ClockGate(cell, *pins)


def registers(cell: Cell) -> list[Register]:
    """Each way to use a flip-flop. One that stores the inverse turns its clear into a preset."""
    ff = cell.flip_flop
    assert ff
    outputs = {name: pin.function for name, pin in cell.outputs.items() if pin.function}
    for function in (ff.clocked_on, ff.next_state, ff.clear, ff.preset, *outputs.values()):
        if unknown := set(function.variables) - {*cell.inputs, ff.state, ff.inverse}:
            raise UnusableError(f"it uses {min(unknown)}, which is no input pin")
    clock, rises = _control(ff.clocked_on, "clocked_on")
    data, data_inverts, ties = _data_pin(ff)
    idle = dict.fromkeys(cell.inputs, "1'b0") | {pin: f"1'b{level:d}" for pin, level in ties.items()}
    resets: dict[bool | None, dict[str, str]] = {None: {}}
    for stored, key in ((False, "clear"), (True, "preset")):
        if getattr(ff, key).variables:
            pin, active_high = _control(getattr(ff, key), key)
            idle[pin] = f"1'b{not active_high:d}"
            resets[stored] = {pin: "~R" if active_high else "R"}

    found = []
    for (output, output_inverts), stores_inverse in itertools.product(_outputs(ff, outputs), (False, True)):
        wiring = idle | {clock: "C" if rises else "~C", data: "~D" if data_inverts != stores_inverse else "D"}
        for value, reset_wiring in resets.items():
            reset: Reset = "none" if value is None else "to 1" if value != stores_inverse else "to 0"
            found.append(
                Register(cell, reset, wiring | reset_wiring, output, output_inverts != stores_inverse)
            )
    if not found:
        raise UnusableError(f"no output's function is {ff.state} or its inverse")
    return found


def _control(function: Function, key: str) -> tuple[str, bool]:
    """The pin, and whether it acts when high."""
    if len(function.variables) != 1:
        raise UnusableError(f"{key} does not depend on exactly one pin")
    return function.variables[0], function.truth_table(function.variables) == _SAME


def _data_pin(ff: FlipFlop) -> tuple[str, bool, dict[str, bool]]:
    """The pin, whether it is inverted, and the levels that turn scan, enable and the like off."""
    pins = [name for name in ff.next_state.variables if name not in (ff.state, ff.inverse)]
    resets = (*ff.clear.variables, *ff.preset.variables)
    if len(pins) <= _MOST_DATA_PINS:
        # The fewest pins tied high come first, because a scan input needs its enable high.
        for levels in sorted(itertools.product((False, True), repeat=max(0, len(pins) - 1)), key=sum):
            for data in (pin for pin in pins if pin not in resets):
                ties = dict(zip([pin for pin in pins if pin != data], levels, strict=True))
                tables = {ff.next_state.truth_table([data], ties | state) for state in _states(ff)}
                if tables in ({_SAME}, {_INVERTED}):
                    return data, tables == {_INVERTED}, ties
    raise UnusableError("next_state cannot be made to follow one pin")


def _outputs(ff: FlipFlop, functions: dict[str, Function]) -> Iterator[tuple[str, bool]]:
    """Each pin that shows the state, and whether it is inverted."""
    for name, function in functions.items():
        if function.variables in ([ff.state], [ff.inverse]):
            yield name, function.value(_states(ff)[0])


def _states(ff: FlipFlop) -> list[dict[str, bool]]:
    return [{ff.state: level, ff.inverse: not level} for level in (False, True)]
