/* Chooses the updates that go first when a budget cannot hold them all. */
#ifndef QPACK_URGENCY_H
#define QPACK_URGENCY_H

#include "tracked.h"

/* A total order. In a crowded tick, no newcomer may go out while a removal waits. */
QPACK_INLINE bool goes_before(const pending *a, const pending *b, bool crowded) {
    const tracked *first = a->entity, *second = b->entity;
    if (crowded && first->present != second->present) return !first->present;
    if (first->urgency != second->urgency) return first->urgency > second->urgency;
    return first->id < second->id;
}

/* Restores a heap whose root is the update that goes last. */
QPACK_INLINE void sift_down(pending *heap, size_t count, size_t place, bool crowded) {
    const pending moving = heap[place];
    for (size_t child = 2 * place + 1; child < count; child = 2 * place + 1) {
        if (child + 1 < count && goes_before(heap + child, heap + child + 1, crowded)) child++;
        if (!goes_before(&moving, heap + child, crowded)) break;
        heap[place] = heap[child];
        place = child;
    }
    heap[place] = moving;
}

/* Keeps the `wanted` most urgent updates, in their order. */
static inline void keep_most_urgent(qpack_sender *s, size_t wanted) {
    if (wanted == 0) {
        s->pending_count = 0;
        return;
    }
    pending *heap = s->scratch;
    memcpy(heap, s->pending, wanted * sizeof *heap);
    for (size_t place = wanted / 2; place > 0; place--)
        sift_down(heap, wanted, place - 1, s->crowded);
    for (size_t i = wanted; i < s->pending_count; i++) {
        if (!goes_before(s->pending + i, heap, s->crowded)) continue;
        heap[0] = s->pending[i];
        sift_down(heap, wanted, 0, s->crowded);
    }
    size_t kept = 0;
    for (size_t i = 0; i < s->pending_count; i++)
        if (!goes_before(heap, s->pending + i, s->crowded)) s->pending[kept++] = s->pending[i];
    s->pending_count = kept;
}

#endif
