/* cube: divide by the largest component, even out the spacing, and round to a body-centred
 * cubic lattice. Lattice coordinates run from -n to n and are all even or all odd. */
#ifndef QPACK_CUBE_H
#define QPACK_CUBE_H

#include "grid.h"

/* Evens out the spacing: with r = |part| / largest, this is n/2 * 11r / (8 + 3r), from 0 to n / 2.
 * It is half of the specification's s, and halving is exact. */
KERNEL real cube_warp(real part, real largest, double n) {
    real size = magnitude(part);
    return (size * (5.5 * n)) / (mul(largest, splat(8)) + mul(size, splat(3)));
}

KERNEL real cube_coordinate(real part, real warped, real even, mask odd, double n) {
    real half = pick(odd, lesser(whole_part(warped) + 0.5, splat((n - 1) * 0.5)), even);
    return negate_if(negative(part), half);
}

KERNEL word cube_encode(const plan *p, quat q, mask *negated) {
    const double m = p->format.size[0], n = m - 1;
    position face;
    q = largest_last(q, &face, negated);

    /* s is the point, and e the nearest of the even lattice. The odd lattice is the nearer if they
     * are more than 3/4 apart, summed over the axes. */
    triple s = {cube_warp(q.x, q.w, n), cube_warp(q.y, q.w, n), cube_warp(q.z, q.w, n)};
    triple e = {whole_part(s.x + 0.5), whole_part(s.y + 0.5), whole_part(s.z + 0.5)};
    mask odd =
        less(splat(0.75), (magnitude(s.x - e.x) + magnitude(s.y - e.y)) + magnitude(s.z - e.z));
    real edge = mul(splat(n), splat(0.5));
    quat v = {cube_coordinate(q.x, s.x, e.x, odd, n), cube_coordinate(q.y, s.y, e.y, odd, n),
              cube_coordinate(q.z, s.z, e.z, odd, n), edge};

    /* A point on two faces belongs to the first, so that it has just one code. */
    if (QPACK_RARELY(any(equal(greater(greater(e.x, e.y), e.z), edge)))) {
        mask again;
        v = largest_last(put_back(v, face), &face, &again);
        *negated = differ(*negated, again);
    }

    real offset = pick(odd, edge - 0.5, edge);
    real upper = mul(v.x + offset, splat(m)) + (v.y + offset), last = v.z + offset;
    word digits = p->format.bits <= 52 ? to_word(mul(upper, splat(m)) + last)
                                       : to_word(upper) * p->format.size[0] + to_word(last);
    return digits | as_bit(odd, payload_bits(&p->format) - 3) | write_position(&p->format, face);
}

/* Divides a whole number below 2^50 by m, exactly: the added half outweighs any rounding. */
KERNEL real cube_divide(const plan *p, real number, real *remainder) {
    real quotient = whole_part((number + 0.5) * p->inverse_radix);
    *remainder = number - mul(quotient, splat(p->format.size[0]));
    return quotient;
}

KERNEL triple cube_digits(const plan *p, word code) {
    word digits = code & (((uint64_t)1 << (payload_bits(&p->format) - 3)) - 1);
    triple d;
    real upper;
    if (p->format.bits <= 52) {
        upper = cube_divide(p, to_real(digits), &d.z);
    } else { /* long division, 20 bits at a time */
        const real base = splat(1 << 20);
        real carry, high = cube_divide(p, to_real(digits >> 20), &carry);
        upper =
            mul(high, base) + cube_divide(p, mul(carry, base) + to_real(digits & 0xfffff), &d.z);
    }
    d.x = cube_divide(p, upper, &d.y);
    return d;
}

KERNEL quat cube_decode(const plan *p, word code, mask *refused) {
    const real m = splat(p->format.size[0]), n = m - 1.0;
    position face = read_position(&p->format, code);
    triple d = cube_digits(p, code);
    real offset = pick(bit_of(code, payload_bits(&p->format) - 3), n - 1.0, n);
    triple v = {twice(d.x) - offset, twice(d.y) - offset, twice(d.z) - offset};
    triple size = {magnitude(v.x), magnitude(v.y), magnitude(v.z)};

    /* The components are v / (11n/8 - 3|v|/8), multiplied through by the three denominators. */
    real top = mul(n, splat(1.375)), slope = splat(0.375);
    real a = top - mul(size.x, slope), b = top - mul(size.y, slope), c = top - mul(size.z, slope);
    real bc = b * c;
    quat t = {v.x * bc, v.y * (a * c), v.z * (a * b), a * bc};
    real k = 1.0 / length(t);

    mask on_edge = at_most(n, greater(greater(size.x, size.y), size.z));
    if (QPACK_RARELY(any(either(on_edge, is_zero(size.x))))) {
        mask x = equal(size.x, n), y = equal(size.y, n), z = equal(size.z, n);
        mask earlier = either(either(both(x, both(face.low, face.high)), both(y, face.high)),
                              both(z, either(face.low, face.high)));
        *refused = either(*refused, either(earlier, less(n, largest_of(v))));

        /* The 24 right-angle orientations come out correctly rounded. */
        mask exact =
            both(both(either(x, is_zero(v.x)), either(y, is_zero(v.y))), either(z, is_zero(v.z)));
        if (any(exact)) {
            triple unit = {v.x / n, v.y / n, v.z / n};
            t = pick_quat(exact, with_scalar(unit, splat(1)), t);
            k = pick(exact, root(1.0 / (squared_length(unit) + 1.0)), k);
        }
    }
    return put_back(with_scalar(scaled(vector_of(t), k), mul(t.w, k)), face);
}

#endif
