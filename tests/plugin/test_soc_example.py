"""examples/soc, built with CMake against a wheel that is installed apart from the checkout."""

import json
import os
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest
import pywellen
from conftest import require

import mersar
from mersar.cli import main

ROOT = Path(__file__).parents[2]
EXAMPLE = ROOT / "examples" / "soc"


@pytest.fixture(scope="module")
def soc(systemc, tmp_path_factory):
    """Runs the example's program, with no mersar on the path or in MERSAR."""
    require(shutil.which("cmake"), "CMake")
    folder = tmp_path_factory.mktemp("soc")
    bare = {name: value for name, value in os.environ.items() if name not in ("PYTHONPATH", "MERSAR")}
    bare |= {"SYSTEMC_DISABLE_COPYRIGHT_MESSAGE": "1"}

    def run(*command, status=0, **variables):
        done = subprocess.run(command, cwd=folder, env=bare | variables, capture_output=True, text=True)
        assert done.returncode == status, done.stdout + done.stderr
        return done.stdout

    run(sys.executable, "-m", "pip", "wheel", "-q", "--no-deps", "--wheel-dir", "dist", ROOT)
    run(sys.executable, "-m", "venv", "--without-pip", "venv")
    install = ["-m", "pip", "--python", "venv/bin/python", "install", "-q", "--no-deps", "--no-compile"]
    run(sys.executable, *install, *folder.glob("dist/*.whl"))
    # The dependencies are this environment's. They come after the wheel's own files.
    (site,) = folder.glob("venv/lib/*/site-packages")
    (site / "dependencies.pth").write_text(sysconfig.get_path("purelib"))
    assert run("venv/bin/mersar", "paths", "--include") == f"{site / 'mersar/plugin/include'}\n"

    path = f"{folder / 'venv/bin'}{os.pathsep}{bare['PATH']}"
    run(
        "cmake",
        "-S",
        EXAMPLE,
        "-B",
        "build",
        "-DCMAKE_BUILD_TYPE=None",
        "-DCMAKE_CXX_FLAGS=-Wall -Werror",
        PATH=path,
    )
    run("cmake", "--build", "build")
    return lambda *arguments, **options: (run("build/soc", *arguments, PATH=os.defpath, **options), folder)


def test_the_dma_moves_the_stand_alone_runs_codes(soc):
    printed, folder = soc(EXAMPLE / "platform.toml", "out")
    alone = mersar.simulate(EXAMPLE / "platform.toml", engine="fast")
    first = f"100000 codes in 782 interrupts, with the sum {alone.samples['code'].sum()}"
    assert printed == f"{first}\n0 dropped, 0 lost to a full FIFO\n\n{alone}\n"
    assert first in (ROOT / "docs/do/systemc.md").read_text()
    assert json.loads((folder / "out/summary.json").read_text()) == alone.summary
    assert (folder / "out/report.html").stat().st_size > 10_000
    codes = list(pywellen.Waveform(str(folder / "out/adc.vcd"))["adc.controller.code"].signal)
    assert (codes[0][0], len(codes)) == (50_000, 51)
    assert str([code for _, code in codes])[1:-1] in str(alone.samples["code"][:110].tolist())


def test_its_driver_notices_drops(soc, tmp_path):
    platform = tmp_path / "slow.toml"
    platform.write_text((EXAMPLE / "platform.toml").read_text().replace("depth = 16", "depth = 1"))
    dropped = mersar.simulate(platform, engine="fast").summary["dropped"]
    assert dropped
    assert f"\n{dropped} dropped" in soc(platform, status=1)[0]


def test_paths_names_the_header_and_the_cmake_package(capsys):
    assert main(["paths", "--json"]) == 0
    folders = json.loads(capsys.readouterr().out)
    assert Path(folders["include"], "mersar.h").is_file()
    assert Path(folders["cmake"], "mersarConfig.cmake").is_file()
    assert main(["paths", "--cmake"]) == 0
    assert capsys.readouterr().out == f"{folders['cmake']}\n"
