/* The array loops in portable C, one lane wide. */
#include "../lanes/scalar.h"

#include "loops_codes.h"
#include "loops_packing.h"

#include "loops_convert.h"
#include "loops_steps.h"
#include "loops_unfold.h"

const qpack_loops qpack_scalar_loops = {encode_array,  decode_array, pack_groups, unpack_groups,
                                        convert_array, step_array,   unfold_array};
