"""What a Python host may do while SystemC runs, and which SystemC it gets."""

import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from mersar._errors import InputError
from mersar.tlm.systemc import loaded
from mersar.tlm.systemc.installation import find_library


@pytest.fixture(scope="module")
def busy(systemc, tmp_path_factory):
    folder = tmp_path_factory.mktemp("busy")
    copy = shutil.copy(find_library().path, folder / "libsystemc-of-the-host.so")
    command = [sys.executable, Path(__file__).with_name("busy_host.py"), copy]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=600)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout.splitlines()[-1])


def test_the_hosts_systemc_is_the_only_one(busy):
    assert [Path(path).name for path in busy["libraries"]] == ["libsystemc-of-the-host.so"]


def test_ctrl_c_is_a_keyboard_interrupt_whatever_is_running(busy):
    assert busy["endings"] == ["KeyboardInterrupt"] * 4


def test_another_thread_may_debug_and_the_run_goes_on_after_an_interrupt(busy):
    for summary in busy["summaries"].values():
        assert summary["converted"] >= 300
        assert (summary["dropped"], summary["code_errors"]) == (0, 0)


@pytest.mark.parametrize(
    ("case", "words"),
    [
        ("engine", "'embedded' cannot be attached"),
        ("models", "fast engine cannot run your own dac"),
        ("targets", 'needs host.port = "shared"'),
        ("width", "socket_bits is 48"),
        ("signal", "absent.wav"),
    ],
)
def test_attach_refuses(busy, case, words):
    assert re.search(words, busy["refusals"][case])


def test_a_program_with_a_hidden_systemc_gets_no_second_one(systemc, monkeypatch):
    monkeypatch.setattr(loaded, "_shared_library", lambda: None)
    assert loaded.loaded_library() is None
    monkeypatch.setattr(loaded, "_PROGRAM", find_library().path)
    monkeypatch.setattr(loaded, "KERNEL_SYMBOL", "a_symbol_that_is_not_exported")
    with pytest.raises(InputError, match=r"has SystemC linked in.*-rdynamic.*<mersar\.h>"):
        loaded.loaded_library()


def test_a_loaded_systemc_of_another_version_is_refused(systemc, monkeypatch, tmp_path):
    other = tmp_path / "libsystemc.so"
    other.write_bytes(b"sc_api_version_2_3_9_cxx201703L")
    monkeypatch.setattr(loaded, "_shared_library", lambda: other)
    with pytest.raises(InputError, match=r"already loaded SystemC 2\.3\.9.*SYSTEMC_HOME"):
        loaded.loaded_library()
