"""The timing rules read literally, one clock at a time. It shares only the tree policy with the engines."""

import math
from fractions import Fraction

import numpy as np

from mersar.run.prepare import open_source, prepare


def ideal_code(level, bits):
    level = min(max(level, -1.0), 2.0**bits)
    return min(max(math.floor(Fraction(level) + Fraction(1, 2)), 0), 2**bits - 1)


def run_twin(config):
    """The table's rows, the tree loads, and the clocks in which the bus was held."""
    plan = prepare(config, open_source(config))
    config, policy = plan.config, plan.adaptation()
    bits, latency, frame = config.adc.bits, config.bus.latency_clocks, config.signal.frame
    each = (
        3 * latency + config.memory.read_clocks + config.dac.settle_clocks + config.comparator.decide_clocks
    )
    inputs = np.concatenate(list(plan.source.chunks())).tolist()
    arrivals = [math.ceil((k - k % frame) * config.adc.clocks_per_sample) for k in range(len(inputs))]

    rows, cells, window, busy = [], [], [], []
    depths, next_depths, last_code = plan.tree.depths, None, 2 ** (bits - 1)
    holder, until, held_last = None, 0, "dsp"
    unwritten = ready = loads = clock = 0
    while True:
        if holder and until == clock:
            if holder == "controller":
                cells.pop(0)
            elif unwritten == 0:
                depths, next_depths, loads = next_depths, None, loads + 1
            holder = None
        while len(rows) < len(inputs) and arrivals[len(rows)] == clock:
            rows.append([len(rows), clock, -1, -1, -1, -1, 0])
            if len(cells) < config.buffer.depth:
                cells.append(rows[-1])
            rows[-1][6] = len(cells)
        if len(rows) == len(inputs) and not cells:
            return [tuple(row) for row in rows], loads, busy

        dsp_waits = unwritten and ready <= clock
        dsp_is_next = config.bus.arbiter == "round-robin" and held_last == "controller"
        if not holder and dsp_waits and (dsp_is_next or not cells):
            nodes = unwritten if config.memory.banks == 1 else min(unwritten, config.dsp.burst)
            unwritten -= nodes
            holder = held_last = "dsp"
            until = clock + nodes * (latency + config.memory.write_clocks)
            if until == clock:
                continue
        elif not holder and cells:
            code = ideal_code(inputs[cells[0][0]], bits)
            difference, last_code = code - last_code + 2**bits - 1, code
            comparisons = int(depths[code if len(depths) == 2**bits else difference])
            holder = held_last = "controller"
            until = clock + config.controller.overhead_clocks + 2 * latency + comparisons * each
            cells[0][2:6] = clock, until, comparisons, code
            window.append(difference if plan.relative else code)
            if policy and len(window) == config.dsp.window:
                tree = policy.look(np.bincount(window, minlength=plan.symbols), next_depths is not None)
                window = []
                if tree:
                    next_depths, unwritten = tree.depths, len(tree.depths) - 1
                    ready = until - latency + config.dsp.compute_clocks
        if holder:
            busy.append(clock)
        clock += 1
