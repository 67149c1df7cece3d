/* What both ends of a link of delta snapshots share: the schema's parts, and the coder's model.
 * spec/snapshots.md defines the bytes. */
#ifndef QPACK_SNAPSHOT_H
#define QPACK_SNAPSHOT_H

#include "../packets/record.h"

#define QPACK_MAX_ACK_SIZE 80
#define QPACK_DEPTH 32    /* versions kept of each entity, and models kept */
#define QPACK_CHANNELS 64 /* later channels share the parameters of earlier ones */
#define QPACK_FEATURES 5
#define QPACK_LISTED 512        /* ids that a model remembers */
#define QPACK_SEEN 4096         /* datagrams that a receiver can acknowledge */
#define QPACK_MOST_UPDATES 4096 /* in one datagram */

/* The most bytes of a datagram besides one whole record. No mtu or budget may leave less. */
#define QPACK_DATAGRAM_OVERHEAD 48

/* The bytes of one entity's history: its head, and a head and a padded record for each version. */
#define QPACK_PADDED(record_size) (((size_t)(record_size) + 7) / 8 * 8)
#define QPACK_HISTORY_SIZE(record_size) (16 + QPACK_DEPTH * (32 + QPACK_PADDED(record_size)))

/* Up to three numbers of a record that move together. qpack's Python side writes these. */
typedef struct {
    uint32_t radix;   /* not 0 if this is the payload of a cube code */
    uint8_t count;    /* of numbers */
    uint8_t width[3]; /* of each; of a cube code, the first is its whole payload */
    uint8_t moves;    /* whether to expect that it keeps its velocity */
} qpack_part;

typedef struct {
    const qpack_field *fields;
    const qpack_part *parts;
    size_t part_count, record_size;
    uint64_t fingerprint;
} qpack_entity_schema;

/* The rest of this file is private, and is here so that its size is known. */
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

#endif
