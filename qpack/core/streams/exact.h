/* Values that the encoder writes out whole: centres, axes and pins.
 *
 * A radius is how far a value may be off: in half turns for a rotation, and otherwise in a vector's
 * own units. */
#ifndef QPACK_EXACT_H
#define QPACK_EXACT_H

#include "channel.h"
#include "small_algebra.h"

#define NO_CODE (-1)
#define CUBE_DEGREES 106.49 /* the peak error of cube, times its radix less 1 */

typedef struct {
    double value[4];
    uint64_t code;
    int bits; /* of a rotation's code in cube; 0 for the identity; or NO_CODE */
} exact_value;

QPACK_INLINE exact_value as_exact(int kind, const double *value) {
    exact_value exact = {{0}, 0, NO_CODE};
    memcpy(exact.value, value, qpack_width(kind) * sizeof *value);
    return exact;
}

/* As rotations, q and -q are the same. */
QPACK_INLINE bool is_same(int kind, const double *a, const double *b) {
    if (kind != QPACK_ROTATION_TRACK) return a[0] == b[0] && a[1] == b[1] && a[2] == b[2];
    return (a[0] == b[0] && a[1] == b[1] && a[2] == b[2] && a[3] == b[3]) ||
           (a[0] == -b[0] && a[1] == -b[1] && a[2] == -b[2] && a[3] == -b[3]);
}

/* Quaternions must have unit length. */
QPACK_INLINE bool is_within(int kind, const double *a, const double *b, double radius) {
    if (kind != QPACK_ROTATION_TRACK) {
        const double off[3] = {a[0] - b[0], a[1] - b[1], a[2] - b[2]};
        return is_same(kind, a, b) || (radius > 1e-150 && dot3(off, off) <= radius * radius);
    }
    const double sign = dot4(a, b) < 0 ? -1 : 1, arc = radius * QUARTER_TURN;
    const double chord = arc - arc * arc * arc / 24; /* a little short */
    double off[4];
    for (int i = 0; i < 4; i++) off[i] = a[i] - sign * b[i];
    return dot4(off, off) <= chord * chord;
}

QPACK_INLINE bool is_single(double value) {
    return fabs(value) <= FLT_MAX && (double)(float)value == value;
}

/* The identity or a code. The code may miss the radius, at the limit of 64 bits. */
QPACK_INLINE exact_value coded_rotation(const double q[4], double radius) {
    exact_value exact = {{0, 0, 0, 1}, 0, 0};
    if (is_within(QPACK_ROTATION_TRACK, q, IDENTITY, radius)) return exact;
    const double bits = ceil(3 + 3 * log2(CUBE_DEGREES / (180 * radius + 1e-300) + 3));
    exact.bits = (int)most_of(12, least_of(bits, 64));
    const qpack_format format = qpack_cube_format(exact.bits);
    qpack_rotation_encode(&format, q, &exact.code);
    qpack_rotation_decode(&format, exact.code, exact.value);
    return exact;
}

QPACK_INLINE double short_number(double value, double rest, double radius) {
    if (fabs(value) <= radius) return 0;
    if (fabs(value - 1) <= radius) return 1;
    if (fabs(value - rest) <= radius) return rest;
    return fabs(value) <= FLT_MAX && fabs((float)value - value) <= radius ? (float)value : value;
}

/* A value within the radius that takes few bits. */
QPACK_INLINE exact_value short_value(int kind, const double *value, const double *rest,
                                     double radius) {
    exact_value exact = as_exact(kind, value);
    if (kind != QPACK_ROTATION_TRACK) {
        for (int i = 0; i < 3; i++) exact.value[i] = short_number(value[i], rest[i], radius / 2);
        return exact;
    }
    if (is_within(kind, value, rest, radius)) return as_exact(kind, rest);
    const exact_value coded = coded_rotation(value, radius);
    return is_within(kind, value, coded.value, radius) ? coded : exact;
}

#endif
