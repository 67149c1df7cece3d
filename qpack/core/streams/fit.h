/* Chooses a channel's predictor. No decoder depends on how. */
#ifndef QPACK_FIT_H
#define QPACK_FIT_H

#include "rebuild.h"

typedef struct {
    const timeline *line;
    const channels *earlier; /* those of earlier tracks, to which it may link */
    size_t within_track;     /* which of its track's channels this is */
    const double *changes;   /* by key, in spacings */
    double noise;            /* the variance that rounding adds to a position */
    bool fast;
    double *scratch;
} fitting;

size_t qpack_fit_scratch(size_t frames); /* in doubles */
void qpack_fit_predictor(const fitting *job, predictor *p, qpack_path lanes);

#endif
