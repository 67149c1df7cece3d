/* Conversions and arithmetic on arrays of rotations. All of it is done in binary64. */
#ifndef QPACK_CONVERT_H
#define QPACK_CONVERT_H

#include "bulk.h"

/* Every operation: its kernel, the widths of up to three inputs, and of its output. A width of
 * 4 is a quaternion, which may have any length going in and has unit length coming out. */
/* clang-format off */
#define QPACK_OPERATIONS(X)                                                                        \
    X(normalise, 4, 0, 0, 4) X(inverse, 4, 0, 0, 4) X(square_root, 4, 0, 0, 4)                     \
    X(multiply, 4, 4, 0, 4) X(slerp, 4, 4, 1, 4) X(angle_between, 4, 4, 0, 1) X(uniform, 3, 0, 0, 4) \
    X(to_matrix, 4, 0, 0, 9) X(from_matrix, 9, 0, 0, 4) X(from_noisy_matrix, 9, 0, 0, 4)           \
    X(to_euler, 4, 0, 0, 3) X(from_euler, 3, 0, 0, 4) X(to_ball, 4, 0, 0, 3) X(from_ball, 3, 0, 0, 4)
/* clang-format on */

#define QPACK_OPERATION_CONSTANT(kernel, a, b, c, out) QPACK_DO_##kernel,
typedef enum { QPACK_OPERATIONS(QPACK_OPERATION_CONSTANT) QPACK_OPERATION_COUNT } qpack_operation;

/* Contiguous, aligned items. */
typedef struct {
    void *data;
    bool single;   /* float, not double */
    bool repeated; /* one item serves for all */
} qpack_operand;

typedef struct {
    qpack_operation operation;
    qpack_operand in[3], out;
    bool scalar_first;
    double half_turn;    /* the unit of angles: pi or 180 */
    int axes[3];         /* of Euler angles, as intrinsic: 0 is x */
    bool extrinsic;      /* the angles are in the reverse order of `axes` */
    qpack_family family; /* of a ball map */
} qpack_conversion;

/* Returns how many items it finished: `count`, or the index of the first bad input. */
size_t qpack_convert(const qpack_conversion *job, qpack_path path, size_t count);

#endif
