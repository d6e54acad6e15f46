"""The timing rules read literally, one clock at a time. It shares only the tree policy with the engines."""

import math
from fractions import Fraction
from itertools import pairwise

import numpy as np

from mersar._random import CELLS, COMPARATOR_NOISE, SAMPLING_NOISE, normal
from mersar.run.prepare import open_source, prepare


def halvings(codes):
    return math.ceil(math.log2(codes))


def only_halves(tree, branch, low, high):
    if branch < 0:
        return True
    middle = (low + high) // 2
    return (
        tree.thresholds[branch] == middle
        and only_halves(tree, tree.below[branch], low, middle)
        and only_halves(tree, tree.above[branch], middle, high)
    )


def tree_path(tree, compact, origin, answers):
    """The threshold that a tree asks after these answers, or None."""
    branch, low, high = 0, 0, len(tree.depths)
    for below in answers:
        threshold = int(tree.thresholds[branch])
        low, high = (low, threshold) if below else (threshold, high)
        branch = tree.below[branch] if below else tree.above[branch]
    if branch < 0 or (compact and answers and only_halves(tree, branch, low, high)):
        return None
    return origin + int(tree.thresholds[branch])


def follower_path(kind, guess, spread, answers):
    if len(set(answers)) > 1:
        return None
    step = 1
    while 2 * step <= spread // 16:
        step *= 2
    threshold, steps = guess, [1, 1, 1] + [2**power for power in range(30)]
    for i, below in enumerate(answers):
        lowest_bit = next(2**bit for bit in range(30) if threshold % 2 ** (bit + 1))
        move = steps[i] * step if kind == "tracking" else lowest_bit if i else 1
        threshold += -move if below else move
    return threshold


def window_path(guess, width, predicts, answers):
    if len(set(answers)) > 1:
        return None
    threshold = guess
    for i, below in enumerate(answers):
        move = width if i == 0 and not (below and predicts) else math.gcd(threshold, 2**30)
        threshold += -move if below else move
    return threshold


def dac_energy(thresholds, bits, scheme):
    """In C*Vref^2, capacitor by capacitor."""
    if scheme == "conventional":
        return sum(
            sum(2**i for i in range(bits) if b >> i & 1 > a >> i & 1) - b * (b - a) / 2**bits
            for a, b in pairwise([0, *thresholds])
        )
    levels = [0, *(max(threshold, 1) - 2 ** (bits - 1) for threshold in thresholds), 0]
    sides = [[np.sign(m) * (abs(m) >> i & 1) for i in range(bits - 1)] for m in levels]
    return sum(
        (
            sum(2**i * (new - old) ** 2 for i, (old, new) in enumerate(zip(*s, strict=True)))
            - (b - a) ** 2 / 2 ** (bits - 1)
        )
        / 4
        for s, (a, b) in zip(pairwise(sides), pairwise(levels), strict=True)
    )


class Searcher:
    """One conversion after another."""

    def __init__(self, plan):
        self.plan, self.config, self.bits = plan, plan.config, plan.config.adc.bits
        self.codes, self.spread = [2 ** (self.bits - 1)] * 2, 4 * 2**self.bits
        search, latency = self.config.search, self.config.bus.latency_clocks
        self.follows = search.tree in ("tracking", "lsb-first", "window")
        self.has_tree = not self.follows and search.nodes != 0
        self.compact = not self.has_tree or (search.nodes or math.inf) < plan.symbols - 1
        self.read = (latency + self.config.memory.read_clocks) * self.has_tree
        self.each = 2 * latency + self.config.dac.settle_clocks + self.config.comparator.decide_clocks
        self.fixed = self.config.controller.overhead_clocks + 2 * latency
        self.timed = self.config.timing.self_timed
        if self.timed:
            self.each = 2 * latency
        self.track = math.ceil(
            Fraction(str(self.config.sample_hold.track_fraction)) * self.config.adc.clocks_per_sample
        )
        self.step_ns = 1e9 / float(self.config.signal.rate * self.config.adc.clocks_per_sample)
        self.switching, self.durations_ns = {}, {}

    def gap(self, index, level, threshold, made):
        comparator = self.config.comparator
        if comparator.noise_lsb:
            level += comparator.noise_lsb * normal(self.config.seed, COMPARATOR_NOISE, index, made)
        return level + comparator.offset_lsb - self.plan.dac_levels_lsb[threshold]

    def comparison_ns(self, gap):
        keys = self.config.timing
        taus = max(0, math.log(2**self.bits / max(abs(gap), keys.resolves_lsb)))
        return keys.settle_ns + keys.decide_ns + keys.logic_ns + keys.tau_ns * taus

    def convert(self, index, level, start, tree):
        """The code, the comparisons, the clocks, the nodes read, and whether it was cut."""
        config, bits, each = self.config, self.bits, self.each
        last, before = self.codes[-1], self.codes[-2]
        guess = {"none": 2 ** (bits - 1), "previous": last, "linear": 2 * last - before}[
            config.search.predict
        ]
        guess = min(max(guess, 1), 2**bits - 1)
        if config.search.tree == "window":
            width = 2**config.search.window_bits
            guess = max(guess // width * width, width)
        origin = 0 if len(tree.depths) == 2**bits else last - 2**bits + 1
        ratio, hurries = config.adc.clocks_per_sample, config.buffer.when_full == "hurry"
        limit = config.search.max_depth if hurries or self.compact else math.inf
        due = math.ceil((index + config.buffer.depth - config.signal.frame + 1) * ratio) - self.track
        least = self.read + each + 1 if self.timed else each
        left = max(due - start - self.fixed, least) if hurries else math.inf
        exact = self.fixed + bits * each <= ratio and bits * each <= left and not self.timed

        low, high, answers, spent, reads, cut = 0, 2**bits, [], 0, 0, False
        leading, settings, total_ns, steps = self.follows or self.has_tree, [], 0.0, 0
        while True:
            made = len(answers)
            reserve = halvings(high - low) if exact else made == 0 or self.timed
            is_out = self.timed and spent + self.read + each > left
            leading &= (high - low > 1 or not self.compact) and spent + self.read + reserve * each <= left
            if leading:
                if config.search.tree == "window":
                    threshold = window_path(guess, width, config.search.predict == "previous", answers)
                elif self.follows:
                    threshold = follower_path(config.search.tree, guess, self.spread, answers)
                else:
                    threshold = tree_path(tree, self.compact, origin, answers)
                leading = threshold is not None
            if leading:
                spent, reads = spent + self.read, reads + self.has_tree
                inside = low < threshold < high
                need = 1 + halvings(max(threshold - low, high - threshold) if inside else high - low)
                leading = (inside or not self.compact) and made + need <= limit
                leading &= not exact or spent + need * each <= left
            if not leading:
                if high - low == 1:
                    code = low
                    break
                threshold = (low + high) // 2
            is_out = is_out or spent + each > left
            if not is_out:
                settings.append(min(max(threshold, 0), 2**bits - 1))
                gap, spent = self.gap(index, level, settings[-1], made), spent + each
                if self.timed:
                    total_ns += self.comparison_ns(gap)
                    more = max(1, math.ceil(total_ns / self.step_ns - 1e-9)) - steps
                    spent, steps = spent + more, steps + more
                if is_out := spent > left:
                    spent, total_ns, steps = left, 0.0, 0
            if is_out:
                code, cut = min(max(threshold, low), high - 1), high - low > 1
                break
            answers.append(bool(gap < 0) if 0 < threshold < 2**bits else threshold > 0)
            low, high = (low, min(high, threshold)) if answers[-1] else (max(low, threshold), high)

        miss = code - guess if code >= guess else guess - 1 - code
        self.spread += (16 * miss + 8 - self.spread) // 4
        self.codes.append(code)
        self.switching[index] = dac_energy(settings, bits, config.dac.scheme)
        self.durations_ns[index] = (self.fixed + spent - steps) * self.step_ns + total_ns
        return code, len(settings), self.fixed + spent, reads, cut


def run_twin(config, signal=None):
    """The table's rows, the tree loads, the clocks in which the bus was held, the reads and the searcher."""
    plan = prepare(config, open_source(config, signal))
    config, policy, searcher = plan.config, plan.adaptation(), Searcher(plan)
    bits, latency, frame = config.adc.bits, config.bus.latency_clocks, config.signal.frame
    inputs = np.concatenate(list(plan.source.chunks())).tolist()
    arrivals = [math.ceil((k - k % frame) * config.adc.clocks_per_sample) for k in range(len(inputs))]
    clock_hz = float(config.signal.rate * config.adc.clocks_per_sample)
    droop = config.buffer.droop_lsb_per_clock + config.buffer.droop_lsb_per_second / clock_hz

    rows, cells, window, busy, reads = [], [], [], [], [0] * len(inputs)
    tree, next_tree = plan.tree, None
    holder, until, held_last = None, 0, "dsp"
    unwritten = ready = loads = clock = stored = 0
    acquiring, cell_of = [], {}
    while True:
        if holder and until == clock:
            if holder == "controller":
                cells.pop(0)
                acquiring.append(clock + searcher.track)
            elif unwritten == 0:
                tree, next_tree, loads = next_tree, None, loads + 1
            holder = None
        acquiring = [free for free in acquiring if free > clock]
        while len(rows) < len(inputs) and arrivals[len(rows)] == clock:
            rows.append([len(rows), clock, -1, -1, -1, -1, 0, 0])
            if len(cells) + len(acquiring) < config.buffer.depth:
                cell_of[len(rows) - 1], stored = stored % config.buffer.depth, stored + 1
                cells.append(rows[-1])
            rows[-1][6] = len(cells) + len(acquiring)
        if len(rows) == len(inputs) and not cells:
            width = 8 if config.buffer.when_full == "hurry" else 7
            return [tuple(row[:width]) for row in rows], loads, busy, reads, searcher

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
            index, arrive = cells[0][:2]
            level = inputs[index] + config.sample_hold.noise_lsb * normal(
                config.seed, SAMPLING_NOISE, index, 0
            )
            offset, gain = (normal(config.seed, CELLS, cell_of[index], draw) for draw in (0, 1))
            level += config.buffer.offset_lsb * offset + config.buffer.gain_error * gain * (
                level - (2**bits - 1) / 2
            )
            level -= droop * (clock - arrive)
            code, comparisons, clocks, reads[index], cells[0][7] = searcher.convert(index, level, clock, tree)
            holder = held_last = "controller"
            until = clock + clocks
            cells[0][2:6] = clock, until, comparisons, code
            window.append(code - searcher.codes[-2] + 2**bits - 1 if plan.relative else code)
            if policy and len(window) == config.dsp.window:
                chosen = policy.end_dsp_window(
                    np.bincount(window, minlength=plan.symbols), next_tree is not None
                )
                window = []
                if chosen:
                    next_tree, unwritten = chosen, min(config.search.nodes or math.inf, plan.symbols - 1)
                    ready = until - latency + config.dsp.compute_clocks
        if holder:
            busy.append(clock)
        clock += 1


def ideal_code(level, bits):
    level = min(max(level, -1.0), 2.0**bits)
    return min(max(math.floor(Fraction(level) + Fraction(1, 2)), 0), 2**bits - 1)
