"""What the window search saves with one cell and the default costs, and where it loses."""

import pytest

import mersar

ECG = {"signal.file": "ecg/100.hea", "adc.bits": 11}
WIFI = {"signal.file": "iq/wifi_11a_24mbps.sigmf-meta"}
MIXTURE = {"signal.samples": 100_000, "search.predict": "none"}


@pytest.fixture
def savings(request):
    def savings(keys):
        if "signal.file" in keys:
            keys = keys | {"signal.file": request.getfixturevalue("captures") / keys["signal.file"]}
        config = mersar.load_config(None, keys | {"search.tree": "window", "buffer.depth": 1})
        summary = mersar.simulate(config, engine="fast").summary
        assert summary["dropped"] == summary["code_errors"] == 0
        return summary["energy_savings"]

    return savings


@pytest.mark.parametrize(
    ("keys", "least"),
    [
        (MIXTURE, 0.07),
        ({"signal.file": "audio/arctic_a0007.wav"}, 0.15),
        ({"signal.file": "image/CT_small.dcm", "signal.scale": "codes"}, 0.20),
        (ECG | {"process.leakage_scale": 0}, 0.30),
        (ECG | {"process.name": "sky130"}, 0.20),
    ],
    ids=["mixture", "speech", "CT", "ECG without leakage", "ECG in SKY130"],
)
def test_the_window_takes_less_energy_than_a_conventional_sar(savings, keys, least):
    assert savings(keys) >= least


@pytest.mark.parametrize(
    "keys",
    [WIFI, MIXTURE | {"signal.kind": "sine"}, WIFI | {"adc.bits": 8}, ECG],
    ids=["Wi-Fi", "no headroom", "few bits", "leakage"],
)
def test_the_window_loses_where_the_manual_says(savings, keys):
    assert savings(keys) < 0


def test_hurrying_never_shortens_a_controllers_loop():
    keys = {
        "search.tree": "window",
        "search.predict": "none",
        "adc.clocks_per_sample": 10,
        "signal.samples": 9,
    }
    for width in range(11):
        plain, hurrying = (
            mersar.simulate(keys | {"search.window_bits": width, "buffer.when_full": full}).summary[
                "cycle_ns"
            ]
            for full in ("drop", "hurry")
        )
        assert hurrying >= plain
