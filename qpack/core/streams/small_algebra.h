/* Vectors, quaternions and matrices for the encoder. No decoder depends on their last bits. */
#ifndef QPACK_SMALL_ALGEBRA_H
#define QPACK_SMALL_ALGEBRA_H

#include "../base/portable.h"

/* A rotation's point is in half turns, and a quaternion moves this far for each. */
#define QUARTER_TURN 1.5707963267948966

typedef struct {
    double m[3][3];
} matrix;

QPACK_INLINE double least_of(double a, double b) { return a < b ? a : b; }
QPACK_INLINE double most_of(double a, double b) { return a > b ? a : b; }

QPACK_INLINE double dot3(const double *a, const double *b) {
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
}

QPACK_INLINE double dot4(const double *a, const double *b) {
    return (a[0] * b[0] + a[1] * b[1]) + (a[2] * b[2] + a[3] * b[3]);
}

QPACK_INLINE void cross(const double *a, const double *b, double *to) {
    to[0] = a[1] * b[2] - a[2] * b[1];
    to[1] = a[2] * b[0] - a[0] * b[2];
    to[2] = a[0] * b[1] - a[1] * b[0];
}

QPACK_INLINE void scale4(double *q, double factor) {
    for (int i = 0; i < 4; i++) q[i] *= factor;
}

QPACK_INLINE void normalise4(double *q) { scale4(q, 1 / sqrt(dot4(q, q))); }

/* Rotates by b, then by a. `to` is neither of them. */
QPACK_INLINE void multiply4(const double *a, const double *b, double *to) {
    to[0] = a[3] * b[0] + a[0] * b[3] + a[1] * b[2] - a[2] * b[1];
    to[1] = a[3] * b[1] + a[1] * b[3] + a[2] * b[0] - a[0] * b[2];
    to[2] = a[3] * b[2] + a[2] * b[3] + a[0] * b[1] - a[1] * b[0];
    to[3] = a[3] * b[3] - a[0] * b[0] - a[1] * b[1] - a[2] * b[2];
}

QPACK_INLINE matrix matrix_of(const double *q) {
    const double x = q[0], y = q[1], z = q[2], w = q[3], k = 2 / dot4(q, q);
    const matrix turn = {{{1 - k * (y * y + z * z), k * (x * y - z * w), k * (x * z + y * w)},
                          {k * (x * y + z * w), 1 - k * (x * x + z * z), k * (y * z - x * w)},
                          {k * (x * z - y * w), k * (y * z + x * w), 1 - k * (x * x + y * y)}}};
    return turn;
}

QPACK_INLINE void apply(const matrix *a, const double *v, double *to) {
    for (int r = 0; r < 3; r++) to[r] = dot3(a->m[r], v);
}

QPACK_INLINE void apply_transposed(const matrix *a, const double *v, double *to) {
    for (int c = 0; c < 3; c++) to[c] = a->m[0][c] * v[0] + a->m[1][c] * v[1] + a->m[2][c] * v[2];
}

QPACK_INLINE matrix matrix_product(const matrix *a, const matrix *b) {
    matrix result;
    for (int r = 0; r < 3; r++) apply_transposed(b, a->m[r], result.m[r]);
    return result;
}

QPACK_INLINE matrix transposed(const matrix *a) {
    matrix result;
    for (int r = 0; r < 3; r++)
        for (int c = 0; c < 3; c++) result.m[r][c] = a->m[c][r];
    return result;
}

/* Adds weight * v * transposed(v). */
QPACK_INLINE void add_outer(matrix *sum, const double *v, double weight) {
    for (int r = 0; r < 3; r++)
        for (int c = 0; c < 3; c++) sum->m[r][c] += weight * v[r] * v[c];
}

/* One step of Jacobi's method: zeroes a->m[p][q], and turns the rows of `axes` to match. */
QPACK_INLINE void jacobi_turn(matrix *a, matrix *axes, int p, int q) {
    const double off = a->m[p][q], half_gap = (a->m[q][q] - a->m[p][p]) / 2;
    if (!(fabs(off) > 1e-20 * (fabs(a->m[p][p]) + fabs(a->m[q][q])) + 1e-150)) return;
    const double t =
        (half_gap < 0 ? -off : off) / (fabs(half_gap) + sqrt(half_gap * half_gap + off * off));
    const double c = 1 / sqrt(1 + t * t), s = t * c;
    const int other = 3 - p - q;
    const double with_p = a->m[other][p], with_q = a->m[other][q];
    a->m[p][p] -= t * off;
    a->m[q][q] += t * off;
    a->m[p][q] = a->m[q][p] = 0;
    a->m[other][p] = a->m[p][other] = c * with_p - s * with_q;
    a->m[other][q] = a->m[q][other] = s * with_p + c * with_q;
    for (int i = 0; i < 3; i++) {
        const double first = axes->m[p][i], second = axes->m[q][i];
        axes->m[p][i] = c * first - s * second;
        axes->m[q][i] = s * first + c * second;
    }
}

/* The eigenvectors of a symmetric matrix, as the rows of a rotation. Their eigenvalues fall if
 * `direction` is 1, and rise if it is -1. */
QPACK_INLINE matrix principal_axes(matrix a, double direction) {
    matrix axes = {{{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}}, sorted;
    for (int turn = 0; turn < 18; turn++) jacobi_turn(&a, &axes, turn % 3, (turn + 1) % 3);
    int first = 0;
    for (int i = 1; i < 3; i++)
        if (direction * (a.m[i][i] - a.m[first][first]) > 0) first = i;
    const int next = (first + 1) % 3, last = (first + 2) % 3;
    const int second = direction * (a.m[last][last] - a.m[next][next]) > 0 ? last : next;
    memcpy(sorted.m[0], axes.m[first], sizeof sorted.m[0]);
    memcpy(sorted.m[1], axes.m[second], sizeof sorted.m[1]);
    cross(sorted.m[0], sorted.m[1], sorted.m[2]);
    return sorted;
}

#endif
