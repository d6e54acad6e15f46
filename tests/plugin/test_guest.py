"""mersar.h in a host with the habits of real simulators, and mersar_driver.h as that host's firmware."""

import os
import select
import signal
import socket
import subprocess
import sys
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from driver_programs import HERE, compile_command, environment

import mersar
from mersar.plugin.fast.link import ARGUMENT
from mersar.plugin.native import INCLUDE
from mersar.search.image import pack
from mersar.tlm.systemc import in_child

PLATFORM = {"adc.bits": 6, "adc.clocks_per_sample": 10, "dsp.adapt": False, "signal.samples": 20_000}


@cache
def codes():
    return mersar.simulate(mersar.load_config(None, PLATFORM), engine="fast").samples["code"].tolist()


@pytest.fixture(scope="module")
def program(systemc, tmp_path_factory):
    path = tmp_path_factory.mktemp("build") / "guest_host"
    done = subprocess.run(compile_command(HERE / "guest_host.cpp", path), capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return path


@pytest.fixture
def start(program, tmp_path):
    def started(case, **variables):
        settings = [f"{key}={str(value).lower()}" for key, value in PLATFORM.items()]
        options = {"cwd": tmp_path, "env": environment(tmp_path) | variables, "timeout": 300}
        return subprocess.run([program, case, *settings], capture_output=True, text=True, **options)

    return started


@pytest.fixture
def run(start):
    """Returns what the host said, by name."""

    def ran(case, **variables):
        done = start(case, **variables)
        assert done.returncode == 0, done.stdout
        said = {name: list(map(int, numbers)) for name, *numbers in map(str.split, done.stderr.splitlines())}
        return {name: numbers if name == "codes" else numbers[0] for name, numbers in said.items()}

    return ran


# The habits of hosts


def test_a_fork_gets_an_error_and_its_parent_is_unharmed(run, tmp_path):
    assert run("forking") == {"lost": 0, "codes": codes()}
    error = (tmp_path / "child.txt").read_text()
    assert "this process is a fork" in error
    assert "Build the converter after the fork" in error


def test_the_helper_holds_none_of_the_hosts_descriptors(run):
    assert run("piped")["pipe_closes"]


def test_the_helper_closes_them_itself_where_the_c_library_cannot():
    reader, writer = os.pipe()
    ours, theirs = socket.socketpair()
    command = [sys.executable, "-m", "mersar", ARGUMENT]
    with subprocess.Popen(command, stdin=theirs, pass_fds=[writer]), ours, theirs, open(reader) as pipe:
        os.close(writer)
        assert ours.recv(7) == b"mersar "
        assert select.select([pipe], [], [], 0)[0]


@pytest.mark.parametrize("case", ["profiled", "closed_output"])
def test_a_profilers_timer_or_a_closed_standard_output_changes_nothing(run, case):
    assert run(case) == {"lost": 0, "codes": codes()}


def test_a_stray_pythonhome_is_named(start, tmp_path):
    printed = start("plain", PYTHONHOME=str(tmp_path)).stdout
    assert "No module named 'encodings'" in printed
    assert f"PYTHONHOME is {tmp_path}" in printed
    assert "Unset it" in printed
    assert "version" not in printed.replace(str(tmp_path), "")


def test_the_host_may_use_the_names_of_unistd_h(systemc, tmp_path):
    source = tmp_path / "names.cpp"
    source.write_text("#include <mersar.h>\nsc_core::sc_event sync, pause, link, alarm, sleep, kill;\n")
    # Under C++11, SystemC's own headers bring in unistd.h.
    command = compile_command(source, Path(os.devnull), "-std=c++17", "-fsyntax-only")
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize(("engine", "childs_end"), [("systemc", 0), ("fast", 3)])
def test_a_fork_of_a_python_host_leaves_the_parents_codes_and_trace_alone(
    systemc, tmp_path, engine, childs_end
):
    keys = PLATFORM | {"host.port": "own", "signal.samples": 700}

    def host(header, trace):
        import cppyy

        mersar.load_systemc()
        cppyy.include(header)
        sc_core = cppyy.gbl.sc_core
        adc = mersar.attach(mersar.load_config(None, keys), engine=engine, trace=trace)
        cpu, irq = cppyy.gbl.Cpu("cpu"), sc_core.sc_signal[bool]("irq")
        cpu.socket.bind(adc.socket)
        cpu.irq.bind(irq)
        adc.irq.bind(irq)
        sc_core.sc_start(sc_core.sc_time(100, sc_core.SC_US))
        if not (child := os.fork()):
            signal.signal(signal.SIGALRM, signal.SIG_DFL)
            signal.alarm(100)
            try:
                adc.pulse_reset() if engine == "fast" else sc_core.sc_start()
                adc.close()
                os._exit(0)
            except Exception as error:
                adc.close()
                os._exit(3 if "is a fork" in str(error) else 1)
            finally:
                os._exit(2)
        ending = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
        sc_core.sc_start()
        adc.close()
        return list(cpu.codes), ending

    header = str(Path(__file__).parents[2] / "examples/systemc/cpu.h")
    assert in_child(host, header, tmp_path / "adc.vcd") == (codes()[:700], childs_end)
    times = [int(line[1:]) for line in (tmp_path / "adc.vcd").read_text().splitlines() if line[:1] == "#"]
    assert times == sorted(set(times))
    assert times[-1] > 699_000


# The driver


def test_the_driver_loses_nothing_behind_an_edge_triggered_controller(run):
    assert run("slow") == {"lost": 0, "codes": codes()}
    assert 0 < len(run("naive")["codes"]) < 10


def test_the_driver_stops_and_loads_a_tree(run, tmp_path):
    tree = mersar.build_tree(np.bincount(codes(), minlength=64) + 1)
    pack(tree).tofile(tmp_path / "tree.bin")
    assert run("loading") == {
        "loop_taken": 0,
        "too_many_taken": 0,
        "sampled_before_stop": 11,
        "drained_after_stop": 11,
        "tree_taken": 1,
        "lost": 0,
        "comparisons": 11 * 6 + tree.depths[codes()[11:]].sum(),
        "codes": codes(),
    }


def test_the_driver_is_freestanding_c99(systemc, tmp_path):
    own_headers = subprocess.check_output(["g++", "-print-file-name=include"], text=True).strip()
    flags = ["-std=c99", "-ffreestanding", "-nostdinc", "-isystem", own_headers, "-fkeep-inline-functions"]
    flags += ["-pedantic", "-Wall", "-Wextra", "-Wconversion", "-Werror", "-fno-stack-protector"]
    # It links with no library at all.
    flags += ["-shared", "-nostdlib", "-Wl,--no-undefined", "-o", tmp_path / "driver.so"]
    done = subprocess.run(["g++", "-xc", *flags, INCLUDE / "mersar_driver.h"], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    assert b"mersar_load_tree" in (tmp_path / "driver.so").read_bytes()
