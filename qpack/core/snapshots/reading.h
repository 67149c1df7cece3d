/* Reads a datagram into each kind's staging area, and changes nothing else. */
#ifndef QPACK_READING_H
#define QPACK_READING_H

#include "datagram.h"
#include "lives.h"

/* Its record follows. */
typedef struct {
    struct update update;
    struct story story;
} staged_update;

QPACK_INLINE size_t staged_size(const qpack_entity_schema *schema) {
    return sizeof(staged_update) + QPACK_PADDED(schema->record_size);
}

QPACK_INLINE staged_update *staged_at(const qpack_population *k, size_t i) {
    return (staged_update *)(void *)(k->staged.updates + i * staged_size(k->schema));
}

/* A reliable link has no limit of updates, but removes only what it has sent. */
QPACK_INLINE size_t most_removals(size_t capacity) { return QPACK_MOST_UPDATES + capacity; }

/* A datagram that has been read, and not yet applied. */
typedef struct {
    size_t size; /* in bytes */
    uint64_t sequence, tick;
    uint64_t purge; /* entities last sent before this tick are gone */
    bool late, keep_model, is_anchor;
    size_t updates;
    size_t kind; /* the one being read */
} reading;

QPACK_INLINE qpack_model *models_in_use(const qpack_receiver *r) {
    return models_at(r->models, &r->link, models_held(&r->link));
}

/* A reliable datagram's reference, if it has one, is the newest model of an earlier tick. */
static qpack_status read_reliable_head(const qpack_receiver *r, range_coder *c, reading *d,
                                       const qpack_model **reference) {
    const uint64_t elapsed = code_small(c, false, 0);
    if (elapsed > LARGEST_NUMBER - r->tick) return QPACK_MALFORMED;
    d->tick = r->tick + elapsed;
    d->keep_model = code_raw(c, false, 0, 1);
    if (!code_raw(c, false, 0, 1)) return QPACK_OK;
    for (size_t slot = 0; slot < models_held(&r->link); slot++) {
        const qpack_model *model = models_at(r->models, &r->link, slot);
        const bool is_newer = !*reference || model->sequence > (*reference)->sequence;
        if (model->sequence && model->tick < d->tick && is_newer) *reference = model;
    }
    return *reference ? QPACK_OK : QPACK_NO_BASELINE;
}

static qpack_status read_head(const qpack_receiver *r, range_coder *c, reading *d,
                              const qpack_model **reference) {
    if (r->link.reliable) return read_reliable_head(r, c, d, reference);
    const uint64_t back = code_small(c, false, 0);
    if (back >= d->sequence) return QPACK_MALFORMED;
    for (size_t slot = 0; back && slot < models_held(&r->link); slot++) {
        const qpack_model *model = models_at(r->models, &r->link, slot);
        if (model->sequence == d->sequence - back) *reference = model;
    }
    if (back && !*reference) return QPACK_NO_BASELINE;
    const uint64_t elapsed = code_small(c, false, 0), start = back ? (*reference)->tick : 0;
    if (elapsed > LARGEST_NUMBER - start) return QPACK_MALFORMED;
    d->tick = start + elapsed;
    d->keep_model = code_raw(c, false, 0, 1);
    const bool flag = code_raw(c, false, 0, 1); /* an anchor in a world, and otherwise a purge */
    d->is_anchor = flag && r->link.is_world;
    const uint64_t purged_ago =
        flag && !r->link.is_world ? code_number(c, false, NULL, 0) : d->tick;
    const bool in_order = d->late ? d->tick <= r->tick : d->tick >= r->tick;
    if (!in_order || purged_ago > d->tick) return QPACK_MALFORMED;
    d->purge = d->tick - purged_ago;
    return d->tick < r->horizon ? QPACK_STALE : QPACK_OK;
}

/* Reads an update's record. A delta belongs to its baseline's life. */
QPACK_INLINE qpack_status read_record(const qpack_receiver *r, const qpack_population *k,
                                      range_coder *c, const reading *d, size_t place,
                                      staged_update *staged) {
    const update *u = &staged->update;
    const version *base = NULL, *earlier = NULL;
    if (u->form == UPDATE_DELTA) {
        if (u->age > d->tick || u->gap > d->tick - u->age) return QPACK_MALFORMED;
        if (!index_holds(&k->index, place, u->id)) return QPACK_NO_BASELINE;
        base = baseline_at(k, place, d->tick, d->tick - u->age);
        earlier = baseline_at(k, place, d->tick, d->tick - u->age - u->gap);
        if (!base || !earlier) return QPACK_NO_BASELINE;
        if (k->shape.has_stories) staged->story.born = story_of(base, &k->shape)->born;
    }
    uint8_t *record = (uint8_t *)(staged + 1);
    const size_t size = k->schema->record_size;
    if (varies(k->schema)) memset(record, 0, size);
    record_walk w = start_walk(k->schema, models_in_use(r) + d->kind, r->link.is_world, record);
    w.costs = k->costs;
    return code_value(c, false, &r->link, u, w, base ? record_of(base) : NULL,
                      earlier ? record_of(earlier) : NULL);
}

/* Counts what an update will do to the size of the world. */
QPACK_INLINE void count_update(qpack_population *k, const reading *d, const update *u,
                               size_t place) {
    qpack_staging *staged = &k->staged;
    staged->passed = place;
    if (index_holds(&k->index, place, u->id)) {
        staged->passed++;
        const version *newest = newest_at(k, place);
        if (newest->tick >= d->tick && !newest->forgotten) return;
        if (!newest->removed) staged->present--;
        if (!newest->removed && newest->tick < d->purge) staged->spared++;
    } else {
        staged->unknown++;
    }
    if (u->form != UPDATE_REMOVED) staged->present++;
}

/* QPACK_NO_ROOM means that it holds more updates than the kind's capacity. */
static qpack_status read_kind(const qpack_receiver *r, range_coder *coder, reading *d,
                              const qpack_model *reference) {
    range_coder c = *coder; /* a copy can stay in registers */
    qpack_population *k = r->kinds + d->kind;
    qpack_model *model = models_in_use(r) + d->kind;
    start_model(model, reference);
    progress p = start_progress(model, reference, d->tick);
    if (r->link.is_world) code_use_of_list(&c, false, &p, false);
    size_t place = 0;
    while (code_more(&c, false, &p, false)) {
        staged_update next = {{0, UPDATE_DELTA, 0, 0}, {0, 0, 0, 0}};
        const update *u = &next.update;
        if (d->updates == most_updates(&r->link) ||
            !code_update(&c, false, &r->link, &p, &next.update))
            return QPACK_MALFORMED;
        if (r->link.is_world &&
            !code_story(&c, false, &model->chances, u->form, d->tick, &next.story))
            return QPACK_MALFORMED;
        if (c.at > c.size + MOST_OVERRUN) return QPACK_MALFORMED;
        d->updates++;
        place = place_of(&k->index, u->id, place);
        count_update(k, d, u, place);
        if (u->form == UPDATE_REMOVED) {
            if (k->staged.removals == most_removals(k->index.capacity)) return QPACK_NO_ROOM;
            qpack_removal *removal = k->staged.removed + k->staged.removals++;
            removal->id = u->id;
            removal->since = next.story.since;
            continue;
        }
        if (k->staged.records == k->index.capacity) return QPACK_NO_ROOM;
        staged_update *staged = staged_at(k, k->staged.records++);
        *staged = next;
        const qpack_status status = read_record(r, k, &c, d, place, staged);
        if (status) return status;
    }
    if (k->costs) k->costs[k->schema->part_count] += read_so_far(&c) - read_so_far(coder);
    *coder = c;
    return QPACK_OK;
}

static qpack_status read_datagram(const qpack_receiver *r, range_coder c, reading *d) {
    const qpack_model *reference = NULL;
    qpack_status status = read_head(r, &c, d, &reference);
    if (status) return status;
    for (d->kind = 0; d->kind < r->link.kind_count; d->kind++) {
        qpack_population *k = r->kinds + d->kind;
        const qpack_staging empty = {
            k->staged.removed, k->staged.updates, 0, 0, 0, 0, k->present, 0};
        k->staged = empty;
        status = read_kind(r, &c, d, reference ? reference + d->kind : NULL);
        if (status) return status;
    }
    return c.at < c.size || c.at > c.size + MOST_OVERRUN ? QPACK_MALFORMED : QPACK_OK;
}

#endif
