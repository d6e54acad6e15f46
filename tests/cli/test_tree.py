import json
import subprocess

import pytest

import mersar
from mersar.cli import main

EXAMPLE = ["--set", "adc.bits=2", "--set", "search.weights=[1,1,2,4]"]


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_it_prints_the_papers_example(capsys):
    assert main(["tree", *EXAMPLE]) == 0
    assert "Mean 1.75 comparisons" in capsys.readouterr().out
    main(["tree", *EXAMPLE, "--json"])
    assert json.loads(capsys.readouterr().out)["depths"] == [3, 3, 2, 1]


@pytest.mark.parametrize("predict", ["none", "previous"])
@pytest.mark.parametrize("name", ["tree.hex", "tree.h", "tree.json"])
def test_an_export_loads_as_the_first_tree_also_after_windows_saved_it(tmp_path, name, predict):
    main(["tree", "--set", "adc.bits=7", "--set", f"search.predict={predict}", "--out", "t"])
    path = tmp_path / "t" / name
    path.write_bytes(path.read_text().replace("\n", "\r\n").encode("utf-16"))
    config = mersar.load_config(None, {"adc.bits": 7, "search.predict": predict})
    loaded, trained = (
        mersar.simulate(mersar.load_config(config, keys), engine="fast").summary
        for keys in ({"search.image": path}, {"search.start": "trained"})
    )
    assert loaded == trained
    assert loaded["mean_comparisons"] < 5.5


def test_addresses_and_underscores_of_readmemh_are_read(tmp_path, capsys):
    (tmp_path / "t.hex").write_text("@0\n00000300_00180003\n20000280002\n@02 0000018000080001\n")
    main(["tree", "--set", "adc.bits=2", "--set", "search.image=t.hex", "--json"])
    assert json.loads(capsys.readouterr().out)["depths"] == [3, 3, 2, 1]


@pytest.mark.usefixtures("systemc")
def test_a_c_compiler_reads_the_same_words_as_the_hex_file(tmp_path):
    main(["tree", "--set", "adc.bits=5", "--out", "."])
    (tmp_path / "dump.c").write_text(
        '#include <stdio.h>\n#include "tree.h"\n#include "mersar_registers.h"\nint main(void) {\n'
        "for (int i = 0; i < MERSAR_TREE_NODES; i++)\n"
        'printf("%016llx\\n", (unsigned long long)mersar_tree[i]);\n}\n'
    )
    subprocess.run(["gcc", "-std=c99", "-Wall", "-Werror", "dump.c", "-o", "dump"], check=True)
    assert (
        subprocess.check_output("./dump", text=True).split()
        == (tmp_path / "tree.hex").read_text().splitlines()[1:]
    )


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "has 0 nodes"),
        ("0000030000180003\n0000020000280002\n", "has 2 nodes, but adc.bits = 2 needs 3"),
        ("0000030000180003\nzz\n", "line 2: 'zz'"),
        ("0000030000080003\n0000020000280002\n0000018000080001\n", "not a search tree: node 0"),
        ("1000030000180003\n", "holds differences"),
        ("@1\n0000030000180003\n", "line 1: '@1'"),
        ('{"words": [1, 2, 3]}', "list of hexadecimal"),
        ('{"format_version": 3, "words": []}', "later release"),
    ],
)
def test_a_bad_image_is_refused(tmp_path, capsys, content, message):
    (tmp_path / "t.hex").write_text(content)
    assert main(["run", "--set", "adc.bits=2", "--set", "search.image=t.hex"]) == 2
    assert message in capsys.readouterr().err
