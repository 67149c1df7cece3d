/* Lets coverage.py reach the counters of one library that GCC built with --coverage. */
#include <gcov.h>

void reset_counts(void) { __gcov_reset(); }
void write_counts(void) { __gcov_dump(); }
