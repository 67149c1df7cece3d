/* Numbers in the caller's memory, of any C type and at any alignment. */
#ifndef QPACK_STORAGE_H
#define QPACK_STORAGE_H

#include "../base/casts.h"
#include "record.h"

/* Wide enough for both int64_t and uint64_t. */
typedef struct {
    uint64_t bits; /* two's complement */
    bool negative;
} integer;

QPACK_INLINE integer signed_integer(int64_t value) {
    integer result = {(uint64_t)value, value < 0};
    return result;
}

#define LOAD(type, then)                                                                           \
    {                                                                                              \
        type value;                                                                                \
        memcpy(&value, at, sizeof value);                                                          \
        return then;                                                                               \
    }
#define STORE(type)                                                                                \
    {                                                                                              \
        type narrow = (type)value;                                                                 \
        memcpy(at, &narrow, sizeof narrow);                                                        \
        return;                                                                                    \
    }

QPACK_INLINE integer load_integer(qpack_storage storage, const char *at) {
    integer result = {0, false};
    switch (storage) {
    case QPACK_I8: LOAD(int8_t, signed_integer(value))
    case QPACK_I16: LOAD(int16_t, signed_integer(value))
    case QPACK_I32: LOAD(int32_t, signed_integer(value))
    case QPACK_I64: LOAD(int64_t, signed_integer(value))
    case QPACK_U8: LOAD(uint8_t, signed_integer(value))
    case QPACK_U16: LOAD(uint16_t, signed_integer(value))
    case QPACK_U32: LOAD(uint32_t, signed_integer(value))
    case QPACK_U64: memcpy(&result.bits, at, sizeof result.bits); return result;
    default: return result;
    }
}

QPACK_INLINE void store_integer(qpack_storage storage, char *at, uint64_t value) {
    switch (storage) {
    case QPACK_I8:
    case QPACK_U8: STORE(uint8_t)
    case QPACK_I16:
    case QPACK_U16: STORE(uint16_t)
    case QPACK_I32:
    case QPACK_U32: STORE(uint32_t)
    case QPACK_I64:
    case QPACK_U64: STORE(uint64_t)
    default: return;
    }
}

/* Reals are QPACK_F32 or QPACK_F64. */
QPACK_INLINE size_t real_size(qpack_storage storage) { return storage == QPACK_F32 ? 4 : 8; }

QPACK_INLINE double load_real(qpack_storage storage, const char *at) {
    if (storage == QPACK_F32) LOAD(float, value)
    LOAD(double, value)
}

QPACK_INLINE void store_real(qpack_storage storage, char *at, double value) {
    if (storage == QPACK_F32) STORE(float)
    STORE(double)
}

/* `stride` is the bytes from one component to the next. */
QPACK_INLINE void load_rotation(const qpack_field *f, qpack_storage storage, const char *at,
                                ptrdiff_t stride, double xyzw[4]) {
    for (int i = 0; i < 4; i++)
        xyzw[i] = load_real(storage, at + stride * ((i + f->scalar_first) & 3));
}

QPACK_INLINE void store_rotation(const qpack_field *f, qpack_storage storage, char *at,
                                 ptrdiff_t stride, const double xyzw[4]) {
    for (int i = 0; i < 4; i++)
        store_real(storage, at + stride * ((i + f->scalar_first) & 3), xyzw[i]);
}

#endif
