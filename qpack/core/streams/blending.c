/* A pose between two frames. Rotations are gathered, so that they blend in vectors. */
#include "../lanes/scalar.h"

#include "../rotations/convert.h"
#include "blending.h"

#define BATCH 32

typedef struct {
    double from[BATCH][4], to[BATCH][4], fractions[BATCH];
    double *places[BATCH];
    size_t count;
} batch;

static void blend_batch(batch *b, qpack_path path) {
    double blended[BATCH][4];
    const qpack_conversion job = {
        .operation = QPACK_DO_slerp,
        .in = {{b->from, false, false}, {b->to, false, false}, {b->fractions, false, false}},
        .out = {blended, false, false}};
    size_t whole = b->count;
    for (; path != QPACK_SCALAR && whole % 8;
         whole++) { /* one lane would be slower than a vector */
        memcpy(b->from[whole], b->from[0], sizeof b->from[0]);
        memcpy(b->to[whole], b->to[0], sizeof b->to[0]);
        b->fractions[whole] = 0;
    }
    qpack_convert(&job, path, whole);
    for (size_t i = 0; i < b->count; i++) memcpy(b->places[i], blended[i], sizeof blended[i]);
    b->count = 0;
}

static const double *value_of(const qpack_slot *slot, qpack_frame_of at) {
    return qpack_row(at.rows, slot->kind, slot->row) + qpack_width(slot->kind) * at.frame;
}

void qpack_blend_pose(const qpack_slot *slots, size_t count, qpack_frame_of from, qpack_frame_of to,
                      double fraction, qpack_path path, double *pose) {
    batch b;
    b.count = 0;
    for (const qpack_slot *slot = slots; slot < slots + count; slot++) {
        const double *start = value_of(slot, from), *end = value_of(slot, to);
        const double share = slot->steps ? 0 : fraction;
        if (slot->kind != QPACK_ROTATION_TRACK) {
            for (int i = 0; i < qpack_components(slot->kind); i++)
                pose[slot->place + i] = start[i] + mul(end[i] - start[i], share);
            continue;
        }
        memcpy(b.from[b.count], start, sizeof b.from[0]);
        memcpy(b.to[b.count], end, sizeof b.to[0]);
        b.fractions[b.count] = share;
        b.places[b.count++] = pose + slot->place;
        if (b.count == BATCH) blend_batch(&b, path);
    }
    if (b.count) blend_batch(&b, path);
}
