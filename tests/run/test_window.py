"""The window search, the three-level DAC and unequal cells, against figures from separate calculations."""

import itertools

import numpy as np
import pytest
from naive_twin import dac_energy

import mersar
from mersar.models import Controller

CODES = [130, 131, 129, 129, 140, 200, 198, 197]
ECG, SPEECH, CT = "ecg/100.hea", "audio/arctic_a0007.wav", "image/CT_small.dcm"
PHOTO, WIFI = "image/camera.png", "iq/wifi_11a_24mbps.sigmf-meta"
READ_AS = {ECG: {"adc.bits": 11}, PHOTO: {"adc.bits": 8}, CT: {"signal.scale": "codes"}}


def window(bits, predict, width):
    keys = {"search.tree": "window", "search.predict": predict, "search.window_bits": width}
    return keys | {"adc.bits": bits, "buffer.depth": 1, "signal.scale": "codes"}


def thresholds_of(keys, codes):
    asked = []

    class Watched(Controller):
        def search(self):
            asked.append([])
            return super().search()

        def is_below(self, threshold):
            asked[-1].append(threshold)
            return super().is_below(threshold)

    mersar.simulate(keys, signal=codes, models={"controller": Watched})
    return asked


@pytest.mark.parametrize(
    ("width", "predict", "comparisons", "for_140"),
    [
        (0, "previous", [5, 3, 4, 2, 8, 12, 5, 3], [129, 130, 132, 136, 144, 140, 142, 141]),
        (2, "previous", [4, 4, 4, 4, 7, 10, 5, 4], [128, 132, 136, 144, 140, 142, 141]),
        (2, "none", [4, 4, 4, 4, 7, 12, 12, 12], [128, 132, 136, 144, 140, 142, 141]),
    ],
)
def test_the_worked_example(width, predict, comparisons, for_140):
    asked = thresholds_of(window(8, predict, width), CODES)
    assert (list(map(len, asked)), asked[4]) == (comparisons, for_140)


@pytest.mark.parametrize(
    ("name", "predict", "width", "comparisons", "worst", "conventional", "vcm"),
    [
        (ECG, "none", 6, 3714969, 13, 1545.5, 117.8),
        (ECG, "previous", 1, 2020095, 16, 611.8, 53.3),
        (SPEECH, "none", 5, 580339, 17, 2251.5, 195.4),
        (SPEECH, "previous", 1, 455745, 20, 1641.7, 165.0),
        (WIFI, "none", 8, 227081, 14, 2500.6, 453.5),
        (WIFI, "previous", 7, 240335, 15, 2948.2, 612.1),
        (CT, "none", 10, 196608, 12, 3294.7, 675.9),
        (CT, "previous", 4, 129001, 16, 1137.9, 413.2),
        (PHOTO, "none", 6, 2097152, 8, 169.0, 42.2),
        (PHOTO, "previous", 0, 1352643, 15, 82.0, 25.8),
    ],
)
def test_recordings_to_the_count(captures, name, predict, width, comparisons, worst, conventional, vcm):
    keys = window(12, predict, width) | {"signal.scale": None, "signal.file": captures / name}
    for scheme, switching in (("conventional", conventional), ("vcm", vcm)):
        platform = keys | READ_AS.get(name, {}) | {"dac.scheme": scheme}
        summary = mersar.simulate(platform, engine="fast", keep_samples=False).summary
        assert round(summary["mean_comparisons"] * summary["samples"]) == comparisons
        assert [summary[key] for key in ("max_comparisons", "dropped", "code_errors")] == [worst, 0, 0]
        assert summary["dac_switching"] == pytest.approx(switching, abs=0.0501)


@pytest.mark.parametrize(("bits", "predict"), list(itertools.product(range(1, 7), ["none", "previous"])))
def test_every_pair_of_codes_at_every_width(bits, predict):
    """The default clock is that of the longest conversion, and the fast engine's tables match its loop."""
    codes = np.ravel(list(itertools.product(range(2**bits), repeat=2)))
    for width, scheme in itertools.product(range(max(1, bits - 1)), ["conventional", "vcm"]):
        keys = window(bits, predict, width) | {"dac.scheme": scheme}
        tabled = mersar.simulate(keys, signal=codes, engine="fast")
        looped = mersar.simulate(keys | {"comparator.offset_lsb": 1e-6}, signal=codes, engine="fast")
        assert tabled.samples["code"].tolist() == codes.tolist()
        assert tabled.samples["comparisons"].tolist() == looped.samples["comparisons"].tolist()
        assert tabled.summary["dac_switching"] == looped.summary["dac_switching"]
        assert tabled.summary["max_comparisons"] == tabled.config.adc.clocks_per_sample


def test_the_widest_window_about_mid_scale_is_the_binary_search():
    binary = window(6, "none", None) | {"search.tree": "binary"}
    assert thresholds_of(window(6, "none", 4), range(64)) == thresholds_of(binary, range(64))


@pytest.mark.parametrize(
    ("bits", "predict", "width"), [(12, None, 0), (12, "none", 6), (3, "none", 1), (1, "none", 0)]
)
def test_the_default_width(bits, predict, width):
    assert (
        mersar.simulate(window(bits, predict, None), signal=[0], engine="fast").config.search.window_bits
        == width
    )


def test_keys_that_do_not_suit_are_refused_or_warned_of():
    with pytest.raises(mersar.InputError, match=r"window_bits = 7: .*0 to 6"):
        mersar.load_config(window(8, "none", 7))
    with pytest.raises(mersar.InputError, match=r'"linear".*"window"'):
        mersar.load_config(window(8, "linear", 0))
    (warning,) = mersar.simulate(window(8, None, 2) | {"search.tree": "tracking"}, signal=CODES).summary[
        "warnings"
    ]
    assert "search.window_bits has no effect" in warning


def test_three_levels_give_the_published_switching_to_both_converters():
    keys = window(10, "previous", 0) | {"dac.scheme": "vcm"}
    summary = mersar.simulate(keys, signal=np.arange(1024), engine="fast").summary
    assert summary["conventional_dac_switching"] == pytest.approx(170.2, abs=0.05)
    by_hand = [dac_energy(asked, 10, "vcm") for asked in thresholds_of(keys, np.arange(1024))]
    assert summary["dac_switching"] == pytest.approx(np.mean(by_hand))


@pytest.mark.parametrize(("key", "value"), [("buffer.offset_lsb", 2.0), ("buffer.gain_error", 0.002)])
def test_unequal_cells_lower_a_sines_sndr_as_theory_says(key, value):
    keys = {"signal.kind": "sine", "signal.amplitude": 0.9, "search.tree": "binary", key: value}
    power = (0.9 * 2048) ** 2 / 2
    noise = 1 / 12 + value**2 * (power if "gain" in key else 1)

    def sndr_db(cells):
        return mersar.simulate(keys | {"buffer.depth": cells}, engine="fast").summary["sndr_db"]

    assert sndr_db(4000) == pytest.approx(10 * np.log10(power / noise), abs=0.3)
    # One cell has only an offset and a gain, which the fit takes out.
    assert sndr_db(1) == pytest.approx(10 * np.log10(12 * power), abs=0.3)


def test_the_cells_take_the_stored_samples_in_turn_and_their_gain_is_about_mid_scale():
    keys = {"search.tree": "binary", "signal.scale": "codes", "buffer.depth": 3, "adc.clocks_per_sample": 7}
    codes = mersar.simulate(keys | {"buffer.offset_lsb": 50}, signal=[2000] * 40).samples["code"]
    stored = codes[codes >= 0].tolist()
    assert len(stored) < 40
    assert len(set(stored)) == 3
    assert stored[3:] == stored[:-3]
    assert not mersar.simulate(keys | {"buffer.gain_error": 0.1}, signal=[2048] * 9).summary["code_errors"]
