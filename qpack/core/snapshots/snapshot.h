/* What both ends of a link of delta snapshots share: its kinds of entity, and the coder's model.
 * spec/snapshots.md defines version 1, which has one kind, and spec/worlds.md extends it. */
#ifndef QPACK_SNAPSHOT_H
#define QPACK_SNAPSHOT_H

#include "../packets/record.h"

#define QPACK_MAX_ACK_SIZE 80
#define QPACK_MOST_KINDS 64
#define QPACK_DEPTH 32    /* versions kept of each entity, and models kept */
#define QPACK_ELDERS 16   /* older versions that a world keeps, so that slow acks find a baseline */
#define QPACK_CHANNELS 64 /* later channels share the parameters of earlier ones */
#define QPACK_FEATURES 5
#define QPACK_LISTED 512        /* ids that a model remembers */
#define QPACK_SEEN 4096         /* datagrams that a receiver can acknowledge */
#define QPACK_MOST_UPDATES 4096 /* in one datagram, unless the link is reliable */

/* The most bytes of a datagram besides one whole record. No mtu or budget may leave less. */
#define QPACK_DATAGRAM_OVERHEAD 48
#define QPACK_WORLD_OVERHEAD 96

/* The bytes of one entity's history in version 1: its head, and each version's head and record. */
#define QPACK_PADDED(record_size) (((size_t)(record_size) + 7) / 8 * 8)
#define QPACK_HISTORY_SIZE(record_size) (32 + QPACK_DEPTH * (32 + QPACK_PADDED(record_size)))

#define QPACK_FORMS(X)                                                                             \
    X(QPACK_NUMBERS_PART) /* up to three numbers that move together */                             \
    X(QPACK_CUBE_PART)    /* a cube code's payload */                                              \
    X(QPACK_TORUS_PART)   /* a torus code's payload */                                             \
    X(QPACK_LIST_PART)    /* an array's or an optional's count; the parts of its item follow */    \
    X(QPACK_TEXT_PART)    /* a count, and that many bytes */
typedef enum { QPACK_FORMS(QPACK_CONSTANT) QPACK_FORM_COUNT } qpack_form;

/* A run of a record's bits that is predicted as one. qpack's Python side writes these. */
typedef struct {
    uint8_t form;
    uint8_t count;    /* of numbers; 1 for the other forms */
    uint8_t width[3]; /* of each */
    uint8_t moves;    /* whether to expect that it keeps its velocity */
    uint8_t channel;  /* the first of the model's channels that it uses */
    uint32_t radix;   /* of a cube code */
    uint32_t field;   /* its place among the schema's fields */
    uint32_t span;    /* its entries in the table, with those of a list's item */
} qpack_part;

/* A record that is shorter than `record_size` is held with zeros after it. */
typedef struct {
    const qpack_field *fields;
    const qpack_part *parts;
    size_t part_count, record_size;
    uint64_t fingerprint;
} qpack_entity_schema;

/* What a sender and its receiver must agree on. */
typedef struct {
    const qpack_entity_schema *kinds;
    size_t kind_count;
    uint64_t fingerprint;
    bool is_world; /* version 2 */
    bool reliable; /* only for a world: every datagram arrives, in order */
} qpack_link;

/* The rest of this file is private, and is here so that its size is known. */
typedef struct {
    uint16_t zero, seen;
} qpack_chance;

typedef struct {
    qpack_chance more[2], listed[2], skipped, delta[2], removed, usual_age[2], last_age,
        usual_gap[2], no_gap[2];
    qpack_chance id_gap[64], age[64], gap[64], face[8][3], length[24][12], mantissa[4],
        sign[QPACK_CHANNELS][3];
    /* Only worlds use these. */
    qpack_chance use_list, last_gap, noted[3], held, jumped, rested, same_byte[2];
    qpack_chance held_for[64], lived_for[64], jumped_before[64], rested_before[64],
        same[QPACK_CHANNELS][3];
} qpack_chances;

/* There is one for each kind. */
typedef struct {
    qpack_chances chances;
    int32_t weights[QPACK_CHANNELS][QPACK_FEATURES], damping[QPACK_CHANNELS];
    uint64_t sequence, tick; /* of the datagram that left it; a sequence of 0 is none */
    size_t listed;
    uint64_t ids[QPACK_LISTED];
} qpack_model;

/* How the histories of one kind lie in memory. */
typedef struct {
    size_t record_size;
    size_t stride, size;    /* in bytes: of one version, and of one history */
    unsigned depth, elders; /* powers of two, or no elders */
    bool has_stories;
} qpack_history_shape;

#endif
