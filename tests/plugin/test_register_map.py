"""What is made from the register map: the C header, the SystemRDL description and the manual's tables."""

import re
import runpy
import subprocess
from pathlib import Path

import pytest
from systemrdl import RDLCompiler
from systemrdl.rdltypes import OnReadType, OnWriteType

from mersar.cli import main
from mersar.models.host_registers import HostRegisters, Status
from mersar.plugin.native import INCLUDE, RDL
from mersar.plugin.register_map import register_header

HEADER = (INCLUDE / "mersar_registers.h").read_text()


@pytest.fixture
def rdl(capsys):
    """The compiled map's registers, by name."""
    compiler = RDLCompiler()
    compiler.compile_file(str(RDL))
    top = compiler.elaborate().top
    assert not capsys.readouterr().err
    return {node.inst_name: node for node in top.children()}


def fields(rdl):
    return {f"{name}_{field.inst_name}": field for name, node in rdl.items() for field in node.fields()}


def test_the_rdl_has_the_c_headers_offsets_and_flags(rdl):
    defined = {name: int(value, 16) for name, value in re.findall(r"#define MERSAR_(\w+) 0x(\w+)u", HEADER)}
    described = {name: node.raw_absolute_address for name, node in rdl.items()}
    described |= {name: 1 << field.lsb for name, field in fields(rdl).items() if field.width == 1}
    described["ID_VALUE"] = fields(rdl)["ID_VALUE"].get_property("reset")
    masks = {name.replace("STATUS", "IRQ_MASK"): bit for name, bit in defined.items() if "STATUS_" in name}
    del masks["IRQ_MASK_BUSY"]
    assert described == defined | masks
    assert (rdl["TREE"].total_size, rdl["WINDOW"].total_size) == (8 * 4095, 4 * 65536)


def test_the_rdl_has_the_c_headers_access(rdl):
    declared = {name: access for access, name in re.findall(r"/\* (R?W?): .*\n#define MERSAR_(\w+)", HEADER)}
    described = {}
    for name, node in rdl.items():
        described[name] = "".join(
            sorted({sw for field in node.fields() for sw in field.get_property("sw").name})
        )
    assert described == {name: access.lower() for name, access in declared.items()}


def test_the_rdl_gives_side_effects_and_reset_values(rdl):
    def having(key, value):
        return {name for name, field in fields(rdl).items() if field.get_property(key) == value}

    assert having("onwrite", OnWriteType.woclr) == {"STATUS_OVERRUN", "STATUS_DROP", "STATUS_TREE_ERROR"}
    assert having("onread", OnReadType.ruser) == {"FIFO_VALUE", "WINDOW_VALUE"}
    assert having("reset", 1) == {"WATERMARK_VALUE"}
    assert having("reset", None) == {
        f"{name}_VALUE" for name in ("FIFO", "WINDOW", "TREE", "DEPTH", "BITS", "NODES")
    }


def test_paths_names_the_rdl(capsys):
    assert main(["paths", "--rdl"]) == 0
    assert capsys.readouterr().out == f"{RDL}\n"


def test_the_header_is_c_and_holds_the_declared_map(systemc):
    wanted = {name: register.offset for name, register in HostRegisters.registers().items()}
    wanted |= {f"STATUS_{flag.name}": flag.value for flag in Status}
    checks = "".join(f'_Static_assert(MERSAR_{name} == {value}, "");\n' for name, value in wanted.items())
    command = ["g++", "-xc", "-std=c11", "-pedantic", "-Wall", "-Werror", "-fsyntax-only", "-"]
    done = subprocess.run(command, input=register_header() + checks, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")


def test_the_headers_and_the_docs_are_current():
    texts = runpy.run_path(str(Path(__file__).with_name("generated.py")))["texts"]()
    stale = [path.name for path, text in texts.items() if path.read_text() != text]
    assert not stale, "run `python tests/plugin/generated.py`"
