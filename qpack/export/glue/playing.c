/* The player, for JavaScript and C#. Structs cross as rows of doubles, and names as bytes. */
#include "../../core/base/portable.h"

#include "../../core/playing/player.h"
#include "calls.h"

/* A file's players keep it, so that the two may be freed in any order. Calls on them must not
 * overlap with that. */
typedef struct {
    const qpack_file *file;
    size_t users;
} host_file;

typedef struct {
    qpack_player *player;
    host_file *file;
} host_player;

QPACK_CALL void *qpack_play_allocate(int32_t size) { return malloc((size_t)size); }
QPACK_CALL void qpack_play_free(void *memory) { free(memory); }

/* It copies the bytes. With NULL, *status says why. */
QPACK_CALL host_file *qpack_play_file(const uint8_t *bytes, int32_t size, int32_t *status) {
    size_t needed;
    *status = (int32_t)qpack_file_memory(bytes, (size_t)size, &needed);
    if (*status) return NULL;
    host_file *f = (host_file *)malloc(sizeof *f + needed + (size_t)size);
    *status = QPACK_NO_ROOM;
    if (!f) return NULL;
    const uint8_t *copy = (const uint8_t *)memcpy((char *)(f + 1) + needed, bytes, (size_t)size);
    *status = (int32_t)qpack_file_open(copy, (size_t)size, f + 1, needed, &f->file);
    f->users = 1;
    if (!*status) return f;
    free(f);
    return NULL;
}

QPACK_CALL void qpack_play_file_free(host_file *f) {
    if (--f->users == 0) free(f);
}

QPACK_CALL int32_t qpack_play_clip_count(const host_file *f) {
    return (int32_t)qpack_clip_count(f->file);
}

/* Returns its name. The row has that name's size, its start and its end. */
QPACK_CALL const char *qpack_play_clip(const host_file *f, int32_t number, double *row) {
    const qpack_clip clip = qpack_clip_at(f->file, (size_t)number);
    row[0] = (double)clip.name_size;
    row[1] = clip.start;
    row[2] = clip.end;
    return clip.name;
}

QPACK_CALL host_player *qpack_play_player(host_file *f, int32_t clip, double most_bytes,
                                          int32_t *status) {
    size_t needed;
    *status = (int32_t)qpack_player_memory(f->file, (size_t)clip, &needed);
    if (*status) return NULL;
    host_player *p =
        (double)needed <= most_bytes ? (host_player *)malloc(sizeof *p + needed) : NULL;
    *status = QPACK_NO_ROOM;
    if (!p) return NULL;
    *status = (int32_t)qpack_player_open(f->file, (size_t)clip, p + 1, needed, &p->player);
    if (*status) {
        free(p);
        return NULL;
    }
    p->file = f;
    f->users++;
    return p;
}

QPACK_CALL void qpack_play_player_free(host_player *p) {
    qpack_play_file_free(p->file);
    free(p);
}

/* The row has the counts of joints, weights and tracks. */
QPACK_CALL void qpack_play_counts(const host_player *p, double *row) {
    row[0] = (double)qpack_joint_count(p->player);
    row[1] = (double)qpack_weight_count(p->player);
    row[2] = (double)qpack_track_count(p->player);
}

/* Returns its name. The row has that name's size, its parent, its first weight, and its counts of
 * weights and of End Sites. */
QPACK_CALL const char *qpack_play_joint(const host_player *p, int32_t number, double *row) {
    const qpack_joint joint = qpack_joint_at(p->player, (size_t)number);
    row[0] = (double)joint.name_size;
    row[1] = joint.parent;
    row[2] = (double)joint.first_weight;
    row[3] = (double)joint.weight_count;
    row[4] = (double)joint.end_count;
    return joint.name;
}

QPACK_CALL const double *qpack_play_ends(const host_player *p, int32_t number) {
    return qpack_joint_at(p->player, (size_t)number).ends;
}

/* The row has its joint, kind, steps, width, and counts of keys and of chunks. */
QPACK_CALL void qpack_play_track(const host_player *p, int32_t number, double *row) {
    const qpack_track_info track = qpack_track_at(p->player, (size_t)number);
    row[0] = (double)track.joint;
    row[1] = track.kind;
    row[2] = track.steps;
    row[3] = (double)track.width;
    row[4] = (double)track.key_count;
    row[5] = (double)track.chunk_count;
}

/* The count of keys, or a status negated. */
QPACK_CALL int32_t qpack_play_keys(host_player *p, int32_t track, int32_t chunk, double *times,
                                   float *values) {
    size_t count;
    const qpack_status status =
        qpack_track_keys(p->player, (size_t)track, (size_t)chunk, times, values, &count);
    return status ? -(int32_t)status : (int32_t)count;
}

QPACK_CALL int32_t qpack_play_sample(host_player *p, double time, float *rotations,
                                     float *translations, float *scales, float *weights) {
    const qpack_pose pose = {rotations, translations, scales, weights};
    return (int32_t)qpack_player_sample(p->player, time, &pose);
}

QPACK_CALL void qpack_play_matrices(const host_player *p, float *rotations, float *translations,
                                    float *scales, float *matrices) {
    const qpack_pose pose = {rotations, translations, scales, NULL};
    qpack_pose_matrices(p->player, &pose, matrices);
}
