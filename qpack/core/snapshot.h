/* Receives delta snapshots and acknowledges them, as spec/snapshots.md defines.
 *
 * The receiver lives in memory that the caller supplies. Any bytes are safe to pass, and a
 * datagram that is refused changes nothing. */
#ifndef QPACK_SNAPSHOT_H
#define QPACK_SNAPSHOT_H

#include "record.h"

#ifdef __cplusplus
extern "C" {
#endif

#define QPACK_MAX_ACK_SIZE 80
#define QPACK_DEPTH 32    /* versions kept of each entity, and models kept */
#define QPACK_CHANNELS 64 /* later channels share the parameters of earlier ones */
#define QPACK_FEATURES 5
#define QPACK_LISTED 512 /* ids that a model remembers */
#define QPACK_SEEN 4096  /* datagrams that a receiver can acknowledge */

/* Up to three numbers of a record that move together. qpack's Python side writes these. */
typedef struct {
    uint32_t radix;   /* not 0 if this is the payload of a cube code */
    uint8_t count;    /* of numbers */
    uint8_t width[3]; /* of each; of a cube code, the first is its whole payload */
    uint8_t moves;    /* whether to expect that it keeps its velocity */
    uint8_t unused[3];
} qpack_part;

typedef struct {
    const qpack_field *fields;
    const qpack_part *parts;
    size_t part_count, record_size;
    uint64_t fingerprint;
} qpack_entity_schema;

/* The rest of this block is private, and is here so that its size is known. */
typedef struct {
    uint16_t zero, seen;
} qpack_chance;

typedef struct {
    qpack_chance more[2], listed[2], skipped, delta[2], removed, usual_age[2], last_age,
        usual_gap[2], no_gap[2];
    qpack_chance id_gap[64], age[64], gap[64], face[8][3], length[24][12], mantissa[4],
        sign[QPACK_CHANNELS][3];
} qpack_chances;

typedef struct {
    qpack_chances chances;
    int32_t weights[QPACK_CHANNELS][QPACK_FEATURES], damping[QPACK_CHANNELS];
    uint64_t sequence, tick; /* of the datagram that left it; a sequence of 0 is none */
    size_t listed;
    uint64_t ids[QPACK_LISTED];
} qpack_model;

typedef struct {
    uint64_t id;
    size_t slot;
} qpack_entry;

typedef struct {
    const qpack_entity_schema *schema;
    size_t capacity, count, removed; /* entities, counting removed ones that are still remembered */
    uint64_t sequence, tick;         /* the newest received; a sequence of 0 is none */
    uint64_t horizon;                /* older ticks are ignored */
    uint64_t seen[QPACK_SEEN / 64];
    qpack_model *models;
    qpack_entry *index; /* by id; past `count`, the free slots */
    char *histories, *updates;
} qpack_receiver;

/* The bytes of memory for `capacity` entities: a constant, and a multiple of 8. A removed entity
 * counts for 64 more ticks. */
#define QPACK_RECEIVER_MEMORY(record_size, capacity)                                               \
    ((QPACK_DEPTH + 1) * sizeof(qpack_model) +                                                     \
     (size_t)(capacity) * (56 + (QPACK_DEPTH + 1) * (32 + ((size_t)(record_size) + 7) / 8 * 8)))

/* `memory` must be aligned for uint64_t, and outlive the receiver. */
void qpack_receiver_init(qpack_receiver *receiver, const qpack_entity_schema *schema, void *memory,
                         size_t capacity);

/* Moves to other memory with a capacity that is no smaller. The old memory is then free. */
void qpack_receiver_move(qpack_receiver *receiver, void *memory, size_t capacity);

/* QPACK_OK if the datagram was applied, and QPACK_STALE if it is a duplicate or too old to use.
 * QPACK_NO_ROOM if it needs more capacity; otherwise why it is refused. */
qpack_status qpack_receive(qpack_receiver *receiver, const uint8_t *datagram, size_t size);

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

#ifdef __cplusplus
}
#endif

#endif
