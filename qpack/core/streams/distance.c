/* Follows two poses through a hierarchy, several frames side by side. */
#include "distance.h"

#include "../lanes/twins.h"

#define SIDE 16 /* frames at a time. Every loop over them is one that a compiler vectorises. */
#define EACH(i) for (size_t i = 0; i < SIDE; i++)

/* Three rows of a 4 x 4 matrix. */
typedef struct {
    double m[3][4][SIDE];
} placing;

typedef struct {
    const qpack_node *nodes;
    size_t count;
    const qpack_rows *original, *decoded;
} measuring;

size_t qpack_distance_scratch(size_t nodes) { return (2 * nodes + 1) * sizeof(placing); }

/* Frames past the end repeat the last. */
QPACK_INLINE void gather(const qpack_node *node, const int kind, const qpack_rows *rows,
                         size_t start, double (*restrict to)[SIDE]) {
    const size_t width = qpack_width(kind), last = rows->frames - 1;
    if (node->row[kind] < 0) {
        for (size_t part = 0; part < width; part++) EACH(i) to[part][i] = node->rest[kind][part];
        return;
    }
    const double *from = qpack_row(rows, kind, node->row[kind]) + width * start;
    if (start + SIDE <= rows->frames) {
        EACH(i) for (size_t part = 0; part < width; part++) to[part][i] = from[width * i + part];
    } else {
        EACH(i) for (size_t part = 0; part < width; part++) {
            to[part][i] = from[width * (start + i < last ? i : last - start) + part];
        }
    }
}

QPACK_INLINE void place_node(const qpack_node *node, const qpack_rows *rows, size_t start,
                             const placing *restrict up, placing *restrict to) {
    double q[4][SIDE], move[3][SIDE], size[3][SIDE], turn[3][3][SIDE];
    gather(node, QPACK_ROTATION_TRACK, rows, start, q);
    gather(node, QPACK_TRANSLATION_TRACK, rows, start, move);
    gather(node, QPACK_SCALE_TRACK, rows, start, size);
    EACH(i) {
        const double x = q[0][i], y = q[1][i], z = q[2][i], w = q[3][i];
        const double k = 2 / (x * x + y * y + z * z + w * w), kx = k * x, ky = k * y, kz = k * z;
        turn[0][0][i] = (1 - (ky * y + kz * z)) * size[0][i];
        turn[1][0][i] = (kx * y + kz * w) * size[0][i];
        turn[2][0][i] = (kx * z - ky * w) * size[0][i];
        turn[0][1][i] = (kx * y - kz * w) * size[1][i];
        turn[1][1][i] = (1 - (kx * x + kz * z)) * size[1][i];
        turn[2][1][i] = (ky * z + kx * w) * size[1][i];
        turn[0][2][i] = (kx * z + ky * w) * size[2][i];
        turn[1][2][i] = (ky * z - kx * w) * size[2][i];
        turn[2][2][i] = (1 - (kx * x + ky * y)) * size[2][i];
    }
    for (int r = 0; r < 3; r++) {
        EACH(i) {
            const double x = up->m[r][0][i], y = up->m[r][1][i], z = up->m[r][2][i];
            for (int c = 0; c < 3; c++)
                to->m[r][c][i] = x * turn[0][c][i] + y * turn[1][c][i] + z * turn[2][c][i];
            to->m[r][3][i] = x * move[0][i] + y * move[1][i] + z * move[2][i] + up->m[r][3][i];
        }
    }
}

/* A square that is NaN, from overflow, counts as infinite. */
QPACK_INLINE double farthest_square(const double shell[3], const placing *a, const placing *b) {
    double most[SIDE], peak = 0;
    EACH(i) {
        double squares[3] = {0};
        for (int r = 0; r < 3; r++) {
            for (int axis = 0; axis < 3; axis++) {
                const double off = (a->m[r][3][i] - b->m[r][3][i]) +
                                   shell[axis] * (a->m[r][axis][i] - b->m[r][axis][i]);
                squares[axis] += off * off;
            }
        }
        const double larger = squares[0] > squares[1] ? squares[0] : squares[1];
        const double largest = larger > squares[2] ? larger : squares[2];
        most[i] = squares[0] + squares[1] + squares[2] < HUGE_VAL ? largest : HUGE_VAL;
    }
    EACH(i) peak = most[i] > peak ? most[i] : peak;
    return peak;
}

static void measure(const measuring *job, double *peaks, placing *scratch) {
    placing *unmoved = scratch, *before = scratch + 1, *after = before + job->count;
    memset(unmoved, 0, sizeof *unmoved);
    for (int r = 0; r < 3; r++) EACH(i) unmoved->m[r][r][i] = 1;
    for (size_t start = 0; start < job->original->frames; start += SIDE) {
        for (size_t n = 0; n < job->count; n++) {
            const qpack_node *node = job->nodes + n;
            const bool is_root = node->parent < 0;
            place_node(node, job->original, start, is_root ? unmoved : before + node->parent,
                       before + n);
            place_node(node, job->decoded, start, is_root ? unmoved : after + node->parent,
                       after + n);
            const double square = farthest_square(node->shell, before + n, after + n);
            if (square > peaks[n]) peaks[n] = square;
        }
    }
}

QPACK_TWIN(void, measure, (const measuring *job, double *peaks, placing *scratch),
           measure(job, peaks, scratch))

void qpack_peak_distances(const qpack_node *nodes, size_t count, const qpack_rows *original,
                          const qpack_rows *decoded, qpack_path path, double *peaks,
                          void *scratch) {
    const measuring job = {nodes, count, original, decoded};
    memset(peaks, 0, count * sizeof *peaks);
    QPACK_WIDEST(path, measure)(&job, peaks, (placing *)scratch);
    for (size_t n = 0; n < count; n++) peaks[n] = sqrt(peaks[n]);
}
