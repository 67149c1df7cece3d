/* Decodes one chunk into a group's frames of floats, a row at a time. */
#include "../lanes/scalar.h"

#include "../rotations/algebra.h"
#include "../rotations/ball.h"
#include "../rotations/loops_unfold.h"
#include "state.h"
#include "times.h"

#define GRID_SIZE 33 /* bytes before the cells of a row of the fixed coding */

/* A player has only the portable path, and so none of bulk.c. */
bool qpack_unfold(const qpack_unfolding *job, qpack_path path, size_t count, double *out,
                  bool *wide) {
    (void)path;
    return unfold_array(job, 0, count, out, wide);
}

typedef struct {
    played_group *group;
    size_t frames;
} loading;

/* Rotations get continuous signs, so that sampling need not look for the short arc. */
static void keep_row(void *own, size_t number, double *values) {
    const loading *job = (const loading *)own;
    const qpack_track *row = job->group->rows + number;
    const size_t width = job->group->width, step = qpack_width(row->kind);
    const int components = qpack_components(row->kind);
    if (row->kind == QPACK_ROTATION_TRACK) qpack_make_continuous(values, job->frames, 0);
    float *to = job->group->frames + width + row->row;
    for (size_t t = 0; t < job->frames; t++, to += width, values += step)
        for (int i = 0; i < components; i++) to[i] = (float)values[i];
}

static bool load_bounded(const qpack_player *p, loading *job, byte_span values) {
    const played_group *g = job->group;
    const qpack_chunk chunk = {
        p->file->tables, QPACK_SCALAR, g->rows, g->row_count, {job->frames, p->row, p->row, 0, 0},
        keep_row,        job};
    const int version = p->coding == BOUNDED_CODING ? 2 : 1;
    return qpack_chunk_decode(&chunk, version, values.bytes, values.size, p->bits, p->scratch);
}

static bool take_fixed_vectors(byte_span *values, int components, size_t frames, double *row) {
    double grid[4]; /* the origin, and the step */
    if (values->size < GRID_SIZE) return false;
    for (size_t i = 0; i < 4; i++) {
        grid[i] = double_of_bits(load_le64(values->bytes + 8 * i));
        if (!(fabs(grid[i]) <= 1e101)) return false;
    }
    const int width = values->bytes[GRID_SIZE - 1];
    const size_t size = (size_t)width * (((size_t)components * frames + 7) / 8);
    pass_over(values, GRID_SIZE);
    if (width > 48 || size > values->size) return false;
    uint64_t at = 0;
    for (size_t t = 0; t < frames; t++, row += 3)
        for (int i = 0; i < components; i++, at += (uint64_t)width)
            row[i] = grid[i] + mul((double)bits_at(values->bytes, size, at, width), grid[3]);
    pass_over(values, size);
    return true;
}

static bool load_fixed(const qpack_player *p, loading *job, byte_span values) {
    const played_group *g = job->group;
    const uint64_t bits = (uint64_t)p->format.bits;
    const uint64_t frame_bits = bits * g->track_counts[QPACK_ROTATION_TRACK];
    const bit_reader codes = {values.bytes, (size_t)((frame_bits * job->frames + 7) / 8),
                              frame_bits * job->frames};
    if (codes.size > values.size || !padding_is_zero(&codes)) return false;
    pass_over(&values, codes.size);
    for (size_t number = 0, turning = 0; number < g->row_count; number++) {
        const int kind = g->rows[number].kind;
        for (size_t t = 0; kind == QPACK_ROTATION_TRACK && t < job->frames; t++) {
            const uint64_t at = t * frame_bits + turning * bits;
            const uint64_t code = bits_at(codes.bytes, codes.size, at, p->format.bits);
            if (!qpack_rotation_decode(&p->format, code, p->row + 4 * t)) return false;
        }
        if (kind == QPACK_ROTATION_TRACK)
            turning++;
        else if (!take_fixed_vectors(&values, qpack_components(kind), job->frames, p->row))
            return false;
        keep_row(job, number, p->row);
    }
    return values.size == 0;
}

/* Fills in a frame's turns. Frame 0's rotations first get the signs that suit frame 1. */
static void measure_turns(played_group *g, size_t frame, bool is_last) {
    float *a = g->frames + frame * g->width, *turns = a + g->first_turn;
    for (size_t i = 0; i < g->track_counts[QPACK_ROTATION_TRACK]; i++, a += 4) {
        const float *b = is_last ? a : a + g->width;
        double sum = 0;
        for (int k = 0; k < 4; k++) sum += (double)a[k] * b[k]; /* the products are exact */
        for (int k = 0; frame == 0 && sum < 0 && k < 4; k++) a[k] = -a[k];
        turns[i] = g->tracks[i]->steps ? STEPPING : (float)(fabs(sum) - 1);
    }
}

qpack_status qpack_load_chunk(qpack_player *p, played_group *g, size_t chunk) {
    const chunk_entry *entry = g->entry->chunks + chunk;
    const bool follows = g->chunk != NO_CHUNK && g->chunk + 1 == chunk;
    if (follows) {
        g->times[0] = g->times[g->last];
        memcpy(g->frames, g->frames + g->last * g->width, g->width * sizeof(float));
    }
    g->chunk = NO_CHUNK;
    g->from = g->until = 0;

    byte_span payload;
    loading job = {g, entry->frames};
    const qpack_status status = open_block(p->file->bytes, entry->offset, 'C', &payload);
    if (status) return status;
    const size_t group = (size_t)(g->entry - p->file->groups);
    const double per_second = ticks_a_second(p->file, p->clip);
    if (payload.size != entry->size ||
        !take_times(&payload, group, entry, per_second, (int64_t *)p->scratch, g->times + 1) ||
        !(p->coding < FIRST_FIXED_CODING ? load_bounded : load_fixed)(p, &job, payload))
        return QPACK_MALFORMED;

    g->chunk = chunk;
    g->key = g->first = follows ? 0 : 1;
    g->last = entry->frames;
    for (size_t t = g->first; t <= g->last; t++) measure_turns(g, t, t == g->last);
    g->from = chunk ? g->times[g->first] : -HUGE_VAL;
    g->until = chunk + 1 < g->entry->count ? g->times[g->last] : HUGE_VAL;
    return QPACK_OK;
}

qpack_status qpack_track_keys(qpack_player *p, size_t number, size_t chunk, double *times,
                              float *values, size_t *count) {
    *count = 0;
    if (chunk >= qpack_track_at(p, number).chunk_count) return QPACK_OUT_OF_RANGE;
    const played_track *track = p->tracks + number;
    played_group *g = p->groups + track->group;
    const qpack_status status = g->chunk == chunk ? QPACK_OK : qpack_load_chunk(p, g, chunk);
    if (status) return status;
    const size_t width = numbers_in(track);
    *count = g->last;
    memcpy(times, g->times + 1, g->last * sizeof *times);
    for (size_t t = 1; t <= g->last; t++, values += width)
        memcpy(values, g->frames + t * g->width + track->column, width * sizeof *values);
    return QPACK_OK;
}
