/* The last QPACK_DEPTH versions of one entity, which sender and receiver both keep. */
#ifndef QPACK_HISTORY_H
#define QPACK_HISTORY_H

#include "../base/portable.h"
#include "snapshot.h"

/* What one datagram said of an entity. The record follows. */
typedef struct {
    uint64_t tick, until; /* the entity had this value from one to the other */
    uint64_t sequence;    /* sender: of its datagram */
    bool removed;
    bool acknowledged; /* sender: the client is known to hold this value for these ticks */
    bool is_delta;     /* receiver: it had a baseline, so it belongs to that one's life */
    bool forgotten;    /* receiver: the protocol is done with it, and it is kept only to be drawn */
} version;

/* The versions follow, as a ring. */
typedef struct {
    uint32_t count, newest;
    uint64_t life_start; /* receiver: the first tick known of the oldest version's life */
} history;

/* QPACK_HISTORY_SIZE takes these sizes for granted. */
typedef char history_size_holds[sizeof(version) == 32 && sizeof(history) == 16 ? 1 : -1];

QPACK_INLINE uint8_t *record_of(const version *v) { return (uint8_t *)(uintptr_t)(v + 1); }

QPACK_INLINE history *history_in(char *histories, size_t record_size, size_t slot) {
    return (history *)(void *)(histories + slot * QPACK_HISTORY_SIZE(record_size));
}

QPACK_INLINE void clear_history(history *h) { memset(h, 0, sizeof *h); }

/* An age of 0 is the newest. */
QPACK_INLINE version *version_at(const history *h, size_t record_size, size_t age) {
    const size_t place = (h->newest - age) % QPACK_DEPTH;
    const size_t stride = sizeof(version) + QPACK_PADDED(record_size);
    return (version *)((uintptr_t)(h + 1) + place * stride);
}

/* The age of the newest version at or before a tick, or the count if there is none. */
QPACK_INLINE size_t age_as_of(const history *h, size_t record_size, uint64_t tick) {
    size_t age = 0;
    while (age < h->count && version_at(h, record_size, age)->tick > tick) age++;
    return age;
}

/* Makes room for a version of an age below QPACK_DEPTH. A full history drops its oldest. */
QPACK_INLINE version *insert_version(history *h, size_t record_size, size_t age) {
    h->newest = (h->newest + 1) % QPACK_DEPTH;
    if (h->count < QPACK_DEPTH) h->count++;
    for (size_t i = 0; i < age; i++)
        memcpy(version_at(h, record_size, i), version_at(h, record_size, i + 1),
               sizeof(version) + record_size);
    return version_at(h, record_size, age);
}

/* A NULL record is a removal. */
QPACK_INLINE void fill_version(version *v, size_t record_size, uint64_t tick,
                               const uint8_t *record) {
    memset(v, 0, sizeof *v);
    v->tick = tick;
    v->until = tick;
    v->removed = record == NULL;
    if (record) memcpy(record_of(v), record, record_size);
}

#endif
