/* Writes one datagram from a run of pending updates. */
#ifndef QPACK_OUTGOING_H
#define QPACK_OUTGOING_H

#include "tracked.h"

#define ENDING 3      /* the most bytes that ending a datagram's last kind adds */
#define KIND_ENDING 3 /* and each other kind, of which there is then no update */

/* One round in this many is an anchor. With QPACK_ELDERS, baselines reach back 160 rounds. */
#define ANCHOR_ROUNDS 8

typedef struct {
    uint64_t sequence;
    uint64_t last_tick;     /* of the datagram before, on a reliable link */
    bool keep;              /* whether the client is to hold its models */
    qpack_model *reference; /* or NULL */
    bool plain;             /* whole records only: the form that is known to fit */
    uint8_t *bytes;
    size_t room;
    size_t size; /* 0 if the bytes are spoilt */
} outgoing;

QPACK_INLINE bool is_anchor_round(const qpack_sender *s) {
    return s->link.is_world && s->round % ANCHOR_ROUNDS == 1;
}

/* The models that the draft's kept datagram ends with. */
QPACK_INLINE qpack_model *models_to_keep(const qpack_sender *s) {
    return models_at(s->models, &s->link, models_held(&s->link));
}

/* Writes what comes before the updates, and returns the coder that goes on from there. */
static range_coder write_head(const qpack_sender *s, const outgoing *d) {
    size_t head = write_varint(d->bytes, d->sequence);
    if (s->link.reliable && d->sequence == 1) {
        store_le64(d->bytes + head, s->link.fingerprint);
        head += FINGERPRINT_SIZE;
    }
    const size_t tail = s->link.reliable ? 0 : CHECKSUM_SIZE;
    range_coder c = start_coder(d->bytes + head, NULL, d->room - head - tail);
    if (s->link.reliable) {
        code_small(&c, true, s->tick - d->last_tick);
        code_raw(&c, true, d->keep, 1);
        code_raw(&c, true, d->reference != NULL, 1);
        return c;
    }
    code_small(&c, true, d->reference ? d->sequence - d->reference->sequence : 0);
    code_small(&c, true, s->tick - (d->reference ? d->reference->tick : 0));
    code_raw(&c, true, d->keep, 1);
    code_raw(&c, true, s->link.is_world ? is_anchor_round(s) : s->resync.purge_from != 0, 1);
    if (s->resync.purge_from) code_number(&c, true, NULL, s->tick - s->resync.tick);
    return c;
}

/* The story, less what the baseline tells. */
QPACK_INLINE story story_to_tell(const tracked *e, const version *base) {
    story told = e->story;
    if (!e->present || told.jumped <= (base ? base->tick : told.born)) told.jumped = 0;
    if (!e->present || (base && base->until >= told.rested)) told.rested = 0;
    return told;
}

QPACK_INLINE void write_update(const qpack_sender *s, const outgoing *d, range_coder *c,
                               progress *p, const qpack_entity_schema *schema,
                               const pending *next) {
    update u = next->update;
    if (d->plain && u.form == UPDATE_DELTA) u.form = UPDATE_WHOLE;
    const version *base = u.form == UPDATE_DELTA ? next->base : NULL;
    code_more(c, true, p, true);
    code_update(c, true, &s->link, p, &u);
    if (s->link.is_world) {
        story told = story_to_tell(next->entity, base);
        code_story(c, true, &p->model->chances, u.form, s->tick, &told);
    }
    if (u.form == UPDATE_REMOVED) return;
    const record_walk w = start_walk(schema, p->model, s->link.is_world, value_of(next->entity));
    code_value(c, true, &s->link, &u, w, base ? record_of(base) : NULL,
               base ? record_of(next->earlier) : NULL);
}

/* Whether a world's datagram should end here, because the next update may not fit. That saves
 * writing it again without one that did not. */
QPACK_INLINE bool is_nearly_full(const pending *next, const qpack_entity_schema *schema,
                                 size_t left) {
    const size_t usual = 2 * (size_t)next->entity->last_cost;
    if (next->base && usual) return left < usual + 16;
    if (left >= schema->record_size + 16) return false;
    return left <
           16 + (varies(schema) ? used_size(schema, value_of(next->entity)) : schema->record_size);
}

/* Writes up to `count` updates, and returns how many there are. If the bytes are spoilt, that many
 * would fit. With `may_end_early`, it ends before an update that may not. */
static size_t try_datagram(qpack_sender *s, outgoing *d, pending *updates, size_t count,
                           bool may_end_early) {
    range_coder c = write_head(s, d); /* its address goes to no call, so it stays in registers */
    qpack_model *models = models_to_keep(s) + (d->keep ? 0 : s->link.kind_count);
    size_t done = 0;
    d->size = 0;
    for (size_t kind = 0; kind < s->link.kind_count; kind++) {
        const qpack_entity_schema schema = s->link.kinds[kind];
        const qpack_model *reference = d->reference ? d->reference + kind : NULL;
        const size_t later = s->link.kind_count - 1 - kind; /* a new model ends each in a bit */
        const size_t ending = ENDING + (reference ? later * KIND_ENDING : (later + 7) / 8);
        start_model(models + kind, reference);
        models[kind].sequence = d->sequence;
        models[kind].tick = s->tick;
        progress p = start_progress(models + kind, reference, s->tick);
        if (s->link.is_world) {
            const pending *first = updates + done;
            const bool starts_kind = done < count && first->entity->kind == kind &&
                                     (first == s->pending || first[-1].entity->kind != kind);
            code_use_of_list(&c, true, &p, starts_kind);
        }
        for (; done < count && updates[done].entity->kind == kind; done++) {
            pending *next = updates + done;
            const size_t before = c.at + c.pending;
            const size_t left = before + ending < c.size ? c.size - ending - before : 0;
            if (may_end_early && done && is_nearly_full(next, &schema, left)) {
                count = done;
                break;
            }
            if (done + 1 < count && next[1].base) {
                QPACK_PREFETCH(record_of(next[1].base));
                QPACK_PREFETCH(record_of(next[1].earlier));
                QPACK_PREFETCH(value_of(next[1].entity));
            }
            write_update(s, d, &c, &p, &schema, next);
            if (c.at + c.pending + ending > c.size) return done;
            const size_t cost = c.at + c.pending - before + 1;
            if (next->base)
                next->entity->last_cost = (uint16_t)(cost < UINT16_MAX ? cost : UINT16_MAX);
            next->sequence = d->sequence;
        }
        code_more(&c, true, &p, false);
    }
    if (count == 0 && c.at + c.pending + ENDING > c.size) return 0;
    const size_t size = (size_t)(c.out - d->bytes) + finish_coder(&c);
    if (!s->link.reliable) append_checksum(datagram_key(&s->link), d->bytes, size);
    d->size = size + (s->link.reliable ? 0 : CHECKSUM_SIZE);
    return done;
}

#endif
