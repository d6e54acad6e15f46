"""A user's own wires, as an independent reader finds them in the trace."""

import numpy as np
import pytest
import pywellen

import mersar
from mersar.run.execute import Job, execute


def traced(folder, declarations, value):
    class Wired(mersar.models.Comparator):
        def __init__(self, **options):
            super().__init__(**options)
            self.own = [self.wire(*declaration) for declaration in declarations]

        def compare(self, input_lsb, reference_lsb):
            for wire in self.own:
                wire.drive(value, self.delay)
            return input_lsb < reference_lsb

    config = mersar.load_config(None, {"signal.samples": 3, "adc.bits": 4})
    execute(Job(config, models={"comparator": Wired}, folder=folder, trace="all"))
    variables = pywellen.Waveform(str(folder / "trace.vcd")).all_vars()
    return {each.full_name.removeprefix("adc.comparator."): list(each.signal)[-1][1] for each in variables}


@pytest.mark.parametrize(
    ("first", "bits", "value"),
    [
        (np.float64(0), 1, np.float64(2.5)),
        (np.float32(0), 1, np.float32(2.5)),
        (0.0, 1, np.array(2.5)),
        (np.int64(0), 8, np.int64(200)),
        (0, np.int64(8), np.uint8(200)),
        (np.False_, 2, np.True_),
        (np.str_("idle"), 1, np.str_("busy")),
    ],
)
def test_numpy_values_are_traced_as_pythons_are(tmp_path, first, bits, value):
    assert traced(tmp_path / "numpy", [("own", first, bits)], value)["own"] == value
    traced(tmp_path / "python", [("own", np.array(first).item(), int(bits))], value.item())
    for name in ("trace.vcd", "trace.gtkw"):
        assert (tmp_path / "numpy" / name).read_text() == (tmp_path / "python" / name).read_text()


def test_any_name_gives_a_trace_that_opens(tmp_path):
    names = {
        "my level": "my_level",
        "my\tlevel": "my_level_2",
        "$end": "_end",
        "": "wire",
        "below": "below_2",
    }
    values = traced(tmp_path, [(name, 0.0) for name in names], 1.5)
    for name in names.values():
        assert values[name] == 1.5
        assert f"adc.comparator.{name}" in (tmp_path / "trace.gtkw").read_text().splitlines()


@pytest.mark.parametrize("value", [300, 0.5])
def test_a_value_that_does_not_fit_names_its_wire(tmp_path, value):
    with pytest.raises(mersar.InputError, match=rf"comparator\.own holds an integer of 8 bits.*show {value}"):
        traced(tmp_path, [("own", 0, 8)], value)
