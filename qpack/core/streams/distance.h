/* How far joints move through a hierarchy, between an original and its decoded copy. */
#ifndef QPACK_DISTANCE_H
#define QPACK_DISTANCE_H

#include "../rotations/bulk.h"
#include "rows.h"

/* A joint. They come depth first, so a joint's descendants directly follow it. */
typedef struct {
    double rest[3][4];        /* by kind of track */
    double shell[3];          /* how far along each of its own axes a point is watched */
    int32_t parent;           /* -1 for a root */
    int32_t end;              /* the first node that is not its descendant */
    int32_t track[3], row[3]; /* by kind; -1 where it has no such track */
} qpack_node;

size_t qpack_distance_scratch(size_t nodes);

/* Gives each node's peak: the farthest that a point of its shell is off in any frame. It is
 * infinite where squares overflow. */
void qpack_peak_distances(const qpack_node *nodes, size_t count, const qpack_rows *original,
                          const qpack_rows *decoded, qpack_path path, double *peaks, void *scratch);

#endif
