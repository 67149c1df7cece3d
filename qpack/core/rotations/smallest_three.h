/* smallest-three: the index of the largest component, and the other three on a grid. */
#ifndef QPACK_SMALLEST_THREE_H
#define QPACK_SMALLEST_THREE_H

#include "grid.h"

#define ROOT_TWO 1.4142135623730951
#define ROOT_HALF 0.7071067811865476

/* The point that goes on the grid. *q becomes as largest_last() leaves it. */
KERNEL triple smallest_three_point(quat *q, position *at, mask *negated) {
    real k = splat(ROOT_TWO) / length(*q);
    *q = largest_last(*q, at, negated);
    return scaled(vector_of(*q), k);
}

KERNEL word smallest_three_encode(const plan *p, quat q, mask *negated) {
    position at;
    triple point = smallest_three_point(&q, &at, negated);
    return quantise_point(p, point) | write_position(&p->format, at);
}

KERNEL quat smallest_three_decode(const plan *p, word code, mask *refused) {
    triple point = centre_point(p, code, refused), corner = inner_corner(p, point);
    /* Refuse a cell in which the dropped component could not have been the largest. */
    real reach = squared_length(corner) + square(greater(greater(corner.x, corner.y), corner.z));
    *refused = either(*refused, less(splat(2 * RIM), reach));
    return put_back(restore_scalar(scaled(point, splat(ROOT_HALF))),
                    read_position(&p->format, code));
}

#endif
