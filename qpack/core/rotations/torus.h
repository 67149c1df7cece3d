/* torus: the angle eta between the (z, w) and (x, y) planes is cut into bands. A thin band is
 * nearly a flat box, which a body-centred cubic lattice fills with almost no distortion. */
#ifndef QPACK_TORUS_H
#define QPACK_TORUS_H

#include "grid.h"
#include "torus_table.h"
#include "trig.h"

KERNEL real of_band(const plan *p, real band, int column) {
    return look_up(p->format.table + TORUS_RUNS + column, band * (double)BAND_ROW);
}

KERNEL void cells_of(const plan *p, real band, real *a, real *b) {
    real cells = of_band(p, band, BAND_CELLS);
    *a = whole_part(cells);
    *b = mul(cells - *a, splat(TORUS_B_SCALE));
}

KERNEL real add_if(mask m, real a, real b) { return pick(m, a + b, a); }

KERNEL word torus_encode(const plan *p, quat q, mask *negated) {
    const double bands = p->format.size[0], depth = p->format.size[1];
    q = upper_half(q, negated);
    real eta = quadrant_angle(root(square(q.x) + square(q.y)), root(square(q.z) + square(q.w)));
    real height = mul(eta, splat(2 * bands)), band = lesser(whole_part(height), splat(bands - 1));
    real a, b;
    cells_of(p, band, &a, &b);
    real half_b = mul(b, splat(0.5));
    triple at = {mul(angle_of(q.z, q.w), a), mul(angle_of(q.y, q.x), half_b),
                 mul(height - band, splat(depth))};
    triple even = {round_down(at.x + 0.5), round_down(at.y + 0.5), whole_part(at.z + 0.5)};

    real a_weight = of_band(p, band, BAND_A_WEIGHT), b_weight = of_band(p, band, BAND_B_WEIGHT);
    real distance = mul(a_weight, magnitude(at.x - even.x)) +
                    mul(b_weight, magnitude(at.y - even.y)) + magnitude(at.z - even.z);
    mask x = is_zero(q.x), y = is_zero(q.y),
         on_axis = either(both(x, y), both(either(x, y), is_zero(q.z)));
    mask odd = unless(less((a_weight + b_weight + 1.0) * 0.25, distance), on_axis);
    real i = pick(odd, round_down(at.x), even.x), j = pick(odd, round_down(at.y), even.y);
    real layer = twice(pick(odd, lesser(whole_part(at.z), splat(depth - 1)) + 0.5, even.z));

    /* Half a turn of both angles is -q. At each pole, one angle means nothing. */
    real level = mul(band, splat(2 * depth)) + layer;
    mask top = equal(level, splat(2 * depth * bands)),
         flip = pick_mask(top, either(negative(j), at_most(half_b, j)), negative(i));
    *negated = differ(*negated, flip);
    i = pick(top, splat(0), add_if(flip, i, a));
    j = add_if(flip, j, half_b);
    j = add_if(at_most(b, j), add_if(negative(j), j, b), 0.0 - b);
    j = pick(is_zero(level), splat(0), j);
    return to_word(of_band(p, band, BAND_START) + (mul(mul(layer, a) + i, b) + j));
}

KERNEL mask is_quarter(real angle) { return equal(round_down(angle * 4.0), angle * 4.0); }

/* 0, 1/2, the root of 1/2, or 1: whichever is nearest, correctly rounded. */
KERNEL real snapped(real part) {
    return negate_if(negative(part), root(whole_part(mul(square(part), splat(4)) + 0.5) * 0.25));
}

/* The first half of decoding: eta, alpha and beta. */
KERNEL triple torus_angles(const plan *p, word code, mask *refused) {
    const double bands = p->format.size[0], depth = p->format.size[1];
    const real total = splat(p->format.table[TORUS_RUNS + BAND_ROW * p->format.size[0]]);
    real number = to_real(code & (((uint64_t)1 << payload_bits(&p->format)) - 1));
    *refused = either(*refused, at_most(total, number));
    number = lesser(number, total - 1.0);

    real place = mul(number, splat(TORUS_RUNS / (double)((int64_t)1 << payload_bits(&p->format))));
    real run = whole_part(place), entry = look_up(p->format.table, run), band = whole_part(entry);
    mask later = at_most(twice(entry - band), place - run);
    real a, b, within;
    do { /* again only where several bands start within one run */
        band = add_if(later, band, splat(1));
        cells_of(p, band, &a, &b);
        within = number - of_band(p, band, BAND_START);
        later = at_most(mul(a, b) * (double)(2 * p->format.size[1] + 1), within);
    } while (QPACK_RARELY(any(later)));
    real rows = whole_part(within / b), layer = whole_part(within / mul(a, b));
    real j = within - mul(rows, b), i = rows - mul(layer, a);

    real level = mul(band, splat(2 * depth)) + layer, cells = mul(layer, splat(0.5)),
         shift = cells - whole_part(cells);
    mask bottom = is_zero(level), top = equal(level, splat(2 * depth * bands));
    *refused = either(*refused, either(unless(bottom, is_zero(j)),
                                       both(top, either(less(splat(0), i), at_most(b, twice(j))))));

    /* A band's outer layers stand a little inside it, so that they encode into it again. */
    cells = add_if(unless(is_zero(layer), bottom), cells, splat(1.0 / 256));
    cells = add_if(unless(equal(layer, splat(2 * depth)), top), cells, splat(-1.0 / 256));
    return make_triple((mul(band, splat(depth)) + cells) / (2 * bands * depth), (i + shift) / a,
                       twice(j + shift) / b);
}

KERNEL quat torus_point(triple angles) {
    real eta = angles.x, alpha = angles.y, beta = angles.z;
    turn e = turn_by(eta), zw = turn_by(alpha), xy = turn_by(beta);
    quat q = {mul(e.sin, xy.cos), mul(e.sin, xy.sin), mul(e.cos, zw.sin), mul(e.cos, zw.cos)};
    if (QPACK_RARELY(any(is_quarter(eta))))
        q = pick_quat(both(is_quarter(eta), both(is_quarter(alpha), is_quarter(beta))),
                      make_quat(snapped(q.x), snapped(q.y), snapped(q.z), snapped(q.w)), q);
    return q;
}

KERNEL quat torus_decode(const plan *p, word code, mask *refused) {
    return torus_point(torus_angles(p, code, refused));
}

#endif
