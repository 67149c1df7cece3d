/* Opens a file: reads its header and its index, and holds them to each other. */
#include "../base/portable.h"

#include "file.h"

#define MOST_CLIPS (1 << 16)
#define MOST_FORMATS 256
#define MOST_TRACKS (1 << 22)
#define MOST_CHUNKS (1 << 20)

static bool read_header_lists(qpack_file *f, byte_span payload, arena *memory) {
    header_lists *h = &f->header;
    list_run run = start_run(payload.bytes, payload.size, memory);
    h->format_names = next_texts(&run);
    h->skeleton_ends = next_integers(&run);
    h->rig_ends = next_integers(&run);
    h->joints = next_integers(&run);
    h->sorts = next_integers(&run);
    h->names = next_texts(&run);
    h->units = next_integers(&run);
    h->codings = next_integers(&run);
    h->skeletons = next_integers(&run);
    h->rigs = next_integers(&run);
    h->group_counts = next_integers(&run);
    h->labels = next_integers(&run);
    const size_t used = finish_run(&run), clips = h->names.ends.count;
    if (used == SIZE_MAX) return false;
    f->skeletons.bytes = payload.bytes + used;
    f->skeletons.size = payload.size - used;
    return clips >= 1 && clips <= MOST_CLIPS && h->format_names.ends.count <= MOST_FORMATS &&
           h->skeleton_ends.count <= clips && h->rig_ends.count <= clips &&
           h->joints.count == h->sorts.count && h->labels.count <= MOST_TRACKS;
}

static bool read_index_lists(qpack_file *f, byte_span payload, arena *memory) {
    const double zero = 0, none = -1;
    index_lists *x = &f->index;
    if (payload.size < 8) return false;
    list_run run = start_run(payload.bytes, payload.size - 8, memory);
    x->groups = next_integers(&run);
    x->counts = next_integers(&run);
    x->sizes = next_integers(&run);
    x->whole = next_integers(&run);
    x->integers = next_integers(&run);
    x->reals = next_reals(&run, &zero, 1);
    x->errors = next_reals(&run, &none, 1);
    x->shares = next_integers(&run);
    const size_t count = x->groups.count;
    return finish_run(&run) == payload.size - 8 && count <= MOST_CHUNKS &&
           x->counts.count == count && x->sizes.count == count && x->whole.count == count &&
           x->integers.count + x->reals.count == 2 * count && x->errors.count == 10;
}

/* Takes all the memory that a file needs, and reads its lists into that if there is any. */
static qpack_status lay_out_file(qpack_file *f, const uint8_t *bytes, size_t size, arena *memory) {
    byte_span header, index;
    if (size < SIGNATURE_SIZE || memcmp(bytes, "\x89QPK\r\n\x1a", 7)) return QPACK_NOT_QPK;
    if (bytes[7] != 2) return QPACK_OTHER_VERSION;
    f->bytes.bytes = bytes;
    f->bytes.size = size;
    qpack_status status = open_block(f->bytes, SIGNATURE_SIZE, 'H', &header);
    if (status) return status;
    const uint64_t offset = load_le64(bytes + size - 8 - CHECKSUM_SIZE);
    status = open_block(f->bytes, offset, 'I', &index);
    if (status) return status;
    if (offset + BLOCK_OVERHEAD + index.size != size) return QPACK_WRONG_LENGTH;
    f->first_chunk = SIGNATURE_SIZE + BLOCK_OVERHEAD + header.size;
    f->index_offset = (size_t)offset;
    if (!read_header_lists(f, header, memory) || !read_index_lists(f, index, memory))
        return QPACK_MALFORMED;

    const size_t clips = f->header.names.ends.count;
    f->formats = CARVE(memory, qpack_format, f->header.format_names.ends.count);
    f->clips = CARVE(memory, clip_entry, clips);
    f->groups = CARVE(memory, group_entry, clips + f->header.labels.count); /* at most */
    f->chunks = CARVE(memory, chunk_entry, f->index.groups.count);
    f->tables = CARVE(memory, qpack_step_tables, 1);
    return QPACK_OK;
}

static bool is_for_each_clip(const qpack_file *f, integer_list list, size_t limit) {
    return list.count == f->header.names.ends.count && all_within(list, 0, (int64_t)limit - 1);
}

static bool find_clips(qpack_file *f) {
    const header_lists *h = &f->header;
    const text_list *formats = &h->format_names;
    if (!spell_texts(formats) || !spell_texts(&h->names) || !is_for_each_clip(f, h->units, 4) ||
        !is_for_each_clip(f, h->codings, FIRST_FIXED_CODING + formats->ends.count) ||
        !is_for_each_clip(f, h->skeletons, h->skeleton_ends.count) ||
        !is_for_each_clip(f, h->rigs, h->rig_ends.count) ||
        !is_for_each_clip(f, h->group_counts, MOST_TRACKS) ||
        !sizes_to_ends(h->skeleton_ends, f->skeletons.size) ||
        !sizes_to_ends(h->rig_ends, h->sorts.count))
        return false;
    for (size_t i = 0; i < formats->ends.count; i++)
        if (!qpack_format_named(text_at(formats, i), piece_size(formats->ends, i),
                                qpack_torus_bands, f->formats + i))
            return false;

    size_t tracks = 0, labels = 0;
    f->group_count = 0;
    for (size_t i = 0; i < h->names.ends.count; i++) {
        const size_t size = piece_size(h->rig_ends, (size_t)h->rigs.items[i]);
        const size_t groups = (size_t)h->group_counts.items[i];
        clip_entry *clip = f->clips + i;
        clip->first_group = f->group_count;
        clip->group_count = groups ? groups : size > 0;
        clip->labels = groups ? h->labels.items + labels : NULL;
        f->group_count += clip->group_count;
        tracks += size;
        labels += groups ? size : 0;
        if (groups > size || tracks > MOST_TRACKS || labels > h->labels.count) return false;
    }
    return labels == h->labels.count;
}

/* Turns the index's steps from group to group into groups, and gives each room for its chunks. */
static bool count_chunks(qpack_file *f) {
    const integer_list groups = f->index.groups;
    if (!all_within(groups, -MOST_TRACKS, MOST_TRACKS)) return false;
    memset(f->groups, 0, f->group_count * sizeof *f->groups);
    for (size_t i = 0; i < groups.count; i++) {
        groups.items[i] += i ? groups.items[i - 1] : 0;
        if (groups.items[i] < 0 || groups.items[i] >= (int64_t)f->group_count) return false;
        f->groups[groups.items[i]].count++;
    }
    for (size_t i = 0, at = 0; i < f->group_count; i++) {
        f->groups[i].chunks = f->chunks + at;
        at += f->groups[i].count;
        f->groups[i].count = 0;
    }
    return true;
}

static bool add_chunk(group_entry *group, chunk_entry chunk) {
    if (is_before(chunk.end, chunk.start)) return false;
    if (group->count) {
        const chunk_entry *last = group->chunks + group->count - 1;
        if (last->is_whole != chunk.is_whole || is_before(chunk.start, last->end)) return false;
    }
    chunk.first = group->frames;
    group->frames += chunk.frames;
    if (group->most_frames < chunk.frames) group->most_frames = chunk.frames;
    group->chunks[group->count++] = chunk;
    return true;
}

static bool find_chunks(qpack_file *f) {
    const index_lists *x = &f->index;
    if (!count_chunks(f) || !all_within(x->counts, 1, MOST_FRAMES) ||
        !all_within(x->sizes, 0, LARGEST_BLOCK) || !all_within(x->whole, 0, 1) ||
        !all_within(x->shares, 0, 100))
        return false;
    for (size_t i = 0; i < x->errors.count; i++)
        if (x->errors.items[i] < 0 && x->errors.items[i] != -1) return false;

    uint64_t offset = f->first_chunk;
    for (size_t i = 0, integers = 0, reals = 0; i < x->groups.count; i++) {
        chunk_entry chunk;
        memset(&chunk, 0, sizeof chunk);
        chunk.offset = (size_t)offset;
        chunk.size = (size_t)x->sizes.items[i];
        chunk.frames = (size_t)x->counts.items[i];
        chunk.is_whole = x->whole.items[i] != 0;
        if (chunk.is_whole ? integers + 2 > x->integers.count : reals + 2 > x->reals.count)
            return false;
        if (chunk.is_whole) {
            chunk.start.whole = x->integers.items[integers++];
            chunk.end.whole = x->integers.items[integers++];
        } else {
            chunk.start.part = x->reals.items[reals++];
            chunk.end.part = x->reals.items[reals++];
        }
        if (!add_chunk(f->groups + x->groups.items[i], chunk)) return false;
        offset += BLOCK_OVERHEAD + chunk.size;
    }
    return offset == f->index_offset;
}

qpack_status qpack_file_memory(const uint8_t *bytes, size_t size, size_t *needed) {
    qpack_file unused;
    arena memory = {NULL, 0};
    carve_bytes(&memory, sizeof unused);
    const qpack_status status = lay_out_file(&unused, bytes, size, &memory);
    *needed = memory.used;
    return status;
}

qpack_status qpack_file_open(const uint8_t *bytes, size_t size, void *start, size_t room,
                             const qpack_file **file) {
    size_t needed;
    arena memory = {(char *)start, 0};
    qpack_status status = qpack_file_memory(bytes, size, &needed);
    *file = NULL;
    if (status) return status;
    if (!start || room < needed) return QPACK_NO_ROOM;
    qpack_file *f = CARVE(&memory, qpack_file, 1);
    status = lay_out_file(f, bytes, size, &memory);
    if (status) return status;
    if (!find_clips(f) || !find_chunks(f)) return QPACK_MALFORMED;
    qpack_step_tables_init(f->tables);
    *file = f;
    return QPACK_OK;
}

size_t qpack_clip_count(const qpack_file *f) { return f->header.names.ends.count; }

qpack_clip qpack_clip_at(const qpack_file *f, size_t number) {
    qpack_clip clip = {"", 0, 0, 0};
    if (number >= qpack_clip_count(f)) return clip;
    clip.name = text_at(&f->header.names, number);
    clip.name_size = piece_size(f->header.names.ends, number);
    const group_entry *groups = f->groups + f->clips[number].first_group;
    const double per_second = ticks_a_second(f, number);
    bool is_first = true;
    for (const group_entry *g = groups; g < groups + f->clips[number].group_count; g++) {
        if (!g->count) continue;
        const double start = seconds_of(g->chunks[0].start, per_second);
        const double end = seconds_of(g->chunks[g->count - 1].end, per_second);
        if (is_first || start < clip.start) clip.start = start;
        if (is_first || end > clip.end) clip.end = end;
        is_first = false;
    }
    return clip;
}

size_t qpack_find_clip(const qpack_file *f, const char *name) {
    const text_list *names = &f->header.names;
    const size_t size = strlen(name);
    for (size_t i = 0; i < names->ends.count; i++)
        if (piece_size(names->ends, i) == size && !memcmp(text_at(names, i), name, size)) return i;
    return names->ends.count;
}
