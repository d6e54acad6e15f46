"""The registers that a host sees. The headers, mersar.rdl and the manual's tables are made from them."""

from enum import IntEnum

from mersar.models.tree_memory import TreeMemory
from mersar.tlm.register import Register, Target

IDENTITY = 0x4D45_5201
"""The letters MER, and the version of the register map."""


class Flag(IntEnum):
    """One bit of a register, with its description."""

    doc: str

    def __new__(cls, mask: int, doc: str) -> "Flag":
        flag = int.__new__(cls, mask)
        flag._value_, flag.doc = mask, doc
        return flag


class Control(Flag):
    ENABLE = 1, "Runs the sample clock. Clearing it pauses the signal; stored samples are still converted."


class Status(Flag):
    WATERMARK = 1, "The FIFO holds at least WATERMARK codes."
    DONE = 2, "The configured signal has ended, and its last code has reached the FIFO."
    OVERRUN = 4, "A code found the FIFO full, and was lost. Write 1 to clear."
    DROP = 8, "A sample found the analog buffer full, and was lost. Write 1 to clear."
    TREE_ERROR = 16, "The last SWAP was refused, and the old tree is still in use. Write 1 to clear."
    BUSY = 32, "Samples are waiting or under conversion. It cannot interrupt."


class Reset(Flag):
    NOW = 1, "Puts the converter and every register back as at power-up."


LATCHED = (Status.OVERRUN, Status.DROP, Status.TREE_ERROR)
"""The flags of STATUS that stay set until the host writes 1 to them."""
FLAGS: dict[str, type[Flag]] = {"CONTROL": Control, "STATUS": Status, "RESET": Reset}


class HostRegisters(Target):
    ID = Register(
        offset=0x00, read=True, reset=IDENTITY, doc=f"{IDENTITY:#x}: the letters MER, and this map's version."
    )
    CONTROL = Register(
        offset=0x04,
        read=True,
        write="_write_control",
        shows="enable",
        mask=sum(Control),
        doc="See the flags. 0 at reset.",
    )
    STATUS = Register(offset=0x08, read="status", write="_clear_status", doc="See the flags.")
    IRQ_MASK = Register(
        offset=0x0C,
        read=True,
        write=True,
        mask=sum(Status) - Status.BUSY,
        doc="The flags of STATUS that raise irq. 0 at reset.",
    )
    FIFO = Register(
        offset=0x10, read="_take_code", doc="A read takes the oldest code. Streaming width 4 takes several."
    )
    LEVEL = Register(offset=0x14, read=True, shows="fifo_level", doc="Codes in the FIFO.")
    WATERMARK = Register(
        offset=0x18, read=True, write="_write_watermark", reset=1, doc="Held to 1..DEPTH. 1 at reset."
    )
    DEPTH = Register(offset=0x1C, read=True, doc="Room in the FIFO: host.fifo_depth.")
    SAMPLES = Register(offset=0x20, read=True, shows="sample_hold.taken", doc="Samples taken.")
    CONVERTED = Register(offset=0x24, read=True, doc="Conversions finished.")
    COMPARISONS = Register(offset=0x28, read=True, doc="Comparisons of the finished conversions.")
    DROPPED = Register(
        offset=0x2C,
        read=True,
        shows="sample_hold.buffer.dropped",
        doc="Samples lost to a full analog buffer.",
    )
    OVERRUNS = Register(offset=0x30, read=True, doc="Codes lost to a full FIFO.")
    LOADS = Register(
        offset=0x34, read=True, shows="dsp.loads", doc="Trees loaded, by the DSP or by the host."
    )
    BITS = Register(offset=0x40, read=True, shows="dsp.bits", doc="The resolution: adc.bits.")
    NODES = Register(offset=0x44, read=True, shows="dsp.bank.nodes", doc="Nodes in TREE.")
    BANK = Register(offset=0x48, read=True, shows="memory.bank", doc="The bank in use.")
    SWAP = Register(
        offset=0x4C, write="_swap", doc="Any write checks TREE and puts it in use, or sets TREE_ERROR."
    )
    CUT = Register(offset=0x50, read=True, doc="Finished conversions that hurrying cut short.")
    RESET = Register(offset=0x54, write="_write_reset", doc="See the flags.")
    TREE = Register(
        offset=0x1000,
        count=2 * TreeMemory.STAGING.count,
        read="_read_tree",
        write="_write_tree",
        doc="The next tree: 8 bytes for each of NODES nodes, the low word first.",
    )
    WINDOW = Register(
        offset=0x20_0000,
        count=1 << 16,
        read="_take_code",
        doc="65536 words, each of which reads as FIFO does, for a DMA that increments its address.",
    )
