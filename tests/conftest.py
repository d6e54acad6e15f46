import os
import shutil
from pathlib import Path

import pytest

CAPTURES = Path(__file__).parents[2] / "shared" / "captures"


@pytest.fixture
def captures():
    if not CAPTURES.is_dir():
        pytest.skip("the public recordings are not beside the checkout, in ../shared/captures")
    return CAPTURES


def require(present, what):
    """Skip a test whose tool is missing, except in CI, which installs every tool."""
    if not present:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{what} is not installed: run `make setup`")


@pytest.fixture(scope="session")
def systemc():
    from mersar.tlm.systemc import available

    require(available(), "SystemC")


@pytest.fixture(scope="session")
def gtkwave():
    require(shutil.which("gtkwave") and shutil.which("xvfb-run"), "GTKWave or Xvfb")


@pytest.fixture(scope="session")
def iverilog():
    require(shutil.which("iverilog") and shutil.which("make"), "Icarus Verilog or make")


@pytest.fixture(scope="session")
def verilator():
    require(shutil.which("verilator"), "Verilator")


@pytest.fixture(scope="session")
def yosys():
    require(shutil.which("yosys"), "Yosys")
