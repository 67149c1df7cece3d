/* Plays .qpk files of version 2, with no allocation and no global state.
 *
 * A *file* is the bytes, opened; any number of threads and players may share it. A *player* holds
 * one clip's chunks around one time, so each character that plays at its own time needs one. Both
 * live in the caller's memory, which is aligned for double and stays where it is; there is nothing
 * to close. The bytes must outlive the file, and the file its players. Any bytes are safe to pass.
 * Times are in seconds. */
#ifndef QPACK_PLAYER_H
#define QPACK_PLAYER_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "../base/status.h"

#ifdef __cplusplus
extern "C" {
#endif

typedef struct qpack_file qpack_file;
typedef struct qpack_player qpack_player;

/* QPACK_OTHER_VERSION is a file of version 1, which `qpack pack` upgrades, or a later one. */
qpack_status qpack_file_memory(const uint8_t *bytes, size_t size, size_t *needed);
qpack_status qpack_file_open(const uint8_t *bytes, size_t size, void *memory, size_t room,
                             const qpack_file **file);

/* Names are UTF-8, and have a zero after them. */
typedef struct {
    const char *name;
    size_t name_size;
    double start, end; /* the times of its first and last keys */
} qpack_clip;

size_t qpack_clip_count(const qpack_file *file);
qpack_clip qpack_clip_at(const qpack_file *file, size_t clip);

/* The first clip of that name, or the count of clips if there is none. */
size_t qpack_find_clip(const qpack_file *file, const char *name);

/* A file that is not trusted can ask for any amount, so set a limit. */
qpack_status qpack_player_memory(const qpack_file *file, size_t clip, size_t *needed);
qpack_status qpack_player_open(const qpack_file *file, size_t clip, void *memory, size_t room,
                               qpack_player **player);

typedef struct {
    const char *name;
    size_t name_size;
    int32_t parent;                    /* -1 for a root. It may come after its child. */
    size_t first_weight, weight_count; /* its morph targets, among a pose's weights */
    const double *ends;                /* x, y and z of each End Site of a BVH file */
    size_t end_count;
} qpack_joint;

size_t qpack_joint_count(const qpack_player *player);
size_t qpack_weight_count(const qpack_player *player);
qpack_joint qpack_joint_at(const qpack_player *player, size_t joint);

/* The caller's arrays. Each joint's values are relative to its parent. */
typedef struct {
    float *rotations;    /* x, y, z, w for each joint */
    float *translations; /* x, y, z for each joint */
    float *scales;       /* the same */
    float *weights;      /* of morph targets; NULL will do if there are none */
} qpack_pose;

/* Fills a whole pose. A joint without a track has its rest pose, and outside the clip its first or
 * last key holds. A time that is NaN is QPACK_OUT_OF_RANGE. After a damaged chunk the pose is
 * incomplete, and other times still play. */
qpack_status qpack_player_sample(qpack_player *player, double time, const qpack_pose *pose);

/* Takes a pose through the hierarchy: 16 numbers for each joint, column by column, so that its
 * position is at 12, 13 and 14. */
void qpack_pose_matrices(const qpack_player *player, const qpack_pose *pose, float *matrices);

/* The keys themselves, for an engine that has its own player. */
typedef enum { QPACK_ROTATIONS, QPACK_TRANSLATIONS, QPACK_SCALES, QPACK_WEIGHTS } qpack_track_kind;

typedef struct {
    size_t joint;
    qpack_track_kind kind;
    bool steps;   /* from key to key, without blending */
    size_t width; /* numbers in a key */
    uint64_t key_count;
    size_t chunk_count;
} qpack_track_info;

size_t qpack_track_count(const qpack_player *player);
qpack_track_info qpack_track_at(const qpack_player *player, size_t track);

/* Gives the keys of one chunk of a track, and their count. It is quickest to ask for every track's
 * first chunk, then for every second one, and so on. */
qpack_status qpack_track_keys(qpack_player *player, size_t track, size_t chunk, double *times,
                              float *values, size_t *count);

#ifdef __cplusplus
}
#endif

#endif
