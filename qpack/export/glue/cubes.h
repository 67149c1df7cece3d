/* The part of an array that cubes.c can do. Each returns how many rotations it finished, and leaves
 * the last of an odd number, or any pair with a bad one, to its caller. */
#ifndef QPACK_CUBES_H
#define QPACK_CUBES_H

#include "../../core/base/bits.h"
#include "../../core/rotations/rotation.h"

int32_t qpack_pack_cubes(const qpack_format *format, const double *rotations, int32_t count,
                         bit_writer *w);
int32_t qpack_unpack_cubes(const qpack_format *format, double *rotations, int32_t count,
                           bit_reader *r);

#endif
