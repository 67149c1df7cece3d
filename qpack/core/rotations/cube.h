/* cube: divide by the largest component, even out the spacing, and round to a body-centred
 * cubic lattice. Lattice coordinates run from -n to n and are all even or all odd. */
#ifndef QPACK_CUBE_H
#define QPACK_CUBE_H

#include "grid.h"

/* Evens out the spacing: with r = |part| / largest, this is n/2 * 11r / (8 + 3r), from 0 to n / 2.
 * It is half of the specification's s, and halving is exact. */
KERNEL real cube_warp(real part, real largest, double n) {
    real size = magnitude(part);
    return (size * splat(5.5 * n)) / (mul(largest, splat(8)) + mul(size, splat(3)));
}

/* Where a rotation falls. Coordinates are magnitudes, in halves of the lattice's. */
typedef struct {
    triple signs; /* numbers that have the coordinates' signs */
    position face;
    mask negated;
    triple s;
} cube_point;

KERNEL cube_point cube_project(const plan *p, quat q) {
    const double n = p->format.size[0] - 1;
    cube_point at;
    q = largest_last(q, &at.face, &at.negated);
    at.signs = vector_of(q);
    at.s = make_triple(cube_warp(q.x, q.w, n), cube_warp(q.y, q.w, n), cube_warp(q.z, q.w, n));
    return at;
}

/* The lattice point that is nearest to s. */
typedef struct {
    real distance; /* of s from the even lattice, summed over the axes */
    mask odd;      /* whether the odd lattice is the nearer */
    triple point;
} cube_rounding;

KERNEL real cube_nearest(real warped, real even, mask odd, double n) {
    return pick(odd, lesser(whole_part(warped) + 0.5, splat((n - 1) * 0.5)), even);
}

KERNEL cube_rounding cube_round(const plan *p, triple s) {
    const double n = p->format.size[0] - 1;
    triple e = {whole_part(s.x + 0.5), whole_part(s.y + 0.5), whole_part(s.z + 0.5)};
    cube_rounding to;
    to.distance = (magnitude(s.x - e.x) + magnitude(s.y - e.y)) + magnitude(s.z - e.z);
    to.odd = less(splat(0.75), to.distance);
    to.point = make_triple(cube_nearest(s.x, e.x, to.odd, n), cube_nearest(s.y, e.y, to.odd, n),
                           cube_nearest(s.z, e.z, to.odd, n));
    return to;
}

KERNEL word cube_code(const plan *p, const cube_point *at, const cube_rounding *to, mask *negated) {
    const real m = splat(p->format.size[0]), edge = splat((p->format.size[0] - 1) / 2);
    position face = at->face;
    *negated = at->negated;
    quat v = {negate_if(negative(at->signs.x), to->point.x),
              negate_if(negative(at->signs.y), to->point.y),
              negate_if(negative(at->signs.z), to->point.z), edge};

    /* A point on two faces belongs to the first, so that it has just one code. */
    if (QPACK_RARELY(any(equal(greater(greater(to->point.x, to->point.y), to->point.z), edge)))) {
        mask again;
        v = largest_last(put_back(v, face), &face, &again);
        *negated = differ(*negated, again);
    }

    real offset = pick(to->odd, edge - 0.5, edge);
    real upper = mul(v.x + offset, m) + (v.y + offset), last = v.z + offset;
    word digits = p->format.bits <= FRACTION_BITS
                      ? to_word(mul(upper, m) + last)
                      : to_word(upper) * p->format.size[0] + to_word(last);
    return digits | as_bit(to->odd, payload_bits(&p->format) - 3) |
           write_position(&p->format, face);
}

KERNEL word cube_encode(const plan *p, quat q, mask *negated) {
    const cube_point at = cube_project(p, q);
    const cube_rounding to = cube_round(p, at.s);
    return cube_code(p, &at, &to, negated);
}

/* Divides a whole number below 2^50 by m, exactly: the added half outweighs any rounding. In
 * binary32 the number must be below 2^22. */
KERNEL real cube_divide(const plan *p, real number, real *remainder) {
    real quotient = whole_part((number + 0.5) * splat(p->inverse_radix));
    *remainder = number - mul(quotient, splat(p->format.size[0]));
    return quotient;
}

KERNEL triple cube_digits(const plan *p, word code) {
    word digits = code & splat_word(((uint64_t)1 << (payload_bits(&p->format) - 3)) - 1);
    triple d;
    real upper;
    if (p->format.bits <= FRACTION_BITS) {
        upper = cube_divide(p, to_real(digits), &d.z);
    } else { /* long division, with the last 12 bits apart */
        const real base = splat(1 << 12);
        real carry, high = cube_divide(p, to_real(digits >> 12), &carry);
        upper = mul(high, base) + cube_divide(p, mul(carry, base) + to_real(digits & 0xfff), &d.z);
    }
    d.x = cube_divide(p, upper, &d.y);
    return d;
}

/* Decoding has three steps, which loops_cube.h takes apart. This gives a code's lattice point. */
KERNEL triple cube_unpack(const plan *p, word code) {
    const real n = splat(p->format.size[0] - 1);
    triple d = cube_digits(p, code);
    real offset = pick(bit_of(code, payload_bits(&p->format) - 3), n - 1.0, n);
    return make_triple(twice(d.x) - offset, twice(d.y) - offset, twice(d.z) - offset);
}

/* A rotation with its largest component last, of any length. */
typedef struct {
    quat t;
    real squared_length;
} cube_ray;

KERNEL cube_ray cube_unwarp(const plan *p, word code, triple v, mask *refused) {
    const real n = splat(p->format.size[0] - 1);
    triple size = {magnitude(v.x), magnitude(v.y), magnitude(v.z)};

    /* The components are v / (11n/8 - 3|v|/8), multiplied through by the three denominators. */
    real top = mul(n, splat(1.375)), slope = splat(0.375);
    real a = top - mul(size.x, slope), b = top - mul(size.y, slope), c = top - mul(size.z, slope);
    real bc = b * c;
    cube_ray ray;
    ray.t = make_quat(v.x * bc, v.y * (a * c), v.z * (a * b), a * bc);
    ray.squared_length = squared_length(vector_of(ray.t)) + square(ray.t.w);

    mask on_edge = at_most(n, greater(greater(size.x, size.y), size.z));
    if (QPACK_RARELY(any(either(on_edge, is_zero(size.x))))) {
        position face = read_position(&p->format, code);
        mask x = equal(size.x, n), y = equal(size.y, n), z = equal(size.z, n);
        mask earlier = either(either(both(x, both(face.low, face.high)), both(y, face.high)),
                              both(z, either(face.low, face.high)));
        *refused = either(*refused, either(earlier, less(n, largest_of(v))));

        /* The 24 right-angle orientations come out correctly rounded. */
        mask exact =
            both(both(either(x, is_zero(v.x)), either(y, is_zero(v.y))), either(z, is_zero(v.z)));
        if (any(exact)) {
            triple unit = {v.x / n, v.y / n, v.z / n};
            real k = root(1.0 / (squared_length(unit) + 1.0));
            ray.t = pick_quat(exact, with_scalar(scaled(unit, k), k), ray.t);
            ray.squared_length = pick(exact, splat(1), ray.squared_length);
        }
    }
    return ray;
}

KERNEL quat cube_normalise(const plan *p, word code, const cube_ray *ray) {
    real k = 1.0 / root(ray->squared_length);
    return put_back(with_scalar(scaled(vector_of(ray->t), k), mul(ray->t.w, k)),
                    read_position(&p->format, code));
}

KERNEL quat cube_decode(const plan *p, word code, mask *refused) {
    const cube_ray ray = cube_unwarp(p, code, cube_unpack(p, code), refused);
    return cube_normalise(p, code, &ray);
}

#endif
