/* Encodes a chunk, track by track, as chunk_decode.c reads it. */
#include "path_encode.h"
#include "steering.h"

/* The most symbols that a frame takes, with its three steps, its patch or pin, and its share of
 * cuts and marks; and that the rest of a track takes. Few steps take more than one. */
#define USUAL_FRAME_SYMBOLS 6
#define FRAME_SYMBOLS 288
#define TRACK_SYMBOLS 1024

typedef struct {
    const qpack_encoding *job;
    symbol_writer w;
    const rans_symbol *symbols;
    size_t symbol_room;
    path_encoder paths;
    track_plan plan;
    placement place;
    steering steer;
    double *source, *decoded; /* by frame, of the track at hand */
    uint8_t *last_held;       /* of the last track that had holds */
    bool has_held;
    size_t next_track; /* the one after the last that was coded */
    size_t failure;    /* what to report, if the track at hand fails */
} encoder;

static size_t most_symbols(const qpack_encoding *job) {
    return TRACK_SYMBOLS + FRAME_SYMBOLS * job->chunk.rows.frames;
}

static size_t lay_out(encoder *e, const qpack_encoding *job, void *scratch) {
    const size_t frames = job->chunk.rows.frames;
    arena memory = {(char *)scratch, 0};
    e->paths = qpack_carve_path_encoder(&memory, frames);
    e->place = carve_placement(&memory, frames);
    e->plan.line = carve_timeline(&memory, frames);
    e->plan.radii = CARVE(&memory, double, frames);
    e->source = CARVE(&memory, double, 4 * (frames + 1));
    e->decoded = CARVE(&memory, double, 4 * frames);
    e->last_held = CARVE(&memory, uint8_t, frames);
    e->plan.pins = CARVE(&memory, exact_value, frames);
    if (job->nodes) e->steer = qpack_carve_steering(&memory, job);
    const size_t usual = TRACK_SYMBOLS / 4 + USUAL_FRAME_SYMBOLS * frames;
    const size_t each = job->has_full_room ? most_symbols(job) : usual;
    e->symbol_room = job->chunk.track_count * each + most_symbols(job);
    e->symbols = e->w.next = CARVE(&memory, rans_symbol, e->symbol_room + 4);
    return memory.used;
}

size_t qpack_track_memory_size(void) { return sizeof(track_memory); }

size_t qpack_chunk_encode_scratch(const qpack_encoding *job) {
    encoder unused;
    return lay_out(&unused, job, NULL);
}

static void put_timeline(encoder *e) {
    const timeline *line = &e->plan.line;
    put(&e->w, !all_are_keys(line), 1);
    if (all_are_keys(line)) return;
    const bool repeats = e->has_held && !memcmp(e->last_held, line->held, line->frames);
    if (e->has_held) put(&e->w, repeats, 1);
    if (!repeats) put_marks(&e->w, line->held, line->holds ? line->frames : 0);
    if (line->holds) memcpy(e->last_held, line->held, line->frames);
    e->has_held |= line->holds;
    put_marks(&e->w, line->pinned, line->pins ? line->frames : 0);
    put(&e->w, line->closes, 1);
}

/* Marks the frames in which a component is exactly 0 or 1, if any of them decodes otherwise. */
static bool find_snaps(const encoder *e, size_t component, double exact) {
    bool is_needed = false;
    for (size_t t = 0; t < e->plan.line.frames; t++) {
        const bool is_exact = e->plan.source[3 * t + component] == exact;
        e->paths.marks[t] = is_exact;
        is_needed |= is_exact && e->decoded[3 * t + component] != exact;
    }
    return is_needed;
}

static bool needs_snaps(const encoder *e) {
    const int kind = e->plan.kind;
    if (kind == QPACK_ROTATION_TRACK || kind == QPACK_TRANSLATION_TRACK) return false;
    for (size_t i = 0; i < (size_t)qpack_components(kind); i++)
        if (find_snaps(e, i, 0) || find_snaps(e, i, 1)) return true;
    return false;
}

static void put_snaps(encoder *e) {
    const bool is_needed = needs_snaps(e);
    put(&e->w, is_needed, 1);
    for (size_t i = 0; is_needed && i < (size_t)qpack_components(e->plan.kind); i++) {
        for (int exact = 0; exact < 2; exact++) {
            const size_t frames = find_snaps(e, i, exact) ? e->plan.line.frames : 0;
            put_marks(&e->w, e->paths.marks, frames);
            for (size_t t = 0; t < frames; t++)
                if (e->paths.marks[t]) e->decoded[3 * t + i] = exact;
        }
    }
}

static bool starts_flipped(const encoder *e) {
    return e->plan.kind == QPACK_ROTATION_TRACK && dot4(e->decoded, e->plan.source) < 0;
}

/* The signs that a decoder then makes continuous are of no use here, and are left out. */
static void put_exact_parts(encoder *e) {
    const track_plan *plan = &e->plan;
    const timeline *line = &plan->line;
    for (size_t t = 0; line->pins && t < line->frames; t++) {
        if (!line->pinned[t]) continue;
        put_value(&e->w, plan->kind, plan->rest, plan->pins + t);
        qpack_pin(line, plan->kind, t, plan->pins[t].value, e->decoded);
    }
    if (line->closes) qpack_pin(line, plan->kind, last_head(line), e->decoded, e->decoded);
    if (plan->kind == QPACK_ROTATION_TRACK)
        put(&e->w, starts_flipped(e), 1);
    else if (plan->kind != QPACK_TRANSLATION_TRACK)
        put_snaps(e);
}

/* Settles the dimensions and the centre. */
static void shape_track(encoder *e, const track_memory *memory, int first_frame) {
    timeline *line = &e->plan.line;
    placement *place = &e->place;
    place->dimensions = 0;
    bool is_constant = qpack_plan_pins(&e->plan, e->job, memory, first_frame, &place->centre);
    if (!is_constant && !line->keys) {
        place->centre = as_exact(e->plan.kind, e->plan.rest);
    } else if (!is_constant) {
        qpack_place_track(&e->plan, e->job->chunk.path, place);
        is_constant = !place->dimensions && !line->pins;
    }
    if (!is_constant) return;
    line->holds = line->pins = line->closes = false;
    line->keys = line->frames;
}

static bool put_values(encoder *e) {
    const track_plan *plan = &e->plan;
    const placement *place = &e->place;
    track_path *path = &e->paths.path;
    path->dimensions = place->dimensions;
    memcpy(path->centre, place->centre.value, sizeof path->centre);
    if (!path->dimensions) qpack_fill(plan->kind, path->centre, plan->line.frames, e->decoded);
    const bool rests = !path->dimensions && all_are_keys(&plan->line) &&
                       is_rest(plan->kind, path->centre, plan->rest) && !starts_flipped(e) &&
                       !needs_snaps(e);
    put(&e->w, !rests, 1);
    if (rests) return true;

    put(&e->w, (uint64_t)path->dimensions, 2);
    put_value(&e->w, plan->kind, plan->rest, &place->centre);
    put_timeline(e);
    if (path->dimensions) {
        bool wide;
        if (!qpack_put_path(&e->paths, &e->w, plan, place)) return false;
        if (!qpack_place_path(path, &plan->line, plan->kind, e->job->chunk.path, e->decoded, &wide))
            return false;
    }
    put_exact_parts(e);
    return true;
}

/* `t` is the first frame of a run. A rotation keeps its short form, if it has one. */
static kept_frame keep_frame(const encoder *e, size_t t, size_t given_at) {
    const track_plan *plan = &e->plan;
    const size_t width = qpack_width(plan->kind);
    kept_frame kept = {{0}, as_exact(plan->kind, e->decoded + width * t)};
    memcpy(kept.source, plan->source + width * given_at, width * sizeof(double));
    if (plan->kind != QPACK_ROTATION_TRACK) return kept;
    if (dot4(kept.source, plan->given + 4 * given_at) < 0) qpack_negate(kept.source, 1);
    if (plan->line.pins && plan->line.pinned[t])
        kept.decoded = plan->pins[t];
    else if (!e->place.dimensions)
        kept.decoded = e->place.centre;
    return kept;
}

static void remember(const encoder *e, track_memory *memory) {
    const timeline *line = &e->plan.line;
    const size_t end = line->frames - 1;
    if (!e->job->continues) memory->first = keep_frame(e, 0, 0);
    memory->last = keep_frame(e, line->closes ? 0 : last_head(line), end);
    memory->is_flipped = e->plan.kind == QPACK_ROTATION_TRACK &&
                         dot4(memory->last.source, e->plan.source + 4 * end) < 0;
}

/* `node` is -1 for a track that is not steered. */
static bool put_track(encoder *e, size_t number, int32_t node) {
    const qpack_encoding *job = e->job;
    const qpack_track *track = job->chunk.tracks + number;
    const qpack_track_goal *goal = job->goals + number;
    track_memory *memory = (track_memory *)job->memories + number;
    track_plan *plan = &e->plan;
    if ((size_t)(e->w.next - e->symbols) + most_symbols(job) > e->symbol_room) {
        e->failure = QPACK_NEEDS_FULL_ROOM;
        return false;
    }
    e->failure = number;
    if (job->nodes) put(&e->w, number != e->next_track, 1);
    if (job->nodes && number != e->next_track) put_number(&e->w, number, 4);
    e->next_track = number + 1;

    plan->kind = track->kind;
    plan->given = qpack_row(&job->chunk.rows, track->kind, track->row);
    qpack_rest_value(track, plan->rest);
    qpack_find_holds(plan, job, memory, e->source);
    const double radius = goal->bound / (track->kind == QPACK_ROTATION_TRACK ? 180 : 1);
    for (size_t t = 0; t < plan->line.frames; t++) plan->radii[t] = radius;
    if (node >= 0 && goal->own_distance > 0) qpack_steer(&e->steer, (size_t)node, goal, plan);

    shape_track(e, memory, goal->first_frame);
    if (!put_values(e)) return false;
    remember(e, memory);
    if (node >= 0) qpack_settle(&e->steer, track->kind, e->decoded);
    return true;
}

/* From the root down, and at each joint in the order in which its tracks act on its children. */
static bool put_steered_tracks(encoder *e) {
    static const int order[3] = {QPACK_TRANSLATION_TRACK, QPACK_ROTATION_TRACK, QPACK_SCALE_TRACK};
    qpack_start_steering(&e->steer);
    for (size_t node = 0; node < e->job->node_count; node++) {
        qpack_enter_node(&e->steer, node);
        for (int i = 0; i < 3; i++) {
            const int32_t track = e->job->nodes[node].track[order[i]];
            if (track >= 0 && !put_track(e, (size_t)track, (int32_t)node)) return false;
        }
        qpack_leave_node(&e->steer, node);
    }
    return true;
}

const uint8_t *qpack_chunk_encode(const qpack_encoding *job, void *scratch, size_t *size) {
    encoder e = {.job = job};
    lay_out(&e, job, scratch);
    e.paths.tables = job->chunk.tables;
    e.paths.lanes = job->chunk.path;
    e.paths.fast = job->fast;
    put(&e.w, job->nodes != NULL, 1);
    bool fits = !job->nodes || put_steered_tracks(&e);
    for (size_t track = 0; fits && track < job->chunk.track_count; track++)
        if (!job->nodes || job->chunk.tracks[track].kind == QPACK_WEIGHT_TRACK)
            fits = put_track(&e, track, -1);
    if (!fits) {
        *size = e.failure;
        return NULL;
    }
    uint8_t *end = (uint8_t *)(e.w.next + 3), *start = rans_encode(e.symbols, e.w.next, end);
    *size = (size_t)(end - start);
    return start;
}
