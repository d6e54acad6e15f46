/* A driver for a mersar converter, in freestanding C99. It keeps no state and calls no library.
 *
 *     static uint32_t get(void* base, uint32_t offset) { return ((volatile uint32_t*)base)[offset / 4]; }
 *     static void put(void* base, uint32_t offset, uint32_t word) {
 *         ((volatile uint32_t*)base)[offset / 4] = word;
 *     }
 *     static const mersar_driver adc = {get, put, (void*)0x50000000};
 *
 *     mersar_start(&adc, 32);
 *
 *     // In the interrupt handler:
 *     count += mersar_drain(&adc, codes + count, ROOM - count, &has_ended);
 *     if (count == ROOM) mersar_begin_drain(&adc);  // masks the interrupt until the next drain
 *
 * It owns IRQ_MASK, and works behind a level-triggered or an edge-triggered interrupt controller.
 * A lost sample leaves no mark among the codes, so check MERSAR_DROPPED and MERSAR_OVERRUNS.
 */
#ifndef MERSAR_DRIVER_H
#define MERSAR_DRIVER_H

#include <stdbool.h>
#include <stdint.h>

#include "mersar_registers.h"

/* Each hook makes one 32-bit access, at a byte offset from the converter's base address. */
typedef struct mersar_driver {
    uint32_t (*read)(void* context, uint32_t offset);
    void (*write)(void* context, uint32_t offset, uint32_t word);
    void* context;
} mersar_driver;

/* Start or resume sampling. The interrupt comes when the FIFO holds `watermark` codes, and when the signal
 * ends. Returns false, and writes nothing, if no mersar converter answers. */
static inline bool mersar_start(const mersar_driver* adc, uint32_t watermark) {
    if (adc->read(adc->context, MERSAR_ID) != MERSAR_ID_VALUE) return false;
    adc->write(adc->context, MERSAR_WATERMARK, watermark);
    adc->write(adc->context, MERSAR_IRQ_MASK, MERSAR_STATUS_WATERMARK | MERSAR_STATUS_DONE);
    adc->write(adc->context, MERSAR_CONTROL, MERSAR_CONTROL_ENABLE);
    return true;
}

/* Stop sampling, and wait until the stored samples are converted. The last codes may be too few for an
 * interrupt, so drain once more afterwards. */
static inline void mersar_stop(const mersar_driver* adc) {
    adc->write(adc->context, MERSAR_CONTROL, 0);
    while (adc->read(adc->context, MERSAR_STATUS) & MERSAR_STATUS_BUSY) continue;
}

/* The first half of mersar_drain, for a DMA or a burst. Masks the interrupt, and returns how many codes
 * may be read from MERSAR_FIFO or MERSAR_WINDOW. */
static inline uint32_t mersar_begin_drain(const mersar_driver* adc) {
    adc->write(adc->context, MERSAR_IRQ_MASK, 0);
    return adc->read(adc->context, MERSAR_LEVEL);
}

/* The second half. Returns true, and leaves the interrupt masked, if the signal has ended and the FIFO is
 * empty. Otherwise it unmasks the interrupt, which makes a new edge if the FIFO has filled again meanwhile.
 * Without the masking the line would just stay high, and an edge-triggered controller would never fire. */
static inline bool mersar_end_drain(const mersar_driver* adc) {
    const uint32_t status = adc->read(adc->context, MERSAR_STATUS);
    if ((status & MERSAR_STATUS_DONE) && adc->read(adc->context, MERSAR_LEVEL) == 0) return true;
    adc->write(adc->context, MERSAR_IRQ_MASK, MERSAR_STATUS_WATERMARK | MERSAR_STATUS_DONE);
    return false;
}

/* Move up to `room` codes from the FIFO to `codes`, and return how many. Unless it is null, `*has_ended`
 * tells whether the signal's last code has been taken. If `room` leaves a watermark's worth in the FIFO,
 * the interrupt comes again at once. */
static inline uint32_t mersar_drain(const mersar_driver* adc, uint16_t* codes, uint32_t room,
                                    bool* has_ended) {
    const uint32_t level = mersar_begin_drain(adc), count = level < room ? level : room;
    for (uint32_t i = 0; i < count; i++) codes[i] = (uint16_t)adc->read(adc->context, MERSAR_FIFO);
    const bool is_last = mersar_end_drain(adc);
    if (has_ended) *has_ended = is_last;
    return count;
}

/* Load a tree, such as `mersar_tree` of the tree.h that `mersar tree --out` writes. Sampling and
 * interrupts may go on meanwhile. Returns false, and the old tree stays in use, if the tree has too many
 * nodes or the converter refuses it. Call it only with dsp.adapt = false, or each write is a bus error. */
static inline bool mersar_load_tree(const mersar_driver* adc, const uint64_t* nodes, uint32_t count) {
    if (count == 0 || count > adc->read(adc->context, MERSAR_NODES)) return false;
    for (uint32_t i = 0; i < count; i++) {
        adc->write(adc->context, MERSAR_TREE + 8 * i, (uint32_t)nodes[i]);
        adc->write(adc->context, MERSAR_TREE + 8 * i + 4, (uint32_t)(nodes[i] >> 32));
    }
    const uint32_t loads = adc->read(adc->context, MERSAR_LOADS);
    adc->write(adc->context, MERSAR_SWAP, 1);
    return adc->read(adc->context, MERSAR_LOADS) != loads;
}

#endif
