/* Fits a tick's pending updates into datagrams, and notes what was sent.
 *
 * A size is known only by coding, so a tick is written as a draft. If the draft will not do, the
 * plan changes and it is written again. Nothing counts as sent until one is accepted. */
#include "urgency.h"

#define ENDING 3      /* the most bytes that ending a datagram's updates adds */
#define SIZE_PREFIX 2 /* bytes before each datagram in an outbox */

typedef struct {
    uint64_t first_sequence;
    bool newcomers_last; /* and in datagrams of their own */
} plan;

typedef struct {
    size_t written;  /* updates; if that is not all, about how many the budget would hold */
    bool hides_rest; /* a whole record stands in for a delta that told of a rest */
} draft;

typedef struct {
    uint64_t sequence;
    bool keep;                    /* whether the client is to hold its model */
    const qpack_model *reference; /* or NULL */
    bool plain;                   /* whole records only: the form that is known to fit */
    uint8_t *bytes;
    size_t room, size;
} outgoing;

/* A tick's first datagram is kept. That also tells the client that a tick with newcomers holds
 * every removal that it may lack, which is not so of those that were forgotten. */
static bool keeps_a_model(const qpack_sender *s) { return !awaits_purge(s); }

/* The newest acknowledged model among the last `depth` that were kept. */
static const qpack_model *choose_reference(const qpack_sender *s, size_t depth) {
    for (size_t age = 1; age <= depth; age++) {
        const qpack_model *model = s->models + (s->models_kept - age) % QPACK_DEPTH;
        if (model->sequence && is_acknowledged(s, model->sequence)) return model;
    }
    return NULL;
}

static void write_head(const qpack_sender *s, const outgoing *d, range_coder *c) {
    code_small(c, true, d->reference ? d->sequence - d->reference->sequence : 0);
    code_small(c, true, s->tick - (d->reference ? d->reference->tick : 0));
    code_raw(c, true, d->keep, 1);
    code_raw(c, true, s->resync.purge_from != 0, 1);
    if (s->resync.purge_from) code_number(c, true, NULL, s->tick - s->resync.tick);
}

/* Writes up to `count` updates, and returns how many fit. If that is fewer, the bytes are spoilt.
 */
static size_t try_datagram(qpack_sender *s, outgoing *d, pending *updates, size_t count) {
    const qpack_entity_schema schema = *s->schema; /* a copy can stay in registers */
    const size_t head = write_varint(d->bytes, d->sequence);
    range_coder started = start_coder(d->bytes + head, NULL, d->room - head - CHECKSUM_SIZE);
    write_head(s, d, &started);
    range_coder c = started; /* and so can this one, whose address goes to no call */

    qpack_model *model = s->models + QPACK_DEPTH + (d->keep ? 0 : 1);
    start_model(model, d->reference);
    model->sequence = d->sequence;
    model->tick = s->tick;
    progress p = start_progress(model, d->reference, s->tick);
    for (size_t done = 0; done < count; done++) {
        pending *next = updates + done;
        update u = next->update;
        if (d->plain && u.kind == UPDATE_DELTA) u.kind = UPDATE_WHOLE;
        code_more(&c, true, &p, true);
        code_update(&c, true, &p, &u);
        if (u.kind == UPDATE_WHOLE) code_whole(&c, true, &schema, value_of(next->entity));
        if (u.kind == UPDATE_DELTA)
            code_delta(&c, true, model, &schema, next->base, next->earlier, ratio_of(&u),
                       value_of(next->entity));
        if (c.at + c.pending + ENDING > c.size) return done;
        next->sequence = d->sequence;
    }
    code_more(&c, true, &p, false);
    d->size = head + finish_coder(&c);
    append_checksum(datagram_key(&schema), d->bytes, d->size);
    d->size += CHECKSUM_SIZE;
    return count;
}

/* How many updates, from the one at `start`, may share a datagram. */
static size_t may_share(const qpack_sender *s, const plan *how, size_t start) {
    size_t count = s->pending_count - start;
    if (count > QPACK_MOST_UPDATES) count = QPACK_MOST_UPDATES;
    if (!how->newcomers_last) return count;
    const pending *updates = s->pending + start;
    size_t alike = 0;
    while (alike < count && is_newcomer(updates[alike].entity) == is_newcomer(updates->entity))
        alike++;
    return alike;
}

static bool tells_of_rest(const qpack_sender *s, const pending *p) {
    if (p->update.kind != UPDATE_DELTA) return false;
    return s->tick - p->update.age > version_at(p->entity->sent, s->schema->record_size, 0)->tick;
}

static outgoing next_datagram(const qpack_sender *s, const plan *how, const qpack_outbox *outbox,
                              size_t budget) {
    outgoing d;
    d.sequence = how->first_sequence + outbox->count;
    d.keep = outbox->count == 0 && keeps_a_model(s);
    /* By the time a tick's later datagrams arrive, its first has pushed out the oldest model. */
    d.reference = choose_reference(s, outbox->count == 0 ? QPACK_DEPTH : QPACK_DEPTH - 1);
    d.plain = false;
    d.bytes = outbox->bytes + outbox->size + SIZE_PREFIX;
    d.room = budget < s->mtu ? budget : s->mtu;
    d.size = 0;
    return d;
}

static qpack_status write_draft(qpack_sender *s, const plan *how, size_t budget,
                                qpack_outbox *outbox, draft *result) {
    memset(result, 0, sizeof *result);
    outbox->size = 0;
    outbox->count = 0;
    while (result->written < s->pending_count || (s->resync.purge_from && !outbox->count)) {
        if (budget < s->schema->record_size + QPACK_DATAGRAM_OVERHEAD) break;
        if (outbox->room - outbox->size < SIZE_PREFIX + s->mtu) return QPACK_NO_ROOM;
        outgoing d = next_datagram(s, how, outbox, budget);
        pending *updates = s->pending + result->written;
        const size_t wanted = may_share(s, how, result->written);
        size_t fit = try_datagram(s, &d, updates, wanted);
        if (fit < wanted && fit > 0 && d.room == budget) {
            result->written += fit;
            break;
        }
        if (fit < wanted && fit == 0) {
            d.plain = true;
            d.reference = NULL;
            if (tells_of_rest(s, updates)) result->hides_rest = true;
            fit = try_datagram(s, &d, updates, 1);
        } else if (fit < wanted) {
            fit = try_datagram(s, &d, updates, fit);
        }
        outbox->bytes[outbox->size] = (uint8_t)d.size;
        outbox->bytes[outbox->size + 1] = (uint8_t)(d.size >> 8);
        outbox->size += SIZE_PREFIX + d.size;
        outbox->count++;
        result->written += fit;
        budget -= d.size;
    }
    return QPACK_OK;
}

static void put_newcomers_last(qpack_sender *s) {
    size_t others = 0, newcomers = 0;
    for (size_t i = 0; i < s->pending_count; i++) {
        if (is_newcomer(s->pending[i].entity))
            s->scratch[newcomers++] = s->pending[i];
        else
            s->pending[others++] = s->pending[i];
    }
    memcpy(s->pending + others, s->scratch, newcomers * sizeof *s->pending);
}

/* Before the oldest version is dropped, waits on it if the one waited on can tell no more. */
static void note_overdue(const qpack_sender *s, tracked *e) {
    const version *oldest = version_at(e->sent, s->schema->record_size, QPACK_DEPTH - 1);
    if (oldest->tick < e->confirmed) return;
    const uint64_t needed = needed_from(s, e);
    const bool is_lost = e->overdue.sequence <= s->newest_acknowledged;
    if (is_lost || (e->overdue.tick < needed && oldest->tick >= needed)) {
        e->overdue.sequence = oldest->sequence;
        e->overdue.tick = oldest->tick;
    }
}

static void note_sent(qpack_sender *s, uint64_t last_sequence) {
    const size_t size = s->schema->record_size;
    for (const pending *p = s->pending; p < s->pending + s->pending_count; p++) {
        tracked *e = p->entity;
        if (p->update.kind != UPDATE_DELTA && e->sent->count == QPACK_DEPTH) note_overdue(s, e);
        version *v = insert_version(e->sent, size, 0);
        fill_version(v, size, s->tick, e->present ? value_of(e) : NULL);
        v->sequence = p->sequence;
        e->urgency = 0;
    }
    s->pending_count = 0;
    if (keeps_a_model(s)) {
        copy_model(s->models + s->models_kept % QPACK_DEPTH, s->models + QPACK_DEPTH);
        s->models_kept++;
    }
    while (s->sequence < last_sequence) {
        s->sequence++;
        s->acknowledged[s->sequence % QPACK_ACK_WINDOW / 64] &= ~((uint64_t)1 << s->sequence % 64);
    }
}

qpack_status qpack_sender_write(qpack_sender *s, size_t budget, qpack_outbox *outbox) {
    /* A client that is full of forgotten entities refuses newcomers. The others must get through
     * without them, or the purge that makes room would never come. */
    plan how = {s->sequence + 1, awaits_purge(s)};
    if (how.newcomers_last) put_newcomers_last(s);
    for (;;) {
        draft result;
        const qpack_status status = write_draft(s, &how, budget, outbox, &result);
        if (status) return status;
        if (result.written < s->pending_count) {
            keep_most_urgent(s, result.written);
        } else if (result.hides_rest && how.first_sequence == s->sequence + 1) {
            /* The client would slide the entity over its whole rest. After a loss it does not
             * blend toward a whole record, so a sequence is left out. */
            how.first_sequence++;
        } else {
            break;
        }
    }
    if (outbox->count) note_sent(s, how.first_sequence + outbox->count - 1);
    return QPACK_OK;
}
