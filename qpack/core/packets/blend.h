/* A record between two others, for drawing. */
#ifndef QPACK_BLEND_H
#define QPACK_BLEND_H

#include "record.h"

/* Moves a decoded record a fraction of the way to another: reals along a line, and rotations and
 * angles along the short arc. `stepped` has a flag for each of the schema's fields that must stay.
 * So do an optional that is absent at either end, and a list whose length changes. */
void qpack_record_blend(const qpack_field *schema, const uint8_t *stepped, void *record,
                        const void *toward, double fraction);

#endif
