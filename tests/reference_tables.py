"""The tables that are generated from the code. `python tests/reference_tables.py` rewrites them."""

import json
import re
from pathlib import Path

from mersar.cli.arguments import parser
from mersar.config.file import keys
from mersar.config.keys import Config
from mersar.config.summary_keys import SUMMARY_KEYS
from mersar.platform.converter import BLOCKS

DOCS = Path(__file__).parents[1] / "docs"
KEY_NAMES = DOCS.parent / "mersar/explore/check/tables.json"


def table(header, rows):
    return "".join(f"| {' | '.join(row)} |\n" for row in (header, ["---"] * len(header), *rows))


def platform_keys():
    rows = []
    for key, field in keys():
        if field.description and not key.startswith(("signal.", "expect.")):
            choices = (
                re.findall(r"'([\w-]+)'", str(field.annotation)) if "Literal" in str(field.annotation) else []
            )
            listed = f" One of {', '.join(f'`{choice}`' for choice in choices)}." if choices else ""
            default = (
                "" if field.default is None or field.default_factory else f"`{json.dumps(field.default)}`"
            )
            rows.append([f"`{key}`", default, field.description + listed])
    return table(["Key", "Default", "Meaning"], rows)


def block_registers(name):
    block, base = BLOCKS[name]
    rows = [
        [
            f"`{base + register.offset:#x}`",
            f"`{title}`" + (f", {register.size} bytes a node" if register.count > 1 else ""),
            "r" * bool(register.read) + "w" * bool(register.write),
            register.doc,
        ]
        for title, register in block.registers().items()
    ]
    return table(["Address", "Register", "Access", "Meaning"], rows)


def flags(name):
    command = parser()._subparsers._group_actions[0].choices[name]
    rows = [
        [f"`{' '.join([', '.join(action.option_strings), action.metavar or '']).strip()}`", action.help]
        for action in command._actions
        if action.dest not in ("help", "json", "set", "input", "platform")
    ]
    return table(["Argument", "Meaning"], rows)


TABLES = {
    "platform keys": platform_keys,
    "summary keys": lambda: table(
        ["Key", "Meaning"], ([f"`{key}`", doc] for key, doc in SUMMARY_KEYS.items())
    ),
    "registers": block_registers,
    "flags": flags,
}


def refreshed(text):
    def fill(match):
        return f"{match[1]}\n{TABLES[match[2]](*match[3].split())}<!-- end -->"

    return re.sub(rf"(<!-- ({'|'.join(TABLES)})(.*?) -->).*?<!-- end -->", fill, text, flags=re.S)


def key_names():
    """For the pytest plugin, which must know the keys without importing pydantic."""
    tables = {
        name: list(field.annotation.model_fields)
        for name, field in Config.model_fields.items()
        if hasattr(field.annotation, "model_fields")
    }
    return "{\n" + ",\n".join(f'  "{name}": {json.dumps(keys)}' for name, keys in tables.items()) + "\n}\n"


if __name__ == "__main__":
    KEY_NAMES.write_text(key_names())
    for page in DOCS.rglob("*.md"):
        if (text := refreshed(page.read_text())) != page.read_text():
            page.write_text(text)
