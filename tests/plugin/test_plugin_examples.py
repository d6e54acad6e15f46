"""The examples in examples/systemc, where mersar loads SystemC."""

import re
import runpy
from pathlib import Path

import pytest

import mersar
from mersar.tlm.systemc import in_child

ROOT = Path(__file__).parents[2]
EXAMPLES = ROOT / "examples" / "systemc"


@pytest.fixture
def example(systemc, capfd):
    def run(name):
        path = str(EXAMPLES / name)
        in_child(lambda: bool(runpy.run_path(path, run_name="__main__")))
        printed = capfd.readouterr()
        assert not printed.err
        return printed.out

    return run


def test_the_cpu_gets_the_stand_alone_codes(example):
    assert example("drain_fifo.py") == "2000 codes in 63 interrupts\nThe same as a stand-alone run's: True\n"


def test_the_cpu_loads_a_tree_and_the_comparisons_fall(example):
    printed = example("load_tree.py")
    before, after = map(float, re.findall(r"\d\.\d\d", printed))
    assert before == 8
    assert after < 5
    assert "3000 codes, 0 wrong, 0 dropped" in printed


def test_a_cpp_comparator_replaces_ours(example):
    # Of a binary search's references, exactly one lies within half an LSB of the input.
    assert (
        example("own_comparator.py")
        == "ideal: 8.00 clocks a code, 0 wrong\nslow: 9.00 clocks a code, 0 wrong\n"
    )


@pytest.mark.parametrize(("port", "drops"), [("shared", True), ("own", False)])
def test_long_bursts_cost_samples_only_on_the_shared_port_and_the_driver_says_so(systemc, capfd, port, drops):
    def host(header):
        import cppyy

        mersar.load_systemc()
        cppyy.include(header)
        keys = {"signal.samples": 1500, "host.fifo_depth": 1024, "host.port": port}
        adc = mersar.attach(mersar.load_config(None, keys))
        cpu, irq = cppyy.gbl.Cpu("cpu"), cppyy.gbl.sc_core.sc_signal[bool]("irq")
        cpu.socket.bind(adc.socket)
        cpu.irq.bind(irq)
        adc.irq.bind(irq)
        cppyy.gbl.sc_core.sc_start()
        return len(cpu.codes)

    assert (in_child(host, str(EXAMPLES / "cpu.h")) < 1500) == drops
    assert ("samples were dropped" in capfd.readouterr().out) == drops


def test_a_models_exception_reaches_the_host_with_its_line(systemc):
    class Broken(mersar.models.Dac):
        def convert(self, threshold):
            raise OverflowError("the reference collapsed")

    def host(header):
        import cppyy

        mersar.load_systemc()
        cppyy.include(header)
        adc = mersar.attach(mersar.load_config(None, {"signal.samples": 3}), models={"dac": Broken})
        cpu, irq = cppyy.gbl.Cpu("cpu"), cppyy.gbl.sc_core.sc_signal[bool]("irq")
        cpu.socket.bind(adc.socket)
        cpu.irq.bind(irq)
        try:
            cppyy.gbl.sc_core.sc_start()
        except Exception as report:
            return type(report).__name__, str(report)

    kind, text = in_child(host, str(EXAMPLES / "cpu.h"))
    assert kind == "sc_report"
    assert re.search(
        r"test_plugin_examples.py.*in convert\n.*\n(.*\n)?OverflowError: the reference coll", text
    )
