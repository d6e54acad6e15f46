/* mersar tree image, format_version 2: 4 bits, 7 nodes, codes */
#ifndef MERSAR_TREE_H
#define MERSAR_TREE_H

#include <stdint.h>

#define MERSAR_TREE_BITS 4
#define MERSAR_TREE_NODES 7

static const uint64_t mersar_tree[MERSAR_TREE_NODES] = {
    UINT64_C(0x00000a0000100004),
    UINT64_C(0x0000090000280009),
    UINT64_C(0x0000080000380008),
    UINT64_C(0x0000074000080007),
    UINT64_C(0x00000b8000a00005),
    UINT64_C(0x00000c8000b00006),
    UINT64_C(0x00000d8000c40000),
};

#endif
