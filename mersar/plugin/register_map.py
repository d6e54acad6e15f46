"""The host's register map as a C header, SystemRDL, a table for mersar.h and the manual's tables."""

from enum import IntEnum

from mersar.models.host_registers import FLAGS, IDENTITY, LATCHED, Flag, HostRegisters, Status
from mersar.plugin.fast.link import ARGUMENT, GREETING, Reply, Request, Source
from mersar.tlm.register import Register

_RIGHTS = {"": "0", "R": "readable", "W": "writable", "RW": "readable | writable"}
_TAKING_A_CODE = ("FIFO", "WINDOW")
_WITHOUT_RESET = ("DEPTH", "BITS", "NODES", "TREE", *_TAKING_A_CODE)
"""Their values depend on the platform or the signal."""


def _access(register: Register) -> str:
    return ("R" if register.read else "") + ("W" if register.write else "")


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


def register_rdl() -> str:
    """The text of mersar.rdl."""
    lines = [
        "// The registers of a mersar converter, in SystemRDL 2.0.",
        "// Written by `python tests/plugin/generated.py`: change the Python, not this.",
        "// TREE_NODES is the value of NODES, or 1 if that is 0. The default suits a full tree of 12 bits.",
        "addrmap mersar #(longint unsigned TREE_NODES = 4095) {",
        '    name = "mersar SAR ADC";',
        "    littleendian;",
    ]
    for name, register in HostRegisters.registers().items():
        # Arrays of registers, because an export to IP-XACT would leave out memories.
        size = {"TREE": "[2 * TREE_NODES]", "WINDOW": f"[{register.count}]"}.get(name, "")
        lines += ["", "    external reg {" if size or name in _TAKING_A_CODE else "    reg {"]
        lines += [f"        {line}" for line in (f'desc = "{register.doc}";', *_rdl_fields(name, register))]
        lines += [f"    }} {name}{size} @ {register.offset:#x};"]
    return "\n".join([*lines, "};", ""])


def _rdl_fields(name: str, register: Register) -> list[str]:
    if name in FLAGS:
        return [_rdl_flag(flag, _flag_properties(register, flag), flag.doc) for flag in FLAGS[name]]
    if register is HostRegisters.IRQ_MASK:
        flags = [flag for flag in Status if flag & register.mask]
        return [_rdl_flag(flag, _properties(register), f"STATUS.{flag.name} raises irq.") for flag in flags]
    reset = "" if name in _WITHOUT_RESET else f" = {register.reset:#x}"
    return [f"field {{ {_properties(register)} }} VALUE[31:0]{reset};"]


def _rdl_flag(flag: Flag, properties: str, doc: str) -> str:
    bit = flag.bit_length() - 1
    return f'field {{ {properties} desc = "{doc}"; }} {flag.name}[{bit}:{bit}] = 0;'


def _flag_properties(register: Register, flag: Flag) -> str:
    if register is not HostRegisters.STATUS:
        return _properties(register)
    return "sw = rw; hw = r; hwset; onwrite = woclr;" if flag in LATCHED else "sw = r; hw = w;"


def _properties(register: Register) -> str:
    special = {
        HostRegisters.ID: "sw = r; hw = na;",
        HostRegisters.FIFO: "sw = r; hw = w; onread = ruser;",
        HostRegisters.WINDOW: "sw = r; hw = w; onread = ruser;",
        HostRegisters.SWAP: "sw = w; hw = r; swmod;",
        HostRegisters.RESET: "sw = w; hw = r; singlepulse;",
    }
    return special.get(register, "sw = rw; hw = r;" if register.write else "sw = r; hw = w;")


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
        rights = _RIGHTS[_access(register)]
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
