"""Each block through its registers, and each replaced by a subclass."""

import runpy
import traceback
from pathlib import Path

import numpy as np
import pytest

import mersar
from mersar import models
from mersar.models import addresses
from mersar.platform.converter import BLOCKS, Converter
from mersar.run.prepare import open_source, prepare
from mersar.tlm.embedded import EmbeddedKernel

RAMP = np.arange(16.0)
CONFIG = mersar.load_config(None, {"adc.bits": 4, "signal.scale": "codes"})


def bench(keys):
    config = mersar.load_config(CONFIG, keys)
    converter = Converter(prepare(config, open_source(config, RAMP)), EmbeddedKernel(), {})
    return converter, converter.bus.socket("test")


def test_the_comparator_answers_on_the_dac_and_the_held_input():
    converter, socket = bench({"dac.settle_clocks": 2, "comparator.decide_clocks": 3})
    converter.sample_hold.take(4.5)
    converter.buffer.select()
    answers = []
    for threshold in (4, 5, 6):
        socket.write(addresses.DAC, threshold)
        answers.append(socket.read(addresses.COMPARATOR))
    assert answers == [0, 0, 1]
    assert socket.delay == 15


def test_the_buffer_counts_cells_and_drops():
    converter, socket = bench({"buffer.depth": 2})
    for level in (1, 2, 3):
        converter.sample_hold.take(level)
    assert socket.read(addresses.SAMPLE_HOLD) == 3
    assert (socket.read(addresses.BUFFER + 4), socket.read(addresses.BUFFER + 8)) == (2, 1)
    socket.write(addresses.BUFFER, 1)
    assert socket.read(addresses.BUFFER + 4) == 1


@pytest.mark.parametrize("banks", [1, 2])
def test_a_staged_node_is_hidden_until_the_swap_with_two_banks(banks):
    converter, socket = bench({"memory.banks": banks})
    active, staging = (addresses.MEMORY + offset + 8 for offset in (0x10_0000, 0x20_0000))
    socket.write(staging, 99, 8)
    assert (socket.read(active, 8) == 99) == (banks == 1)
    converter.memory.swap()
    assert socket.read(active, 8) == 99
    assert socket.read(addresses.MEMORY) == banks - 1


def test_a_conversion_is_three_transactions_a_comparison_and_two_more():
    seen = []

    def spy(base):
        class Spy(base):
            def b_transport(self, payload, delay):
                seen.append((self.name, payload.command.name, payload.address, delay))
                return super().b_transport(payload, delay)

        return Spy

    config = mersar.load_config(CONFIG, {"adc.bits": 2, "bus.latency_clocks": 1})
    mersar.simulate(config, signal=[2.0], models={name: spy(base) for name, (base, _) in BLOCKS.items()})
    assert list(dict.fromkeys(seen)) == [
        ("memory", "READ", 0x10_0000, 1),
        ("dac", "WRITE", 0, 2),
        ("comparator", "READ", 0, 3),
        ("memory", "READ", 0x10_0010, 5),
        ("dac", "WRITE", 0, 6),
        ("comparator", "READ", 0, 7),
        ("dsp", "WRITE", 0, 9),
        ("buffer", "WRITE", 0, 10),
    ]


class Inverting(models.SampleHold):
    def hold(self, index, input_lsb):
        return 15 - input_lsb


class Leaky(models.ElasticBuffer):
    def droop(self, level_lsb, waited_clocks):
        return level_lsb - 1


class Doubled(models.Dac):
    def convert(self, threshold):
        return 2 * threshold - 0.5


class Stuck(models.Comparator):
    def compare(self, input_lsb, reference_lsb):
        return False


class OneNode(models.TreeMemory):
    def fetch(self, node):
        return 8 << 40 | (1 << 19 | 1) << 20 | 1 << 19 | 9


class Counting(models.Controller):
    def search(self):
        return next((code for code in range(15) if self.is_below(code + 1)), 15)


class Eager(models.Dsp):
    def choose_tree(self, counts, loading):
        return None if loading or self.loads else mersar.build_tree(2.0**RAMP, max_depth=15)


@pytest.mark.parametrize(
    ("block", "model", "codes"),
    [
        ("sample_hold", Inverting, 15 - RAMP),
        ("buffer", Leaky, np.maximum(RAMP - 1, 0)),
        ("dac", Doubled, RAMP // 2),
        ("comparator", Stuck, np.full(16, 15)),
        ("memory", OneNode, np.where(RAMP < 8, 1, 9)),
    ],
)
def test_a_subclass_decides_the_codes(block, model, codes):
    result = mersar.simulate(CONFIG, signal=RAMP, models={block: model})
    assert result.samples["code"].tolist() == codes.tolist()
    assert result.summary["code_errors"] == np.sum(codes != RAMP)


def test_a_controller_and_a_dsp_of_ones_own_decide_the_comparisons():
    config = mersar.load_config(CONFIG, {"adc.clocks_per_sample": 40, "dsp.window": 4})
    counting = mersar.simulate(config, signal=RAMP, models={"controller": Counting}).samples
    assert counting["code"].tolist() == RAMP.tolist()
    assert counting["comparisons"].tolist() == [*range(1, 16), 15]
    eager = mersar.simulate(config, signal=RAMP, models={"dsp": Eager}).samples
    assert eager["comparisons"].tolist() == [4] * 4 + [*range(12, 0, -1)]


def test_what_the_platforms_keys_cannot_describe_is_said(tmp_path):
    class SlowAndStuck(models.Comparator):
        def compare(self, input_lsb, reference_lsb):
            self.delay += np.int64(1)

    config = mersar.load_config(CONFIG, {"adc.clocks_per_sample": 20, "search.tree": "binary"})
    result = mersar.simulate(config, signal=RAMP, models={"comparator": SlowAndStuck}, out=tmp_path)
    assert "your own comparator, a conversion takes +4 clocks" in result.summary["warnings"][0]
    assert "15 codes differ" in result.summary["warnings"][1]
    assert "# The run had its own comparator" in (tmp_path / "platform.toml").read_text()


def test_a_tree_of_the_wrong_size_and_part_of_a_clock_are_errors():
    class Small(models.Dsp):
        def choose_tree(self, counts, loading):
            return mersar.build_tree([1, 2, 3])

    class Hasty(models.Comparator):
        def compare(self, input_lsb, reference_lsb):
            self.delay += 0.125

    config = mersar.load_config(CONFIG, {"dsp.window": 4})
    with pytest.raises(ValueError, match="tree of 16 leaves, not 3"):
        mersar.simulate(config, signal=RAMP, models={"dsp": Small})
    with pytest.raises(TypeError, match="only whole clocks"):
        mersar.simulate(config, signal=RAMP, models={"comparator": Hasty})


class Broken(models.Comparator):
    def compare(self, input_lsb, reference_lsb):
        return input_lsb / 0


@pytest.mark.parametrize("engine", ["embedded", "systemc"])
def test_an_exception_in_a_model_is_a_normal_traceback(engine, request):
    if engine == "systemc":
        request.getfixturevalue("systemc")
    with pytest.raises(ZeroDivisionError) as caught:
        mersar.simulate(CONFIG, signal=RAMP, engine=engine, models={"comparator": Broken})
    assert "return input_lsb / 0" in "".join(traceback.format_exception(caught.value))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"models": {"comparator": Stuck}, "engine": "fast"}, "fast engine cannot run your own comparator"),
        ({"models": {"comperator": Stuck}}, "Did you mean comparator"),
        ({"models": {"dac": Stuck}}, "subclass of mersar.models.Dac"),
    ],
)
def test_models_that_cannot_run_are_refused(arguments, message):
    with pytest.raises(mersar.InputError, match=message):
        mersar.simulate(CONFIG, signal=RAMP, **arguments)


def test_the_example_pays_two_clocks_on_half_of_the_samples(capsys):
    runpy.run_path(str(Path(__file__).parents[2] / "examples/own_comparator.py"))
    plain, slow = (float(line.split()[-4]) for line in capsys.readouterr().out.splitlines())
    assert slow - plain == pytest.approx(1, abs=0.1)
