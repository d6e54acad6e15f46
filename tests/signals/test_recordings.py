"""Public recordings, against the readings and entropies that were published with them."""

import numpy as np
import pytest

from mersar._errors import InputError
from mersar.explore.inspection import inspect_capture
from mersar.signals import SignalSettings, open_signal

READINGS = [
    ("ecg/100.hea", 432000, 360, ["MLII", "V5"], 869, 1287),
    ("ecg/100.dat", 432000, 360, ["MLII", "V5"], 869, 1287),
    ("image/CT_small.dcm", 16384, None, ["1"], 128, 2191),
    ("image/camera.png", 262144, None, ["1"], 0, 255),
    ("iq/wifi_11a_24mbps.cs16", 21440, None, ["I", "Q"], -18826, 20510),
    ("iq/wifi_11a_24mbps.sigmf-meta", 21440, 20e6, ["I", "Q"], -18826, 20510),
    ("iq/wifi_11a_24mbps.sigmf-data", 21440, 20e6, ["I", "Q"], -18826, 20510),
    ("audio/arctic_a0007.wav", 64000, 16000, ["1"], -16478, 21298),
    ("audio/test-44100Hz-2ch-32bit-float-le.wav", 441, 44100, ["1", "2"], -0.79997, 0.8),
    ("audio/test-44100Hz-be-1ch-4bytes.wav", 4410, 44100, ["1"], -0.705, 0.705),
    ("audio/test-8000Hz-le-2ch-1byteu.wav", 800, 8000, ["1", "2"], 38, 218),
    ("audio/test-8000Hz-le-3ch-5S-24bit.wav", 5, 8000, ["1", "2", "3"], -8388608, 8388607),
    ("scope/rigol_DS1054Z-A.csv", 1200, 2e9, ["CH1", "CH2", "CH3", "CH4"], 2, 4.08),
    ("scope/rigol_DS1102E-D.csv", 600, 5e5, ["CH1", "CH2"], -1.36, 4.48),
    ("scope/rohde_rtp_04.Wfm.csv", 4000, 4e10, ["1"], -0.0598838, 0.00194306),
    ("scope/keysight_scope_0.csv", 2000, 1e9, ["1", "2"], -0.00603015, -0.000201005),
    ("scope/saleae_logic_analog.csv", 5001, 5e6, ["Phase A", "Phase B", "Phase C"], 0.00175868, 1.87442),
    ("scope/made_settings_beside_data.csv", 40, 5e4, ["CH1"], -1.494, 1.499),
    ("scope/made_preamble.csv", 40, 1e8, ["CH1", "CH2"], -1.494, 1.499),
    ("scope/made_microseconds_overrange.csv", 40, 2e7, ["Channel A"], -1.438, 1.398),
    ("scope/made_variable_step.txt", 40, None, ["V(out)"], 0, 1),
]


@pytest.mark.parametrize(("name", "samples", "rate", "channels", "low", "high"), READINGS)
def test_reading(captures, name, samples, rate, channels, low, high):
    found = inspect_capture(captures / name, SignalSettings(), bits=12, seed=1)
    assert (found.samples, found.rate, found.channels) == (samples, rate, channels)
    assert (found.min, found.max) == pytest.approx((low, high), rel=1e-5)
    assert all(
        any(w in note for w in ("coarser", "over range", "only", "variable")) for note in found.warnings
    )


@pytest.mark.parametrize(
    ("name", "bits", "scale", "entropy"),
    [
        ("ecg/100.hea", 11, "auto", 6.378),
        ("ecg/100.hea", 11, "codes", 6.378),
        ("image/CT_small.dcm", 12, "codes", 9.403),
        ("image/camera.png", 8, "auto", 7.232),
        ("audio/arctic_a0007.wav", 12, "auto", 8.700),
        ("iq/wifi_11a_24mbps.sigmf-meta", 12, "auto", 9.609),
        ("iq/wifi_11a_24mbps.cs16", 12, "auto", 9.609),
    ],
)
def test_entropy(captures, name, bits, scale, entropy):
    found = inspect_capture(captures / name, SignalSettings(scale=scale), bits=bits, seed=1)
    assert found.entropy == pytest.approx(entropy, abs=0.0006)
    assert (found.warnings, found.clipped) == ([], 0)


@pytest.mark.parametrize(
    "name", ["scope/rigol_DS1054Z-A.csv", "scope/rigol_DS1102E-D.csv", "scope/keysight_scope_0.csv"]
)
def test_scope_captures_are_too_coarse_for_12_bits(captures, name):
    source = open_signal(SignalSettings(file=captures / name), bits=12, seed=1)
    assert "coarser" in source.warnings[0]


def test_over_range_marks_saturate(captures):
    file = captures / "scope/made_microseconds_overrange.csv"
    source = open_signal(SignalSettings(file=file), bits=8, seed=1)
    (values,) = source.chunks()
    assert ((values < -0.5) | (values >= 255.5)).sum() == 7
    assert "7 samples marked as over range" in source.warnings[0]


def test_variable_step_gives_a_straight_ramp(captures):
    file = captures / "scope/made_variable_step.txt"
    with pytest.raises(InputError, match=r"variable time step.*signal\.rate"):
        open_signal(SignalSettings(file=file), bits=8, seed=1)
    (values,) = open_signal(SignalSettings(file=file, rate=1e6, scale="codes"), bits=8, seed=1).chunks()
    assert values == pytest.approx(np.arange(1547) / 1546.165485, abs=1e-6)
