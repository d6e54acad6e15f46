"""Process files, the shipped processes, and the figures between the measured sizes."""

import itertools
import json
import os
import shutil
from pathlib import Path

import pytest

import mersar
from mersar.costs import hardware
from mersar.costs.figures import Design, shipped
from mersar.costs.process_file import FORMAT_VERSION, read_process, to_toml
from mersar.wording.costs import cost_line

SHIPPED = Path(mersar.__file__).parent / "costs/process"
RELEASED = Path(__file__).parents[1] / "released"
SAMPLE = RELEASED / "process-1/process.toml"
FULL_TREE = {"search.start": "trained", "dsp.adapt": False}
WINDOW = {"search.tree": "window", "buffer.depth": 1}


def platform(keys):
    return mersar.load_config(None, {"signal.samples": 500} | keys)


def summary(keys):
    return mersar.simulate(platform(keys), engine="fast").summary


@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
def test_a_released_process_file_still_gives_its_figures(version):
    folder = RELEASED / f"process-{version}"
    for case in json.loads((folder / "figures.json").read_text()):
        config = platform(case["keys"] | {"process.file": folder / "process.toml"})
        logic, memory = hardware.logic_of(config), hardware.memory_of(config)
        figures = [logic.clock_fj, logic.leakage_nw, logic.area_um2, memory.read_pj, hardware.loop_ns(config)]
        assert figures == pytest.approx(case["fj_nw_um2_pj_ns"])


@pytest.mark.parametrize("name", ["ihp130", "sky130"])
def test_a_shipped_process_is_an_ordinary_process_file(name):
    path = SHIPPED / f"{name}.toml"
    assert to_toml(read_process(path)) == path.read_text()
    by_name, by_file = (
        summary(FULL_TREE | {"process.name": name}),
        summary(FULL_TREE | {"process.file": path}),
    )
    assert by_name | {"process": ""} == by_file | {"process": ""}


def test_ihp_keeps_the_figures_that_were_released():
    ihp = shipped("ihp130")
    assert ihp.controller(Design(), 12)[:3] == (653, 12.6, 1123)
    assert ihp.controller(Design("tracking", "previous"), 12)[:3] == (4490, 127.7, 10_685)
    assert ihp.controller(Design("full", "previous", "exact"), 16)[:3] == (12_685, 187.9, 15_778)
    assert ihp.memory(31, 24)[:4] == pytest.approx((0.92, 4.261, 462.8, 43_349))


def test_an_edited_file_is_read_anew(tmp_path):
    path = Path(shutil.copy(SAMPLE, tmp_path))
    config, stamp, title = platform({"process.file": path}), path.stat(), read_process(path).title
    assert hardware.process_title(config) == title
    path.write_text(path.read_text().replace(title, title.upper()))
    os.utime(path, ns=(stamp.st_atime_ns, stamp.st_mtime_ns))
    assert hardware.process_title(config) == title.upper() != title


@pytest.mark.parametrize(
    ("old", "new", "facts"),
    [
        ("format_version = 1", "format_version = 2", "format_version = 2.*release"),
        ("format_version = 1", "", "format_version is missing.*mersar process"),
        ("format_version = 1", "library (cells) {", "not a process file.*line 1"),
        ("clock_fj = ", "clock_fj = -", "controllers, row 1, clock_fj = -.*mersar process"),
        ("clock_fj = ", "clock_fj = nan, x = ", "row 1, clock_fj = nan: must be a finite"),
        ("read_ns", "delay_ns", "flip_flops, row 1, read_ns is missing"),
        ("title", "sram = 3\ntitle", "sram = 3"),
        ('title = "', 'title = "\\u001b', "title"),
        ("bits = 12", "bits = 8", "2 rows for"),
        ('"full"', '"other"', "search = 'other': must be one of binary"),
        ('"full",', '"full", limited = true,', 'no figures for the full controller.*"none".*mersar process'),
    ],
)
def test_a_faulty_process_file_is_refused_by_name(old, new, facts, tmp_path):
    (tmp_path / "mine.toml").write_text(SAMPLE.read_text().replace(old, new))
    with pytest.raises(mersar.InputError, match=f"mine.toml.*{facts}"):
        summary({"process.file": tmp_path / "mine.toml"})


def test_a_report_repeats_the_files_notes_and_a_run_warns_of_an_idle_name(tmp_path):
    keys = {"process.file": SAMPLE, "process.name": "sky130", "signal.samples": 9}
    (warning,) = mersar.simulate(keys | WINDOW, out=tmp_path, trace="none").summary["warnings"]
    assert "process.name has no effect" in warning
    assert read_process(SAMPLE).notes[0] in (tmp_path / "report.html").read_text()
    comparison = mersar.compare(keys | {"adc.bits": 3}, goal="area")
    assert read_process(SAMPLE).notes[0] in str(comparison)


def test_a_sweep_runs_its_points_again_once_the_file_is_edited(tmp_path):
    (path := tmp_path / "mine.toml").write_text(SAMPLE.read_text())

    def swept():
        keys = WINDOW | {"process.file": path, "signal.samples": 50}
        return mersar.sweep(keys, {"seed": [1, 2]}, out=tmp_path / "out", jobs=1)

    first, again = swept(), swept()
    path.write_text(SAMPLE.read_text().replace("clock_fj = ", "clock_fj = 1"))
    edited = swept()
    assert (again.resumed, edited.resumed) == (2, 0)
    assert edited.rows[0]["energy_fj"] > first.rows[0]["energy_fj"]


def test_a_process_file_from_windows_reads_the_same(tmp_path):
    (tmp_path / "mine.toml").write_text(SAMPLE.read_text(), encoding="utf-8-sig", newline="\r\n")
    assert read_process(tmp_path / "mine.toml") == read_process(SAMPLE)


def test_each_scale_acts_on_its_own_figures_in_both_converters():
    def figures(keys):
        config = platform(FULL_TREE | keys)
        ours, theirs, bank = (
            hardware.logic_of(config),
            hardware.conventional_logic(config),
            hardware.memory_of(config),
        )
        return {
            "energy": [ours.clock_fj, theirs.clock_fj, bank.read_pj, bank.write_pj],
            "leakage": [ours.leakage_nw, theirs.leakage_nw, bank.leakage_nw],
            "delay": [hardware.loop_ns(config), hardware.conventional_loop_ns(config)],
            "area": [ours.area_um2, theirs.area_um2, bank.area_um2],
        }

    usual = figures({})
    for name in ("energy", "leakage", "delay"):
        scaled = usual | {name: pytest.approx([figure / 4 for figure in usual[name]])}
        assert figures({f"process.{name}_scale": 0.25}) == scaled
        assert f"{name} x 0.25" in summary({f"process.{name}_scale": 0.25})["process"]


def test_a_scale_leaves_a_stated_cost_alone():
    stated = WINDOW | {"energy.logic_fj": 100}
    assert summary(stated | {"process.energy_scale": 0})["energy_fj"] == summary(stated)["energy_fj"]


def test_a_trees_loop_includes_the_read_of_a_node():
    small, large = (platform(FULL_TREE | {"search.nodes": nodes}) for nodes in (7, 2000))
    for config in (small, large):
        assert hardware.loop_ns(config) >= hardware.logic_of(config).loop_ns
    assert hardware.loop_ns(large) > hardware.loop_ns(small) > hardware.memory_of(small).read_ns > 0
    assert (
        hardware.loop_ns(large) == hardware.logic_of(large).read_loop_ns + hardware.memory_of(large).read_ns
    )


def test_without_sram_a_large_memory_is_flip_flops_and_the_run_says_so():
    sky130 = FULL_TREE | {"process.name": "sky130"}
    assert hardware.memory_of(platform(sky130)).kind == "flip-flops"
    text = " ".join(str(mersar.simulate(platform(sky130), engine="fast")).split())
    assert all(fact in text for fact in ("SKY130", "flip-flops", "no SRAM"))
    assert "no SRAM" not in cost_line(platform(sky130 | {"search.nodes": 31}))
    assert "no SRAM" not in cost_line(platform(FULL_TREE))


@pytest.mark.parametrize(
    ("words", "bits"), [(3, 9), (255, 30), (257, 26), (1023, 32), (8190, 42), (65_535, 50)]
)
def test_the_sram_is_the_smallest_by_brute_force(words, bits):
    arrays = [
        (-(-words // depth) * list(row), row)
        for depth, alike in itertools.groupby(read_process(SHIPPED / "ihp130.toml").sram, lambda m: m.words)
        for kinds in [list(alike)]
        for count in range(1, 8)
        for row in itertools.combinations_with_replacement(kinds, count)
        if sum(macro.bits for macro in row) >= bits
    ]
    macros, row = min(arrays, key=lambda array: sum(macro.area_um2 for macro in array[0]))
    bank = shipped("ihp130").sram(words, bits)
    assert bank.area_um2 == pytest.approx(sum(macro.area_um2 for macro in macros))
    assert bank.leakage_nw == pytest.approx(sum(macro.leakage_nw for macro in macros))
    assert bank.read_pj == pytest.approx(sum(macro.read_pj for macro in row))


@pytest.mark.parametrize("name", ["ihp130", "sky130"])
def test_each_window_that_was_measured_is_charged_its_own_row(name):
    timings = {"no": {}} | {
        hurry: {"buffer.when_full": "hurry", "adc.clocks_per_sample": ratio}
        for hurry, ratio in (("cut", 5), ("exact", 20))
    }
    rows = [row for row in read_process(SHIPPED / f"{name}.toml").controllers if row.search == "window"]
    assert len({row.area_um2 for row in rows}) > len(rows) / 2
    for row in rows:
        search = {"predict": row.predict, "window_bits": row.window_bits, "tree": "window"}
        if row.limited:
            search["max_depth"] = row.bits + 1
        config = platform({"process.name": name, "search": search, "adc.bits": row.bits} | timings[row.hurry])
        logic = hardware.logic_of(config)
        assert logic[:3] == (row.clock_fj, row.leakage_nw, row.area_um2)
        assert (
            logic.loop_ns >= row.loop_ns if row.hurry != "no" or row.limited else logic.loop_ns == row.loop_ns
        )


def test_a_depth_limit_costs_logic_only_if_it_binds():
    free, loose, tight = (
        hardware.logic_of(platform(WINDOW | {"search.max_depth": most})) for most in (None, 23, 22)
    )
    assert free == loose
    assert tight.area_um2 > 1.3 * free.area_um2


@pytest.mark.parametrize("bits", [2, 5, 11, 12, 15])
def test_the_widest_window_about_mid_scale_costs_what_the_binary_search_does(bits):
    config = platform(WINDOW | {"search.predict": "none", "search.window_bits": bits - 2, "adc.bits": bits})
    assert hardware.logic_of(config)[:3] == pytest.approx(hardware.conventional_logic(config)[:3], rel=0.05)
