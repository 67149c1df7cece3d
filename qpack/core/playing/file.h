/* An open file: what its header and its index say. spec/streams-2.md has the terms. */
#ifndef QPACK_FILE_H
#define QPACK_FILE_H

#include "../rotations/naming.h"
#include "../streams/chunk.h"
#include "blocks.h"
#include "player.h"
#include "runs.h"

#define MOST_FRAMES (1 << 16) /* in a chunk */
enum { BOUNDED_CODING, OLD_BOUNDED_CODING, FIRST_FIXED_CODING };

/* export/core.py adds this to the source. */
extern const uint8_t qpack_torus_bands[];

/* A time in its clip's unit. One member is 0. */
typedef struct {
    int64_t whole;
    double part;
} moment;

typedef struct {
    size_t offset, size; /* of its block, and of that block's payload */
    uint64_t first;      /* frame */
    size_t frames;
    bool is_whole; /* whether its times are integers */
    moment start, end;
} chunk_entry;

typedef struct {
    chunk_entry *chunks;
    size_t count, most_frames;
    uint64_t frames;
} group_entry;

typedef struct {
    size_t first_group, group_count;
    const int64_t *labels; /* NULL if it has none */
} clip_entry;

typedef struct {
    text_list format_names, names;
    integer_list skeleton_ends, rig_ends, joints, sorts;
    integer_list units, codings, skeletons, rigs, group_counts, labels;
} header_lists;

typedef struct {
    integer_list groups, counts, sizes, whole, integers, shares;
    real_list reals, errors;
} index_lists;

struct qpack_file {
    byte_span bytes, skeletons;
    size_t first_chunk, index_offset;
    header_lists header;
    index_lists index;
    qpack_format *formats; /* without their tables */
    clip_entry *clips;
    group_entry *groups;
    size_t group_count;
    chunk_entry *chunks; /* group by group */
    qpack_step_tables *tables;
};

QPACK_UNUSED static bool is_before(moment a, moment b) {
    return a.whole < b.whole || a.part < b.part;
}

QPACK_UNUSED static double ticks_a_second(const qpack_file *file, size_t clip) {
    static const double ticks[] = {1, 1e3, 1e6, 1e9};
    return ticks[file->header.units.items[clip]];
}

QPACK_UNUSED static double seconds_of(moment time, double per_second) {
    return ((double)time.whole + time.part) / per_second;
}

#endif
