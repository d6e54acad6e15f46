"""The keys of a run's summary, in order. Their descriptions go into docs/reference/outputs.md."""

FORMAT_VERSION = 1

SUMMARY_KEYS = {
    "format_version": "Of the summary.",
    "engine": "The engine that ran.",
    "samples": "Samples that arrived.",
    "converted": "Samples converted.",
    "dropped": "Samples that found no free cell.",
    "loss": "`dropped / samples`.",
    "cut": "Conversions that hurrying ended before their code was known.",
    "keeps_up": "Whether a sample's work, tree loads included, fits in a sample period on average once the "
    "start-up is over. If false, no buffer is deep enough. If true, a shallow one may still drop samples.",
    "clipped": "Samples outside the input range.",
    "entropy": "Of the output codes, in bits.",
    "difference_entropy": "Of the differences between successive codes, in bits. Null without prediction.",
    "mean_comparisons": "For a conversion.",
    "max_comparisons": "For a conversion.",
    "mean_conversion_clocks": "From start to finish.",
    "mean_conversion_ns": "The same in nanoseconds. If self-timed, free of the simulation's rounding.",
    "cycle_ns": "The time that a clocked comparison needs. If self-timed, the mean comparison.",
    "max_rate_hz": "The highest sample rate at which a comparison's clocks last `cycle_ns`. Null if "
    "self-timed.",
    "comparison_savings": "`1 - mean_comparisons / bits`.",
    "clock_savings": "The share of a conventional SAR's busy clocks that is saved, net of tree loads.",
    "clock_rate_savings": "How much slower the clock is than a conventional SAR needs. Negative: faster. "
    "Null if self-timed.",
    "latency_mean": "From arrival to finish, in clocks.",
    "latency_p99": "The smallest latency that 99 % of the conversions do not exceed.",
    "latency_max": "In clocks.",
    "occupancy_mean": "Cells in use just after a sample was stored or dropped.",
    "occupancy_max": "In cells.",
    "bus_utilization": "The share of clocks in which the bus was held.",
    "tree_loads": "Loads finished in the whole run, the warm-up too.",
    "memory_bits": "Of the tree memory, all banks, with each field as narrow as it can be.",
    "frames": "Frames that arrived. This and the next three are null with `signal.frame = 1`.",
    "frame_clocks_mean": "From a frame's arrival to its last finish.",
    "frame_clocks_max": "In clocks.",
    "missed_deadlines": "Frames that finished after the next one arrived, or lost a sample.",
    "code_errors": "Codes that differ from the ideal quantiser's.",
    "error_rms_lsb": "RMS of the code less the ideal quantiser's.",
    "error_max_lsb": "The largest such error.",
    "sndr_db": "Signal to noise and distortion of a generated sine, else null. A drop repeats the last code.",
    "enob": "`(sndr_db - 1.76) / 6.02`.",
    "energy_fj": "For a converted sample: the sum of the next six.",
    "energy_comparator_fj": "Decisions.",
    "energy_logic_fj": "The controller, with its leakage.",
    "energy_tree_read_fj": "Node reads, and the memory's leakage.",
    "energy_tree_write_fj": "Node writes.",
    "energy_buffer_fj": "Storing and holding.",
    "energy_dac_fj": "DAC switching.",
    "conventional_energy_fj": "A conventional SAR on the same codes: comparator, logic, DAC and one cell.",
    "energy_savings": "`1 - energy_fj / conventional_energy_fj`.",
    "break_even_read_fj": "The energy of a tree read above which the scheme loses. Negative: always.",
    "dac_switching": "For a converted sample, in C*Vref^2.",
    "conventional_dac_switching": "The same by binary search.",
    "area_um2": "Of the digital part: the controller and the tree memory.",
    "process": "Where the digital defaults come from, in a few words.",
    "warnings": "A list of sentences.",
}
NAME_KEYS = ("engine", "process")
FLAG_KEYS = ("keeps_up",)
NUMBER_KEYS = tuple(
    key for key in SUMMARY_KEYS if key not in ("format_version", "warnings", *NAME_KEYS, *FLAG_KEYS)
)
