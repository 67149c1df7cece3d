/* The C core of qpack, joined into one file by `qpack schema export-c`. Do not edit.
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

#ifdef __cplusplus
}
#endif

#endif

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
    X(QPACK_NO_ROOM, "no-room") /* the caller's buffer is too small */

#define QPACK_STATUS_CONSTANT(constant, name) constant,
typedef enum { QPACK_STATUSES(QPACK_STATUS_CONSTANT) QPACK_STATUS_COUNT } qpack_status;

static inline const char *qpack_status_name(qpack_status status) {
#define QPACK_STATUS_NAME(constant, name) name,
    static const char *const names[] = {QPACK_STATUSES(QPACK_STATUS_NAME)};
    return (unsigned)status < QPACK_STATUS_COUNT ? names[status] : "unknown";
}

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

/* Receives delta snapshots and acknowledges them, as spec/snapshots.md defines.
 *
 * The receiver lives in memory that the caller supplies. Any bytes are safe to pass, and a
 * datagram that is refused changes nothing. */
#ifndef QPACK_SNAPSHOT_H
#define QPACK_SNAPSHOT_H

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
