"""The compiled loops stay inside their arrays, and are never stale."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import mersar
from mersar._random import COMPARATOR_NOISE, LARGEST_NORMAL, normal, rough_normal, sample_key

PACKAGE = Path(mersar.__file__).parent
CHECKED_RUNS = """
import mersar
from mersar.fast import engine
from mersar.fast.count import fold
from random_platforms import extreme_platform, figures, random_platform
import numpy as np, pytest

with pytest.raises(IndexError):
    fold(np.ones(2, np.int64), *np.zeros((4, 1), np.int64))
engine._LEAST_COUNTED_SAMPLES = 1
for config in [*map(random_platform, range(150)), *map(extreme_platform, range(150, 400))]:
    kept, streamed = (mersar.simulate(config, engine="fast", keep_samples=keep) for keep in (True, False))
    assert figures(kept) == figures(streamed), config.seed
"""


def python(script, folder, **variables):
    environment = os.environ | variables | {"PYTHONPATH": os.pathsep.join(map(str, folder))}
    run = subprocess.run(
        [sys.executable, "-P", "-c", script], env=environment, capture_output=True, text=True
    )
    assert run.returncode == 0, run.stderr
    return run.stdout


def test_random_platforms_to_the_limits_of_their_keys_pass_the_bounds_check():
    python(CHECKED_RUNS, [PACKAGE.parent, Path(__file__).parents[1]], NUMBA_BOUNDSCHECK="1")


def test_an_upgrade_of_another_file_reaches_cached_machine_code(tmp_path):
    shutil.copytree(PACKAGE, tmp_path / "mersar", ignore=shutil.ignore_patterns("__pycache__"))
    script = """
import numpy as np
from mersar.fast.count import retrace
from mersar.costs.switching import Array
from mersar.search.image import BELOW_SHIFT, STOP, THRESHOLD_SHIFT
words = np.array([2 << THRESHOLD_SHIFT | STOP << BELOW_SHIFT | STOP])
print(retrace(np.array([1]), 1, words, Array(1, 0), np.zeros(2, np.int64)), len(retrace.stats.cache_hits))
"""
    assert [python(script, [tmp_path]).split() for _ in range(2)] == [["1", "0"], ["1", "1"]]
    other = tmp_path / "mersar/costs/switching.py"
    other.write_text(other.read_text().replace("return ((new & ~old) <<", "return 5 + ((new & ~old) <<"))
    assert python(script, [tmp_path]).split() == ["6", "0"]


def test_a_rough_draw_is_within_its_slack_of_the_true_one():
    for sample in range(20_000):
        exact = normal(7, COMPARATOR_NOISE, sample, sample % 5)
        estimate, slack = rough_normal(np.uint64(sample_key(7, COMPARATOR_NOISE, sample)), sample % 5)
        assert abs(exact - estimate) <= slack
    assert np.sqrt(-2 * np.log(2.0**-53)) < LARGEST_NORMAL


def test_an_interrupt_of_the_loop_is_an_exception_and_no_crash():
    script = """
import signal, mersar
keys = {"search.tree": "tracking", "signal.kind": "uniform", "signal.samples": 10**9}
config = mersar.load_config(None, keys)
mersar.simulate(mersar.load_config(config, {"signal.samples": 10**5}), engine="fast")
signal.signal(signal.SIGALRM, lambda *_: signal.raise_signal(signal.SIGINT))
for attempt in range(60):
    try:
        signal.setitimer(signal.ITIMER_REAL, 0.01 + attempt / 7000)
        mersar.simulate(config, engine="fast", keep_samples=False)
    except KeyboardInterrupt:
        print("stopped")
"""
    assert python(script, [PACKAGE.parent]).split() == ["stopped"] * 60


@pytest.mark.parametrize(
    "call", ["build_tree(weights, 'optimal')", "prune(tree, weights, 7)", "next(open_source(noise).chunks())"]
)
def test_an_interrupt_of_a_call_that_passes_python_objects_is_a_keyboard_interrupt(call):
    script = f"""
import signal, numpy as np
from mersar import build_tree, load_config
from mersar.run.prepare import open_source
from mersar.search.compact import prune
weights = np.random.default_rng(1).random(4096)
tree = build_tree(weights)
noise = load_config({{'signal.samples': 9}})
{call}
signal.signal(signal.SIGALRM, lambda *_: signal.raise_signal(signal.SIGINT))
for attempt in range(100):
    try:
        signal.setitimer(signal.ITIMER_REAL, 0.002 + attempt / 30000)
        while True:
            {call}
    except KeyboardInterrupt:
        print("stopped")
"""
    assert python(script, [PACKAGE.parent]).split() == ["stopped"] * 100


def test_compiling_is_announced_once_and_a_missing_cache_names_its_remedy(tmp_path):
    shutil.copytree(PACKAGE, tmp_path / "mersar", ignore=shutil.ignore_patterns("__pycache__"))
    script = """
import logging, sys
logging.basicConfig(stream=sys.stdout, level=logging.INFO)
import mersar
mersar.build_tree([1, 1, 2, 4])
"""
    assert python(script, [tmp_path], PYTHONDONTWRITEBYTECODE="1").count("up to a minute") == 1
    assert python(script, [tmp_path], PYTHONDONTWRITEBYTECODE="1") == ""
    # A file in a folder's place cannot be written to, even by root.
    for folder in [path.parent for path in (tmp_path / "mersar").rglob("__init__.py")]:
        shutil.rmtree(folder / "__pycache__", ignore_errors=True)
        (folder / "__pycache__").touch()
    blocked = str(tmp_path / "mersar/__pycache__")
    assert "NUMBA_CACHE_DIR" in python(script, [tmp_path], HOME=blocked, XDG_CACHE_HOME=blocked)
