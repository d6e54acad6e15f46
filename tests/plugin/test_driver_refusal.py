"""The driver on a bus that refuses the tree's writes without a word, as with an adapting DSP."""

import subprocess

from mersar.plugin.native import INCLUDE

FIRMWARE = """
#include <mersar_driver.h>
static uint32_t get(void* unused, uint32_t offset) { return offset == MERSAR_NODES; }
static void put(void* unused, uint32_t offset, uint32_t word) {}
int main(void) {
    const mersar_driver adc = {get, put, 0};
    const uint64_t node = 0;
    return mersar_load_tree(&adc, &node, 1);
}
"""


def test_a_load_that_was_not_taken_is_reported(systemc, tmp_path):
    (tmp_path / "main.c").write_text(FIRMWARE)
    subprocess.run(["gcc", "-std=c99", f"-I{INCLUDE}", "main.c", "-o", "main"], cwd=tmp_path, check=True)
    assert subprocess.run([tmp_path / "main"]).returncode == 0
