"""The energy coefficients of a platform: the user's where stated, and else defaults that follow it."""

from mersar.config.costs import Energy
from mersar.config.keys import Config
from mersar.costs.figures import Logic, Memory
from mersar.costs.hardware import built_search, conventional_logic, logic_of, memory_of

_KT_FJ = 4.116e-6
_FURTHER_CELL = 0.05
"""What each further cell's switch and wiring add to the shared lines, as a share of one cell."""

FROM_THE_PROCESS = ("logic_fj", "logic_leakage_nw", "tree_read_fj", "tree_write_fj", "memory_leakage_nw")
OF_THE_MEMORY = FROM_THE_PROCESS[2:]
# A stated energy has always been all that its part costs, so it brings no default leakage.
_GOES_WITH = {"logic_leakage_nw": "logic_fj", "memory_leakage_nw": "tree_read_fj"}


def coefficients(config: Config) -> Energy:
    """With every default worked out. The same keys count as stated."""
    return _resolved(config, logic_of(config), memory_of(config), config.buffer.depth)


def conventional_coefficients(config: Config) -> Energy:
    """A binary controller, one cell and no memory. A stated buffer cost is the elastic buffer's alone."""
    costs = _resolved(config, conventional_logic(config), Memory(), cells=1)
    free = {*OF_THE_MEMORY, *({"buffer_store_fj", "buffer_hold_fj"} & costs.model_fields_set)}
    return costs.model_copy(update=dict.fromkeys(free, 0.0))


def area_um2(config: Config) -> float:
    return logic_of(config).area_um2 + config.memory.banks * memory_of(config).area_um2


def default_keys(config: Config) -> list[str]:
    """The coefficients that this platform uses and leaves at their defaults."""
    stated = config.energy.model_fields_set
    unused = () if built_search(config) == "tree" else OF_THE_MEMORY
    return [
        key for key in Energy.model_fields if not {key, _GOES_WITH.get(key)} & stated and key not in unused
    ]


def _resolved(config: Config, logic: Logic, memory: Memory, cells: int) -> Energy:
    bits, stated = config.adc.bits, config.energy.model_fields_set
    # Noise sets both analog figures, so each bit costs four times as much. The cell's capacitor is the one
    # whose kT/C noise equals the quantisation noise.
    defaults = {
        "comparison_fj": 40 + 400 * 4.0 ** (bits - 12),
        "logic_fj": logic.clock_fj,
        "tree_read_fj": 1000 * memory.read_pj,
        "tree_write_fj": 1000 * memory.write_pj,
        "buffer_store_fj": (20 + 12 * _KT_FJ * 4.0**bits) * (1 + _FURTHER_CELL * (cells - 1)),
        "logic_leakage_nw": logic.leakage_nw,
        "memory_leakage_nw": config.memory.banks * memory.leakage_nw,
    } | {leakage: 0.0 for leakage, key in _GOES_WITH.items() if key in stated}
    unstated = {key: figure for key, figure in defaults.items() if key not in stated}
    return Energy.model_construct(set(stated), **dict(config.energy) | unstated)
