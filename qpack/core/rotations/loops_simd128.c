/* The array loops for 128-bit vectors, two lanes wide. */
#include "../base/portable.h"

#if QPACK_SIMD128_PATH
#include "../lanes/simd128.h"

#include "loops_codes.h"
#include "loops_packing.h"

#include "loops_convert.h"
#include "loops_steps.h"
#include "loops_unfold.h"

const qpack_loops qpack_simd128_loops = {encode_array,  decode_array, pack_groups, unpack_groups,
                                         convert_array, step_array,   unfold_array};
#endif
