/* A cube code as a move on its lattice, which may cross to another face. */
#ifndef QPACK_CUBE_DELTA_H
#define QPACK_CUBE_DELTA_H

#include "residual.h"

/* A cube code's lattice point as x, y, z, w. Returns its face. */
QPACK_INLINE int lattice_point(const qpack_part *part, uint64_t code, int64_t point[4]) {
    const int bits = part->width[0], face = (int)(code >> (bits - 2));
    const uint64_t m = part->radix, digits = low_bits(code, bits - 3);
    const uint64_t upper = digits >> 32 ? digits / m : (uint32_t)digits / part->radix;
    const uint64_t first = upper >> 32 ? upper / m : (uint32_t)upper / part->radix;
    const int64_t n = (int64_t)m - 1, offset = (int64_t)(code >> (bits - 3) & 1) - n;
    point[face] = n;
    point[(face + 1) & 3] = 2 * (int64_t)first + offset;
    point[(face + 2) & 3] = 2 * (int64_t)(upper - first * m) + offset;
    point[(face + 3) & 3] = 2 * (int64_t)(digits - upper * m) + offset;
    return face;
}

/* Where a point would lie on a face, which need not be its own. */
QPACK_INLINE void seen_from(int face, const int64_t point[4], int64_t n, int64_t place[3]) {
    int64_t depth = (int64_t)absolute(point[face]), scale = point[face] < 0 ? -n : n;
    for (int k = 0; k < 3; k++) {
        place[k] = point[(face + 1 + k) & 3];
        if (point[face] != n) place[k] = place[k] * scale / (depth > n / 2 ? depth : n / 2);
    }
}

/* The face, as its rank among the baseline's coordinates from the largest. */
QPACK_INLINE int code_face(range_coder *c, const bool writing, qpack_chances *chances,
                           const int64_t base[4], int own, int actual) {
    uint64_t next = 0;
    for (int k = 1; k < 4; k++)
        next = absolute(base[(own + k) & 3]) > next ? absolute(base[(own + k) & 3]) : next;
    int room = width_of((uint64_t)base[own]) - width_of((uint64_t)base[own] - next), face = own;
    qpack_chance *chance = chances->face[room < 7 ? room : 7];
    unsigned tried = 0;
    for (int rank = 0; rank < 3; rank++) {
        if (!code_bit(c, writing, chance + rank, face != actual)) break;
        tried |= 1u << face;
        face = -1;
        for (int i = 0; i < 4; i++)
            if (!(tried >> i & 1) && (face < 0 || absolute(base[i]) > absolute(base[face])))
                face = i;
    }
    return face;
}

/* False if the point is off the lattice. */
QPACK_INLINE bool code_cube(range_coder *c, const bool writing, trend *t, const qpack_part *part,
                            int64_t ratio, part_codes *codes) {
    const int64_t n = (int64_t)part->radix - 1;
    int64_t point[4] = {0, 0, 0, 0}, base[4], earlier[4], from[3], before[3], velocity[3];
    const int actual = writing ? lattice_point(part, codes->now[0], point) : 0;
    const int own = lattice_point(part, codes->base[0], base);
    const int face = code_face(c, writing, &t->model->chances, base, own, actual);
    lattice_point(part, codes->earlier[0], earlier);
    seen_from(face, base, n, from);
    seen_from(face, earlier, n, before);
    uint64_t total = 0, digits = 0;
    for (int k = 0; k < 3; k++) {
        velocity[k] = velocity_of(from[k] - before[k], ratio);
        total += absolute(velocity[k]);
    }
    const int32_t speed = loudness(total);
    int64_t odd = 0;
    for (int k = 0; k < 3; k++) { /* the first coordinate's parity is that of all three */
        int64_t guess = from[k] + expected_move(t, part, velocity[k]);
        int64_t value = point[(face + 1 + k) & 3];
        if (k) guess += (guess ^ odd) & 1;
        int64_t residual = code_residual(c, writing, t, velocity[k], speed,
                                         k ? (value - guess) / 2 : value - guess);
        value = guess + limited(residual, (int64_t)1 << 40) * (k ? 2 : 1);
        if (absolute(value) > (uint64_t)n) return false;
        codes->on_edge |= absolute(value) == (uint64_t)n;
        odd = value & 1;
        digits = digits * part->radix + (uint64_t)(value + n) / 2;
    }
    codes->now[0] = digits | (uint64_t)(2 * face + odd) << (part->width[0] - 3);
    return true;
}

#endif
