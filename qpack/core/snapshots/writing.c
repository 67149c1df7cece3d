/* Fits a tick's pending updates into datagrams, and notes what was sent.
 *
 * A size is known only by coding, so a tick is written as a draft. If the draft will not do, the
 * plan changes and it is written again. Nothing counts as sent until one is accepted. */
#include "baselines.h"
#include "outgoing.h"
#include "pacing.h"
#include "urgency.h"

#define NO_DATAGRAM SIZE_MAX

typedef struct {
    uint64_t first_sequence;
    size_t kept;         /* which datagram's models the client is to hold, or NO_DATAGRAM */
    bool newcomers_last; /* and in datagrams of their own */
    bool even_if_empty;
} send_plan;

typedef struct {
    size_t written;  /* updates; if that is not all, about how many the budget would hold */
    bool hides_rest; /* version 1: a whole record stands in for a delta that told of standing still
                      */
} draft;

/* An age of 1 is the last that was kept. */
static qpack_model *kept_models(const qpack_sender *s, size_t age) {
    return models_at(s->models, &s->link, (s->models_kept - age) % models_held(&s->link));
}

/* The age of the newest acknowledged models among the last `depth` that were kept, or 0. */
static size_t age_of_reference(const qpack_sender *s, size_t depth) {
    for (size_t age = 1; age <= depth; age++) {
        const uint64_t sequence = kept_models(s, age)->sequence;
        if (sequence && is_acknowledged(s, sequence)) return age;
    }
    return 0;
}

/* Which datagram of the tick leaves the models that later ticks start from. */
static size_t choose_kept(const qpack_sender *s) {
    /* In version 1, keeping also tells the client that a tick with newcomers holds every removal
     * that it may lack, which is not so of those that were forgotten. */
    if (!s->link.is_world) return awaits_purge(s) ? NO_DATAGRAM : 0;
    if (!s->pending_count) return NO_DATAGRAM;

    /* With slow acks, keeping every tick's would push each out before it could be used. */
    size_t in_flight = 0;
    while (in_flight < QPACK_DEPTH / 2 && !s->link.reliable &&
           kept_models(s, in_flight + 1)->sequence > s->newest_acknowledged)
        in_flight++;
    if (in_flight == QPACK_DEPTH / 2 && !is_anchor_round(s)) return NO_DATAGRAM;

    /* A kind that never gets into the first datagram must be learnt too. A regular turn for the
     * others could fall in step with the round trip, so the round is scrambled. */
    const size_t scrambled = (size_t)((uint32_t)(s->round * 2654435761u) >> 16);
    const bool is_others_turn = s->link.kind_count > 1 && s->last_datagrams && scrambled % 4 == 0;
    return is_others_turn ? scrambled / 4 % s->last_datagrams : 0;
}

/* How many updates, from the one at `start`, may share a datagram. */
static size_t may_share(const qpack_sender *s, const send_plan *how, size_t start) {
    size_t count = s->pending_count - start;
    if (count > most_updates(&s->link)) count = most_updates(&s->link);
    if (!how->newcomers_last) return count;
    const pending *updates = s->pending + start;
    size_t alike = 0;
    while (alike < count && is_newcomer(updates[alike].entity) == is_newcomer(updates->entity))
        alike++;
    return alike;
}

static bool tells_of_rest(const qpack_sender *s, const pending *p) {
    if (s->link.is_world || p->update.form != UPDATE_DELTA) return false;
    return s->tick - p->update.age > version_at(p->entity->sent, &s->kinds->shape, 0)->tick;
}

static outgoing next_datagram(const qpack_sender *s, const send_plan *how,
                              const qpack_outbox *outbox) {
    outgoing d;
    memset(&d, 0, sizeof d);
    d.sequence = how->first_sequence + outbox->count;
    d.last_tick = outbox->count ? s->tick : s->pacing.send_count ? send_at(&s->pacing, 0)->tick : 0;
    d.keep = outbox->count == how->kept;
    /* By the time a tick's later datagrams arrive, the one that is kept has pushed out a model. */
    const size_t age = age_of_reference(s, models_held(&s->link) - (outbox->count > 0));
    d.reference = age ? kept_models(s, age) : NULL;
    d.bytes = outbox->bytes + outbox->size + sizeof(size_t);
    return d;
}

/* The least room in which a datagram is worth starting. */
static size_t least_room(const qpack_sender *s) {
    if (s->link.is_world) return QPACK_WORLD_OVERHEAD;
    return s->kinds->schema->record_size + QPACK_DATAGRAM_OVERHEAD;
}

static qpack_status write_draft(qpack_sender *s, const send_plan *how, size_t budget,
                                qpack_outbox *outbox, draft *result) {
    memset(result, 0, sizeof *result);
    outbox->size = 0;
    outbox->count = 0;
    while (result->written < s->pending_count || (how->even_if_empty && !outbox->count)) {
        if (budget < least_room(s)) break;
        if (outbox->room - outbox->size < sizeof(size_t) + least_room(s)) return QPACK_NO_ROOM;
        outgoing d = next_datagram(s, how, outbox);
        const size_t allowed = budget < s->mtu ? budget : s->mtu;
        const size_t left = outbox->room - outbox->size - sizeof(size_t);
        d.room = allowed < left ? allowed : left;

        pending *updates = s->pending + result->written;
        const bool may_end_early = s->link.is_world && d.room == s->mtu && d.room < budget;
        size_t fit =
            try_datagram(s, &d, updates, may_share(s, how, result->written), may_end_early);
        if (!d.size && d.room < allowed) return QPACK_NO_ROOM;
        if (!d.size && fit > 0 && d.room == budget) {
            result->written += fit;
            break;
        }
        if (!d.size && fit == 0) {
            d.plain = true;
            d.reference = NULL;
            if (s->pending_count && tells_of_rest(s, updates)) result->hides_rest = true;
            fit = try_datagram(s, &d, updates, s->pending_count > 0, false);
        } else if (!d.size) {
            fit = try_datagram(s, &d, updates, fit, false);
        }
        if (!d.size) break; /* what is left of the budget is too little for this record */
        memcpy(outbox->bytes + outbox->size, &d.size, sizeof d.size);
        outbox->size += sizeof d.size + d.size;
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

static void note_sent(qpack_sender *s, const send_plan *how, size_t datagrams) {
    for (const pending *p = s->pending; p < s->pending + s->pending_count; p++) {
        tracked *e = p->entity;
        const qpack_roster *k = s->kinds + e->kind;
        if (!s->link.is_world && !p->base && count_of(e->sent) == QPACK_DEPTH)
            note_overdue(s, k, e);
        version *v = insert_version(e->sent, &k->shape, 0);
        fill_version(v, &k->shape, s->tick, e->present ? value_of(e) : NULL);
        v->sequence = p->sequence;
        v->is_anchor = is_anchor_round(s);
        e->urgency = 0;
    }
    if (how->kept < datagrams) {
        s->models_kept++;
        copy_models(kept_models(s, 1), models_to_keep(s), &s->link);
    }
    while (s->sequence < how->first_sequence + datagrams - 1) {
        s->sequence++;
        s->acknowledged[s->sequence % QPACK_ACK_WINDOW / 64] &= ~((uint64_t)1 << s->sequence % 64);
    }
    note_send(s, s->pending_count == 0);
    s->last_datagrams = datagrams;
    s->waiting -= s->pending_count;
    s->pending_count = 0;
}

qpack_status qpack_sender_write(qpack_sender *s, size_t budget, qpack_outbox *outbox) {
    const bool is_paced = s->link.is_world && !s->link.reliable;
    outbox->size = 0;
    outbox->count = 0;
    if (is_paced && !is_due(s)) return QPACK_OK;

    /* A client that is full of forgotten entities refuses newcomers. The others must get through
     * without them, or the purge that makes room would never come. */
    send_plan how = {s->sequence + 1, choose_kept(s), awaits_purge(s),
                     is_paced || s->resync.purge_from};
    if (how.newcomers_last) put_newcomers_last(s);
    for (bool has_costs = false;;) {
        draft result;
        const qpack_status status = write_draft(s, &how, budget, outbox, &result);
        if (status) return status;
        if (result.written < s->pending_count) {
            if (!has_costs) estimate_costs(s);
            has_costs = true;
            keep_most_urgent(s, result.written);
        } else if (result.hides_rest && how.first_sequence == s->sequence + 1) {
            /* The client would slide the entity over all the time that it stood still. After a
             * loss it does not blend toward a whole record, so a sequence is left out. */
            how.first_sequence++;
        } else {
            break;
        }
    }
    if (outbox->count) note_sent(s, &how, outbox->count);
    return QPACK_OK;
}
