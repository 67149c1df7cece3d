/* The sets of lanes that arrays can run on. A build has some of them, and a processor runs some of
 * those. */
#ifndef QPACK_PATHS_H
#define QPACK_PATHS_H

#include <stdbool.h>

/* From the narrowest to the widest. */
typedef enum { QPACK_SCALAR, QPACK_SIMD128, QPACK_AVX2, QPACK_AVX512, QPACK_PATH_COUNT } qpack_path;

/* Whether this build and this processor can run a path. */
bool qpack_path_available(qpack_path path);

#endif
