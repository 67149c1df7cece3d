/* Chooses between q and -q along a track, so that neighbouring frames blend by the short arc. */
#include "../lanes/scalar.h"

#include "../rotations/algebra.h"
#include "chunk.h"

void qpack_make_continuous(double *rotations, size_t count) {
    bool flip = false; /* decided from the quaternions as they came, so no step waits on the last */
    quat last = {0, 0, 0, 0};
    for (size_t t = 0; t < count; t++) {
        double *q = rotations + 4 * t;
        quat next = {q[0], q[1], q[2], q[3]};
        flip ^= dot(last, next) < 0;
        last = next;
        if (flip)
            for (int i = 0; i < 4; i++) q[i] = 0 - q[i];
    }
}
