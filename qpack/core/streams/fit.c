/* Chooses a channel's predictor by weighted least squares. No decoder depends on how. */
#include "fit.h"
#include "small_algebra.h"

#define CANDIDATES 8 /* the best-correlated earlier channels, which go on to compete in full */
#define TERMS (1 + ORDER + CANDIDATES) /* term 0 is what is predicted */
#define WIDE 16                        /* partial sums, which a compiler can keep in vectors */

/* The fast setting tries fewer terms, and no links with a lag. */
#define FAST_ORDER 4
#define FAST_WINDOW 12
#define FAST_CANDIDATES 2

/* What a term must save, in bits, to pay for its own description. */
#define OWN_COST 7.0
#define LINK_COST 20.0

static size_t padded(size_t frames) { return (frames + WIDE - 1) / WIDE * WIDE; }

size_t qpack_fit_scratch(size_t frames) { return (TERMS + 2) * padded(frames); }

static double inner(const double *a, const double *b, size_t count) {
    double sums[WIDE] = {0};
    for (size_t t = 0; t < count; t += WIDE)
        for (size_t i = 0; i < WIDE; i++) sums[i] += a[t + i] * b[t + i];
    for (size_t half = WIDE / 2; half; half /= 2)
        for (size_t i = 0; i < half; i++) sums[i] += sums[i + half];
    return sums[0];
}

typedef struct {
    double *rows; /* each term's value at each frame, times that frame's weight */
    size_t length;
    int orders; /* of its own past that are tried; the terms of the others stay zero */
    double gram[TERMS][TERMS], swept[TERMS][TERMS];
    bool used[TERMS];
} problem;

static double *row(const problem *f, int term) { return f->rows + (size_t)term * f->length; }

static void add_term(problem *f, int term) {
    for (int i = 0; i <= term; i++) {
        if (i > f->orders && i <= ORDER) continue;
        f->gram[i][term] = inner(row(f, i), row(f, term), f->length);
        f->gram[term][i] = f->gram[i][term];
    }
}

/* Gauss-Jordan elimination on one term. Afterward swept[term][0] is its coefficient, and
 * swept[0][0] the energy that is left. */
static void sweep(problem *f, int term, int terms) {
    double scale = 1 / f->swept[term][term];
    for (int j = 0; j < terms; j++) f->swept[term][j] *= scale;
    for (int i = 0; i < terms; i++) {
        double factor = i == term ? 0 : f->swept[i][term];
        for (int j = 0; j < terms; j++) f->swept[i][j] -= factor * f->swept[term][j];
    }
    f->used[term] = true;
}

static double bits_saved(const problem *f, int term, size_t frames) {
    /* Coding has a floor, however good the fit. */
    double left = f->swept[0][0] + 0.05 * (double)frames;
    if (f->used[term] || !(f->swept[term][term] > 1e-12 * f->gram[term][term] + 1e-9)) return 0;
    double explained = f->swept[term][0] * f->swept[term][0] / f->swept[term][term];
    return explained < left ? -0.5 * (double)frames * log2(1 - explained / left) : 0;
}

static void restart(problem *f, int order, int terms, size_t frames) {
    memcpy(f->swept, f->gram, sizeof f->gram);
    memset(f->used, 0, sizeof f->used);
    for (int i = 1; i <= order; i++)
        if (bits_saved(f, i, frames) > 0) sweep(f, i, terms);
}

static int best_order(problem *f, size_t frames) {
    double saved = 0, most = 0;
    int best = 0;
    restart(f, 0, 1 + ORDER, frames);
    for (int order = 1; order <= f->orders; order++) {
        double gain = bits_saved(f, order, frames);
        if (gain > 0) sweep(f, order, 1 + ORDER);
        saved += gain - OWN_COST;
        if (saved > most) {
            most = saved;
            best = order;
        }
    }
    return best;
}

/* Quiet stretches count for more, because their steps are coded on a finer scale. */
static void weigh_frames(const double *changes, const uint8_t *cuts, size_t frames, double noise,
                         double *weights) {
    double level = 0;
    for (size_t t = 0; t < frames; t++) {
        const double bend = t > 1 ? changes[t] - changes[t - 1] : 0;
        level = 0.75 * level + 0.25 * bend * bend;
        weights[t] = level;
    }
    for (size_t t = frames; t--;) {
        level = 0.75 * level + 0.25 * weights[t];
        weights[t] = level + 6 * noise;
    }
    for (size_t t = 0; t < frames; t++) /* a float's root takes a fraction of the time */
        weights[t] = (float)!cuts[t] / sqrtf(sqrtf((float)weights[t]));
    for (size_t t = frames; t < padded(frames); t++) weights[t] = 0;
    const double total = inner(weights, weights, padded(frames));
    const double scale = sqrt((double)frames / (total + 1e-300));
    for (size_t t = 0; t < frames; t++) weights[t] *= scale;
}

/* The squared correlation of two runs of steps, up to a factor that depends on `ours` alone. */
static float likeness(const int16_t *ours, const int16_t *theirs, size_t frames) {
    uint32_t shared = 0, own = 0; /* these may wrap on huge steps, which only misranks them */
    for (size_t t = 0; t < frames; t++) {
        shared += (uint32_t)(ours[t] * theirs[t]);
        own += (uint32_t)(theirs[t] * theirs[t]);
    }
    float together = (float)(int32_t)shared;
    return together * together / ((float)own + 1);
}

typedef struct {
    float score;
    int distance, lag;
} candidate;

static const int16_t *source_of(const fitting *job, candidate link) {
    const size_t index = job->earlier->count + job->within_track - (size_t)link.distance;
    return history_of(job->earlier->histories, index, job->line->frames) - link.lag;
}

static int rank_links(const problem *f, const fitting *job, const double *weights,
                      candidate *best) {
    const timeline *line = job->line;
    const size_t frames = line->keys, index = job->earlier->count + job->within_track;
    const size_t window = job->fast ? FAST_WINDOW : WINDOW;
    const int most = job->fast ? FAST_CANDIDATES : CANDIDATES, lags = job->fast ? 1 : 2;
    double *left = row(f, 1 + ORDER);
    const double scale = 16 / sqrt(fabs(f->swept[0][0]) / (double)frames + 1e-9);
    int16_t *ours = (int16_t *)row(f, TERMS + 1);
    memcpy(left, row(f, 0), frames * sizeof *left);
    for (int i = 1; i <= ORDER; i++)
        for (size_t t = 0; f->used[i] && t < frames; t++) left[t] -= f->swept[i][0] * row(f, i)[t];
    memset(ours, 0, line->frames * sizeof *ours);
    for (size_t t = 0; t < frames; t++) {
        const double value = most_of(least_of(left[t] * weights[t] * scale, 255), -255);
        ours[all_are_keys(line) ? t : line->frame_of[t]] = (int16_t)value;
    }
    int count = 0;
    for (size_t distance = job->within_track + 1; distance <= index && distance <= window;
         distance++) {
        for (int lag = 0; lag < lags; lag++) {
            candidate c = {0, (int)distance, lag};
            c.score = likeness(ours, source_of(job, c), line->frames);
            if (count == most && c.score <= best[count - 1].score) continue;
            if (count < most) count++;
            int at = count - 1;
            for (; at && best[at - 1].score < c.score; at--) best[at] = best[at - 1];
            best[at] = c;
        }
    }
    return count;
}

static int64_t whole_weight(double value) {
    const double most = (1 << (WEIGHT_BITS - 1)) - 1;
    value *= WEIGHT_ONE;
    return (int64_t)floor((value > most ? most : value > -most ? value : -most) + 0.5);
}

/* The terms for a channel's own past changes. */
static void add_own_terms(problem *f, const double *changes, const double *weights, size_t frames,
                          double noise) {
    for (int lag = 0; lag <= f->orders; lag++) {
        for (size_t t = (size_t)lag; t < frames; t++)
            row(f, lag)[t] = changes[t - (size_t)lag] * weights[t];
        add_term(f, lag);
        /* A decoder predicts from rounded positions, whose noise enters two changes in a row. */
        f->gram[lag][lag] += (lag ? 2 : 1) * noise * (double)frames;
        if (lag == 0) continue;
        f->gram[lag][lag - 1] -= noise * (double)frames;
        f->gram[lag - 1][lag] = f->gram[lag][lag - 1];
    }
}

/* Takes in the link that saves most, while any pays for itself. */
static void sweep_best_links(problem *f, int terms, size_t frames) {
    for (int chosen = 0; chosen < LINKS; chosen++) {
        int best = 0;
        double most = LINK_COST;
        for (int term = 1 + ORDER; term < terms; term++) {
            const double gain = bits_saved(f, term, frames);
            if (gain > most) {
                most = gain;
                best = term;
            }
        }
        if (best) sweep(f, best, terms);
    }
}

/* Rounding the running sum keeps the weights' total, which smooth motion depends on most. */
static void round_own_weights(const problem *f, predictor *p) {
    double sum = 0;
    for (int i = 0; i < p->order; i++) {
        int64_t before = whole_weight(sum);
        sum += f->used[1 + i] ? f->swept[1 + i][0] : 0;
        p->own[i] = whole_weight(sum) - before;
    }
}

/* The level of activity that suits the errors of prediction in the first few frames. */
static int opening_level(const predictor *p, const double *changes, const uint8_t *cuts,
                         size_t frames) {
    double mean_miss = 0;
    const size_t opening = frames < 12 ? frames : 12;
    for (size_t t = 1; t < opening; t++) {
        double miss = changes[t];
        for (size_t i = 0; i < ORDER && i < t; i++)
            miss -= (double)p->own[i] * changes[t - 1 - i] / WEIGHT_ONE;
        mean_miss += cuts[t] ? 0 : fabs(miss) / (double)opening;
    }
    int level = 0;
    while (level < MOST_FIRST_LEVEL && (double)((uint64_t)24 << level) < 1024 * (mean_miss + 0.2))
        level++;
    return level;
}

static void fit_predictor(const fitting *job, predictor *p) {
    const timeline *line = job->line;
    const double *changes = job->changes, noise = job->noise;
    const uint8_t *cuts = line->cuts;
    const size_t frames = line->keys;
    problem f = {
        .rows = job->scratch, .length = padded(frames), .orders = job->fast ? FAST_ORDER : ORDER};
    double *weights = row(&f, TERMS);
    memset(p, 0, sizeof *p);
    for (int term = 0; term < TERMS; term++) { /* all that the terms leave unset */
        memset(row(&f, term), 0, WIDE * sizeof(double));
        memset(row(&f, term + 1) - WIDE, 0, WIDE * sizeof(double));
    }
    weigh_frames(changes, cuts, frames, noise, weights);
    add_own_terms(&f, changes, weights, frames, noise);
    p->order = best_order(&f, frames);
    restart(&f, p->order, 1 + ORDER, frames);

    candidate links[CANDIDATES];
    const int16_t *sources[CANDIDATES];
    const int count = rank_links(&f, job, weights, links);
    for (int i = 0; i < count; i++) {
        double *term = row(&f, 1 + ORDER + i);
        sources[i] = source_of(job, links[i]);
        for (size_t t = 0; t < frames; t++)
            term[t] = 0.5 * sources[i][all_are_keys(line) ? t : line->frame_of[t]] * weights[t];
        add_term(&f, 1 + ORDER + i);
    }
    restart(&f, p->order, 1 + ORDER + count, frames);
    sweep_best_links(&f, 1 + ORDER + count, frames);

    round_own_weights(&f, p);
    for (int i = 0; i < count; i++) {
        if (!f.used[1 + ORDER + i]) continue;
        p->source[p->links] = sources[i];
        p->weight[p->links] = whole_weight(f.swept[1 + ORDER + i][0]);
        p->distance[p->links] = links[i].distance;
        p->lag[p->links] = links[i].lag;
        p->links++;
    }
    p->first_level = opening_level(p, changes, cuts, frames);
}

QPACK_TWIN(void, fit_predictor, (const fitting *job, predictor *p), fit_predictor(job, p))

void qpack_fit_predictor(const fitting *job, predictor *p, qpack_path lanes) {
    QPACK_WIDEST(lanes, fit_predictor)(job, p);
}
