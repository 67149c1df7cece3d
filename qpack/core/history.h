/* The last few versions of one entity, which sender and receiver both keep. */
#ifndef QPACK_HISTORY_H
#define QPACK_HISTORY_H

#include "portable.h"
#include "snapshot.h"

/* The record follows. */
typedef struct {
    uint64_t tick, until; /* the entity had this value from one to the other */
    uint64_t sequence;    /* of its datagram; for a sender only, as is `acknowledged` */
    bool removed, acknowledged;
} version;

/* QPACK_DEPTH versions follow, as a ring. */
typedef struct {
    uint32_t count, newest;
} history;

QPACK_INLINE size_t with_record(size_t head, size_t record_size) {
    return head + (record_size + 7) / 8 * 8;
}
QPACK_INLINE uint8_t *record_of(const version *v) { return (uint8_t *)(uintptr_t)(v + 1); }

QPACK_INLINE size_t history_size(size_t record_size) {
    return sizeof(history) + QPACK_DEPTH * with_record(sizeof(version), record_size);
}

/* 0 is the newest. */
QPACK_INLINE version *version_at(const history *h, size_t record_size, size_t age) {
    size_t place = (h->newest - age) % QPACK_DEPTH;
    return (version *)((uintptr_t)(h + 1) + place * with_record(sizeof(version), record_size));
}

/* The age of the newest version at or before a tick, or the count if there is none. */
QPACK_INLINE size_t age_as_of(const history *h, size_t record_size, uint64_t tick) {
    size_t age = 0;
    while (age < h->count && version_at(h, record_size, age)->tick > tick) age++;
    return age;
}

/* Adds a version in its place, dropping the oldest. A NULL record is a removal. */
QPACK_INLINE void add_version(history *h, size_t record_size, uint64_t tick, uint64_t sequence,
                              const uint8_t *record) {
    size_t age = age_as_of(h, record_size, tick);
    if (age == QPACK_DEPTH || (age < h->count && version_at(h, record_size, age)->tick == tick))
        return;
    h->newest = (h->newest + 1) % QPACK_DEPTH;
    h->count += h->count < QPACK_DEPTH;
    for (size_t i = 0; i < age; i++)
        memcpy(version_at(h, record_size, i), version_at(h, record_size, i + 1),
               sizeof(version) + record_size);
    version *v = version_at(h, record_size, age);
    v->tick = v->until = tick;
    v->sequence = sequence, v->removed = !record, v->acknowledged = false;
    if (record) memcpy(record_of(v), record, record_size);
}

#endif
