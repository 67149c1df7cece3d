/* The last versions of one entity, which sender and receiver both keep.
 *
 * The *recent* versions are the newest, whatever they are. In a world, one that is pushed out of
 * those goes on as an *elder* if it is an anchor. Anchors are few, so elders reach far back. */
#ifndef QPACK_HISTORY_H
#define QPACK_HISTORY_H

#include "link.h"
#include "story.h"

/* What one datagram said of an entity. The record follows, and in a world's receiver a story. */
typedef struct {
    uint64_t tick, until; /* the entity had this value from one to the other */
    uint64_t sequence;    /* sender: of its datagram */
    bool removed;
    bool is_anchor;
    bool acknowledged; /* sender: the client is known to hold this value for these ticks */
    bool is_delta;     /* receiver: it had a baseline, so it belongs to that one's life */
    bool forgotten;    /* receiver: the protocol is done with it, and it is kept only to be drawn */
} version;

typedef struct {
    uint16_t count, newest;
} ring;

/* Which life of an id is drawn, and how many times it has jumped, as ticks. */
typedef struct {
    uint64_t life; /* its `born` plus one, or 0 if there is none */
    uint64_t jumped;
} appearance;

/* The recent versions follow, and then the elders. */
typedef struct {
    ring recent, elders;
    uint64_t life_start; /* receiver: the first tick known of the oldest recent version's life */
    appearance told;     /* receiver: what the last list of changes left the caller with */
} history;

/* QPACK_HISTORY_SIZE takes these sizes for granted. */
typedef char history_size_holds[sizeof(version) == 32 && sizeof(history) == 32 ? 1 : -1];

QPACK_INLINE qpack_history_shape shape_of(const qpack_link *link, size_t kind, bool receiving) {
    qpack_history_shape shape;
    shape.record_size = link->kinds[kind].record_size;
    shape.has_stories = link->is_world && receiving;
    /* A reliable sender builds only on the last two versions. A receiver draws from them all. */
    shape.depth = link->reliable && !receiving ? 2 : QPACK_DEPTH;
    shape.elders = link->is_world && !link->reliable ? QPACK_ELDERS : 0;
    shape.stride = sizeof(version) + QPACK_PADDED(shape.record_size);
    if (shape.has_stories) shape.stride += sizeof(story);
    shape.size = sizeof(history) + (shape.depth + shape.elders) * shape.stride;
    return shape;
}

QPACK_INLINE uint8_t *record_of(const version *v) { return (uint8_t *)(uintptr_t)(v + 1); }

QPACK_INLINE story *story_of(const version *v, const qpack_history_shape *shape) {
    return (story *)((uintptr_t)v + shape->stride - sizeof(story));
}

QPACK_INLINE history *history_in(char *histories, const qpack_history_shape *shape, size_t slot) {
    return (history *)(void *)(histories + slot * shape->size);
}

QPACK_INLINE void clear_history(history *h) { memset(h, 0, sizeof *h); }

/* There are elders only when the recent versions are as many as can be. */
QPACK_INLINE size_t count_of(const history *h) { return (size_t)h->recent.count + h->elders.count; }

/* An age of 0 is the newest. */
QPACK_INLINE version *version_at(const history *h, const qpack_history_shape *shape, size_t age) {
    size_t place = (h->recent.newest - age) & (shape->depth - 1);
    if (QPACK_RARELY(age >= shape->depth) && shape->elders)
        place = shape->depth + ((h->elders.newest - (age - shape->depth)) & (shape->elders - 1));
    return (version *)((uintptr_t)(h + 1) + place * shape->stride);
}

/* The age of the newest version at or before a tick, or the count if there is none. */
QPACK_INLINE size_t age_as_of(const history *h, const qpack_history_shape *shape, uint64_t tick) {
    size_t age = 0;
    while (age < count_of(h) && version_at(h, shape, age)->tick > tick) age++;
    return age;
}

/* Makes room at `age` in the ring that starts at the age `first`. A full ring drops its oldest. */
QPACK_SHARED version *open_place(history *h, const qpack_history_shape *shape, ring *r,
                                 size_t length, size_t first, size_t age) {
    r->newest = (uint16_t)((r->newest + 1u) & (length - 1));
    if (r->count < length) r->count++;
    for (size_t i = first; i < age; i++)
        memcpy(version_at(h, shape, i), version_at(h, shape, i + 1), shape->stride);
    return version_at(h, shape, age);
}

QPACK_INLINE version *insert_elder(history *h, const qpack_history_shape *shape, size_t age) {
    return open_place(h, shape, &h->elders, shape->elders, shape->depth, age);
}

/* Makes room for a version of an age below the depth. */
QPACK_INLINE version *insert_version(history *h, const qpack_history_shape *shape, size_t age) {
    if (shape->elders && h->recent.count == shape->depth) {
        const version *oldest = version_at(h, shape, shape->depth - 1);
        if (oldest->is_anchor) memcpy(insert_elder(h, shape, shape->depth), oldest, shape->stride);
    }
    return open_place(h, shape, &h->recent, shape->depth, 0, age);
}

/* A NULL record is a removal. */
QPACK_INLINE void fill_version(version *v, const qpack_history_shape *shape, uint64_t tick,
                               const uint8_t *record) {
    memset(v, 0, sizeof *v);
    v->tick = tick;
    v->until = tick;
    v->removed = record == NULL;
    if (record) memcpy(record_of(v), record, shape->record_size);
}

#endif
