/* Integers, reals and angles to their codes and back. Each encoder returns false for a value
 * that the field does not allow. */
#ifndef QPACK_NUMBERS_H
#define QPACK_NUMBERS_H

#include "storage.h"

QPACK_INLINE bool int_code(const qpack_field *f, integer value, uint64_t *code) {
    bool signed_field = f->min < 0; /* it reads the top bit as a sign */
    *code = value.bits - f->base;
    if (*code <= f->top && (value.bits >> 63 == 0 || value.negative == signed_field)) return true;
    bool below = value.negative ? !signed_field || as_signed(value.bits) < as_signed(f->base)
                                : !signed_field && value.bits < f->base;
    *code = below ? 0 : f->top;
    return f->clamp;
}

/* The whole number nearest to value / step, halves away from zero. */
QPACK_INLINE int64_t nearest_step(double value, double step) {
    double steps = value / step;
    QPACK_OPAQUE(steps);
    return (int64_t)(steps + copysign(0.5, steps));
}

QPACK_INLINE bool stepped_code(const qpack_field *f, double value, uint64_t *code) {
    if (QPACK_RARELY(!(value >= f->min && value <= f->max))) {
        if (!f->clamp || !(fabs(value) <= DBL_MAX)) return false;
        value = value < f->min ? f->min : f->max;
    }
    *code = (uint64_t)nearest_step(value, f->step) - f->base;
    return true;
}

/* An end of the range that is no whole step stands in for the step beyond it. */
QPACK_INLINE double stepped_value(const qpack_field *f, uint64_t code) {
    double value = (double)as_signed(f->base + code) * f->step;
    value = value < f->min ? f->min : value;
    return value > f->max ? f->max : value;
}

QPACK_INLINE bool angle_code(const qpack_field *f, double value, uint64_t *code) {
    if (QPACK_RARELY(!(fabs(value) < f->max))) {
        if (!(fabs(value) <= DBL_MAX)) return false;
        value = fmod(value, f->max); /* exact, so the same everywhere */
    }
    *code = (uint64_t)nearest_step(value, f->step) & f->top;
    return true;
}

QPACK_INLINE double angle_value(const qpack_field *f, uint64_t code) {
    return (double)as_signed(code > f->top / 2 ? code - f->top - 1 : code) * f->step;
}

/* binary16 has 10 bits of fraction, and exponents from -14. Ties round to even. */
QPACK_INLINE uint64_t half_code(double value) {
    const uint64_t bits = bits_of_double(value);
    const int exponent = (int)(bits >> 52 & 0x7ff) - 1023;
    const int subnormal = exponent < -14 ? -14 - exponent : 0;
    uint64_t sign = bits >> 63 << 15, whole = (bits & 0xfffffffffffff) | (uint64_t)1 << 52;
    if (subnormal > 11) return sign;
    int drop = 42 + subnormal;
    whole = (whole + ((uint64_t)1 << (drop - 1)) - 1 + (whole >> drop & 1)) >> drop;
    return sign | (((uint64_t)(exponent + subnormal + 14) << 10) + whole);
}

QPACK_INLINE double half_value(uint64_t code) {
    uint64_t exponent = code >> 10 & 31, fraction = code & 1023;
    double size = (double)(exponent ? (fraction + 1024) << (exponent - 1) : fraction) / 16777216.0;
    return code >> 15 ? -size : size;
}

/* f->max is the largest magnitude that does not round to infinity. */
QPACK_INLINE bool raw_code(const qpack_field *f, double value, uint64_t *code) {
    if (!(fabs(value) <= f->max)) return false;
    if (f->bits == 16)
        *code = half_code(value);
    else
        *code = f->bits == 32 ? bits_of_float((float)value) : bits_of_double(value);
    return true;
}

QPACK_INLINE double raw_value(const qpack_field *f, uint64_t code) {
    if (f->bits == 16) return half_value(code);
    return f->bits == 32 ? (double)float_of_bits((uint32_t)code) : double_of_bits(code);
}

QPACK_INLINE bool real_code(const qpack_field *f, double value, uint64_t *code) {
    if (f->kind == QPACK_STEPPED) return stepped_code(f, value, code);
    return f->kind == QPACK_ANGLE ? angle_code(f, value, code) : raw_code(f, value, code);
}

QPACK_INLINE double real_value(const qpack_field *f, uint64_t code) {
    if (f->kind == QPACK_STEPPED) return stepped_value(f, code);
    return f->kind == QPACK_ANGLE ? angle_value(f, code) : raw_value(f, code);
}

/* For every kind but a rotation. A raw float's top is that of its magnitude: the largest finite. */
QPACK_INLINE bool code_in_range(const qpack_field *f, uint64_t code) {
    return (f->kind == QPACK_RAW ? code & ~((uint64_t)1 << (f->bits - 1)) : code) <= f->top;
}

/* One number, rotation excepted, between memory and its code. */
QPACK_INLINE bool number_code(const qpack_field *f, qpack_storage storage, const char *at,
                              uint64_t *code) {
    if (f->kind == QPACK_INT) return int_code(f, load_integer(storage, at), code);
    return real_code(f, load_real(storage, at), code);
}

QPACK_INLINE void store_number(const qpack_field *f, qpack_storage storage, char *at,
                               uint64_t code) {
    if (f->kind == QPACK_INT)
        store_integer(storage, at, f->base + code);
    else
        store_real(storage, at, real_value(f, code));
}

#endif
