"""Liberty files as foundries write them, and those that cannot serve."""

import gzip
import itertools
import re

import pytest
from small_library import CLEARS, CLOCK_POWER, GATES, SETUP, SmallLibrary, delay_ns, energy_pj

from mersar import InputError
from mersar.synthesis.functions import parse_function
from mersar.synthesis.library import INVERTER, read_library

USUAL = SmallLibrary().text()


@pytest.fixture
def read(tmp_path):
    def read(*texts):
        paths = [tmp_path / f"cells{place}.lib" for place in range(len(texts))]
        for path, text in zip(paths, texts, strict=True):
            path.write_bytes(text if isinstance(text, bytes) else text.encode())
        return read_library(paths)

    return read


def in_cell(name, old, new, text=USUAL):
    before, start, rest = text.partition(f"cell ({name})")
    assert old in rest
    return before + start + rest.replace(old, new, 1)


def marked(name, attribute="dont_use : true;", text=USUAL):
    return in_cell(name, "{", "{ " + attribute, text)


SPLIT = [SmallLibrary().library(SmallLibrary().logic()), SmallLibrary().library(SmallLibrary().storage())]
SAME_LIBRARY = {
    "plain": [USUAL],
    "gzipped": [gzip.compress(USUAL.encode())],
    "from Windows": [b"\xef\xbb\xbf" + USUAL.replace("\n", "\r\n").encode()],
    "Latin-1": [("/* \xa9 Foundry */\n" + USUAL).encode("latin-1")],
    "comments": [USUAL.replace("area", '/* a " } \n */ // cell (x) { "\n comment : "a /* b \\" }"; area')],
    "no semicolons": [USUAL.replace(";", "\n")],
    "spare semicolons": [USUAL.replace("}", "};")],
    "quotes": [re.sub(r"(cell|pin) \((\w+)\)", r'\1("\2")\n', re.sub(r": ([\w.]+);", r': "\1" ;', USUAL))],
    "expressions": [USUAL.replace("nom_temp", "input_voltage (v) { vih : 0.7 * VDD; }\nnom_temp")],
    "small units": [SmallLibrary(small_units=True).text()],
    "swapped axes": [SmallLibrary(swapped_axes=True).text()],
    "leakage by state": [SmallLibrary(leakage_by_state=True).text()],
    "no nom_voltage": [USUAL.replace("nom_voltage : 1.0;", "operating_conditions (tt) { voltage : 1; }")],
    "edge capacitances": [
        USUAL.replace("capacitance : 0.002;", "rise_capacitance : 0.003; fall_capacitance : 0.001;")
    ],
    "supplies as pins": [USUAL.replace("pg_pin (VDD) {", "pin (VDD) { direction : inout;")],
    "supplies as inputs": [USUAL.replace("pg_pin (VDD) {", "pin (VDD) { direction : input;")],
    "a test output": [marked("ICG", "pin (OBS) { direction : output; clock_gate_obs_pin : true; }")],
    "a bare point": [USUAL.replace("(1, pf)", "(.001, nf)")],
    "split": SPLIT,
    "split, in other units": [SPLIT[0], (other := SmallLibrary(small_units=True)).library(other.storage())],
    "split, joined again": ["".join(SPLIT)],
    "given twice": [USUAL, USUAL],
}


@pytest.mark.parametrize("texts", SAME_LIBRARY.values(), ids=SAME_LIBRARY)
def test_every_form_of_a_library_reads_the_same(read, texts):
    library = read(*texts)
    assert (library.volts, library.notes) == (pytest.approx(1), [])
    assert sorted(cell.name for cell in library.gates.values()) == sorted(GATES)
    assert library.wire_loads[0].pf(3) == pytest.approx(0.0015)
    for cell in (library.gates[INVERTER], library.registers["to 0"].cell, library.clock_gate.cell):
        (output,) = cell.outputs.values()
        assert cell.leakage_nw == pytest.approx(0.01 * cell.area_um2)
        assert [pin.capacitance_pf for pin in cell.inputs.values()] == pytest.approx(
            [0.002] * len(cell.inputs)
        )
        assert output.energy_pj(0.5, 0.02) == pytest.approx(energy_pj(0.5, 0.02))
        assert output.arcs[0].delay.at(2, 0.1) == pytest.approx(delay_ns(2, 0.1))


def test_an_included_file_is_read_in_its_place(read, tmp_path):
    (tmp_path / "storage.inc").write_text(SmallLibrary().storage())
    library = read(SmallLibrary().library(SmallLibrary().logic() + "include_file (storage.inc);\n"))
    assert library.clock_gate.cell.name == "ICG"


def test_scalar_tables_serve(read):
    text = re.sub(r"\((delays|energies)\) \{ values \([^)]*\)", '(scalar) { values ("0.25")', USUAL)
    (output,) = read(text).gates[INVERTER].outputs.values()
    assert (output.mean_delay_ns(1, 1), output.energy_pj(1, 1)) == (0.25, 0.25)


@pytest.mark.parametrize("rise", ["", 'rise_power (scalar) { values ("0"); }'])
def test_an_edge_with_no_energy_is_free(read, rise):
    text = re.sub(r"rise_power \(energies\) \{[^}]*\}", rise, USUAL)
    (output,) = read(text).gates[INVERTER].outputs.values()
    assert output.energy_pj(0.1, 0.01) == pytest.approx(energy_pj(0.1, 0.01) / 2)


def test_of_two_threshold_voltages_the_first_is_measured_and_a_note_says_so(read):
    leaky = re.sub(r"cell \((\w+)", r"cell (A_\1", USUAL).replace(
        "capacitance : 0.002", "capacitance : 0.0019"
    )
    for texts, prefix in (((USUAL, leaky), ""), ((leaky, USUAL), "A_")):
        library = read(*texts)
        assert library.registers["to 0"].cell.name == f"{prefix}DFF"
        assert "threshold voltage" in library.notes[0]


def test_the_energy_of_each_supply_adds_up(read):
    second = 'internal_power () { related_pg_pin : VB; power (scalar) { values ("1"); } }\n'
    (output,) = read(in_cell("INV", "timing", second + "timing")).gates[INVERTER].outputs.values()
    assert output.energy_pj(0.1, 0.01) == pytest.approx(1 + energy_pj(0.1, 0.01))


@pytest.mark.parametrize(
    "attribute",
    [
        "dont_use : true;",
        "is_level_shifter : true;",
        "is_isolation_cell : true;",
        "bus (D) { bus_type : four; pin (D[3:0]) { direction : input; } }",
        "bundle (D) { members (D0, D1); direction : input; }",
        'latch (IQ, IQN) { enable : "A"; }',
        'pin (S) { direction : output; function : "A"; }',
    ],
)
def test_a_smaller_cell_that_is_no_plain_gate_is_passed_over(read, attribute):
    text = SmallLibrary(gates=GATES | {"TINY": ("!A", 0.5)}).text()
    assert read(text).gates[INVERTER].name == "TINY"
    assert read(marked("TINY", attribute, text)).gates[INVERTER].name == "INV"


@pytest.mark.parametrize(
    ("text", "facts"),
    [
        (SmallLibrary(wires=False).text(), ["wire load"]),
        (SmallLibrary(clock_gate="").text(), ["multiplexers"]),
        (SmallLibrary(clock_gate="latch_negedge").text(), ["multiplexers"]),
        (marked("ICG"), ["ICG", "dont_use"]),
        (re.sub(r"cell_leakage_power[^;]*;", "", USUAL), ["leakage"]),
        (in_cell("DFF", "cell_leakage_power", "other"), ["flip-flop DFF", "leakage"]),
        (USUAL.replace(SETUP, ""), ["setup", "DFF"]),
        (in_cell("DFF", CLOCK_POWER, ""), ["clock pin", "DFF"]),
        (USUAL.replace('"1ns"', '"1us"'), ["time_unit", "INV"]),
        (USUAL.replace("(1, pf)", "(1, nf)"), ["capacitive_load_unit", "INV"]),
        (in_cell("XOR2", "area : 4;", ""), ["XOR2", "area"]),
        (SmallLibrary(ff={"clocked_on": "CK", "next_state": "D"}, ff_inputs="CK D").text(), ["synchronous"]),
    ],
    ids=lambda value: value[0] if isinstance(value, list) else "",
)
def test_what_a_library_lacks_is_noted(read, text, facts):
    (note,) = read(text).notes
    assert all(fact in note for fact in facts)


REFUSED = {
    "empty": ([""], "no library group"),
    "binary": ([bytes(range(256)) * 9], r"not text.*\.db"),
    "Verilog": (["module inv (input a);\nendmodule\n"], "line 1: 'module inv"),
    "cut short": ([USUAL[: USUAL.index("pin (RN)") + 30]], "cell DFF.*cut short"),
    "cut gzip": ([gzip.compress(USUAL.encode())[:-40]], "damaged"),
    "stray text": (
        [in_cell("DFF", "area", "<<<<<<< area")],
        f"line {USUAL[: USUAL.index('cell (DFF)')].count(chr(10)) + 2}: '<<<",
    ),
    "lost brace": ([USUAL.replace("}\ncell (BUF)", "cell (BUF)")], "cell INV runs on into cell BUF"),
    "includes itself": (["library (x) { include_file (cells0.lib); }"], "includes itself"),
    "includes nothing": (["library (x) { include_file (gone.lib); }"], "gone.lib does not exist"),
    "unit": ([USUAL.replace("1nW", "1hp")], "leakage_power_unit is '1hp'"),
    "no unit": ([USUAL.replace("capacitive_load_unit (1, pf);", "")], "capacitive_load_unit is missing"),
    "no voltage": ([USUAL.replace("nom_voltage : 1.0;", "")], "nom_voltage is missing"),
    "two corners": ([USUAL, USUAL.replace("nom_voltage : 1.0", "nom_voltage : 0.9")], "0.9 V.*one corner"),
    "two of a cell": ([USUAL, in_cell("BUF", "area : 2", "area : 3")], "BUF.*one corner"),
    "half of it": ([SPLIT[0]], "no flip-flop.*name them all"),
    "other half": ([SPLIT[1]], "no inverter.*name them all"),
    "no NAND": ([SmallLibrary(gates={"INV": GATES["INV"]}).text()], "no two-input NAND"),
    "dont_use": ([marked("DFF")], "DFF.*dont_use"),
    "no power": ([USUAL.replace("internal_power", "other")], "INV.*internal_power"),
    "no template": ([USUAL.replace("template (delays)", "template (other)")], "INV.*'delays'"),
    "not a number": ([in_cell("DFF", "area : 10", "area : nan")], "DFF.*area holds 'nan'"),
    "short table": (
        [in_cell("DFF", '(delays) { values ("', '(delays) { values ("1, ')],
        "DFF.*cell_rise has 7 values",
    ),
    "bad function": ([in_cell("INV", "A'", "(A")], r"INV.*'\(A'"),
    "unknown pin": ([SmallLibrary(ff=CLEARS | {"clear": "!CDN"}).text()], "DFF.*CDN"),
    "toggles": ([SmallLibrary(ff=CLEARS | {"next_state": "D^IQ"}).text()], "DFF.*next_state"),
}


@pytest.mark.parametrize(("texts", "facts"), REFUSED.values(), ids=REFUSED)
def test_a_library_that_cannot_serve_is_refused_by_name(read, texts, facts):
    with pytest.raises(InputError, match=facts) as refusal:
        read(*texts)
    assert ".lib" in str(refusal.value)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("A B + C", lambda a, b, c: (a and b) or c),
        ("(A+B)' * C", lambda a, b, c: not (a or b) and c),
        ("!A&B|!C", lambda a, b, c: (not a and b) or not c),
        ("A B^C", lambda a, b, c: a and b != c),
        ("A(B)!C + 0", lambda a, b, c: a and b and not c),
        ("A'' B' 1", lambda a, b, c: a and not b),
    ],
)
def test_a_function_has_libertys_precedence(text, expected):
    rows = itertools.product((False, True), repeat=3)
    assert parse_function(text).truth_table(["A", "B", "C"]) == tuple(expected(*row) for row in rows)
