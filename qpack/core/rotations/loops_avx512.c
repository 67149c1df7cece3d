/* The array loops for AVX-512, eight lanes wide. */
#include "../base/portable.h"

#if QPACK_X86_PATHS
#include "../lanes/avx512.h"

#include "loops_codes.h"
#include "loops_packing.h"

#include "loops_convert.h"
#include "loops_steps.h"
#include "loops_unfold.h"

const qpack_loops qpack_avx512_loops = {encode_array,  decode_array, pack_groups, unpack_groups,
                                        convert_array, step_array,   unfold_array};
#endif
