"""A sizing marks the clocks that the delays do not allow."""

import mersar


def test_a_clock_is_marked_just_where_a_run_at_it_warns():
    keys = {"search.tree": "window", "search.predict": "none", "signal.rate": 20e6, "timing.settle_ns": 1.5}
    keys |= {"signal.samples": 2000, "adc.clocks_per_sample": 11}
    lines = str(mersar.size(keys, 1e-3)).split("Clock (*misses timing)")[1].splitlines()[1:]
    marks = {line.lstrip("> ").split()[0]: "*" in line for line in lines if "MHz" in line}
    assert set(marks.values()) == {True, False}
    for clocks, is_marked in marks.items():
        run = mersar.simulate(keys | {"adc.clocks_per_sample": clocks}, engine="fast")
        assert any("reaches" in warning for warning in run.summary["warnings"]) == is_marked
