"""A sizing's figures, and the summary that publishes them.

In the figures a time is in clocks or, if the converter is self-timed, in nanoseconds. So is a `period`, the
time between samples. The summary has keys of its own for each kind of converter.
"""

from typing import Any

from mersar._format import significant

Figures = dict[str, Any]

FORMAT_VERSION = 1
LATENCY_KEYS = ("latency_mean", "latency_p99", "latency_max")
SIZE_KEYS = (
    *("format_version", "answer", "depth", "method", "engine", "target", "demonstrated"),
    *("loss", "loss_low", "loss_high", *LATENCY_KEYS),
    *("clocks_per_sample", "mean_conversion_clocks", "slowest_clocks_per_sample"),
    *("samples", "dropped", "supported_loss", "samples_needed", "no_drop_depth"),
    *("shuffled_depth", "shuffle", "trained_depth", "steady_state"),
    *("search_engine", "given_depth", "demonstrated_depth", "training_part_depth", "load_clocks_per_sample"),
    *("error_target_lsb", "cut", "error_rms_lsb", "error_max_lsb", "curve", "ratios", "warnings"),
    *("whole_signal", "keeps_up", "missed_deadlines", "rate_hz", "highest_rate_hz", "mean_conversion_ns"),
    *(f"{key}_ns" for key in LATENCY_KEYS),
)
_CLOCKED_KEYS = {
    "period": "clocks_per_sample",
    "shortest_period": "slowest_clocks_per_sample",
    "mean_conversion": "mean_conversion_clocks",
    "load_time": "load_clocks_per_sample",
}
_RATE_KEYS = {"period": "rate_hz", "shortest_period": "highest_rate_hz"}


def blank_figures() -> Figures:
    return dict.fromkeys([*_CLOCKED_KEYS, *SIZE_KEYS])


def rate_hz(period_ns: float) -> float:
    return significant(1e9 / period_ns, 12)


def summary_of(figures: Figures, *, self_timed: bool) -> dict[str, Any]:
    published = _published({key: value for key, value in figures.items() if value is not None}, self_timed)
    if not figures["given_depth"] or figures["depth"]:
        return {key: published.get(key) for key in SIZE_KEYS}
    # The period was sought, and none works. The figures are for the platform's own.
    sought = (_RATE_KEYS if self_timed else _CLOCKED_KEYS)["period"]
    return {key: published.get(key) for key in SIZE_KEYS} | {sought: None}


def _published(figures: Figures, self_timed: bool) -> dict[str, Any]:
    published: dict[str, Any] = {}
    for key, value in figures.items():
        if key in ("steady_state", "whole_signal"):
            published[key] = _published(value, self_timed)
        elif key == "ratios":
            published[key] = [_published(row, self_timed) for row in value]
        elif not self_timed:
            published[_CLOCKED_KEYS.get(key, key)] = value
        elif key in _RATE_KEYS:
            published[_RATE_KEYS[key]] = value and rate_hz(value)
        else:
            published[f"{key}_ns" if key in (*LATENCY_KEYS, "mean_conversion") else key] = value
    return published
