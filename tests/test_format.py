"""Numbers and units as people read them."""

import pytest

from mersar._format import format_energy, format_sample_rate


@pytest.mark.parametrize(
    ("hz", "digits", "text"), [(277, 2, "280 S/s"), (999.7, 3, "1 kS/s"), (21.75e6, 7, "21.75 MS/s")]
)
def test_a_rate_is_rounded_before_it_gets_its_prefix_and_has_no_exponent(hz, digits, text):
    assert format_sample_rate(hz, digits) == text


def test_a_negative_figure_keeps_its_sign_and_prefix():
    assert format_energy(-2.5e9) == "-2.5 µJ"
