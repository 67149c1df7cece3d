/* Records: a struct in memory to bits and back, as spec/packets.md defines them.
 *
 * A schema is a table of fields, each followed by its children. qpack's Python side writes the
 * table, and it is trusted. Any bytes and any values are safe to pass. Nothing allocates. */
#ifndef QPACK_RECORD_H
#define QPACK_RECORD_H

#include <stddef.h>

#include "../base/status.h"
#include "../rotations/rotation.h"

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
