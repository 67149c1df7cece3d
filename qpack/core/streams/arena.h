/* Hands out pieces of the caller's scratch memory. With no memory, it only adds up their sizes, so
 * one function both measures a layout and makes it. */
#ifndef QPACK_ARENA_H
#define QPACK_ARENA_H

#include "../base/portable.h"

typedef struct {
    char *start;
    size_t used;
} arena;

QPACK_INLINE void *carve_bytes(arena *a, size_t size) {
    void *piece = a->start ? a->start + a->used : NULL;
    a->used += (size + 7) / 8 * 8;
    return piece;
}

#define CARVE(a, type, count) ((type *)carve_bytes(a, (count) * sizeof(type)))

#endif
