import re
import subprocess
from pathlib import Path

import pytest

from mersar import InputError
from mersar.explore.check.traces import copy_trace, first_difference

TRACES = Path(__file__).parents[2] / "traces"
GOLDEN = """$timescale 1 ns $end
$scope module adc $end
$var wire 4 ! code $end
$var wire 1 " done $end
$var real 64 # level $end
$var string 1 $ state $end
$upscope $end
$enddefinitions $end
#0
b0 !
0"
r0.1 #
sidle $
#100
b101 !
1"
#200
0"
r2.5 #
sload $
#300
"""
RESPELT = """$date 1 März $end $comment from another tool $end
$timescale
  100ps
$end
$scope module adc $end $var string 1 s state $end $var real 1 l level $end
$var reg 1 d done $end $var wire 8 c code [7:0] $end $upscope $end $enddefinitions $end
$dumpvars sidle s r1.0000000000000001e-01 l b0 d b00000000 c $end
#500 0d b0 c
#1000 b1111 c 1d
#1000 b00000101 c
#2000 sload s R2.50 l 0d"""


@pytest.fixture
def compare(tmp_path):
    def compare(text, encoding="utf-8"):
        (tmp_path / "golden.vcd").write_bytes(text.encode(encoding))
        (tmp_path / "actual.vcd").write_text(GOLDEN)
        difference = first_difference(tmp_path / "golden.vcd", tmp_path / "actual.vcd")
        return difference and difference.text

    return compare


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", " \t\n\n"])
def test_spelling_does_not_matter(compare, encoding, line_end):
    assert compare(RESPELT.replace("\n", line_end), encoding) is None


@pytest.mark.parametrize(
    ("old", "new", "text"),
    [
        ("b101 !", "b100 !", "at 100 ns, adc.code is 5, not 4"),
        ("b101 !", "bxxxx !", "at 100 ns, adc.code is 5, not x"),
        ("#100", "#99", "at 99 ns, adc.code is 0, not 5 (also adc.done)"),
        ("#100", "#101", "at 100 ns, adc.code is 5, not 0 (also adc.done)"),
        ("r2.5", "r2.50001", "at 200 ns, adc.level is 2.5, not 2.50001"),
        ("sload", "sidle", "at 200 ns, adc.state is load, not idle"),
        ("1 ns", "1 ps", "at 0.1 ns, adc.code is 0, not 5 (also adc.done)"),
        ("b0 !\n", "", "at 0 ns, adc.code is 0, not x"),
        ("#300", '#400 1"', "at 400 ns, adc.done is 0, not 1"),
        (
            '#200\n0"\nr2.5 #\nsload $\n#300',
            "",
            "at 200 ns, adc.done is 0, not 1 (also adc.level, adc.state)",
        ),
        ("$upscope", "$var wire 1 % irq $end $upscope", "only the golden trace has adc.irq"),
        ('$var wire 1 " done $end', "", "the golden trace lacks adc.done"),
    ],
)
def test_meaning_does(compare, old, new, text):
    assert compare(GOLDEN.replace(old, new)) == text


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("", "it ends before"),
        ("\0\1\2", "it is not text"),
        ("version https", "line 1: confused"),
        (GOLDEN.replace("#100", "<<<<<<< HEAD"), "line 14: "),
        (GOLDEN.replace("b101 !", "b101 ?"), "line 15: no $var declares the code '?'"),
        (GOLDEN.replace("#300", "#150"), "line 21: time goes back"),
        (GOLDEN.partition("\n")[2], "it has no $timescale"),
    ],
)
def test_a_damaged_golden_is_an_error(compare, text, reason):
    with pytest.raises(InputError, match=re.escape(f"golden.vcd is not a VCD trace: {reason}")):
        compare(text)


@pytest.mark.usefixtures("gtkwave")
def test_a_trace_rewritten_by_gtkwave_is_the_same(tmp_path):
    golden = TRACES / "overflow.vcd"
    subprocess.run(["vcd2fst", golden, tmp_path / "t.fst"], check=True, capture_output=True)
    subprocess.run(["fst2vcd", "-o", tmp_path / "t.vcd", tmp_path / "t.fst"], check=True)
    assert (tmp_path / "t.vcd").read_bytes() != golden.read_bytes()
    assert first_difference(tmp_path / "t.vcd", golden) is None


@pytest.mark.usefixtures("gtkwave")
def test_gtkwave_puts_the_marker_on_the_difference_in_any_timescale_and_width(tmp_path):
    text = (TRACES / "paper.vcd").read_text().replace("1 ns", "100 ps")
    text = re.sub(r"wire \d+ (\S+ level)", r"wire 7 \1", text)
    (tmp_path / "golden.vcd").write_text(re.sub(r"(?m)^#\d+$", r"\g<0>0", text))
    target = tmp_path / "left" / "expected.vcd"
    save = copy_trace(tmp_path / "golden.vcd", target, layout=TRACES / "paper.vcd", marker_fs=4 * 10**9)
    script = tmp_path / "ask.tcl"
    script.write_text(
        'puts "seen [gtkwave::getMarker] [gtkwave::getTimeDimension] [gtkwave::getDisplayedSignals]"\n'
        "gtkwave::/File/Quit\n"
    )
    command = ["xvfb-run", "-a", "gtkwave", "-S", script, save]
    output = subprocess.run(command, capture_output=True, text=True, timeout=60, check=True).stdout
    assert re.search(r"seen 4000000 p .*level\[6:0\]", output)
