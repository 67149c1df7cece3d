/* The layout of the table that a torus format points to. */
#ifndef QPACK_TORUS_TABLE_H
#define QPACK_TORUS_TABLE_H

/* The table has an entry for each of this many equal runs of codes: the band at the run's start,
 * and as a fraction, how far into the run the next band starts, over 2. Then each band has a row,
 * and a last number gives the count of codes. Looking up is slow, so A and B share a number. */
#define TORUS_RUNS 512
#define TORUS_B_SCALE 1048576.0
enum { BAND_START, BAND_CELLS, BAND_A_WEIGHT, BAND_B_WEIGHT, BAND_ROW };

#endif
