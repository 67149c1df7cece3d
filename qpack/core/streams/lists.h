/* Lists of integers and of reals, as version 2 of the .qpk file holds its names, skeletons, times
 * and index. spec/streams.md defines them. Any bytes are safe to read. */
#ifndef QPACK_LISTS_H
#define QPACK_LISTS_H

#include "../base/bits.h"

/* A list starts with its count. The caller reads that, finds room, and then reads the items. With
 * NULL for `items`, they are checked and passed over. */
bool qpack_read_count(bit_reader *r, uint64_t *count);
bool qpack_read_integers(bit_reader *r, int64_t *items, size_t count);

/* Item i has the default `defaults[i % period]`, which takes one bit. Every item is finite. */
bool qpack_read_reals(bit_reader *r, const double *defaults, size_t period, double *items,
                      size_t count);

/* The most bytes that a list of either sort takes. */
QPACK_INLINE size_t qpack_list_bound(size_t count) { return 32 + 18 * count; }

void qpack_write_integers(bit_writer *w, const int64_t *items, size_t count);
void qpack_write_reals(bit_writer *w, const double *defaults, size_t period, const double *items,
                       size_t count);

/* How a real's magnitude is written. */
enum { QPACK_REAL_EARLIER, QPACK_REAL_DECIMAL, QPACK_REAL_SINGLE, QPACK_REAL_DOUBLE };
#define QPACK_MOST_PLACES 22 /* binary64 holds powers of ten exactly up to this */

QPACK_INLINE double qpack_power_of_ten(int places) {
    static const double powers[] = {1e0,  1e1,  1e2,  1e3,  1e4,  1e5,  1e6,  1e7,
                                    1e8,  1e9,  1e10, 1e11, 1e12, 1e13, 1e14, 1e15,
                                    1e16, 1e17, 1e18, 1e19, 1e20, 1e21, 1e22};
    return powers[places];
}

#endif
