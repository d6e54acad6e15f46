"""Small seeded platforms that between them use every feature of the models."""

import random

import mersar


def random_platform(seed, *, analog=True):
    rng = random.Random(seed)
    bits = rng.choice([1, 2, 3, 3, 4, 4, 5, 5, 6])
    latency = rng.choice([0, 0, 0, 1, 2])
    read, settle, overhead = (rng.choice([0, 0, 1, 2]) for _ in range(3))
    decide = rng.choice([0, 1, 2] if latency or read or settle else [1, 1, 2])
    conventional = overhead + 2 * latency + bits * (3 * latency + read + settle + decide)
    denominator = rng.choice([1, 1, 2, 3, 7, 10])
    numerator = max(1, round(conventional * rng.uniform(0.5, 1.3) * denominator))
    segments = [
        {
            "kind": rng.choice(["gaussian", "gaussian", "mixture", "uniform", "sine"]),
            "samples": rng.randint(150, 500),
            "offset": rng.uniform(-0.8, 0.8),
            "backoff_db": rng.uniform(8, 30),
            "amplitude": rng.uniform(0.1, 1.1),
        }
        for _ in range(rng.choice([1, 2, 3]))
    ]
    tree = rng.choice(["mer", "mer", "mer", "optimal", "optimal", "binary", "buffer"])
    predict = rng.choice(["none", "none", "previous"])
    keys = {
        "seed": seed,
        "warmup": rng.choice([0, 0, rng.randint(1, 140)]),
        "signal": {"segments": segments} if len(segments) > 1 else segments[0],
        "signal.frame": rng.choice([1, 1, 1, 2, 5]),
        "adc.bits": bits,
        "adc.clocks_per_sample": f"{numerator}/{denominator}",
        "search.tree": tree,
        "search.start": rng.choice(["binary", "binary", "trained"]),
        "search.predict": predict,
        "search.max_depth": rng.choice([None, bits + 1, bits + 3]),
        "buffer.depth": rng.choice([1, 2, 3, 4, 5, 8, 9, 16, 40]),
        "bus.latency_clocks": latency,
        "bus.arbiter": rng.choice(["round-robin", "round-robin", "controller-first"]),
        "memory.read_clocks": read,
        "memory.write_clocks": rng.choice([0, 1, 1, 1, 2, 5]),
        "memory.banks": rng.choice([1, 2]),
        "dac.settle_clocks": settle,
        "comparator.decide_clocks": decide,
        "controller.overhead_clocks": overhead,
        "dsp.adapt": rng.random() < 0.85,
        "dsp.window": rng.choice([7, 20, 32, 50]),
        "dsp.compute_clocks": rng.choice([0, 0, 1, 3, 200]),
        "dsp.burst": rng.choice([1, 1, 2, 5, 100]),
    }
    flaws = {
        "sample_hold.noise_lsb": 0.4,
        "buffer.droop_lsb_per_clock": 0.02,
        "buffer.droop_lsb_per_second": 1e5,
        "dac.mismatch": 0.05,
        "comparator.noise_lsb": 0.3,
        "comparator.offset_lsb": -0.3,
    }
    if analog and rng.random() < 0.4:
        keys |= {key: value for key, value in flaws.items() if rng.random() < 0.5}
    if seed % 2:
        keys |= halving_keys(rng, bits)
        keys["comparator.decide_clocks"] = decide if latency or settle else decide or 1
    config = mersar.load_config(None, keys)
    return mersar.load_config(config, later_keys(config, analog)) if seed % 5 < 3 else config


def later_keys(config, analog):
    """The window search, the three-level DAC, unequal cells, acquisition and self-timing."""
    rng, bits, keys = random.Random(-1 - config.seed), config.adc.bits, {}
    if rng.random() < 0.4:
        keys |= {
            "search.tree": "window",
            "search.predict": rng.choice([None, "none"]),
            "search.window_bits": rng.choice([None, rng.randint(0, max(0, bits - 2))]),
            "search.max_depth": rng.choice([None, None, bits, bits + 1, bits + 2]),
            "comparator.decide_clocks": config.comparator.decide_clocks or 1,
        }
    if rng.random() < 0.5:
        keys["dac.scheme"] = "vcm"
    if rng.random() < 0.4:
        keys["sample_hold.track_fraction"] = rng.choice([0.05, 0.1, 0.3, 0.7])
    if analog and rng.random() < 0.25:
        keys |= {"buffer.offset_lsb": rng.choice([0, 0.6]), "buffer.gain_error": rng.choice([0, 0.05])}
    if rng.random() < 0.4:
        # A conversion lasts about a sample period, and in the coarsest a comparison is less than a step.
        steps = rng.choice([3, 40, 90, "301/3", 200])
        keys |= {
            "timing.self_timed": True,
            "timing.tau_ns": rng.choice([0, 0.055, 0.5]),
            "timing.resolves_lsb": rng.choice([None, 1e-9, 0.2]),
            "timing.logic_ns": rng.choice([None, 0.2]),
            "signal.rate": round(1e9 / (bits * rng.uniform(2.5, 7))),
            "adc.clocks_per_sample": steps,
            "buffer.droop_lsb_per_second": 30 * config.buffer.droop_lsb_per_second,
        }
        if rng.random() < 0.5:
            keys |= {"buffer.when_full": "hurry", "buffer.depth": rng.choice([1, 1, 2, 3])}
            keys |= {"comparator.decide_clocks": config.comparator.decide_clocks or 1}
    return keys


def halving_keys(rng, bits):
    """A compact tree, a follower, the conventional search or a full tree, which may hurry."""
    follower = {"search.predict": rng.choice([None, None, "none", "linear"])}
    compact = {"search.nodes": rng.choice([1, 2, 3, 5, 7, 7, 2**bits - 1, 2**bits])}
    compact |= {"search.predict": rng.choice(["none", "previous"])}
    keys = rng.choice(
        [follower | {"search.tree": tree} for tree in ("tracking", "tracking", "lsb-first")]
        + [compact] * 4
        + [{"search.tree": "binary", "search.nodes": 0}, {}, {}]
    )
    if not keys or rng.random() < 0.6:
        keys = keys | {"buffer.when_full": "hurry", "buffer.depth": rng.choice([1, 1, 2, 2, 3, 5, 8])}
    return keys


def extreme_platform(seed):
    """A random platform with several keys at or near a limit."""
    rng = random.Random(seed)
    limits = {
        "seed": [0, 2**63 - 1],
        "adc.bits": [1, 16],
        "adc.clocks_per_sample": [0.01, 1, 10**6, "9.000000000000000001", "999999.999999999999999999"],
        "signal.frame": [64, 1000],
        "signal.rate": [0.001, 1e9],
        "search.max_depth": [17, 1 << 17],
        "search.nodes": [1, 1 << 17],
        "buffer.depth": [1, 1 << 22],
        "buffer.droop_lsb_per_clock": [-1e9, 1e9],
        "buffer.droop_lsb_per_second": [-1e18, 1e18],
        "sample_hold.noise_lsb": [1e9],
        "sample_hold.track_fraction": [0.99],
        "buffer.offset_lsb": [1e9],
        "buffer.gain_error": [1],
        "timing.resolves_lsb": [1e-90, 1e9],
        "dac.mismatch": [0.2],
        "comparator.offset_lsb": [-1e9, 1e9],
        "comparator.noise_lsb": [1e-300, 1e9],
        "dsp.window": [1, 1 << 20],
        "dsp.compute_clocks": [10**12],
        "dsp.burst": [1 << 20],
        "bus.latency_clocks": [10_000],
        "memory.read_clocks": [10_000],
        "memory.write_clocks": [10_000],
        "dac.settle_clocks": [10_000],
        "comparator.decide_clocks": [6000, 10_000],
        "controller.overhead_clocks": [10_000],
    }
    keys = {key: rng.choice(values) for key, values in limits.items() if rng.random() < 0.2}
    config = random_platform(seed)
    if keys.get("adc.bits") == 16:
        # Trees of this size take too long to build for every short window.
        keys |= {"search.max_depth": keys.get("search.max_depth"), "dsp.window": 200}
        keys |= {"search.tree": "mer"} if config.search.tree in ("buffer", "optimal") else {}
    if keys.get("adc.bits") == 1:
        keys["search.window_bits"] = None
    if config.search.nodes == 0:
        keys.pop("search.nodes", None)
    return mersar.load_config(config, {"dac.settle_clocks": config.dac.settle_clocks or 1} | keys)


def rows(result):
    return list(zip(*(column.tolist() for column in result.samples.values()), strict=True))


def figures(result):
    return {key: value for key, value in result.summary.items() if key != "engine"}
