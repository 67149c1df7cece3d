/* The binary32 loops for AVX2, eight lanes wide. */
#include "../base/portable.h"

#if QPACK_X86_PATHS
#define LANE_BITS 32
#include "../lanes/avx2.h"

#include "loops_quick.h"

const qpack_quick_loops qpack_avx2_quick_loops = {encode_array, decode_array};
#endif
