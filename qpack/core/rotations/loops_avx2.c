/* The array loops for AVX2, four lanes wide. */
#include "../base/portable.h"

#if QPACK_X86_PATHS
#include "../lanes/avx2.h"

#include "loops_codes.h"
#include "loops_packing.h"

#include "loops_convert.h"
#include "loops_steps.h"
#include "loops_unfold.h"

const qpack_loops qpack_avx2_loops = {encode_array,  decode_array, pack_groups, unpack_groups,
                                      convert_array, step_array,   unfold_array};
#endif
