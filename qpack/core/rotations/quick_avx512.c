/* The binary32 loops for AVX-512, sixteen lanes wide. */
#include "../base/portable.h"

#if QPACK_X86_PATHS
#define LANE_BITS 32
#include "../lanes/avx512.h"

#include "loops_quick.h"

const qpack_quick_loops qpack_avx512_quick_loops = {encode_array, decode_array};
#endif
