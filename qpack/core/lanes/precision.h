/* How wide one lane is. Lanes hold binary64 numbers and 64-bit words, which give the
 * specification's results. A file that first defines LANE_BITS as 32 gets binary32 numbers and
 * 32-bit words, twice as many to a vector: see rotations/quick.h. */
#ifndef QPACK_PRECISION_H
#define QPACK_PRECISION_H

#include "../base/portable.h"

#ifndef LANE_BITS
#define LANE_BITS 64
#endif

#if LANE_BITS == 64
typedef double lane_real;
typedef uint64_t lane_word;
#define FRACTION_BITS 52
#else
typedef float lane_real;
typedef uint32_t lane_word;
#define FRACTION_BITS 23
#endif

/* Keeps a product of vectors from being fused with a sum. In binary32 that would do no harm, and
 * MSVC does not fuse intrinsics. */
#if LANE_BITS == 64 && QPACK_GNU
#define KEEP_UNFUSED(product) QPACK_OPAQUE(product)
#else
#define KEEP_UNFUSED(product) (void)(product)
#endif

#endif
