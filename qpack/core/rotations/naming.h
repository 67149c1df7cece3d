/* Formats from their names, for programs that have no Python to work them out.
 *
 * `bands` is the table of the torus family, as export/core.py packs it. It is trusted. */
#ifndef QPACK_NAMING_H
#define QPACK_NAMING_H

#include <stddef.h>

#include "rotation.h"

/* False unless spec/rotations.md allows the name. The format has no table yet. */
bool qpack_format_named(const char *name, size_t size, const uint8_t *bands, qpack_format *format);

/* How many numbers its table has, which for most families is 0. */
size_t qpack_format_table_size(const qpack_format *format);
void qpack_format_fill_table(qpack_format *format, const uint8_t *bands, double *table);

#endif
