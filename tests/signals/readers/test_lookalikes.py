"""Columns that look like something else: a pulse like a strobe, a clock like a bit, a ramp like an axis."""

import numpy as np
import pytest

CODES = np.round(2048 + 1500 * np.sin(0.13 * np.arange(200))).astype(int).tolist()


def table(heading, row, codes=CODES):
    return "".join(f"{line}\n" for line in [*heading.splitlines(), *(row(i, c) for i, c in enumerate(codes))])


@pytest.mark.parametrize("level", [lambda i: i // 10 % 2, lambda i: 2])
@pytest.mark.parametrize(
    ("name", "form"),
    [("voltage", "d"), ("V(in)", "d"), ("CH1", "d"), ("load (kg)", "d"), ("a", ".3f"), ("a", ".0e")],
)
def test_a_first_measurement_may_be_a_pulse_or_a_constant(load, name, form, level):
    capture = load(table(f"time,{name},other", lambda i, c: f"{i},{level(i):{form}},{c}"))
    assert capture.values == [level(i) for i in range(200)]
    assert "or to other" in capture.warned


@pytest.mark.parametrize(("heading", "form"), [("valid,x2", ".1f"), ("adc_cs,x2", "d"), ("v,q[11:0]", "d")])
def test_a_logic_line_is_still_passed_over(load, heading, form):
    assert load(table(heading, lambda i, c: f"{i % 2:{form}},{c}"), decimal="point").values == CODES


@pytest.mark.parametrize("codes", [CODES, list(range(200))])
@pytest.mark.parametrize(
    ("heading", "clock"), [("", "13"), (",".join(f"D{n}" for n in range(13)[::-1]), "D0")]
)
def test_a_clock_below_the_lowest_bit(load, heading, clock, codes):
    text = table(heading, lambda i, c: ",".join(f"{c:012b}{i % 2}"), codes)
    assert load(text).values == codes
    assert "seemed to be a clock" in load(text).warned
    assert (load(text, clock=clock).values, load(text, clock=clock).warned) == (codes[1::2], "")


def test_a_named_clock_is_no_bit_even_within_a_range(load):
    heading = ",".join(f"D{n}" for n in range(13)[::-1])
    text = table(heading, lambda i, c: ",".join(f"{c >> 4:08b}{i % 2}{c % 16:04b}"))
    assert load(text, clock="D4").values == load(text, clock="D4", channel="D[12:0]").values == CODES[1::2]


@pytest.mark.parametrize("codes", [range(256), range(255, 0, -3), [*range(128), *range(128, 0, -1)]])
def test_the_lowest_bit_of_a_ramp_is_no_clock(load, codes):
    capture = load(table("", lambda i, c: ",".join(f"{c:08b}"), codes))
    assert capture.values == list(codes)
    assert "clock" not in capture.warned


def test_hex_codes_that_are_numbers_too(load, advised):
    text = table("", lambda i, c: f"7e{c % 6}")
    assert advised(text).values == [0x7E0 + c % 6 for c in CODES]
    assert load(text, radix="decimal").warned == load(text.replace("e", "e-")).warned == ""


def test_a_ramp_beside_an_axis_is_mentioned(load, advised):
    named = table("time,a,b", lambda i, c: f"{i}e-3,{100 + i},{c}")
    assert (advised(named).values, advised(named).rate) == (list(range(100, 300)), 1000)
    assert load(named, channel="b").warned == load(named.replace(",a,", ",n,")).warned == ""
    bare = table("", lambda i, c: f"{i},{16 * i},{c}.5")
    assert 'signal.time_column = "none" and signal.channel = 2' in load(bare).warned
    assert load(bare, time_column="none", channel=2).values == list(range(0, 3200, 16))


@pytest.mark.parametrize("burst", [2, 8])
def test_samples_that_share_a_stamp(load, burst):
    text = table("", lambda i, c: f"12:00:{i // burst * 0.033:06.3f} -> {c}")
    assert (load(text, rate=250).values, load(text, rate=250).warned) == (CODES, "")
    assert "Set signal.rate" in load(text).warned


def test_rounded_stamps_still_give_a_rate(load):
    assert load(table("", lambda i, c: f"12:00:{i // 10:02},{c}")).rate == pytest.approx(10, rel=0.1)


@pytest.mark.parametrize(("unit", "power"), [("fF", -15), (" pF", -12)])
def test_farads(load, unit, power):
    assert load(table("value", lambda i, c: f"{c}{unit}")).values == [float(f"{c}e{power}") for c in CODES]
