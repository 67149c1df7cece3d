/* Receives delta snapshots and acknowledges them, as spec/snapshots.md defines.
 *
 * The receiver lives in memory that the caller supplies. Any bytes are safe to pass, and a
 * datagram that is refused changes nothing. */
#ifndef QPACK_RECEIVER_H
#define QPACK_RECEIVER_H

#include "snapshot.h"

#ifdef __cplusplus
extern "C" {
#endif

/* The members of these structs are private, and are here so that their size is known. */
#define QPACK_LOGGED 64 /* ticks in a receiver's log */

typedef struct {
    uint64_t id;
    size_t slot; /* of its history */
} qpack_entry;

typedef struct {
    qpack_entry *entries;
    size_t count, capacity;
    size_t gap; /* the place before which the free entries lie */
} qpack_index;

typedef struct {
    uint64_t tick;
    uint64_t first, last, count; /* of the sequences that were applied */
} qpack_logged_tick;

typedef struct {
    size_t count;
    qpack_logged_tick ticks[QPACK_LOGGED]; /* the newest first */
} qpack_tick_log;

typedef struct {
    const qpack_entity_schema *schema;
    uint64_t sequence, tick; /* the newest applied; a sequence of 0 is none */
    bool tick_is_unbroken;   /* every datagram of this tick so far was applied, from its first */
    uint64_t horizon;        /* older ticks are ignored */
    uint64_t purge;          /* the latest that was applied */
    size_t largest_datagram; /* in bytes */
    uint64_t seen[QPACK_SEEN / 64];
    qpack_tick_log log;
    qpack_model *models; /* those that are held, and then that of the datagram being read */

    qpack_index index;
    size_t present; /* entities in the index that are not removed */
    char *histories;

    /* The datagram being read. */
    uint64_t *staged_removals;
    char *staged_records;
} qpack_receiver;

/* The bytes of memory for `capacity` entities: a constant, and a multiple of 8.
 * Room that is to spare holds removed entities, so that they can be drawn until their removal. */
#define QPACK_RECEIVER_MEMORY(record_size, capacity)                                               \
    ((QPACK_DEPTH + 1) * sizeof(qpack_model) + QPACK_MOST_UPDATES * sizeof(uint64_t) +             \
     (size_t)(capacity) * (48 + QPACK_PADDED(record_size) + QPACK_HISTORY_SIZE(record_size)))

/* `memory` must be aligned for uint64_t, and outlive the receiver. */
void qpack_receiver_init(qpack_receiver *receiver, const qpack_entity_schema *schema, void *memory,
                         size_t capacity);

/* Moves to other memory with a capacity that is no smaller. The old memory is then free. */
void qpack_receiver_move(qpack_receiver *receiver, void *memory, size_t capacity);

/* QPACK_OK if the datagram was applied, and QPACK_STALE if it is a duplicate or too old to use.
 * QPACK_NO_ROOM if it would leave more entities than the capacity; otherwise why it is refused. */
qpack_status qpack_receive(qpack_receiver *receiver, const uint8_t *datagram, size_t size);

/* For a host that grows the receiver's memory as it is needed. */
typedef struct {
    size_t most_present;  /* the largest world to accept */
    size_t most_capacity; /* what the host will grow to, at least `most_present` */
    bool should_grow;     /* set with QPACK_NO_ROOM if the datagram is worth passing again */
} qpack_room;

qpack_status qpack_receive_within(qpack_receiver *receiver, qpack_room *room,
                                  const uint8_t *datagram, size_t size);

/* Writes an acknowledgement of what has arrived, and returns its size. */
size_t qpack_acknowledge(const qpack_receiver *receiver, uint8_t ack[QPACK_MAX_ACK_SIZE]);

/* One entity at a time: `from`, or the fraction of the way from it to `to`. Both are records. */
typedef struct {
    uint64_t id, tick; /* `tick` is the last at which the server is known to have had `from` */
    const uint8_t *from, *to;
    double fraction;
} qpack_entity;

/* Visits entities in order of id, as they are at `time`, in ticks: HUGE_VAL for the newest state.
 * *cursor starts at 0. False after the last. */
bool qpack_next_entity(const qpack_receiver *receiver, double time, size_t *cursor,
                       qpack_entity *entity);

/* The same at a tick and a fraction from 0 to below 1, for ticks that a double cannot hold. */
bool qpack_next_entity_at(const qpack_receiver *receiver, uint64_t tick, double fraction,
                          size_t *cursor, qpack_entity *entity);

#ifdef __cplusplus
}
#endif

#endif
