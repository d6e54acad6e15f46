"""A made-up library of standard cells, in the forms that foundries write.

Its figures are straight lines in the slew and the load, so a test can work them out by hand.
"""

from dataclasses import dataclass, field

SLEWS_NS, LOADS_PF = (0.01, 0.2, 1.0), (0.001, 0.05)
PIN_PF, VOLTS = 0.002, 1.0
GATES = {"INV": ("A'", 1), "BUF": ("A", 2), "NAND2": ("!(A B)", 2), "NOR2": ("(A+B)'", 2), "XOR2": ("A^B", 4)}
CLEARS = {"clocked_on": "CK", "next_state": "D", "clear": "!RN"}

# Both are too small to count.
SETUP = 'timing () { timing_type : setup_rising; rise_constraint (scalar) { values ("0"); } }'
CLOCK_POWER = 'internal_power () { power (scalar) { values ("1e-12"); } }'


def delay_ns(slew_ns, load_pf):
    return 0.02 + 0.1 * slew_ns + 3 * load_pf


def slew_ns(slew_ns, load_pf):
    return 0.02 + 0.1 * slew_ns + 5 * load_pf


def energy_pj(slew_ns, load_pf):
    return 0.002 + 0.001 * slew_ns + 0.01 * load_pf


@dataclass
class SmallLibrary:
    gates: dict = field(default_factory=lambda: dict(GATES))
    """Each one's function and area."""
    ff: dict = field(default_factory=lambda: dict(CLEARS))
    ff_inputs: str = "CK D RN"
    ff_outputs: dict = field(default_factory=lambda: {"Q": "IQ"})
    clock_gate: str = "latch_posedge"
    wires: bool = True
    swapped_axes: bool = False
    leakage_by_state: bool = False
    small_units: bool = False
    """ps, fF, mV and pW in place of ns, pF, V and nW."""
    slower: float = 1

    def text(self):
        return self.library(self.logic() + self.storage())

    def library(self, cells):
        small, k = self.small_units, self._scale
        axes = [("{}", SLEWS_NS, k * self.slower), ("total_output_net_capacitance", LOADS_PF, k)]
        template = "".join(
            f'variable_{place} : {name}; index_{place} ("{", ".join(str(scale * x) for x in axis)}");\n'
            for place, (name, axis, scale) in enumerate(axes[::-1] if self.swapped_axes else axes, 1)
        )
        wires = (
            f'wire_load ("w") {{ capacitance : {0.0001 * k}; slope : 5; fanout_length (1, 5); }}\n'
            'default_wire_load : "w";\n'
        )
        return f"""library (small) {{
delay_model : table_lookup;
time_unit : "1{"ps" if small else "ns"}";
voltage_unit : "1{"mV" if small else "V"}";
leakage_power_unit : "1{"pW" if small else "nW"}";
capacitive_load_unit (1, {"ff" if small else "pf"});
nom_voltage : {VOLTS * k};
nom_temperature : 25;
{wires if self.wires else ""}
lu_table_template (delays) {{ {template.format("input_net_transition")} }}
power_lut_template (energies) {{ {template.format("input_transition_time")} }}
{cells}}}
"""

    def logic(self):
        cells = ""
        for name, (function, area) in self.gates.items():
            inputs = [pin for pin in "ABC" if pin in function]
            pins = "".join(map(self._input, inputs)) + self._output("Y", function, " ".join(inputs))
            cells += self._cell(name, area, pins)
        return cells

    def storage(self):
        cells = ""
        if self.ff:
            attributes = "".join(f'{key} : "{value}"; ' for key, value in self.ff.items())
            pins = "".join(self._input(pin, SETUP + CLOCK_POWER) for pin in self.ff_inputs.split())
            pins += "".join(self._output(pin, function, "CK") for pin, function in self.ff_outputs.items())
            cells += self._cell("DFF", 10, f"ff (IQ, IQN) {{ {attributes}}}\n{pins}")
        if self.clock_gate:
            roles = {"CK": "clock", "E": "enable"} | ({"TE": "test"} if "control" in self.clock_gate else {})
            pins = "".join(self._input(pin, f"clock_gate_{role}_pin : true;") for pin, role in roles.items())
            pins += self._output("GCK", "", "CK", "clock_gate_out_pin : true;")
            cells += self._cell("ICG", 8, f"clock_gating_integrated_cell : {self.clock_gate};\n{pins}")
        return cells

    @property
    def _scale(self):
        return 1000 if self.small_units else 1

    def _cell(self, name, area, body):
        leakage = 0.01 * area * self._scale
        stated = f"cell_leakage_power : {leakage};"
        if self.leakage_by_state:
            stated = "".join(
                f'leakage_power () {{ when : "{when}"; related_pg_pin : {supply}; '
                f"value : {share * leakage}; }}\n"
                for when, supply, share in (("A", "VDD", 1.25), ("A", "VB", 0.25), ("!A", "VDD", 0.5))
            )
        supply = "pg_pin (VDD) { pg_type : primary_power; }"
        return f"cell ({name}) {{\narea : {area};\n{stated}\n{supply}\n{body}}}\n"

    def _input(self, name, more=""):
        return f"pin ({name}) {{ direction : input; capacitance : {PIN_PF * self._scale}; {more} }}\n"

    def _output(self, name, function, sources, more=""):
        ns = self._scale * self.slower
        timing = "".join(
            self._table(f"cell_{edge}", "delays", delay_ns, ns)
            + self._table(f"{edge}_transition", "delays", slew_ns, ns)
            for edge in ("rise", "fall")
        )
        power = "".join(
            self._table(f"{edge}_power", "energies", energy_pj, self._scale**3) for edge in ("rise", "fall")
        )
        stated = f'function : "{function}";' if function else ""
        return (
            f"pin ({name}) {{ direction : output; {stated} {more}\n"
            f'timing () {{ related_pin : "{sources}";\n{timing}}}\ninternal_power () {{\n{power}}}\n}}\n'
        )

    def _table(self, kind, template, figure, scale):
        rows = [[scale * figure(slew, load) for load in LOADS_PF] for slew in SLEWS_NS]
        if self.swapped_axes:
            rows = list(zip(*rows, strict=True))
        values = ", \\\n".join(f'"{", ".join(map(str, row))}"' for row in rows)
        return f"{kind} ({template}) {{ values ({values}); }}\n"
