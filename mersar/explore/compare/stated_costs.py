"""A stated cost of the controller is the conventional SAR's. The others' follow by their measured ratios."""

from collections.abc import Callable

from mersar._format import significant
from mersar.config.keys import Config, changed
from mersar.costs.hardware import conventional_logic, conventional_loop_ns, logic_of, loop_ns

_MEASURED: dict[tuple[str, str], Callable[[Config], tuple[float, float]]] = {
    ("energy", "logic_fj"): lambda c: (logic_of(c).clock_fj, conventional_logic(c).clock_fj),
    ("energy", "logic_leakage_nw"): lambda c: (logic_of(c).leakage_nw, conventional_logic(c).leakage_nw),
    ("timing", "logic_ns"): lambda c: (loop_ns(c), conventional_loop_ns(c)),
}
"""For each key, the process's figures for a platform's controller and for the conventional one."""
_UNSCALED = {"energy_scale": 1.0, "leakage_scale": 1.0, "delay_scale": 1.0}


def scaled_keys(platform: Config) -> list[tuple[str, str]]:
    """The table and the name of each such cost that the platform states."""
    return [(table, key) for table, key in _MEASURED if key in getattr(platform, table).model_fields_set]


def with_scaled_costs(platform: Config, design: Config) -> Config:
    """The design must have its clock and cells already, since they decide how its controller hurries."""
    for table, key in scaled_keys(platform):
        ours, theirs = _MEASURED[table, key](changed(design, process=_UNSCALED))
        figure = getattr(getattr(platform, table), key)
        if figure and theirs and ours != theirs:
            figure = significant(figure * ours / theirs, 10)
        design = changed(design, **{table: {key: figure}})
    return design
