/* A torus code as a move on its lattice.
 *
 * The lattice's angles swing wildly near its poles, one of which is the identity. So the prediction
 * is made between quaternions, and only then turned into a cell. */
#ifndef QPACK_TORUS_DELTA_H
#define QPACK_TORUS_DELTA_H

#include "../rotations/torus_table.h"
#include "residual.h"

#define MOST_TORUS_RATIO 65536

/* A row is one layer of one band, with a by b cells. Odd layers are shifted by half a cell. */
typedef struct {
    int64_t start; /* its first code */
    int64_t a, b, odd;
} torus_row;

typedef struct {
    int64_t row, i, j;
} torus_cell;

QPACK_INLINE int64_t layers_of(const qpack_format *format) { return 2 * format->size[1] + 1; }

QPACK_INLINE int64_t floor_divide(int64_t n, int64_t d) { return n / d - (n % d < 0); }

/* From -(period / 2), for a period's length. */
QPACK_INLINE int64_t centred(int64_t n, int64_t period) {
    return n - floor_divide(n + period / 2, period) * period;
}

static inline torus_row row_at(const qpack_format *format, int64_t row) {
    const int64_t band = row / layers_of(format), layer = row % layers_of(format);
    const double *entry = format->table + TORUS_RUNS + BAND_ROW * band;
    torus_row found;
    found.a = (int64_t)entry[BAND_CELLS];
    found.b = (int64_t)((entry[BAND_CELLS] - (double)found.a) * TORUS_B_SCALE);
    found.start = (int64_t)entry[BAND_START] + layer * found.a * found.b;
    found.odd = layer % 2;
    return found;
}

/* The code must be one that the format accepts. */
static inline torus_cell cell_of(const qpack_format *format, uint64_t code) {
    const double *starts = format->table + TORUS_RUNS + BAND_START;
    int64_t band = (int64_t)format->table[code * TORUS_RUNS >> format->bits];
    while (starts[BAND_ROW * (band + 1)] <= (double)code) band++;
    const torus_row first = row_at(format, band * layers_of(format));
    const int64_t within = (int64_t)code - first.start, rows = within / first.b;
    const torus_cell cell = {band * layers_of(format) + rows / first.a, rows % first.a,
                             within % first.b};
    return cell;
}

/* The nearest cell to the same two angles, in another row. */
static inline torus_cell seen_in(const qpack_format *format, torus_cell cell, torus_row to) {
    const torus_row from = row_at(format, cell.row);
    cell.i = ((2 * cell.i + from.odd) * to.a + (1 - to.odd) * from.a) / (2 * from.a);
    cell.j = ((2 * cell.j + from.odd) * to.b + (1 - to.odd) * from.b) / (2 * from.b);
    return cell;
}

/* The code of the baseline, moved on in a straight line from the earlier version. */
static inline uint64_t extrapolated(const qpack_format *format, uint64_t base, uint64_t earlier,
                                    int64_t ratio) {
    double from[4], to[4], dot = 0;
    if (base == earlier || !qpack_rotation_decode(format, earlier, from) ||
        !qpack_rotation_decode(format, base, to))
        return base;
    for (int k = 0; k < 4; k++) {
        double product = from[k] * to[k];
        QPACK_OPAQUE(product);
        dot += product;
    }
    const double onward = (double)limited(ratio, MOST_TORUS_RATIO) / 256;
    for (int k = 0; k < 4; k++) {
        double move = (to[k] - (dot < 0 ? -from[k] : from[k])) * onward;
        QPACK_OPAQUE(move);
        to[k] += move;
    }
    uint64_t code;
    return qpack_rotation_encode(format, to, &code) ? code : base;
}

/* A move of i past either end of its row is half a turn of both angles, which is -q. */
QPACK_INLINE int64_t half_turns(int64_t i, torus_row row) {
    return (floor_divide(i, row.a) & 1) * (row.b / 2);
}

/* From one cell of a row to another, the short way round. */
static inline torus_cell move_between(torus_cell from, torus_cell to, torus_row row) {
    torus_cell move;
    move.row = to.row - from.row;
    move.i = centred(to.i - from.i, row.a);
    move.j = centred(to.j - from.j - half_turns(from.i + move.i - to.i, row), row.b);
    return move;
}

/* False if the row is off the lattice. */
QPACK_APART QPACK_UNUSED static bool code_torus(range_coder *c, const bool writing, trend *t,
                                                const qpack_part *part, qpack_format format,
                                                int64_t ratio, part_codes *codes) {
    format.bits = part->width[0]; /* the payload alone */
    format.sign = false;
    const torus_cell base = cell_of(&format, codes->base[0]);
    const torus_cell ahead =
        cell_of(&format, extrapolated(&format, codes->base[0], codes->earlier[0], ratio));
    torus_cell now = writing ? cell_of(&format, codes->now[0]) : base;

    const torus_row base_row = row_at(&format, base.row);
    const torus_cell stride = move_between(base, seen_in(&format, ahead, base_row), base_row);
    const int32_t speed = loudness(absolute(stride.row) + absolute(stride.i) + absolute(stride.j));
    int64_t guess = base.row + expected_move(t, part, stride.row);
    now.row = guess +
              limited(code_residual(c, writing, t, stride.row, speed, now.row - guess), MOST_SPEED);
    if (now.row < 0 || now.row >= format.size[0] * layers_of(&format)) return false;

    const torus_row row = row_at(&format, now.row);
    const torus_cell from = seen_in(&format, base, row);
    const torus_cell velocity = move_between(from, seen_in(&format, ahead, row), row);
    guess = from.i + expected_move(t, part, velocity.i);
    int64_t miss = code_residual(c, writing, t, velocity.i, speed, centred(now.i - guess, row.a));
    const int64_t i = guess + limited(miss, MOST_SPEED);
    guess = from.j + expected_move(t, part, velocity.j) + half_turns(i, row);
    miss = code_residual(c, writing, t, velocity.j, speed, centred(now.j - guess, row.b));
    const int64_t j = guess + limited(miss, MOST_SPEED);

    now.i = i - floor_divide(i, row.a) * row.a;
    now.j = j - floor_divide(j, row.b) * row.b;
    codes->now[0] = (uint64_t)(row.start + now.i * row.b + now.j);
    return true;
}

#endif
