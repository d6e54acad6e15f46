"""The files that are made from the register map. `python tests/plugin/generated.py` rewrites them."""

import re
from pathlib import Path

from mersar.plugin.register_map import declared_header, register_header, register_rdl, register_tables

ROOT = Path(__file__).parents[2]


def texts():
    page = ROOT / "docs/do/systemc.md"
    tables = re.compile(r"^\| Offset \| Register .*?\n\n\| Register \| Bit .*?\n(?=\n)", re.M | re.S)
    before, after = tables.split(page.read_text())
    return {
        ROOT / "mersar/plugin/include/mersar_registers.h": register_header(),
        ROOT / "mersar/plugin/include/mersar/declared.h": declared_header(),
        ROOT / "mersar/plugin/mersar.rdl": register_rdl(),
        page: before + register_tables() + after,
    }


if __name__ == "__main__":
    for path, text in texts().items():
        path.write_text(text)
