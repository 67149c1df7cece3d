/* Chooses between q and -q along a track, so that neighbouring frames blend by the short arc. */
#include "../lanes/scalar.h"

#include "../rotations/algebra.h"
#include "chunk.h"

void qpack_negate(double *rotations, size_t count) {
    for (size_t i = 0; i < 4 * count; i++) rotations[i] = 0 - rotations[i];
}

void qpack_make_continuous(double *rotations, size_t count, double least) {
    bool flip = false; /* decided from the quaternions as they came, so no step waits on the last */
    quat last = {0, 0, 0, 0};
    for (size_t t = 0; t < count; t++) {
        double *q = rotations + 4 * t;
        quat next = {q[0], q[1], q[2], q[3]};
        flip ^= dot(last, next) < least;
        last = next;
        if (flip) qpack_negate(q, 1);
    }
}
