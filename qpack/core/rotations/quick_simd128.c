/* The binary32 loops for 128-bit vectors, four lanes wide. */
#include "../base/portable.h"

#if QPACK_SIMD128_PATH
#define LANE_BITS 32
#include "../lanes/simd128.h"

#include "loops_quick.h"

const qpack_quick_loops qpack_simd128_quick_loops = {encode_array, decode_array};
#endif
