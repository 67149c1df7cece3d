#include "lanes_scalar.h"

#include "groups.h"
#include "loops_body.h"

#include "convert_body.h"
#include "steps_body.h"

const qpack_loops qpack_scalar_loops = {encode_array,  decode_array,  pack_groups,
                                        unpack_groups, convert_array, step_array};
