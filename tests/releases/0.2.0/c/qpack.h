/* Written by qpack: its C core, joined into one file. Do not edit.
 * Copyright (c) 2026 The qpack authors. MIT licence. */
/* Packets: a schema's id, a record, and a checksum. Any bytes are safe to pass. */
#ifndef QPACK_PACKET_H
#define QPACK_PACKET_H

/* Records: a struct in memory to bits and back, as spec/packets.md defines them.
 *
 * A schema is a table of fields, each followed by its children. qpack's Python side writes the
 * table, and it is trusted. Any bytes and any values are safe to pass. Nothing allocates. */
#ifndef QPACK_RECORD_H
#define QPACK_RECORD_H

#include <stddef.h>

/* Why a call refused its input. */
#ifndef QPACK_STATUS_H
#define QPACK_STATUS_H

/* Every status: its constant, and the specification's name for it. */
#define QPACK_STATUSES(X)                                                                          \
    X(QPACK_OK, "ok")                                                                              \
    X(QPACK_UNKNOWN_ID, "unknown-id")                                                              \
    X(QPACK_WRONG_LENGTH, "wrong-length")                                                          \
    X(QPACK_BAD_CHECKSUM, "bad-checksum")                                                          \
    X(QPACK_BAD_PADDING, "bad-padding")                                                            \
    X(QPACK_OUT_OF_RANGE, "out-of-range")                                                          \
    X(QPACK_BAD_ROTATION, "bad-rotation")                                                          \
    X(QPACK_BAD_UTF8, "bad-utf8")                                                                  \
    X(QPACK_STALE, "stale") /* not an error: a datagram that is no longer of use */                \
    X(QPACK_MALFORMED, "malformed")                                                                \
    X(QPACK_NO_BASELINE, "no-baseline")                                                            \
    X(QPACK_NO_ROOM, "no-room") /* the caller's buffer is too small */                             \
    X(QPACK_OUT_OF_ORDER, "out-of-order")                                                          \
    X(QPACK_NOT_QPK, "not-qpk")                                                                    \
    X(QPACK_OTHER_VERSION, "other-version") /* of a .qpk file */

#define QPACK_STATUS_CONSTANT(constant, name) constant,
typedef enum { QPACK_STATUSES(QPACK_STATUS_CONSTANT) QPACK_STATUS_COUNT } qpack_status;

static inline const char *qpack_status_name(qpack_status status) {
#define QPACK_STATUS_NAME(constant, name) name,
    static const char *const names[] = {QPACK_STATUSES(QPACK_STATUS_NAME)};
    return (unsigned)status < QPACK_STATUS_COUNT ? names[status] : "unknown";
}

#endif

/* Rotation formats: one quaternion to one code and back, as spec/rotations.md defines them.
 *
 * Nothing here allocates or keeps state. Any quaternion and any code is safe to pass; a
 * qpack_format is trusted, and must be one that the specification allows. */
#ifndef QPACK_ROTATION_H
#define QPACK_ROTATION_H

#include <stdbool.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/* Every family: its constant, the prefix of its two kernels, and its name. */
#define QPACK_FAMILIES(X)                                                                          \
    X(QPACK_CUBE, cube, "cube")                                                                    \
    X(QPACK_TORUS, torus, "torus")                                                                 \
    X(QPACK_SMALLEST_THREE, smallest_three, "smallest-three")                                      \
    X(QPACK_DROP_SCALAR, drop_scalar, "drop-scalar")                                               \
    X(QPACK_HALF_ANGLE, half_angle, "half-angle")                                                  \
    X(QPACK_HALF_ANGLE_STRETCH, half_angle_stretch, "half-angle-stretch")                          \
    X(QPACK_CAYLEY, cayley, "cayley")                                                              \
    X(QPACK_HARMONIC_MEAN, harmonic_mean, "harmonic-mean")                                         \
    X(QPACK_EXP_MAP, exp_map, "exp-map")                                                           \
    X(QPACK_EULER_ZYX, euler_zyx, "euler-zyx")                                                     \
    X(QPACK_EULER_ZXZ, euler_zxz, "euler-zxz")                                                     \
    X(QPACK_MIRROR, mirror, "mirror")                                                              \
    X(QPACK_UNITY_NGO, unity_ngo, "unity-ngo")                                                     \
    X(QPACK_CRAZYFLIE, crazyflie, "crazyflie")                                                     \
    X(QPACK_SPZ, spz, "spz")

#define QPACK_FAMILY_CONSTANT(constant, kernel, name) constant,
typedef enum { QPACK_FAMILIES(QPACK_FAMILY_CONSTANT) QPACK_FAMILY_COUNT } qpack_family;

typedef struct {
    qpack_family family;
    int bits;  /* the whole width of a code, sign bit included */
    bool sign; /* +sign */
    bool zero; /* +zero */
    /* cube: its radix m. torus: its bands, and their depth. Others: each component's bits. */
    uint32_t size[3];
    const double *table; /* of torus only */
} qpack_format;

/* The format cube:bits, for 12 to 64 bits. */
qpack_format qpack_cube_format(int bits);

/* Encodes x, y, z, w of any length. False if they are all zero, or one is not finite. */
bool qpack_rotation_encode(const qpack_format *format, const double xyzw[4], uint64_t *code);

/* Decodes to a unit quaternion. False, leaving xyzw alone, if the format refuses the code. */
bool qpack_rotation_decode(const qpack_format *format, uint64_t code, double xyzw[4]);

/* Moves a unit quaternion a fraction of the way to another, along the short arc. */
void qpack_rotation_blend(double xyzw[4], const double toward[4], double fraction);

#ifdef __cplusplus
}
#endif

#endif


#ifdef __cplusplus
extern "C" {
#endif

/* The deepest that fields nest, counting the schema itself. */
#define QPACK_MAX_DEPTH 32

#define QPACK_KINDS(X)                                                                             \
    X(QPACK_INT)      /* Bool and Enum too: base + code */                                         \
    X(QPACK_STEPPED)  /* (base + code) * step, within min and max */                               \
    X(QPACK_RAW)      /* an IEEE float of `bits` bits */                                           \
    X(QPACK_ANGLE)    /* a signed code times step; max is a whole turn */                          \
    X(QPACK_ROTATION) /* four reals */                                                             \
    X(QPACK_STRING)   /* a uint32_t count, then bytes and a zero; or QPACK_UTF32 */                \
    X(QPACK_BYTES)    /* a uint32_t count, then bytes */                                           \
    X(QPACK_ARRAY)    /* Optional too: base + code copies of the one child */                      \
    X(QPACK_GROUP)    /* Vec2, Vec3 and schemas: each child once */

/* How a value, or an array's count, is held in memory. */
/* clang-format off */
#define QPACK_STORAGES(X)                                                                          \
    X(QPACK_NONE)                                                                                  \
    X(QPACK_I8) X(QPACK_I16) X(QPACK_I32) X(QPACK_I64)                                             \
    X(QPACK_U8) X(QPACK_U16) X(QPACK_U32) X(QPACK_U64)                                             \
    X(QPACK_F32) X(QPACK_F64)                                                                      \
    X(QPACK_UTF32) /* text as numpy holds it: code points, then zeros */
/* clang-format on */

#define QPACK_CONSTANT(constant) constant,
typedef enum { QPACK_KINDS(QPACK_CONSTANT) QPACK_KIND_COUNT } qpack_kind;
typedef enum { QPACK_STORAGES(QPACK_CONSTANT) QPACK_STORAGE_COUNT } qpack_storage;

typedef struct {
    qpack_kind kind;
    qpack_storage storage;
    int bits;            /* of its own code: for text and arrays, of the count */
    bool clamp;          /* whether a number out of range becomes the nearest in range */
    bool scalar_first;   /* whether a rotation is held as w, x, y, z */
    uint32_t span;       /* its entries in the table, children included */
    size_t offset, size; /* in memory, from the start of its parent */
    uint64_t least_bits; /* the fewest that it takes, children included */
    uint64_t base, top;  /* what code 0 stands for, in two's complement; and the largest code */
    double min, max, step;
    qpack_format format;
} qpack_field;

#define QPACK_NO_FORMAT {QPACK_CUBE, 0, false, false, {0, 0, 0}, NULL}

/* Where a call stopped. */
typedef struct {
    uint64_t bit;  /* offset of the field, or of the bad byte of a string, when decoding */
    uint64_t code; /* what the field held */
    int depth;
    uint32_t trail[QPACK_MAX_DEPTH]; /* from the schema down: which child, or which item */
} qpack_fault;

/* Writes one record, and sets *size. `fault` may be NULL, here and below. */
qpack_status qpack_record_encode(const qpack_field *schema, const void *record, uint8_t *bytes,
                                 size_t capacity, size_t *size, qpack_fault *fault);

/* Reads one record. With `used`, more may follow it, and *used is its size; without, it must
 * fill the bytes. With `record` NULL, this only checks. A refusal may leave *record part written.
 */
qpack_status qpack_record_decode(const qpack_field *schema, const uint8_t *bytes, size_t size,
                                 void *record, size_t *used, qpack_fault *fault);

#ifdef __cplusplus
}
#endif

#endif


#ifdef __cplusplus
extern "C" {
#endif

typedef struct {
    uint32_t id; /* below 2^28 */
    uint64_t fingerprint;
    bool checksum;
} qpack_frame;

/* The bytes of a packet before its record, and after it. */
size_t qpack_frame_head(const qpack_frame *frame);
size_t qpack_frame_tail(const qpack_frame *frame);

/* Writes the id and checksum around a record that is already in place. Returns the whole size. */
size_t qpack_frame_seal(const qpack_frame *frame, uint8_t *packet, size_t record_size);

/* Reads the id that starts a packet, to choose the schema that decodes it. */
qpack_status qpack_packet_id(const uint8_t *packet, size_t size, uint32_t *id);

/* Whether a packet has this frame's id, room for a checksum, and the right checksum. */
qpack_status qpack_frame_check(const qpack_frame *frame, const uint8_t *packet, size_t size);

/* As qpack_record_encode() and qpack_record_decode(). A fault's bit counts from the packet's start.
 */
qpack_status qpack_packet_encode(const qpack_frame *frame, const qpack_field *schema,
                                 const void *record, uint8_t *packet, size_t capacity, size_t *size,
                                 qpack_fault *fault);
qpack_status qpack_packet_decode(const qpack_frame *frame, const qpack_field *schema,
                                 const uint8_t *packet, size_t size, void *record,
                                 qpack_fault *fault);

#ifdef __cplusplus
}
#endif

#endif

/* Worlds for programs in C: entities as structs, times as doubles, and arguments that are checked.
 */
#ifndef QPACK_WORLD_H
#define QPACK_WORLD_H

/* Receives delta snapshots and acknowledges them, as spec/snapshots.md and worlds.md define.
 *
 * The receiver lives in memory that the caller supplies. Any bytes are safe to pass, and a
 * datagram that is refused changes nothing. */
#ifndef QPACK_RECEIVER_H
#define QPACK_RECEIVER_H

/* What both ends of a link of delta snapshots share: its kinds of entity, and the coder's model.
 * spec/snapshots.md defines version 1, which has one kind, and spec/worlds.md extends it. */
#ifndef QPACK_SNAPSHOT_H
#define QPACK_SNAPSHOT_H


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
    uint64_t id, since;
} qpack_removal;

/* What the datagram being read says of one kind. */
typedef struct {
    qpack_removal *removed;
    char *updates; /* each followed by its record */
    size_t records, removals;
    size_t passed;  /* entries of the index up to its last id */
    size_t unknown; /* updates of ids that the index lacks */
    size_t present; /* entities once the updates are applied, before any purge */
    size_t spared;  /* entities that only an update here saves from the purge */
} qpack_staging;

/* The entities of one kind. */
typedef struct {
    const qpack_entity_schema *schema;
    qpack_history_shape shape;
    qpack_index index;
    size_t present; /* entities in the index that are not removed */
    char *histories;
    qpack_staging staged;
    uint64_t told_until; /* the `end` of the last visit to its changes */
    uint64_t *costs;     /* see qpack_receiver_count_costs() */
} qpack_population;

typedef struct {
    uint64_t tick;
    double fraction;
} qpack_time;

typedef struct {
    qpack_link link;
    uint64_t sequence, tick; /* the newest applied; a sequence of 0 is none */
    uint64_t last_tick;      /* of the datagram that was applied last, which may have been late */
    bool tick_is_unbroken;   /* every datagram of this tick so far was applied, from its first */
    uint64_t horizon;        /* older ticks are ignored */
    uint64_t purge;          /* the latest that was applied */
    size_t largest_datagram; /* in bytes */
    uint64_t seen[QPACK_SEEN / 64];
    qpack_tick_log log;
    qpack_model *models; /* those that are held, and then those of the datagram being read */
    qpack_population *kinds;
} qpack_receiver;

/* The bytes of memory for `capacity` entities: a constant, and a multiple of 8.
 * Room that is to spare holds removed entities, so that they can be drawn until their removal. */
#define QPACK_RECEIVER_MEMORY(record_size, capacity)                                               \
    ((QPACK_DEPTH + 1) * sizeof(qpack_model) + QPACK_PADDED(sizeof(qpack_population)) +            \
     16 * QPACK_MOST_UPDATES +                                                                     \
     (size_t)(capacity) * (96 + QPACK_PADDED(record_size) + QPACK_HISTORY_SIZE(record_size)))

/* `memory` must be aligned for uint64_t, and outlive the receiver. */
void qpack_receiver_init(qpack_receiver *receiver, const qpack_entity_schema *schema, void *memory,
                         size_t capacity);

/* Moves to other memory with a capacity that is no smaller. The old memory is then free. */
void qpack_receiver_move(qpack_receiver *receiver, void *memory, size_t capacity);

/* The same three for any link, with a capacity for each of its kinds. */
size_t qpack_link_receiver_memory(const qpack_link *link, const size_t *capacities);
void qpack_link_receiver_init(qpack_receiver *receiver, const qpack_link *link, void *memory,
                              const size_t *capacities);
void qpack_link_receiver_move(qpack_receiver *receiver, void *memory, const size_t *capacities);

/* From now on, adds the bits that each of a kind's parts takes to costs[part], in 1/256 of a bit,
 * and those of the kind's whole updates to costs[part_count]. A refused datagram counts too. */
void qpack_receiver_count_costs(qpack_receiver *receiver, size_t kind, uint64_t *costs);

/* QPACK_OK if the datagram was applied, and QPACK_STALE if it is a duplicate or too old to use.
 * QPACK_NO_ROOM if it would leave more entities than the capacity; otherwise why it is refused. */
qpack_status qpack_receive(qpack_receiver *receiver, const uint8_t *datagram, size_t size);

/* For a host that grows the receiver's memory as it is needed. */
typedef struct {
    size_t most_present;  /* the most entities of a kind to accept */
    size_t most_capacity; /* what the host will grow to, at least `most_present` */
    bool should_grow;     /* set with QPACK_NO_ROOM if the datagram is worth passing again */
    size_t kind;          /* the one that is short of room */
} qpack_room;

qpack_status qpack_receive_within(qpack_receiver *receiver, qpack_room *room,
                                  const uint8_t *datagram, size_t size);

/* Gives the capacities to move to, when `should_grow` is set. */
void qpack_grown_capacities(const qpack_receiver *receiver, const qpack_room *room,
                            size_t *capacities);

/* Writes an acknowledgement of what has arrived, and returns its size. */
size_t qpack_acknowledge(const qpack_receiver *receiver, uint8_t ack[QPACK_MAX_ACK_SIZE]);

/* One entity at a time: `from`, or the fraction of the way from it to `to`. Both are records. */
typedef struct {
    uint64_t id, tick; /* `tick` is the last at which the server is known to have had `from` */
    const uint8_t *from, *to;
    double fraction;
} qpack_entity;

/* The bytes of a record that a receiver gave. Those of some kinds are fewer than record_size. */
size_t qpack_entity_size(const qpack_entity_schema *schema, const uint8_t *record);

/* Visits entities in order of id, as they are at `time`, in ticks: HUGE_VAL for the newest state.
 * *cursor starts at 0. False after the last. */
bool qpack_next_entity(const qpack_receiver *receiver, double time, size_t *cursor,
                       qpack_entity *entity);

#define QPACK_PAST_ALL_TICKS ((uint64_t)1 << 63)
qpack_time qpack_split_time(double time); /* which is not negative */

/* The same for one kind, at a tick and a fraction from 0 to below 1, which hold any time exactly.
 */
bool qpack_next_entity_at(const qpack_receiver *receiver, size_t kind, qpack_time time,
                          size_t *cursor, qpack_entity *entity);

/* What happened to an id of a world between two times. An id that changed hands is both removed and
 * spawned. */
typedef struct {
    uint64_t id;
    bool spawned, removed, jumped;
    bool fleeting; /* a whole life lay between the two */
} qpack_change;

/* Visits the ids of a kind that changed, in order, from just after tick `start` to tick `end`. Each
 * is given as one more than the tick, so that 0 is before all ticks. *cursor starts at 0.
 *
 * If `start` is the `end` of the last visit, which must have been finished, the changes are from
 * what that visit told. So news that comes too late for its own time is still told, once. */
bool qpack_next_change(qpack_receiver *receiver, size_t kind, uint64_t start, uint64_t end,
                       size_t *cursor, qpack_change *change);

/* One update of the datagram that was just applied. */
typedef struct {
    uint64_t id;
    const uint8_t *record; /* NULL for a removal */
    uint64_t age;          /* of its baseline in ticks, or 0 if it has none */
    bool jumped;           /* whether it tells of a jump */
} qpack_update;

/* Visits a kind's records and then its removals, until the receiver is next given a datagram. */
bool qpack_next_update(const qpack_receiver *receiver, size_t kind, size_t *cursor,
                       qpack_update *update);

#ifdef __cplusplus
}
#endif

#endif

/* Sends delta snapshots to one receiver, by the rules of spec/snapshots.md and worlds.md.
 *
 * Each tick, call qpack_sender_track() with the world and then qpack_sender_write(). The sender
 * lives in memory that the caller supplies, and a call that does not return QPACK_OK changes
 * nothing. A *round* is one call of qpack_sender_track(), however many ticks it is from the last.
 */
#ifndef QPACK_SENDER_H
#define QPACK_SENDER_H


#ifdef __cplusplus
extern "C" {
#endif

#define QPACK_ACK_WINDOW 65536 /* an ack of an older datagram is ignored */
#define QPACK_SENDS 256        /* rounds with datagrams that a world's sender remembers */

/* The members of these structs are private, and are here so that their size is known. */

/* The last snapshot, side by side, so that an entity at rest costs only a comparison. */
typedef struct {
    bool matches; /* whether the tracked entities are exactly these */
    uint64_t *ids;
    uint8_t *records;
    uint8_t *unsettled; /* a flag for each tracked entity, with 8 bytes to spare */
} qpack_last_snapshot;

/* Version 1 bounds its memory by forgetting removals that are never acknowledged. Every entity is
 * then sent again, and a *purge* has the client remove all that were not. */
typedef struct {
    uint64_t tick;        /* at which they last were, or 0. No baseline is older. */
    bool under_way;       /* until a datagram with the purge is acknowledged */
    uint64_t answered_at; /* the round of the first ack since, or 0 */
    uint64_t purge_from;  /* the first sequence that carries the purge, or 0 */
} qpack_resync;

typedef struct {
    uint64_t round, tick, last_sequence;
} qpack_send;

/* What a world's sender has learnt of its link. */
typedef struct {
    qpack_send sends[QPACK_SENDS]; /* a ring */
    uint64_t send_count;
    uint64_t measured;         /* the newest acknowledged sequence that has been taken in */
    uint64_t judged;           /* up to this sequence, what is not acknowledged is lost */
    uint64_t disorder;         /* rounds by which a datagram may be overtaken, and not be lost */
    uint64_t unanswered_since; /* the round of the first send since any ack, or 0 */
    uint64_t pause;            /* rounds between sends, while they are backing off */
    double round_trip;         /* in ticks, or 0 before the first ack */
    double round_trip_rounds;
    double loss; /* the share of recent datagrams */
} qpack_pacing;

/* The entities of one kind. */
typedef struct {
    const qpack_entity_schema *schema;
    qpack_history_shape shape;
    size_t capacity, count; /* of entities, with removed ones until the client knows */
    char *entities;         /* in order of id */
    char *histories;
    size_t *slots; /* of histories: past `count`, the free ones */
    qpack_last_snapshot last;

    /* Of the snapshot being tracked. */
    size_t *rows;   /* with a mask: those that are visible */
    size_t shown;   /* how many are visible */
    bool same_ids;  /* as the last snapshot's, and as the tracked entities' */
    size_t added;   /* ids that are not tracked */
    size_t ignored; /* removals that have waited too long for an ack */
} qpack_roster;

typedef struct {
    qpack_link link;
    size_t mtu;
    uint64_t round;
    uint64_t tick, sequence; /* the last of each */
    uint64_t newest_acknowledged;
    uint64_t acknowledged[QPACK_ACK_WINDOW / 64];
    qpack_resync resync;
    qpack_pacing pacing;

    qpack_model *models; /* a ring of those that are held; then the next to hold, and a spare */
    size_t models_kept;
    size_t last_datagrams; /* how many the last send had */

    qpack_roster *kinds;
    size_t largest_world;

    /* What this tick should send, by kind and id; and as much room again. */
    struct qpack_pending *pending, *scratch;
    size_t pending_count;
    size_t unsettled; /* entities that the client is not known to have as they are */
    size_t waiting;   /* those of them that are not on their way */
    bool crowded;     /* the tick's new entities may need the room that its removals free */
} qpack_sender;

/* One kind's entities at one tick. Ids rise, and are below 2^63, as the tick is. */
typedef struct {
    size_t count;
    const uint64_t *ids;
    const uint8_t *records; /* each takes the kind's record_size, with zeros after a short one */

    /* Each of these has an item for each id, or is NULL. */
    const double *weights;  /* shares of a budget; by default equal */
    const uint8_t *visible; /* in a world: whether this client may know of it; by default all */
    const uint8_t *jumped;  /* in a world: whether it got here without passing between */
} qpack_entities;

/* Datagrams end to end, each after its size as a size_t. */
typedef struct {
    uint8_t *bytes;
    size_t room, size, count;
} qpack_outbox;

/* The bytes of memory, for a capacity of entities of each kind. */
size_t qpack_sender_memory(const qpack_link *link, const size_t *capacities);

/* `memory` must be aligned for uint64_t, and outlive the sender. `mtu` may be SIZE_MAX. */
void qpack_sender_init(qpack_sender *sender, const qpack_link *link, size_t mtu, void *memory,
                       const size_t *capacities);

/* Moves to other memory with capacities that are no smaller, between one tick and the next. */
void qpack_sender_move(qpack_sender *sender, void *memory, const size_t *capacities);

/* Takes in each kind's entities at a later tick than the last. With QPACK_NO_ROOM, `needed` has the
 * capacities that would do. A world's sender may be given ticks that it does not then write. */
qpack_status qpack_sender_track(qpack_sender *sender, uint64_t tick, const qpack_entities *kinds,
                                size_t *needed);

/* Writes what the client may lack, in at most `budget` bytes of datagrams. The budget and the mtu
 * must each hold the largest record and the link's overhead. After QPACK_NO_ROOM, call it again
 * with a larger outbox. */
qpack_status qpack_sender_write(qpack_sender *sender, size_t budget, qpack_outbox *outbox);

/* A world's link, as of the last round. */
typedef struct {
    double round_trip; /* in ticks, or 0 if it is not known */
    double loss;       /* the share of recent datagrams */
    size_t waiting;    /* entities that should be sent, and were held back */
    size_t in_flight;  /* entities that were sent as they are, and are not yet acknowledged */
    bool silent;       /* acks have stopped, so sending is backing off */
} qpack_stats;

qpack_stats qpack_sender_stats(const qpack_sender *sender);

/* Any bytes are safe to pass. QPACK_NO_BASELINE is an ack of what was never sent. */
qpack_status qpack_sender_receive_ack(qpack_sender *sender, const uint8_t *ack, size_t size);

#ifdef __cplusplus
}
#endif

#endif


#ifdef __cplusplus
extern "C" {
#endif

/* qpack's Python side writes these. */
typedef struct {
    const qpack_entity_schema *kinds;
    size_t kind_count;
    uint64_t fingerprint;
    const uint8_t *const *stepped; /* by kind and field: whether it is drawn without blending */
} qpack_world;

static inline qpack_link qpack_link_of(const qpack_world *world, bool reliable) {
    const qpack_link link = {world->kinds, world->kind_count, world->fingerprint, true, reliable};
    return link;
}

/* Memory is aligned for uint64_t, and holds `capacities[kind]` entities of each kind. */
size_t qpack_world_receiver_memory(const qpack_world *world, bool reliable,
                                   const size_t *capacities);
void qpack_world_receiver_init(qpack_receiver *receiver, const qpack_world *world, bool reliable,
                               void *memory, const size_t *capacities);

/* The newest tick that any datagram has come from, or -1 before the first. */
double qpack_receiver_tick(const qpack_receiver *receiver);

/* Visits a kind's entities in order of id, blended for a render time. *cursor starts at 0. `record`
 * and `spare` are each one of the kind's structs. False after the last. */
bool qpack_next_drawn(const qpack_receiver *receiver, const qpack_world *world, size_t kind,
                      double time, size_t *cursor, uint64_t *id, void *record, void *spare);

/* qpack_next_change(), between two render times. */
bool qpack_next_change_between(qpack_receiver *receiver, size_t kind, double start, double end,
                               size_t *cursor, qpack_change *change);

size_t qpack_world_sender_memory(const qpack_world *world, bool reliable, const size_t *capacities);

/* `mtu` is the most bytes of a datagram. On a reliable link it may be SIZE_MAX. */
void qpack_world_sender_init(qpack_sender *sender, const qpack_world *world, bool reliable,
                             size_t mtu, void *memory, const size_t *capacities);

/* Quantises `count` structs into the records of a qpack_entities, once for all clients. After a
 * refusal, *bad is the struct's index. `bad` and `fault` may be NULL. */
qpack_status qpack_entities_pack(const qpack_entity_schema *kind, const void *structs, size_t count,
                                 uint8_t *records, size_t *bad, qpack_fault *fault);

/* Takes in one tick, with an item of `kinds` for each kind, and fills the outbox with at most
 * `budget` bytes of datagrams. A budget of 0 skips the tick, and SIZE_MAX is no budget.
 *
 * QPACK_OUT_OF_ORDER: the tick, or a kind's ids, do not rise. QPACK_OUT_OF_RANGE: a tick or id is
 * 2^63 or more, a weight is not positive, or a record does not fit the mtu and the budget with
 * QPACK_WORLD_OVERHEAD to spare. QPACK_NO_ROOM: a capacity or the outbox is too small. */
qpack_status qpack_send_tick(qpack_sender *sender, uint64_t tick, const qpack_entities *kinds,
                             size_t budget, qpack_outbox *outbox);

/* Visits an outbox's datagrams. *cursor starts at 0. False after the last. */
bool qpack_next_datagram(const qpack_outbox *outbox, size_t *cursor, const uint8_t **datagram,
                         size_t *size);

#ifdef __cplusplus
}
#endif

#endif

/* A render clock: from when ticks arrive, the time in ticks at which to draw.
 *
 * It keeps far enough behind that the next tick has nearly always come. It corrects itself by
 * running a little fast or slow, and goes back only from beyond the newest tick. Times are in
 * seconds, on any steady clock. */
#ifndef QPACK_CLOCK_H
#define QPACK_CLOCK_H

#include <stdbool.h>

#ifdef __cplusplus
extern "C" {
#endif

/* The members are private. An *offset* is a tick less the time in ticks. */
typedef struct {
    double rate, margin;
    int arrivals; /* that the means hold, up to a limit */
    int strays;   /* arrivals in a row that were far from the mean: early if positive */
    double newest_tick;
    double offset, jitter; /* the mean of arrivals' offsets, and of their distance from that */
    double stride;         /* the usual ticks from one arrival to the next, or 0 */
    bool is_running;
    double last_now, last_time;
} qpack_clock;

/* `rate` is ticks a second. `margin` is how many lost sends in a row to allow for. */
void qpack_clock_init(qpack_clock *clock, double rate, double margin);

/* Notes that a tick arrived. One that is no newer than the last is ignored. */
void qpack_clock_observe(qpack_clock *clock, double tick, double now);

/* The render time. Before any arrival it is -1, when nothing exists. */
double qpack_clock_time(qpack_clock *clock, double now);

#ifdef __cplusplus
}
#endif

#endif

