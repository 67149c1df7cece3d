#include "portable.h"

#if QPACK_X86_PATHS
#include "lanes_avx2.h"

#include "groups.h"
#include "loops_body.h"

#include "convert_body.h"
#include "steps_body.h"

const qpack_loops qpack_avx2_loops = {encode_array,  decode_array,  pack_groups,
                                      unpack_groups, convert_array, step_array};
#endif
