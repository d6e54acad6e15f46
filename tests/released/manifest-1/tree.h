/* mersar tree image, format_version 1: 2 bits, 3 nodes, codes */
#ifndef MERSAR_TREE_H
#define MERSAR_TREE_H

#include <stdint.h>

#define MERSAR_TREE_BITS 2
#define MERSAR_TREE_NODES 3

static const uint64_t mersar_tree[MERSAR_TREE_NODES] = {
    UINT64_C(0x0000020000100002),
    UINT64_C(0x0000018000080001),
    UINT64_C(0x0000038000280003),
};

#endif
