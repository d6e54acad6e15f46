"""Mapping and measuring. Every controller that gets a row here has passed the bench at gate level."""

import json
import re
import shutil
import subprocess
from pathlib import Path

import pytest
from conftest import CAPTURES, require
from small_library import GATES, SmallLibrary, delay_ns, energy_pj

import mersar
from mersar.cli import main
from mersar.config.keys import window_bits
from mersar.costs.hardware import design_of
from mersar.costs.process_file import read_process
from mersar.explore.rtl import write_rtl
from mersar.synthesis import designs, measure, stimulus
from mersar.synthesis.flow import measure_process
from mersar.synthesis.library import INVERTER, read_library
from mersar.synthesis.netlist import Instance, Netlist
from mersar.synthesis.simulation import verilog
from mersar.synthesis.timing import Paths
from mersar.synthesis.tools import run

pytestmark = pytest.mark.usefixtures("yosys", "iverilog")

SHIPPED = Path(mersar.__file__).parent / "costs/process"
FOUNDRY_FILES = {
    "ihp130": CAPTURES.parent / "ihp130/sg13g2_stdcell_typ_1p20V_25C.lib",
    "sky130": CAPTURES.parent / "sky130/sky130_fd_sc_hd__tt_025C_1v80.lib.gz",
}
BINARY = {"search.tree": "binary", "search.nodes": 0, "adc.bits": 8}
# It has registers that reset to 0 and to 1, some with an enable and some without.
HURRIED = BINARY | {"buffer.when_full": "hurry", "buffer.depth": 4, "adc.clocks_per_sample": 6}
SHORT = stimulus.Stimulus("a short signal", stimulus.generated().levels[::8])


def library_of(small, folder):
    (folder / "small.lib").write_text(small.text())
    return read_library([folder / "small.lib"])


def foundry_file(name):
    if not FOUNDRY_FILES[name].exists():
        pytest.skip(f"the cell library is not beside the checkout, in ../shared/{name}")
    return FOUNDRY_FILES[name]


def flip_flop(inputs, outputs=None, **ff):
    ff = {"clocked_on": "CK", "next_state": "D"} | ff
    return SmallLibrary(ff=ff, ff_inputs=inputs, ff_outputs=outputs or {"Q": "IQ"})


LIBRARIES = {
    "preset only": flip_flop("CK D SN", preset="SN'"),
    "clear and preset, active high": flip_flop("CK D R S", clear="R", preset="S"),
    "no reset": flip_flop("CK D"),
    "falling edge": flip_flop("CK D RN", clocked_on="!CK", clear="!RN"),
    "scan": flip_flop("CK SI SE D RN", next_state="(SI SE) + (D SE')", clear="!RN"),
    "clear in the next state too": flip_flop("CK D RN", next_state="RN D", clear="!RN"),
    "enable": flip_flop("CK D E RN", next_state="(D&E) | (IQ&!E)", clear="!RN"),
    "inverted output": flip_flop("CK D RN", {"QN": "IQN"}, clear="!RN"),
    "inverted data, two outputs": flip_flop(
        "CK D SN", {"QN": "IQ", "Q": "!IQ"}, next_state="!D", preset="!SN"
    ),
    "test pin on the clock gate": SmallLibrary(clock_gate="latch_posedge_precontrol"),
    "no clock gate, no reset": SmallLibrary(clock_gate="", ff={"clocked_on": "CK", "next_state": "D"}),
    "NOR and inverter alone": SmallLibrary(gates={name: GATES[name] for name in ("INV", "NOR2")}),
    "very slow": SmallLibrary(slower=5000),
}


@pytest.mark.parametrize("small", LIBRARIES.values(), ids=LIBRARIES)
def test_an_unusual_library_passes_the_benches(small, tmp_path):
    process = measure_process(library_of(small, tmp_path), SHORT, [HURRIED], designs.memories()[:1])
    (row,), (bank,) = process.controllers, process.flip_flops
    assert min(row.clock_fj, row.leakage_nw, row.loop_ns, bank.read_pj, bank.write_pj, bank.read_ns) > 0
    assert bank.area_um2 > 10 * bank.words * bank.bits


def test_a_netlist_that_differs_from_the_model_is_refused(tmp_path):
    library = library_of(SmallLibrary(), tmp_path)
    library.registers["to 1"] = library.registers["to 0"]._replace(reset="to 1")
    with pytest.raises(mersar.InputError, match=r"binary controller.*MISMATCH.*DFF"):
        measure_process(library, SHORT, [BINARY], [])


def test_an_impossible_figure_points_at_the_units(tmp_path):
    (tmp_path / "small.lib").write_text(SmallLibrary().text().replace("1nW", "1W"))
    with pytest.raises(mersar.InputError, match=r"leakage_nw.*leakage_power_unit"):
        measure_process(read_library([tmp_path / "small.lib"]), SHORT, [BINARY], [])


def test_an_edge_costs_its_load_and_the_cells_own_energy(tmp_path):
    library = library_of(SmallLibrary(), tmp_path)
    chain = [Instance(library.gates[INVERTER], {"A": net, "Y": net + 1}) for net in (2, 3)]
    netlist = Netlist(library, chain, {"a": [2], "clk": [5]}, {"y": [4]})
    bench = """module bench; reg a = 0, counts = 0; pair it (.a(a));
        initial begin #5 counts = 1; #5 a = 1; #5 a = 0; #5 $display(it.energy_aj); end endmodule"""
    (tmp_path / "pair.sv").write_text(verilog(netlist, "pair", "clk", "bench.counts") + bench)
    run(["iverilog", "-g2012", "-o", "pair", "pair.sv"], tmp_path)
    # The last net's load is below the table's first, which then stands in.
    inside_pj = energy_pj(0.1, 0.0025) + energy_pj(0.1, 0.001)
    expected_pj = 2 * (inside_pj + (0.0025 + 0.0025 + 0.0005) / 2)
    assert int(run(["vvp", "-n", "pair"], tmp_path)) == pytest.approx(1e6 * expected_pj, abs=4)


def test_a_clock_gate_that_waits_for_the_answer_adds_its_own_delay(tmp_path):
    library = library_of(SmallLibrary(), tmp_path)
    cells = [
        Instance(library.gates[INVERTER], {"A": 2, "Y": 3}),
        Instance(library.clock_gate.cell, {"CK": 4, "E": 3, "GCK": 5}),
        Instance(library.registers["none"].cell, {"CK": 5, "D": "0", "RN": "1", "Q": 6}),
    ]
    paths = Paths(Netlist(library, cells, {"below": [2], "clk": [4]}, {"threshold": [6]}))
    assert paths.to_clock("below") == pytest.approx(2 * delay_ns(0.1, 0.0025))
    assert paths.clock_to("threshold") == pytest.approx(delay_ns(0.1, 0.0005))


def test_a_trees_loop_has_a_way_through_its_memory(tmp_path):
    tree = {"search.start": "trained", "dsp.adapt": False, "search.nodes": 7, "adc.bits": 8}
    binary, compact = measure_process(
        library_of(SmallLibrary(), tmp_path), SHORT, [BINARY, tree], []
    ).controllers
    assert binary.read_loop_ns == 0
    assert compact.read_loop_ns > binary.loop_ns


def structural_verilog(netlist):
    def wire(net):
        return f"n{net}" if isinstance(net, int) else f"1'b{net == '1':d}"

    names = {net: f"{port}_{i}" for port, nets in netlist.inputs.items() for i, net in enumerate(nets)}
    lines = [f"input {name};" for name in names.values()]
    for port in ("threshold", "code", "done"):
        for i, net in enumerate(netlist.outputs[port]):
            if net not in names and isinstance(net, int):
                names[net] = f"{port}_{i}"
                lines.append(f"output {port}_{i};")
    for place, (cell, nets) in enumerate(netlist.instances):
        pins = ", ".join(f".{pin}({names.get(net, wire(net))})" for pin, net in nets.items())
        lines.append(f"{cell.name} u{place} ({pins});")
    wires = [f"wire n{net};" for net in netlist.load_pf if net not in names]
    return "\n".join([f"module top ({', '.join(names.values())});", *wires, *lines, "endmodule\n"])


@pytest.mark.parametrize(
    ("name", "keys", "wire_load"),
    [("ihp130", BINARY, "0_5k"), ("sky130", BINARY, "Small"), ("ihp130", {"search.tree": "lsb-first"}, "1k")],
    ids=["binary in IHP", "binary in SKY130", "LSB-first in IHP"],
)
def test_area_and_delay_agree_with_yosys_and_opensta(name, keys, wire_load, tmp_path):
    """In these controllers no clock gate waits for the answer. OpenSTA would leave its delay out."""
    path = foundry_file(name)
    require(shutil.which("sta"), "OpenSTA")
    library = read_library([path])
    write_rtl(mersar.load_config(None, keys | {"adc.bits": 12}), tmp_path, 10)
    netlist = measure.controller_netlist(library, tmp_path)
    with (tmp_path / "cells.lib").open("wb") as file:
        subprocess.run(["gzip", "-dcf", path], stdout=file, check=True)
    (tmp_path / "top.v").write_text(structural_verilog(netlist))

    report = run(["yosys", "-p", "read_verilog top.v; stat -liberty cells.lib"], tmp_path)
    assert netlist.area_um2 == pytest.approx(float(re.search(r"Chip area.*: (\S+)", report)[1]))

    (tmp_path / "sta.tcl").write_text(
        "read_liberty cells.lib\nread_verilog top.v\nlink_design top\n"
        f"set_wire_load_model -name {wire_load}\n"
        "create_clock -name clk -period 100 clk_0\nset_clock_transition 0.1 clk\n"
        "set_input_transition 0.1 [all_inputs]\nset_input_delay -clock clk 0 below_0\n"
        "set_output_delay -clock clk 0 threshold_*\n"
        "report_checks -from below_0 -to [all_registers -data_pins] -digits 3\n"
        "report_checks -to threshold_* -digits 3\n"
    )
    report = run(["sta", "-no_splash", "-exit", "sta.tcl"], tmp_path)
    to_register, to_threshold = (100 - float(slack) for slack in re.findall(r"(\S+) +slack", report))
    paths = Paths(netlist)
    print(name, paths.to_clock("below"), to_register, paths.clock_to("threshold"), to_threshold, report)
    assert paths.clock_to("threshold") == pytest.approx(to_threshold, rel=0.1)
    assert paths.to_clock("below") == pytest.approx(to_register, rel=0.1)


@pytest.mark.parametrize("name", FOUNDRY_FILES)
def test_the_shipped_figures_are_those_of_todays_rtl(name):
    """If this fails, write the file again: see mersar/costs/process/README.md."""
    library, shipped = read_library([foundry_file(name)]), read_process(SHIPPED / f"{name}.toml").controllers
    usual = [
        keys
        for keys in designs.controllers()
        if keys["adc.bits"] == 12 and "buffer.when_full" not in keys and "search.max_depth" not in keys
        if keys["search.tree"] == "binary" or keys.get("search.window_bits") in (0, 6)
    ]
    for row in measure_process(library, stimulus.generated(), usual, []).controllers:
        # IHP's energies were measured on recordings.
        energy = pytest.approx(row.clock_fj, rel=0.15 if name == "ihp130" else 1e-9)
        expected = row.model_dump() | {"clock_fj": energy}
        if row.search == "binary":
            expected |= {key: pytest.approx(expected[key], rel=0.005) for key in ("area_um2", "leakage_nw")}
        assert expected in [each.model_dump() for each in shipped]


@pytest.mark.parametrize("name", FOUNDRY_FILES)
def test_a_shipped_process_has_a_row_for_each_design(name):
    configs = [mersar.load_config(None, keys) for keys in designs.controllers()]
    rows = read_process(SHIPPED / f"{name}.toml").controllers
    assert [(*design_of(config), config.adc.bits, window_bits(config)) for config in configs] == [
        (row.search, row.predict, row.hurry, row.limited, row.bits, row.window_bits) for row in rows
    ]


@pytest.fixture
def few_designs(monkeypatch, tmp_path):
    """The whole command, for the controllers that it shows and one memory."""
    shown = [("binary", None), ("window", "previous"), ("window", "none")]
    shown += [("lsb-first", "previous"), ("tracking", "previous")]
    controllers = [{"search.tree": tree, "search.predict": to or "none", "adc.bits": 8} for tree, to in shown]
    memories = designs.memories()[:1]
    monkeypatch.setattr(designs, "controllers", lambda: controllers)
    monkeypatch.setattr(designs, "memories", lambda: memories)
    monkeypatch.chdir(tmp_path)
    Path("my cells.lib").write_text(SmallLibrary(wires=False).text())
    Path("ramp.csv").write_text("".join(f"{7 * i}\n" for i in range(70)))


@pytest.mark.usefixtures("few_designs")
def test_the_command_writes_a_process_that_a_run_can_use(capsys):
    arguments = ["my cells.lib", "--input", "ramp.csv", "--set", "signal.scale=codes", "--out", "mine"]
    assert main(["process", *arguments]) == 0
    text = " ".join(capsys.readouterr().out.split())
    assert all(fact in text for fact in ("small", "no SRAM", "wire load", "ramp.csv", "mine/process.toml"))

    keys = ["process.file=mine/process.toml", "search.tree=window", "adc.bits=8", "signal.samples=50"]
    assert main(["run", "--json", *(f"--set={key}" for key in keys)]) == 0
    summary = json.loads(capsys.readouterr().out)
    window = read_process(Path("mine/process.toml")).controllers[1]
    assert (summary["process"], summary["area_um2"]) == ("small", window.area_um2)


@pytest.mark.usefixtures("few_designs")
@pytest.mark.parametrize(
    ("arguments", "facts"),
    [
        (["gone.lib"], "gone.lib does not exist"),
        (["my cells.lib", "--set", "buffer.depth=4"], "buffer.depth: has no effect"),
        (["my cells.lib", "--input", "ramp.csv", "--set", "signal.samples=20"], "20 samples.*at least 60"),
    ],
)
def test_bad_input_leaves_nothing_behind(arguments, facts, capsys):
    assert main(["process", *arguments]) == 2
    assert re.search(facts, capsys.readouterr().err)
    assert not Path("process").exists()


def test_a_missing_tool_is_named_with_its_package(monkeypatch, tmp_path, capsys):
    monkeypatch.setenv("PATH", str(tmp_path))
    assert main(["process", "cells.lib", "--out", str(tmp_path / "out")]) == 2
    assert "apt-get install yosys" in capsys.readouterr().err
