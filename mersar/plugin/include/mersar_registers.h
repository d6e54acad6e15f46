/* The registers of a mersar converter: offsets of 32-bit words. Written by `mersar tree --out`. */
#ifndef MERSAR_REGISTERS_H
#define MERSAR_REGISTERS_H

#define MERSAR_ID_VALUE 0x4d455201u

/* R: 0x4d455201: the letters MER, and this map's version. */
#define MERSAR_ID 0x0000u

/* RW: See the flags. 0 at reset. */
#define MERSAR_CONTROL 0x0004u
/* Runs the sample clock. Clearing it pauses the signal; stored samples are still converted. */
#define MERSAR_CONTROL_ENABLE 0x01u

/* RW: See the flags. */
#define MERSAR_STATUS 0x0008u
/* The FIFO holds at least WATERMARK codes. */
#define MERSAR_STATUS_WATERMARK 0x01u
/* The configured signal has ended, and its last code has reached the FIFO. */
#define MERSAR_STATUS_DONE 0x02u
/* A code found the FIFO full, and was lost. Write 1 to clear. */
#define MERSAR_STATUS_OVERRUN 0x04u
/* A sample found the analog buffer full, and was lost. Write 1 to clear. */
#define MERSAR_STATUS_DROP 0x08u
/* The last SWAP was refused, and the old tree is still in use. Write 1 to clear. */
#define MERSAR_STATUS_TREE_ERROR 0x10u
/* Samples are waiting or under conversion. It cannot interrupt. */
#define MERSAR_STATUS_BUSY 0x20u

/* RW: The flags of STATUS that raise irq. 0 at reset. */
#define MERSAR_IRQ_MASK 0x000cu

/* R: A read takes the oldest code. Streaming width 4 takes several. */
#define MERSAR_FIFO 0x0010u

/* R: Codes in the FIFO. */
#define MERSAR_LEVEL 0x0014u

/* RW: Held to 1..DEPTH. 1 at reset. */
#define MERSAR_WATERMARK 0x0018u

/* R: Room in the FIFO: host.fifo_depth. */
#define MERSAR_DEPTH 0x001cu

/* R: Samples taken. */
#define MERSAR_SAMPLES 0x0020u

/* R: Conversions finished. */
#define MERSAR_CONVERTED 0x0024u

/* R: Comparisons of the finished conversions. */
#define MERSAR_COMPARISONS 0x0028u

/* R: Samples lost to a full analog buffer. */
#define MERSAR_DROPPED 0x002cu

/* R: Codes lost to a full FIFO. */
#define MERSAR_OVERRUNS 0x0030u

/* R: Trees loaded, by the DSP or by the host. */
#define MERSAR_LOADS 0x0034u

/* R: The resolution: adc.bits. */
#define MERSAR_BITS 0x0040u

/* R: Nodes in TREE. */
#define MERSAR_NODES 0x0044u

/* R: The bank in use. */
#define MERSAR_BANK 0x0048u

/* W: Any write checks TREE and puts it in use, or sets TREE_ERROR. */
#define MERSAR_SWAP 0x004cu

/* R: Finished conversions that hurrying cut short. */
#define MERSAR_CUT 0x0050u

/* W: See the flags. */
#define MERSAR_RESET 0x0054u
/* Puts the converter and every register back as at power-up. */
#define MERSAR_RESET_NOW 0x01u

/* RW: The next tree: 8 bytes for each of NODES nodes, the low word first. */
#define MERSAR_TREE 0x1000u

/* R: 65536 words, each of which reads as FIFO does, for a DMA that increments its address. */
#define MERSAR_WINDOW 0x200000u

#endif
