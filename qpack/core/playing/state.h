/* What a player holds: a skeleton, its tracks, and for each group one decoded chunk. */
#ifndef QPACK_STATE_H
#define QPACK_STATE_H

#include "file.h"

#define KIND_COUNT 4
#define NO_CHUNK SIZE_MAX
#define STEPPING (-3.0f)

typedef struct {
    size_t count;
    text_list names;
    integer_list ups, channels, end_ends;
    real_list rest, ends; /* `rest` has a translation, a rotation and a scale for each joint */
    uint32_t *order;      /* parents first */
    uint8_t *marks;       /* by joint: scratch */
} joint_table;

typedef struct {
    uint32_t joint, group, rows;
    uint32_t column; /* of its first number in a frame */
    uint32_t place;  /* of the same in a pose's array */
    uint8_t kind;
    bool steps;
} played_track;

/* A frame has the group's rotations, then its translations, scales and weights, and last for each
 * rotation its *turn*: its dot product with the next frame's less 1, or STEPPING. Frame 0 is the
 * last of the chunk before, so that a time between two chunks needs only one. */
typedef struct {
    const group_entry *entry;
    const played_track **tracks; /* in the order of a frame */
    size_t listed, track_counts[KIND_COUNT];
    qpack_track *rows; /* in the order of the chunk. Each one's `row` is its column. */
    size_t row_count, width, first_turn;
    double *times;
    float *frames;
    size_t chunk;       /* that it holds */
    size_t first, last; /* frames that it holds: `first` is 0 only if that is known */
    double from, until; /* it has all that is needed for times from one to below the other */
    size_t key;         /* the frame at or before the last time */
} played_group;

struct qpack_player {
    const qpack_file *file;
    size_t clip;
    int64_t coding;
    qpack_format format;
    double *format_table;

    joint_table skeleton;
    float *rest[3];               /* the rest pose, by kind */
    bool is_covered[KIND_COUNT];  /* whether keys fill that array of a pose */
    const played_track **weights; /* by joint, or NULL */
    size_t weight_count;

    played_track *tracks;
    size_t track_count;
    played_group *groups;
    size_t group_count;

    /* For decoding one chunk. */
    double *row, *bits;
    void *scratch;
};

QPACK_INLINE size_t numbers_in(const played_track *track) {
    return (size_t)qpack_components(track->kind) * track->rows;
}

/* Makes a group hold one of its chunks. */
qpack_status qpack_load_chunk(qpack_player *player, played_group *group, size_t chunk);

#endif
