/* What a sender knows of each entity: its value, what was sent, and what was acknowledged. */
#include "sender.h"

/* Past this many unacknowledged removals, or as many as there are entities, they are forgotten. */
#define MOST_REMOVALS 1024

static void note_change(Sender *s, Entity *e, uint64_t tick, const uint8_t *record) {
    const size_t size = s->schema.record_size;
    for (size_t age = 0; e->sent && age < e->sent->count; age++) {
        version *v = version_at(e->sent, size, age);
        if (v->tick < e->since) break;
        v->until = s->tick;
    }
    e->since = tick, e->present = record != NULL;
    if (record) memcpy(value_of(e), record, size);
}

static bool is_settled(const Sender *s, const Entity *e) {
    return e->confirmed > e->since && e->confirmed > s->resync;
}

/* Adds the world's new ids, as entities that are not yet present, and drops removals that are done.
 */
static bool merge_ids(Sender *s, const World *world) {
    char *merged = PyMem_Malloc((s->count + world->count) * s->stride + 1);
    if (!merged) return false;
    size_t count = 0, missing = 0;
    for (size_t i = 0, j = 0; i < s->count; i++) {
        while (j < world->count && world->ids[j] < entity_at(s, i)->id) j++;
        missing += j == world->count || world->ids[j] != entity_at(s, i)->id;
    }
    size_t unconfirmed = 0;
    for (size_t i = 0; missing > MOST_REMOVALS && i < s->count; i++)
        unconfirmed += !entity_at(s, i)->present && !is_settled(s, entity_at(s, i)) &&
                       s->tick - entity_at(s, i)->since >= QPACK_DEPTH;
    const bool forget = unconfirmed > MOST_REMOVALS && unconfirmed > world->count;
    if (forget) s->resync = s->forgotten = world->tick, s->purge_from = 0;

    for (size_t i = 0, j = 0; i < s->count || j < world->count;) {
        Entity *old = i < s->count ? entity_at(s, i) : NULL,
               *to = (Entity *)(void *)(merged + count * s->stride);
        if (!old || (j < world->count && world->ids[j] < old->id)) {
            *to = (Entity){.id = world->ids[j++], .born = world->tick, .since = world->tick};
            count++;
            continue;
        }
        bool stays = j < world->count && world->ids[j] == old->id;
        i++, j += stays;
        if (!stays &&
            (forget || !old->sent || !old->sent->count || (!old->present && is_settled(s, old)))) {
            PyMem_Free(old->sent);
        } else {
            memcpy(to, old, s->stride);
            count++;
        }
    }
    PyMem_Free(s->entities);
    s->entities = merged, s->count = count;
    return true;
}

/* The newest acknowledged version at or before a tick, unless a removal was sent after it. The
 * search starts at *age, and leaves it where it stops. */
static version *acknowledged_as_of(const Sender *s, const history *h, uint64_t tick, size_t *age) {
    for (; *age < h->count; ++*age) {
        version *v = version_at(h, s->schema.record_size, *age);
        if (v->tick <= tick && (v->acknowledged || is_acknowledged(s, v->sequence)))
            return v->acknowledged = true, v;
        if (v->removed) break;
    }
    return NULL;
}

static void choose_baselines(const Sender *s, Pending *p, uint64_t tick, size_t age) {
    const Entity *e = p->entity;
    p->update = (update){e->id, e->present ? UPDATE_WHOLE : UPDATE_REMOVED, 0, 0};
    const version *base = e->present ? acknowledged_as_of(s, e->sent, tick, &age) : NULL;
    if (!base || base->removed || base->tick < s->forgotten) return;
    p->update.kind = UPDATE_DELTA, p->update.age = tick - base->until;
    p->base = p->earlier = record_of(base);
    if (base->until > base->tick || p->update.age > MOST_AGE ||
        base->tick < usual_gap(p->update.age))
        return;
    const uint64_t wanted = base->tick - usual_gap(p->update.age);
    const version *earlier = acknowledged_as_of(s, e->sent, wanted, &age);
    if (!earlier || earlier->removed || earlier->tick < s->forgotten) return;
    p->update.gap = base->tick - (earlier->until < wanted ? earlier->until : wanted);
    p->earlier = record_of(earlier);
}

/* Takes in one entity's record, or NULL. False if it is settled. No version newer than *age is
 * acknowledged or a removal. */
static bool needs_sending(Sender *s, Entity *e, uint64_t tick, const uint8_t *record, size_t *age) {
    if (record ? !e->present || memcmp(record, value_of(e), s->schema.record_size) : e->present)
        note_change(s, e, tick, record);
    if (!e->sent || is_settled(s, e)) return !is_settled(s, e);
    const version *newest = acknowledged_as_of(s, e->sent, tick, age);
    for (size_t older = *age; !newest && ++older < e->sent->count;)
        newest = acknowledged_as_of(s, e->sent, tick, &older);
    if (newest) e->confirmed = newest->tick + 1;
    return !is_settled(s, e);
}

/* Sets the flag of each record that differs, and perhaps of its neighbour. */
static void flag_changes(const uint8_t *old, const uint8_t *new, size_t count, size_t size,
                         uint8_t *flags) {
    size_t at = 0, record = 0;
    for (; at + 8 <= count * size; at += 8) {
        if (load_le64(old + at) == load_le64(new + at)) continue;
        while ((record + 1) * size <= at) record++;
        for (size_t i = record; i * size < at + 8; i++) flags[i] = 1;
    }
    if (at < count * size) memset(flags + at / size, 1, count - at / size);
}

/* Returns a flag for each entity, set unless it is known to be settled; or NULL. */
static uint8_t *entities_to_visit(Sender *s, const World *world) {
    const size_t count = world->count, size = s->schema.record_size;
    if (s->last && s->count == count && (!count || !memcmp(s->last, world->ids, 8 * count))) {
        flag_changes((uint8_t *)s->last + 8 * count, world->records, count, size,
                     (uint8_t *)s->last + (8 + size) * count);
    } else {
        PyMem_Free(s->last);
        s->last = NULL;
        if (!merge_ids(s, world) || !(s->last = PyMem_Malloc((8 + size) * count + s->count + 1)))
            return NULL;
        if (count) memcpy(s->last, world->ids, 8 * count);
        memset(s->last + (8 + size) * count, 1, s->count);
    }
    if (count) memcpy(s->last + 8 * count, world->records, size * count);
    return (uint8_t *)s->last + (8 + size) * count;
}

Pending *track_world(Sender *s, const World *world, size_t *count) {
    const size_t size = s->schema.record_size;
    Pending *pending = PyMem_Malloc((s->count + world->count + 1) * sizeof *pending);
    uint8_t *visit = pending ? entities_to_visit(s, world) : NULL;
    if (!visit) return PyMem_Free(pending), NULL;
    const bool aligned = s->count == world->count;
    bool all_resent = true, fine = true;
    *count = 0;
    for (size_t i = 0, j = 0; i < s->count; i++) {
        while (i + 8 < s->count && !load_le64(visit + i)) i += 8;
        if (!visit[i]) continue;
        Entity *e = entity_at(s, i);
        if (aligned) j = i;
        const uint8_t *record =
            j < world->count && world->ids[j] == e->id ? world->records + j++ * size : NULL;
        size_t age = 0;
        if (!(visit[i] = needs_sending(s, e, world->tick, record, &age))) continue;
        all_resent &= !record || e->confirmed > s->resync || e->born >= s->resync;
        if (!e->sent && (e->sent = PyMem_Malloc(history_size(size)))) *e->sent = (history){0, 0};
        if (!(fine &= e->sent != NULL)) continue;
        if (record) e->weight = world->weights ? world->weights[j - 1] : 1;
        e->urgency += e->weight;
        pending[*count].entity = e;
        choose_baselines(s, pending + (*count)++, world->tick, age);
    }
    if (s->resync && !s->purge_from && all_resent) s->purge_from = s->sequence + 1;
    s->tick = world->tick;
    if (!aligned) PyMem_Free(s->last), s->last = NULL;
    if (!fine) PyMem_Free(pending);
    return fine ? pending : NULL;
}

void track_sent(Sender *s, const Pending *pending, size_t count) {
    for (const Pending *p = pending; p < pending + count; p++) {
        Entity *e = p->entity;
        add_version(e->sent, s->schema.record_size, s->tick, p->sequence,
                    e->present ? value_of(e) : NULL);
        e->urgency = 0;
    }
}
