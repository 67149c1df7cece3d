/* Many records of a fixed size, one field at a time, so that rotations run on the vector path.
 *
 * A call returns how many records it finished: `count`, or the index of the first bad one. */
#ifndef QPACK_COLUMNS_H
#define QPACK_COLUMNS_H

#include "../rotations/bulk.h"
#include "record.h"

/* One number or rotation of every record, in the caller's memory. */
typedef struct {
    const qpack_field *field;
    qpack_storage storage;
    char *data;
    ptrdiff_t stride;      /* from one record to the next */
    ptrdiff_t part_stride; /* from one component of a rotation to the next */
} qpack_column;

/* Every value of a record, in the order of the wire. */
typedef struct {
    const qpack_column *columns;
    size_t width;       /* how many columns */
    size_t record_size; /* in bytes */
    qpack_path path;
} qpack_table;

/* On a failure, encoding sets *bad to the column. */
size_t qpack_table_encode(const qpack_table *table, uint8_t *bytes, size_t count, size_t *bad);
size_t qpack_table_decode(const qpack_table *table, const uint8_t *bytes, size_t count);

/* Sets valid[i] to whether record i decodes. */
void qpack_table_validate(const qpack_table *table, const uint8_t *bytes, uint8_t *valid,
                          size_t count);

#endif
