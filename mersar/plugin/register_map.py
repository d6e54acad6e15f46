"""The host's register map as a C header and as the tables of docs/do/systemc.md."""

from mersar.models.host_interface import IDENTITY, Control, Flag, HostInterface, Status
from mersar.tlm.register import Register

_FLAGS: dict[str, type[Flag]] = {"CONTROL": Control, "STATUS": Status}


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
    for name, register in HostInterface.registers().items():
        lines += ["", f"/* {_access(register)}: {register.doc} */"]
        lines += [f"#define MERSAR_{name} {register.offset:#06x}u"]
        for flag in _FLAGS.get(name, ()):
            lines += [f"/* {flag.doc} */", f"#define MERSAR_{name}_{flag.name} {flag.value:#04x}u"]
    return "\n".join([*lines, "", "#endif", ""])


def register_tables() -> str:
    lines = ["| Offset | Register | Access | Meaning |", "| --- | --- | --- | --- |"]
    for name, register in HostInterface.registers().items():
        lines += [f"| `{register.offset:#06x}` | `{name}` | {_access(register)} | {register.doc} |"]
    lines += ["", "| Register | Bit | Flag | Meaning |", "| --- | --- | --- | --- |"]
    for name, flags in _FLAGS.items():
        lines += [f"| `{name}` | {flag.bit_length() - 1} | `{flag.name}` | {flag.doc} |" for flag in flags]
    return "\n".join([*lines, ""])
