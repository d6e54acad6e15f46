import dataclasses
import itertools
import os
import re
import shutil
import subprocess
import sys
from html.parser import HTMLParser

import matplotlib
import numpy as np
import pytest

import mersar
from mersar.api.size import size
from mersar.api.sweep import sweep
from mersar.explore.sweep import Sweep
from mersar.explore.sweep.trade_offs import TradeOffs
from mersar.report.writing import write_report

TRAINED = {"adc.bits": 8, "search.start": "trained", "dsp.adapt": False}
RATIO, DEPTH = "adc.clocks_per_sample", "buffer.depth"
AWKWARD = "_<b>R&D $x^$ 波形"


class Page(HTMLParser):
    """What a browser would find in a report."""

    def __init__(self, path):
        super().__init__()
        self.source = path.read_text(encoding="utf-8")
        self.tags, self.attributes, self.texts, self._open = [], [], {}, []
        self.feed(self.source)
        self.answer = self.texts["h1"]
        self.text = " ".join(self.texts["main"].split())

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.attributes += attributes
        self._open.append(tag)

    def handle_endtag(self, tag):
        while self._open.pop() != tag:
            pass

    def handle_data(self, data):
        for tag in set(self._open):
            self.texts[tag] = self.texts.get(tag, "") + data


@pytest.fixture
def report(tmp_path):
    """Writes a page, and checks what holds for every one."""

    def write(result):
        write_report(tmp_path, result)
        page = Page(tmp_path / "report.html")
        assert len(page.source.encode()) < 2_000_000
        assert not {"script", "b"} & set(page.tags)
        assert not re.search(r"https?:|@import|url\((?!#)", page.source)
        ids = [value for name, value in page.attributes if name == "id"]
        assert len(ids) == len(set(ids))
        for name, value in page.attributes:
            if name.endswith(("href", "src")):
                assert value.startswith("data:") or value[1:] in ids
        assert not re.search(r"\b(nan|inf|None)\b", page.text)
        return page

    return write


def run(keys, **options):
    return mersar.simulate(mersar.load_config(None, keys), engine="fast", **options)


def swept(keys, over):
    return sweep(mersar.load_config(None, {"signal.samples": 2000} | keys), over, jobs=1)


@pytest.fixture(scope="module")
def grid():
    return swept(TRAINED, {DEPTH: [0, 1, 2, 4, 8, 16, 4000], RATIO: [4, 5, "11/2", 6, 7, 8, 9]})


def test_an_arrays_report_lists_no_generator(tmp_path):
    mersar.simulate({"adc.bits": 4}, signal=[0.1, 0.5, 0.2], out=tmp_path, trace="none")
    listed = set(re.findall(r"<span>(\w+) =</span>", (tmp_path / "report.html").read_text()))
    assert listed & {"kind", "samples"} == {"samples"}


def test_a_report_lists_only_the_keys_that_apply(tmp_path):
    (tmp_path / "scope.csv").write_text("volts\n" + "".join(f"{n % 17 / 7}\n" for n in range(99)))
    run({"signal.file": tmp_path / "scope.csv", "search.tree": "window"}, out=tmp_path / "out", trace="none")
    listed = set(re.findall(r"<span>(\w+) =</span>", (tmp_path / "out/report.html").read_text()))
    assert listed >= {"file", "bits", "window_bits", "depth"}
    assert not listed & {"kind", "qam", "banks", "adapt", "fifo_depth"}


def test_a_run_leads_with_its_answer(tmp_path):
    # The example of the timing rules: 14 comparisons for 6 codes, and 2 of 8 samples dropped.
    keys = TRAINED | {"adc.bits": 2, RATIO: 1.5, DEPTH: 2, "search.weights": [1, 1, 2, 4]}
    result = run(
        keys | {"signal.scale": "codes"}, signal=[3, 0, 1, 0, 2, 3, 3, 1], out=tmp_path, trace="none"
    )
    page = Page(tmp_path / "report.html")
    assert "16.7 % more comparisons" in page.answer
    assert "drops 2 of 8 samples" in page.answer
    assert "clock is 25.0 % slower" in page.text
    assert page.tags.count("svg") == 6
    assert result.summary["warnings"][0] in page.text
    assert "clocks_per_sample = 1.5" in page.text
    assert "Illustrative defaults" in page.text
    for label in (
        "Code (LSB)",
        "Time (samples)",
        "Latency (clocks)",
        "Occupancy (cells)",
        "fJ, with default costs",
    ):
        assert label in page.texts["svg"]


@pytest.mark.parametrize(
    ("keys", "phrase"),
    [
        ({"adc.bits": 1, "signal.samples": 1}, "as many comparisons"),
        ({"search.tree": "tracking", "buffer.when_full": "hurry", RATIO: 9}, "Code error over time"),
        ({"search.nodes": 7, "search.predict": "previous"}, "tree of 7 nodes on differences"),
        ({"adc.bits": 16, "search.predict": "previous"}, "Difference from the last code"),
        ({"signal.frame": 64, "signal.samples": 64, "warmup": 32}, "No sample was converted"),
        (TRAINED | {"signal.frame": 16, RATIO: 5}, "deadlines."),
        (TRAINED | {"comparator.noise_lsb": 1}, "codes wrong."),
        (TRAINED | {RATIO: 4, DEPTH: 20_000}, "It cannot keep up with a continuous stream."),
        (TRAINED | {"adc.bits": 16, "search.weights": np.linspace(1, 2, 1 << 16)}, "65,536 in all"),
    ],
    ids=["one sample", "hurry", "compact", "16 bits", "nothing", "frames", "noise", "behind", "weights"],
)
def test_corners_of_a_run(report, keys, phrase):
    assert phrase in report(run(keys)).text


def test_energy_rests_on_defaults_until_every_coefficient_is_given(report):
    own = {f"energy.{key}": 0 for key, _ in mersar.load_config().energy}
    assert "default costs" not in report(run(own | {"energy.dac_unit_fj": 1})).text
    del own["energy.logic_fj"]
    assert "logic_fj 2,061 Default: IHP 130 nm tree_read_fj 0 Yours" in " ".join(
        report(run(own)).text.split()
    )
    assert "memory in SRAM: logic_fj, the area." in report(run(own)).text


def test_a_page_does_not_depend_on_matplotlibs_settings_and_leaves_them_alone(report):
    result = run({})
    first = report(result).source
    with matplotlib.rc_context({"font.size": 20, "text.usetex": True, "svg.image_inline": False}):
        assert report(result).source == first
        assert matplotlib.rcParams["font.size"] == 20


def test_matplotlib_is_imported_late_and_pyplot_never(tmp_path):
    script = (
        "import sys, mersar; result = mersar.simulate(engine='fast'); assert 'matplotlib' not in sys.modules;"
        "mersar.simulate(engine='fast', out='.', trace='none'); assert 'matplotlib.pyplot' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=True)


@pytest.mark.filterwarnings("error")
def test_names_stay_text(report, tmp_path):
    capture = tmp_path / f"{AWKWARD}.csv"
    lines = [f"{AWKWARD},other", *(f"{i % 7},{i % 5}" for i in range(100))]
    capture.write_text("\n".join(lines), encoding="utf-8")
    assert capture.name in report(run({"signal.file": capture, "signal.channel": AWKWARD})).texts["dd"]
    page = report(
        swept(
            {"signal.file": capture, "signal.samples": None},
            {"signal.channel": [AWKWARD, "other"], DEPTH: [1, 2]},
        )
    )
    assert AWKWARD in page.texts["td"]
    assert AWKWARD in page.texts["svg"]


@pytest.mark.parametrize(
    ("keys", "target", "labels"),
    [
        ({RATIO: 6}, 1e-30, ["Exact", "Target: 1e-30"]),
        ({RATIO: 6}, 0, ["95% interval", "No drop", "Target: 0"]),
        ({RATIO: 4}, 1e-6, ["This platform: none"]),
        ({RATIO: 30}, 1e-6, ["No drop", "Depth: 1"]),
    ],
    ids=["exact", "simulated", "no depth", "no loss"],
)
def test_a_sizing(report, keys, target, labels):
    sizing = size(mersar.load_config(None, TRAINED | keys), target)
    page = report(sizing)
    assert page.answer == sizing.summary["answer"]
    assert [label for label in labels if label not in page.texts["svg"]] == []


def test_the_best_trade_offs_are_those_that_nothing_beats(grid):
    def costs(row):
        return {"11/2": 5.5}.get(row[RATIO], row[RATIO]), row[DEPTH]

    # At 4 clocks per sample 4000 cells drop nothing, but only because the signal ends.
    lossless = [costs(row) for row in grid.rows if row["loss"] == 0]
    assert (4, 4000) in lossless
    clean = [point for point in lossless if point[0] > 4]
    best = [a for a in clean if not any(b != a and b[0] <= a[0] and b[1] <= a[1] for b in clean)]
    assert len(best) > 2
    assert [costs(row) for row in TradeOffs(grid.keys, grid.rows).best] == sorted(best)


def test_a_sweep_names_its_trade_offs_and_its_failures(report, grid):
    page, best = report(grid), TradeOffs(grid.keys, grid.rows).best
    assert f"from 5 clocks per sample with {best[0][DEPTH]} cells to" in page.answer
    assert "7 points failed, such as buffer.depth = 0" in page.text
    assert "No result" in page.texts["svg"]


def test_points_compete_only_on_the_same_problem():
    result = swept(TRAINED | {RATIO: 10}, {"adc.bits": [6, 12], DEPTH: [1, 2, 4, 8]})
    found = TradeOffs(result.keys, result.rows)
    assert [row["adc.bits"] for row in found.best] == [6, 12]
    assert found.best[0][DEPTH] < found.best[1][DEPTH]


@pytest.mark.parametrize(
    ("over", "phrase"),
    [
        ({DEPTH: [16]}, "Of 1 point, 1 keeps up with no drop, and the best is buffer.depth = 16."),
        ({"signal.kind": ["gaussian", "mixture"]}, "at signal.kind = mixture."),
        ({RATIO: [2, 3]}, "Every point that ran drops samples"),
        ({"seed": [1, 2], "dsp.adapt": [True, False], DEPTH: "1:4:1", RATIO: "6:9:1"}, "worst case of seed"),
    ],
    ids=["one point", "text", "all drop", "four keys"],
)
def test_shapes_of_a_sweep(report, over, phrase):
    assert phrase in report(swept(TRAINED, over)).text


def test_a_sweep_in_which_every_point_failed(report, grid):
    failed = dataclasses.replace(grid, rows=[row for row in grid.rows if row["error"]])
    assert report(failed).answer == "Every point failed."


@pytest.mark.parametrize("shape", [(100, 100), (10_000, 1)])
def test_ten_thousand_points_make_a_small_page(report, grid, shape):
    random, rows = np.random.default_rng(1), []
    for depth, ratio in itertools.product(range(1, shape[0] + 1), range(6, shape[1] + 6)):
        loss = random.choice([0, random.random()])
        noise = {
            "loss": loss,
            "dropped": loss,
            "clock_savings": random.random(),
            "energy_fj": random.random(),
        }
        rows.append(grid.rows[-1] | {DEPTH: depth, RATIO: ratio} | noise)
    assert "The first 100 of 10,000" in report(Sweep(grid.config, grid.keys, rows)).text


@pytest.mark.skipif(not shutil.which("chromium"), reason="Chromium is not installed")
def test_in_a_narrow_browser_nothing_overflows_and_axis_text_is_readable(tmp_path, grid):
    results = [run({}), size(mersar.load_config(None, TRAINED), 0), grid]
    for index, result in enumerate(results):
        (tmp_path / str(index)).mkdir()
        write_report(tmp_path / str(index), result)
    frames = "".join(f'<iframe src="{index}/report.html" width="390"></iframe>' for index in range(3))
    script = """onload = () => { document.title = [...document.querySelectorAll("iframe")].map(frame => {
        const page = frame.contentDocument, root = page.documentElement;
        const sizes = [...page.querySelectorAll("svg text")].map(text => parseFloat(
            getComputedStyle(text).fontSize) * text.ownerSVGElement.getScreenCTM().a);
        return `${root.scrollWidth - root.clientWidth} ${Math.min(...sizes)}`; }).join(" "); }"""
    (tmp_path / "all.html").write_text(f"{frames}<script>{script}</script>")
    flags = "headless disable-gpu disable-quic no-first-run disable-background-networking disable-sync"
    flags += " disable-component-update hide-scrollbars allow-file-access-from-files dump-dom"
    flags += " no-sandbox" * (hasattr(os, "geteuid") and os.geteuid() == 0)
    command = [
        "chromium",
        *(f"--{flag}" for flag in flags.split()),
        f"--user-data-dir={tmp_path / 'profile'}",
    ]
    shown = subprocess.run(
        [*command, (tmp_path / "all.html").as_uri()], capture_output=True, text=True, timeout=120, check=True
    )
    figures = [float(figure) for figure in re.search("<title>(.*)</title>", shown.stdout)[1].split()]
    assert figures[::2] == [0, 0, 0]
    assert all(10 <= pixels < 20 for pixels in figures[1::2])
