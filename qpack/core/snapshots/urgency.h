/* Chooses the updates that go first when a budget cannot hold them all. */
#ifndef QPACK_URGENCY_H
#define QPACK_URGENCY_H

#include "tracked.h"

/* A total order. In a crowded tick, no newcomer may go out while a removal waits. */
QPACK_INLINE bool goes_before(const pending *a, const pending *b, bool crowded) {
    const tracked *first = a->entity, *second = b->entity;
    if (crowded && first->present != second->present) return !first->present;
    if (first->urgency != second->urgency) return first->urgency > second->urgency;
    return first < second; /* they lie in order of kind and id */
}

/* These keep a heap whose root is the update that goes last. */
QPACK_INLINE void push_update(pending *heap, size_t count, const pending *p, bool crowded) {
    size_t place = count;
    for (; place && goes_before(heap + (place - 1) / 2, p, crowded); place = (place - 1) / 2)
        heap[place] = heap[(place - 1) / 2];
    heap[place] = *p;
}

/* `count` is without the root. */
QPACK_INLINE void pop_update(pending *heap, size_t count, bool crowded) {
    const pending moving = heap[count];
    size_t place = 0;
    for (size_t child = 1; child < count; child = 2 * place + 1) {
        if (child + 1 < count && goes_before(heap + child, heap + child + 1, crowded)) child++;
        if (!goes_before(&moving, heap + child, crowded)) break;
        heap[place] = heap[child];
        place = child;
    }
    heap[place] = moving;
}

/* A world's updates differ widely in size, so each counts for about its bytes. */
static inline void estimate_costs(qpack_sender *s) {
    for (pending *p = s->pending; p < s->pending + s->pending_count; p++) {
        tracked *e = p->entity;
        const qpack_entity_schema *schema = s->kinds[e->kind].schema;
        if (!s->link.is_world || !e->present)
            p->cost = 1;
        else if (p->base && e->last_cost)
            p->cost = e->last_cost;
        else
            p->cost = 1 + (varies(schema) ? used_size(schema, value_of(e)) : schema->record_size) /
                              (p->base ? 2 : 1);
    }
}

/* Keeps the most urgent updates, in their order: as many as cost what the first `fitted` do, which
 * are fewer than all. At least one is kept. */
static inline void keep_most_urgent(qpack_sender *s, size_t fitted) {
    size_t allowance = 0, total = 0, count = 0;
    for (size_t i = 0; i < fitted; i++) allowance += s->pending[i].cost;
    pending *heap = s->scratch, first_left_out = s->pending[0];
    bool any_left_out = false;
    for (const pending *p = s->pending; p < s->pending + s->pending_count; p++) {
        if (any_left_out && !goes_before(p, &first_left_out, s->crowded)) continue;
        push_update(heap, count, p, s->crowded);
        count++;
        total += p->cost;
        while (total > allowance && count > 1) {
            first_left_out = heap[0];
            any_left_out = true;
            total -= heap[0].cost;
            count--;
            pop_update(heap, count, s->crowded);
        }
    }
    size_t kept = 0;
    for (size_t i = 0; i < s->pending_count; i++)
        if (any_left_out && goes_before(s->pending + i, &first_left_out, s->crowded))
            s->pending[kept++] = s->pending[i];
    s->pending_count = kept;
}

#endif
