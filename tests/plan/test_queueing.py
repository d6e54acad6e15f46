import math
from collections import Counter, deque
from fractions import Fraction

import numpy as np
import pytest
from paper_weights import MER_LOSSES, mixture

from mersar.plan.queueing import SMALLEST_LOSS, Cells, TooLargeError, loss, smallest_depth, solve
from mersar.search.build import build_tree


def mer(bits):
    return build_tree(mixture(bits)).depths, mixture(bits)


def dense(durations, shares, ratio, depth, track=0):
    """The loss and the latencies from a chain that steps one clock and knows the age of every sample."""
    arrivals = Counter(math.ceil(k * ratio) % ratio.numerator for k in range(ratio.denominator))
    # The run starts with one arrival, however many share that clock in later periods.
    states = [(0, (), 0, 1, ())]
    numbers, moves, drops, finishes = {states[0]: 0}, [], [], []
    for number, (clock, ages, left, arriving, acquiring) in enumerate(states):
        finishes.append(ages[0] if ages and left == 0 else 0)
        if ages and left == 0:
            ages, acquiring = ages[1:], (*acquiring, track)
        acquiring = tuple(clocks - 1 for clocks in acquiring if clocks)
        stored = min(arriving, depth - len(ages) - len(acquiring))
        drops.append(arriving - stored)
        ages = tuple(age + 1 for age in ages + (0,) * stored)
        clock = (clock + 1) % ratio.numerator
        for clocks, share in zip(durations, shares, strict=True) if ages and left == 0 else [(left, 1.0)]:
            state = (clock, ages, max(clocks - 1, 0), arrivals[clock], acquiring)
            if state not in numbers:
                numbers[state] = len(states)
                states.append(state)
            moves.append((number, numbers[state], share))
    # Staying put half the time removes the periods and leaves the long-run shares as they are.
    matrix = np.eye(len(states))
    for source, target, share in moves:
        matrix[source, target] += share
    for _ in range(24):
        matrix = matrix @ matrix
        matrix /= matrix.sum(axis=1, keepdims=True)
    latency = np.bincount(finishes, matrix[0])
    latency[0] = 0
    return matrix[0] @ drops * ratio, latency / latency.sum()


def simulated(durations, ratio, depth):
    finishes, latencies = deque(), []
    for k, clocks in enumerate(durations):
        arrive = -(-k * ratio.numerator // ratio.denominator)
        while finishes and finishes[0] <= arrive:
            finishes.popleft()
        if len(finishes) < depth:
            finishes.append((finishes[-1] if finishes else arrive) + clocks)
            latencies.append(finishes[-1] - arrive)
    return 1 - len(latencies) / len(durations), np.array(latencies)


def assert_equals_dense(durations, shares, ratio, depth, track=0):
    case = (durations, shares, ratio, depth, Cells(track))
    dropped, latency = dense(durations, shares, ratio, depth, track)
    solution = solve(*case)
    assert [loss(*case), solution.loss] == pytest.approx([dropped, dropped], rel=1e-8, abs=0), case
    padded = np.pad(solution.latency, (0, len(latency) - len(solution.latency)))
    assert padded == pytest.approx(latency, abs=1e-9), case
    assert solution.latency_max == len(latency) - 1, case


def test_acquisition_against_a_chain_that_steps_each_clock():
    random = np.random.default_rng(0)
    for _ in range(120):
        durations = np.sort(random.choice(np.arange(1, 7), 2, replace=False))
        ratio, depth = Fraction(int(random.integers(4, 11)), 2), int(random.integers(1, 4))
        track = int(random.integers(1, int(ratio) + 1))
        if depth == 3 and track > durations[0]:
            continue
        assert_equals_dense(durations, [0.7, 0.3], ratio, depth, track)


def test_an_acquisition_longer_than_the_queued_conversions_is_refused():
    with pytest.raises(TooLargeError, match="acquisition"):
        loss([1, 9], [0.7, 0.3], Fraction(5), 3, Cells(track_clocks=3))


@pytest.mark.parametrize(("depth", "track"), [(1, 0), (1, 2), (2, 0), (2, 3), (3, 1)])
def test_cuts_against_a_simulation(depth, track):
    durations, shares, due = [3, 5, 9], [0.5, 0.3, 0.2], 5 * depth - track
    wait, cut, latencies = 0, 0, []
    for clocks in np.random.default_rng(0).choice(durations, 100_000, p=shares).tolist():
        cut += wait + clocks > due
        latencies.append(min(wait + clocks, due))
        wait = max(latencies[-1] - 5, 0)
    solution = solve(durations, shares, Fraction(5), depth, Cells(track, cuts=True))
    assert solution.loss == pytest.approx(cut / 100_000, rel=0.05)
    assert solution.latency_mean == pytest.approx(np.mean(latencies), rel=0.01)
    assert solution.latency_max == max(latencies)


@pytest.mark.parametrize(("bits", "ratio"), MER_LOSSES)
def test_the_reference_losses(bits, ratio):
    expected = MER_LOSSES[bits, ratio]
    found = {depth: loss(*mer(bits), Fraction(ratio), depth) for depth in expected}
    assert found == pytest.approx(expected, rel=1e-3, abs=0)


def test_equals_a_dense_solution_on_random_queues():
    rng = np.random.default_rng(8)
    for _ in range(120):
        durations = rng.choice(np.arange(1, 7), rng.integers(1, 4), replace=False).tolist()
        denominator = int(rng.integers(1, 5))
        ratio = Fraction(int(rng.integers(1, 4 * denominator)), denominator)
        assert_equals_dense(durations, rng.dirichlet([2] * len(durations)), ratio, int(rng.integers(1, 4)))


@pytest.mark.parametrize(
    ("durations", "ratio", "depth"),
    [([4], "2", 3), ([6], "4", 2), ([5], "5/2", 1), ([2, 4], "2", 3), ([3, 6], "3/2", 2), ([1, 2], "1/3", 4)],
)
def test_periodic_and_reducible_chains(durations, ratio, depth):
    assert_equals_dense(durations, [1 / len(durations)] * len(durations), Fraction(ratio), depth)


@pytest.mark.parametrize(
    ("overhead", "each", "ratio", "depth"), [(0, 1, "9.1", 3), (0, 1, "8.37", 12), (2, 5, "47.3", 2)]
)
def test_agrees_with_a_simulation(overhead, each, ratio, depth):
    depths, weights = mer(12)
    durations = overhead + each * depths
    drawn = np.random.default_rng(9).choice(durations, 300_000, p=weights)
    dropped, latencies = simulated(drawn.tolist(), Fraction(ratio), depth)
    solution = solve(durations, weights, Fraction(ratio), depth)
    assert solution.loss == pytest.approx(dropped, rel=0.08)
    assert solution.latency_mean == pytest.approx(latencies.mean(), rel=0.01)
    assert solution.latency_p99 == pytest.approx(np.percentile(latencies, 99), rel=0.03)
    assert latencies.max() <= solution.latency_max <= depth * durations.max()


@pytest.mark.parametrize(("slow", "depth"), [(0.1, 50), (0.499, 400), (0.5, 400), (0.9, 400)])
def test_a_deep_buffer_follows_the_gamblers_ruin(slow, depth):
    # At 2 clocks a sample, conversions of 1 or 3 move the wait by one, between 0 and 2 * depth - 1.
    # From there a drop moves it down by two, so the two longest waits are fed from below alone.
    odds = Fraction(slow) / (1 - Fraction(slow))
    chances = [Fraction(1), Fraction(slow)]  # of the waits 2 * depth - 2 and 2 * depth - 1
    chance = 1 / Fraction(slow)
    for _ in range(2 * depth - 2):
        chances.append(chance)
        chance /= odds
    expected = float(chances[1] / sum(chances))
    assert loss([1, 3], [1 - slow, slow], Fraction(2), depth) == pytest.approx(expected, rel=1e-10, abs=0)


def test_a_long_period_in_a_deep_overloaded_buffer_loses_the_excess():
    depths, weights = mer(12)
    assert loss(depths, weights, Fraction("7.3"), 300) == pytest.approx(
        1 - 7.3 / (depths @ weights), rel=1e-10
    )


@pytest.mark.parametrize(("quick", "p99"), [(9895, 9), (9899, 9), (9900, 3), (9905, 3)])
@pytest.mark.parametrize("longest", [[], [30]])
def test_the_p99_is_at_exactly_99_in_100(quick, p99, longest):
    weights = [quick, 10_000 - quick, *[1e-12] * len(longest)]
    assert solve([3, 9, *longest], weights, Fraction(10), 4).latency_p99 == p99


def test_zero_means_impossible():
    never = solve([3, 9, 50], [1, 3, 0], Fraction("9.000001"), 10**9)
    assert (never.loss, never.latency_mean, never.latency_p99, never.latency_max) == (0.0, 7.5, 9, 9)
    assert smallest_depth([3, 9], [1, 1], Fraction(9), 0.0, 100) == 1
    rare = solve([3, 10], [1, 1e-200], Fraction(9), 500)
    assert (rare.loss, rare.latency_p99, rare.latency_max) == (SMALLEST_LOSS, 3, 5000)
    assert smallest_depth([3, 10], [1, 1e-200], Fraction(9), 0.0, 100) is None


@pytest.mark.parametrize("ratio", ["8.8", "9", "9.37", "12"])
@pytest.mark.parametrize("target", [0.5, 1e-3, 1e-15])
def test_the_smallest_depth_is_the_first_that_meets_the_target(ratio, target):
    queue = (*mer(12), Fraction(ratio))
    depth = smallest_depth(*queue, target, 10**6)
    assert loss(*queue, depth) <= target
    assert depth == 1 or loss(*queue, depth - 1) > target
    assert smallest_depth(*queue, target, depth) == depth
    assert smallest_depth(*queue, target, depth - 1) is None


@pytest.mark.parametrize(("slow", "target"), [(0.5, 1e-3), (0.6, 0.0910), (0.01, 1e-119)])
def test_the_smallest_depth_at_full_load_past_it_and_far_below_it(slow, target):
    queue = ([1, 3], [1 - slow, slow], Fraction(2))
    first = next(depth for depth in range(1, 1000) if loss(*queue, depth) <= target)
    assert smallest_depth(*queue, target, 10**9) == first


def test_no_depth_helps_a_converter_that_cannot_keep_up():
    assert smallest_depth(*mer(12), Fraction("8.7"), 1e-6, 10**9) is None


@pytest.mark.parametrize(("ratio", "depth"), [("9.123456789", 4), ("9.37", 5000), ("9", 10**12), ("1e-9", 1)])
def test_a_problem_too_large_is_refused(ratio, depth):
    with pytest.raises(TooLargeError, match="too large"):
        loss(*mer(12), Fraction(ratio), depth)


@pytest.mark.parametrize(
    ("durations", "shares", "ratio", "depth"),
    [([0, 3], [1, 1], 2, 1), ([1.5], [1], 1, 1), ([3], [0], 2, 1), ([3], [1], 2, 0), ([3], [1], 0, 1)],
)
def test_an_impossible_queue_is_refused(durations, shares, ratio, depth):
    with pytest.raises(ValueError, match="must be"):
        loss(durations, shares, Fraction(ratio), depth)
