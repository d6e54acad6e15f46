"""What a platform's controller and memory would cost in its process."""

from mersar.config.keys import Config, has_memory, hurries, kind_of, longest_window, window_bits
from mersar.costs.figures import Design, Figures, Logic, Memory, from_file, shipped
from mersar.plan.timing import Timing
from mersar.plan.tree_choice import bank_of


def built_search(config: Config) -> str:
    """The controller that would be built. Only the tree's can walk an image."""
    return "tree" if config.search.image and has_memory(config) else kind_of(config).controller


def design_of(config: Config) -> Design:
    kind, search, predict, hurry = kind_of(config), built_search(config), "none", "no"
    if search == "tree":
        bank = bank_of(config)
        search, predict = "compact" if bank.is_compact else "full", "previous" if bank.relative else "none"
    elif kind.follows:
        predict = config.search.predict
    # With one cell, a binary search that hurries only stops early. It needs no timer.
    # Nor does any self-timed search, which is simply stopped.
    if hurries(config) and (search != "binary" or config.buffer.depth > 1) and not config.timing.self_timed:
        hurry = "exact" if Timing.of(config).may_hurry_exactly(config.buffer.depth) else "cut"
    limited = kind.has_window and longest_window(config) < longest_window(config, limited=False)
    return Design(search, predict, hurry, limited)


def logic_of(config: Config) -> Logic:
    return _logic(config, design_of(config), window_bits(config))


def conventional_logic(config: Config) -> Logic:
    return _logic(config, Design(), 0)


def memory_of(config: Config) -> Memory:
    if built_search(config) != "tree":
        return Memory()
    bank, process = bank_of(config), config.process
    memory = _figures(config).memory(bank.nodes, bank.word_bits)
    return memory._replace(
        read_pj=memory.read_pj * process.energy_scale,
        write_pj=memory.write_pj * process.energy_scale,
        leakage_nw=memory.leakage_nw * process.leakage_scale,
        read_ns=memory.read_ns * process.delay_scale,
    )


def lacks_sram(config: Config) -> bool:
    """Whether the memory is large, and is flip-flops only because the process has no SRAM."""
    return built_search(config) == "tree" and _figures(config).lacks_sram_for(bank_of(config).nodes)


def loop_ns(config: Config) -> float:
    """From the comparator's answer to the next threshold, with a node's read."""
    logic = logic_of(config)
    return max(logic.loop_ns, logic.read_loop_ns + memory_of(config).read_ns)


def conventional_loop_ns(config: Config) -> float:
    return conventional_logic(config).loop_ns


def process_title(config: Config) -> str:
    process = config.process
    scales = {"energy": process.energy_scale, "leakage": process.leakage_scale, "delay": process.delay_scale}
    scaled = ", ".join(f"{name} x {scale:g}" for name, scale in scales.items() if scale != 1)
    title = _figures(config).title
    return f"{title} ({scaled})" if scaled else title


def process_notes(config: Config) -> list[str]:
    """What `mersar process` remarked on the user's library."""
    return _figures(config).notes if config.process.file else []


def _figures(config: Config) -> Figures:
    return from_file(config.process.file) if config.process.file else shipped(config.process.name)


def _logic(config: Config, design: Design, width: int) -> Logic:
    logic, process = _figures(config).controller(design, config.adc.bits, width), config.process
    return logic._replace(
        clock_fj=logic.clock_fj * process.energy_scale,
        leakage_nw=logic.leakage_nw * process.leakage_scale,
        loop_ns=logic.loop_ns * process.delay_scale,
        read_loop_ns=logic.read_loop_ns * process.delay_scale,
    )
