import itertools
import json
import random

import numpy as np
import pytest

import mersar
from mersar.cli import main
from mersar.run.prepare import open_source
from mersar.search.compact import essential_nodes, prune
from mersar.search.image import Bank, reads_by_symbol, unpack
from mersar.search.tree import from_depths


def cost(tree, kept, weights, read_cost):
    """The mean, by searching for every symbol."""
    total = 0.0
    for symbol, weight in enumerate(weights):
        node, low, high = 0, 0, len(weights)
        while high - low > 1:
            threshold = tree.thresholds[node] if node in kept else (low + high) // 2
            total += weight * (1 + read_cost * (node in kept))
            low, high = (low, threshold) if symbol < threshold else (threshold, high)
            node = (tree.below if symbol < threshold else tree.above)[node] if node in kept else None
    return total / sum(weights)


@pytest.mark.parametrize("seed", range(40))
def test_no_choice_of_nodes_does_better(seed):
    rng = random.Random(seed)
    relative = rng.random() < 0.5
    bank, read_cost = Bank(4 - relative, relative, rng.randint(1, 5)), rng.choice([0, 0, 0.2])
    weights = np.array([rng.random() ** 6 for _ in range(bank.symbols)])
    tree = mersar.build_tree(weights)
    choices = itertools.combinations_with_replacement(range(bank.symbols - 1), bank.nodes - 1)
    best = min(cost(tree, {0, *others}, weights, read_cost) for others in choices)

    pruned = prune(tree, weights, bank.nodes, read_cost)
    words = bank.image(pruned)
    reads = np.average(reads_by_symbol(words, bank.symbols), weights=weights)
    assert pruned.mean_depth(weights) + read_cost * reads == pytest.approx(best)
    assert len(words) == bank.nodes
    assert unpack(words.tolist(), bank.bits).depths.tolist() == pruned.depths.tolist()


def test_a_node_is_kept_only_if_it_saves_more_than_its_read():
    # Below the root, one node reaches code 0 at once. It saves half a comparison on each visit.
    weights = np.array([7, 1, 1, 1, 2.5, 2.5, 2.5, 2.5])
    tree = from_depths(np.array([2, 3, 4, 4, 3, 3, 3, 3]))
    assert prune(tree, weights, 2, read_cost=0.3).depths[0] == 2
    assert prune(tree, weights, 2, read_cost=0.7).depths[0] == 3


@pytest.mark.parametrize(
    ("bits", "means"), [(12, [8.981, 8.827, 8.784, 8.778]), (16, [12.980, 12.828, 12.785, 12.780])]
)
def test_the_mixture(bits, means):
    weights = open_source(mersar.load_config(None, {"adc.bits": bits})).distribution()
    tree = mersar.build_tree(weights)
    for nodes, mean in zip((7, 15, 31, 63, 3000), [*means, tree.mean_depth(weights)], strict=True):
        pruned = prune(tree, weights, nodes)
        assert pruned.mean_depth(weights) <= mean + 0.001
        assert essential_nodes(pruned).sum() <= nodes
        assert pruned.depths.max() <= 2 * bits


@pytest.mark.parametrize("predict", ["none", "previous"])
def test_an_exported_compact_tree_loads_again(predict, tmp_path, capsys):
    keys = {"adc.bits": 8, "search.predict": predict, "dsp.adapt": False, "signal.samples": 3000}
    settings = [f"--set={key}={value}" for key, value in keys.items()]
    assert main(["tree", *settings, "--set=search.nodes=7", "--out", str(tmp_path)]) == 0
    assert "by halving" in capsys.readouterr().out
    assert json.loads((tmp_path / "tree.json").read_text())["format_version"] == 2

    def run(more):
        return mersar.simulate(mersar.load_config(None, keys | more), engine="fast").summary

    trained = run({"search.nodes": 7, "search.start": "trained"})
    for name in ("tree.hex", "tree.h", "tree.json"):
        assert run({"search.image": tmp_path / name}) == trained
    roomy = run({"search.image": tmp_path / "tree.hex", "search.nodes": 20})
    assert roomy["mean_comparisons"] == trained["mean_comparisons"]
    assert roomy["memory_bits"] > trained["memory_bits"]
    for wrong, words in (
        ({"search.nodes": 3}, "has 7 nodes"),
        ({"adc.bits": 9}, "another resolution"),
        ({"search.max_depth": 9}, "max_depth is 9"),
    ):
        with pytest.raises(mersar.InputError, match=words):
            run({"search.image": tmp_path / "tree.hex"} | wrong)


def test_a_search_with_no_tree_has_none_to_export(capsys):
    assert main(["tree", "--set", "search.tree=tracking"]) == 2
    assert "has no tree" in capsys.readouterr().err
