"""The host's register map as a C header, as a table for mersar.h, and as the tables of the manual."""

from enum import IntEnum

from mersar.models.host_registers import FLAGS, IDENTITY, HostRegisters
from mersar.plugin.fast.link import ARGUMENT, GREETING, Reply, Request, Source
from mersar.tlm.register import Register


def _access(register: Register) -> str:
    return "R" * bool(register.read) + "W" * bool(register.write)


def register_header() -> str:
    """The text of mersar_registers.h."""
    lines = [
        "/* The registers of a mersar converter: offsets of 32-bit words. Written by `mersar tree --out`. */",
        "#ifndef MERSAR_REGISTERS_H",
        "#define MERSAR_REGISTERS_H",
        "",
        f"#define MERSAR_ID_VALUE {IDENTITY:#x}u",
    ]
    for name, register in HostRegisters.registers().items():
        lines += ["", f"/* {_access(register)}: {register.doc} */"]
        lines += [f"#define MERSAR_{name} {register.offset:#06x}u"]
        for flag in FLAGS.get(name, ()):
            lines += [f"/* {flag.doc} */", f"#define MERSAR_{name}_{flag.name} {flag.value:#04x}u"]
    return "\n".join([*lines, "", "#endif", ""])


def register_tables() -> str:
    lines = ["| Offset | Register | Access | Meaning |", "| --- | --- | --- | --- |"]
    for name, register in HostRegisters.registers().items():
        lines += [f"| `{register.offset:#06x}` | `{name}` | {_access(register)} | {register.doc} |"]
    lines += ["", "| Register | Bit | Flag | Meaning |", "| --- | --- | --- | --- |"]
    for name, flags in FLAGS.items():
        lines += [f"| `{name}` | {flag.bit_length() - 1} | `{flag.name}` | {flag.doc} |" for flag in flags]
    return "\n".join([*lines, ""])


def declared_header() -> str:
    """The text of include/mersar/declared.h."""
    singles = {
        register.offset: (name, register)
        for name, register in HostRegisters.registers().items()
        if register.count == 1
    }
    rows = []
    for offset in range(0, max(singles) + 4, 4):
        name, register = singles.get(offset, ("", Register(offset=offset, doc="", mask=0)))
        rights = " | ".join(["readable"] * bool(register.read) + ["writable"] * bool(register.write)) or "0"
        rows += [f"        {{{rights}, {register.reset:#x}, {register.mask:#x}}},  // {name or 'a gap'}"]
    lines = [
        "// What mersar.h shares with the Python side. Internal to mersar.h.",
        "// Written by `python tests/plugin/generated.py`: change the Python, not this.",
        "#pragma once",
        "",
        "#include <cstdint>",
        "",
        "namespace mersar {",
        "namespace detail {",
        "",
        f'constexpr const char* greeting = "{GREETING}";',
        f'constexpr const char* helper_argument = "{ARGUMENT}";',
        *(line for kind in (Request, Reply, Source) for line in _enum(kind)),
        "",
        "// A register is `locked` where the platform allows it no access.",
        "enum : unsigned { readable = 1, writable = 2, locked = 4 };",
        "",
        "struct declaration {",
        "    unsigned rights;",
        "    uint32_t reset, mask;",
        "};",
        "",
        f"constexpr uint64_t declared_words = {len(rows)}, map_end = {HostRegisters.WINDOW.end:#x};",
        "",
        "inline const declaration& declared(uint64_t address) {",
        "    static constexpr declaration words[declared_words] = {",
        *rows,
        "    };",
        "    return words[address / 4];",
        "}",
        "",
        "}  // namespace detail",
        "}  // namespace mersar",
    ]
    return "\n".join([*lines, ""])


def _enum(kind: type[IntEnum]) -> list[str]:
    members = [f"    {member.name.lower()} = {member.value}," for member in kind]
    return ["", f"enum class {kind.__name__.lower()} {{", *members, "};"]
