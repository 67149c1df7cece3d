/* Opens a player: finds a clip's tracks, and gives each its place in a frame and in a pose. */
#include "../base/casts.h"

#include "../streams/rebuild.h"
#include "skeleton.h"

#define MOST_ROWS (1 << 18)    /* in a clip */
#define MOST_SAMPLES (1 << 20) /* in a chunk */

/* What a clip's groups share out between them. */
typedef struct {
    size_t rows;
    uint64_t times, numbers;
    const played_track **tracks;
    qpack_track *row_memory;
    double *time_memory;
    float *number_memory;
} pools;

/* A track's numbers in a frame, with a rotation's turn. */
static size_t room_for(const played_track *track) {
    return numbers_in(track) + (track->kind == QPACK_ROTATION_TRACK);
}

/* Goes through the clip's rig. It counts the tracks, and lists them too if there is a list. */
static bool find_tracks(qpack_player *p, pools *pool) {
    const header_lists *h = &p->file->header;
    const clip_entry *clip = p->file->clips + p->clip;
    const size_t rig = (size_t)h->rigs.items[p->clip], start = piece_start(h->rig_ends, rig);
    uint64_t joint = 0; /* the sum of the steps is exactly joint + laps * 2^64 */
    int64_t laps = 0, groups = 0;
    p->track_count = pool->rows = 0;
    pool->numbers = 0;
    for (size_t i = 0; i < piece_size(h->rig_ends, rig); i++) {
        const int64_t sort = h->sorts.items[start + i], label = clip->labels ? clip->labels[i] : 1;
        const int64_t step = h->joints.items[start + i];
        laps += (joint + (uint64_t)step < joint) - (step < 0);
        joint += (uint64_t)step;
        if (sort < 0 || (sort > 7 && (sort & 3) != QPACK_WEIGHT_TRACK)) return false;
        if (!label) continue;
        if (label < 0 || label > groups + 1 || label > (int64_t)clip->group_count) return false;
        if (laps || joint >= p->skeleton.count || sort >> 3 >= MOST_ROWS) return false;
        groups += label > groups;

        played_track track = {
            (uint32_t)joint,     (uint32_t)(label - 1), (uint32_t)(sort >> 3) + 1, 0, 0,
            (uint8_t)(sort & 3), (sort & 4) != 0};
        const size_t frames = p->file->groups[clip->first_group + track.group].most_frames;
        pool->rows += track.rows;
        pool->numbers += (uint64_t)(frames + 1) * room_for(&track);
        if (pool->rows > MOST_ROWS) return false;
        if (p->coding == OLD_BOUNDED_CODING && track.kind == QPACK_WEIGHT_TRACK) return false;
        if (p->tracks) p->tracks[p->track_count] = track;
        p->track_count++;
    }
    return groups == (int64_t)clip->group_count;
}

/* Takes all the memory that a player needs, and reads its lists into that if there is any. */
static qpack_status lay_out_player(qpack_player *p, const qpack_file *f, size_t clip, pools *pool,
                                   arena *memory) {
    if (clip >= qpack_clip_count(f)) return QPACK_OUT_OF_RANGE;
    memset(p, 0, sizeof *p);
    p->file = f;
    p->clip = clip;
    p->coding = f->header.codings.items[clip];
    if (p->coding >= FIRST_FIXED_CODING) p->format = f->formats[p->coding - FIRST_FIXED_CODING];
    if (!lay_out_skeleton(&p->skeleton, f, clip, memory) || !find_tracks(p, pool))
        return QPACK_MALFORMED;

    size_t frames = 0;
    p->group_count = f->clips[clip].group_count;
    pool->times = 0;
    for (size_t i = 0; i < p->group_count; i++) {
        const size_t own = f->groups[f->clips[clip].first_group + i].most_frames;
        pool->times += own + 1;
        if (frames < own) frames = own;
    }
    if (8 * pool->times + 4 * pool->numbers > SIZE_MAX / 2) return QPACK_NO_ROOM;

    const size_t joints = p->skeleton.count;
    for (int kind = 0; kind < 3; kind++)
        p->rest[kind] = CARVE(memory, float, qpack_width(kind) * joints);
    p->weights = CARVE(memory, const played_track *, joints);
    p->tracks = CARVE(memory, played_track, p->track_count);
    p->groups = CARVE(memory, played_group, p->group_count);
    p->format_table = CARVE(memory, double, qpack_format_table_size(&p->format));
    p->row = CARVE(memory, double, 4 * frames);
    p->bits = CARVE(memory, double, pool->rows);
    p->scratch = carve_bytes(memory, qpack_chunk_decode_scratch(frames));
    pool->tracks = CARVE(memory, const played_track *, p->track_count);
    pool->row_memory = CARVE(memory, qpack_track, pool->rows);
    pool->time_memory = CARVE(memory, double, (size_t)pool->times);
    pool->number_memory = CARVE(memory, float, (size_t)pool->numbers);
    return QPACK_OK;
}

/* The rest value of one of a track's rows. */
static qpack_track row_of(const joint_table *s, size_t joint, int kind) {
    qpack_track row = {{0, 0, 0, 0}, kind, 0};
    if (kind != QPACK_WEIGHT_TRACK)
        memcpy(row.rest, rest_of(s, joint, kind), qpack_width(kind) * sizeof(double));
    return row;
}

static void fill_rest_pose(qpack_player *p) {
    for (size_t joint = 0; joint < p->skeleton.count; joint++) {
        p->weights[joint] = NULL;
        for (int kind = 0; kind < 3; kind++) {
            const qpack_track row = row_of(&p->skeleton, joint, kind);
            const size_t width = qpack_width(kind);
            double value[4];
            qpack_rest_value(&row, value);
            for (size_t i = 0; i < width; i++) p->rest[kind][width * joint + i] = (float)value[i];
        }
    }
}

/* Gives each track its place in a pose. False if a joint has two of a kind. */
static bool place_tracks(qpack_player *p) {
    size_t keyed[KIND_COUNT] = {0, 0, 0, 0};
    uint8_t *const kinds = p->skeleton.marks;
    memset(kinds, 0, p->skeleton.count);
    for (played_track *t = p->tracks; t < p->tracks + p->track_count; t++) {
        if (kinds[t->joint] >> t->kind & 1) return false;
        kinds[t->joint] |= (uint8_t)(1 << t->kind);
        t->place = t->joint * (uint32_t)qpack_width(t->kind);
        if (t->kind == QPACK_WEIGHT_TRACK) {
            t->place = (uint32_t)p->weight_count;
            p->weight_count += t->rows;
            p->weights[t->joint] = t;
        }
        played_group *g = p->groups + t->group;
        g->track_counts[t->kind]++;
        g->row_count += t->rows;
        g->width += room_for(t);
        keyed[t->kind] += g->entry->count ? t->rows : 0;
    }
    for (int kind = 0; kind < KIND_COUNT; kind++)
        p->is_covered[kind] = keyed[kind] == (kind < 3 ? p->skeleton.count : p->weight_count);
    return true;
}

/* Shares out the pools. Each group's count of rows starts again, for fill_groups(). */
static bool house_groups(qpack_player *p, pools *pool) {
    for (played_group *g = p->groups; g < p->groups + p->group_count; g++) {
        const size_t frames = g->entry->most_frames;
        if ((uint64_t)frames * g->row_count > MOST_SAMPLES) return false;
        g->tracks = pool->tracks;
        g->rows = pool->row_memory;
        g->times = pool->time_memory;
        g->frames = pool->number_memory;
        for (int kind = 0; kind < KIND_COUNT; kind++) pool->tracks += g->track_counts[kind];
        pool->row_memory += g->row_count;
        pool->time_memory += frames + 1;
        pool->number_memory += (frames + 1) * g->width;
        g->row_count = 0;
        g->chunk = NO_CHUNK;
    }
    return true;
}

static void fill_groups(qpack_player *p) {
    played_track *const end = p->tracks + p->track_count;
    for (int kind = 0; kind < KIND_COUNT; kind++) {
        for (played_track *t = p->tracks; t < end; t++) {
            played_group *g = p->groups + t->group;
            if (t->kind != kind) continue;
            t->column = (uint32_t)g->first_turn;
            g->first_turn += numbers_in(t);
            g->tracks[g->listed++] = t;
        }
    }
    for (const played_track *t = p->tracks; t < end; t++) {
        played_group *g = p->groups + t->group;
        for (uint32_t i = 0; i < t->rows; i++, g->row_count++) {
            g->rows[g->row_count] = row_of(&p->skeleton, t->joint, t->kind);
            g->rows[g->row_count].row = (int32_t)(t->column + i);
        }
    }
}

qpack_status qpack_player_memory(const qpack_file *f, size_t clip, size_t *needed) {
    qpack_player unused;
    pools pool;
    arena memory = {NULL, 0};
    carve_bytes(&memory, sizeof unused);
    const qpack_status status = lay_out_player(&unused, f, clip, &pool, &memory);
    *needed = memory.used;
    return status;
}

qpack_status qpack_player_open(const qpack_file *f, size_t clip, void *start, size_t room,
                               qpack_player **player) {
    size_t needed;
    pools pool;
    arena memory = {(char *)start, 0};
    qpack_status status = qpack_player_memory(f, clip, &needed);
    *player = NULL;
    if (status) return status;
    if (!start || room < needed) return QPACK_NO_ROOM;
    qpack_player *p = CARVE(&memory, qpack_player, 1);
    status = lay_out_player(p, f, clip, &pool, &memory);
    if (status) return status;
    if (!check_skeleton(&p->skeleton) || !find_tracks(p, &pool)) return QPACK_MALFORMED;

    memset(p->groups, 0, p->group_count * sizeof *p->groups);
    for (size_t i = 0; i < p->group_count; i++)
        p->groups[i].entry = f->groups + f->clips[clip].first_group + i;
    fill_rest_pose(p);
    if (!place_tracks(p) || !house_groups(p, &pool)) return QPACK_MALFORMED;
    fill_groups(p);
    qpack_format_fill_table(&p->format, qpack_torus_bands, p->format_table);
    *player = p;
    return QPACK_OK;
}

size_t qpack_joint_count(const qpack_player *p) { return p->skeleton.count; }
size_t qpack_weight_count(const qpack_player *p) { return p->weight_count; }
size_t qpack_track_count(const qpack_player *p) { return p->track_count; }

qpack_joint qpack_joint_at(const qpack_player *p, size_t number) {
    const joint_table *s = &p->skeleton;
    qpack_joint joint = {"", 0, -1, 0, 0, NULL, 0};
    if (number >= s->count) return joint;
    joint.name = text_at(&s->names, number);
    joint.name_size = piece_size(s->names.ends, number);
    joint.parent = (int32_t)parent_of(s, number);
    joint.first_weight = p->weights[number] ? p->weights[number]->place : 0;
    joint.weight_count = p->weights[number] ? p->weights[number]->rows : 0;
    joint.ends = s->ends.items + 3 * piece_start(s->end_ends, number);
    joint.end_count = piece_size(s->end_ends, number);
    return joint;
}

qpack_track_info qpack_track_at(const qpack_player *p, size_t number) {
    qpack_track_info info = {0, QPACK_ROTATIONS, false, 0, 0, 0};
    if (number >= p->track_count) return info;
    const played_track *track = p->tracks + number;
    info.joint = track->joint;
    info.kind = (qpack_track_kind)track->kind;
    info.steps = track->steps;
    info.width = numbers_in(track);
    info.key_count = p->groups[track->group].entry->frames;
    info.chunk_count = p->groups[track->group].entry->count;
    return info;
}
