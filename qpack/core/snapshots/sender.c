/* A sender's memory, and what it learns from acks. */
#include "ack.h"
#include "pacing.h"

static size_t sender_models_size(const qpack_link *link) {
    return (models_held(link) + 2) * link->kind_count * sizeof(qpack_model);
}

static size_t rosters_size(const qpack_link *link) {
    return QPACK_PADDED(link->kind_count * sizeof(qpack_roster));
}

static size_t roster_size(const qpack_link *link, size_t kind, size_t capacity) {
    const qpack_entity_schema *schema = link->kinds + kind;
    const size_t each = tracked_size(schema) + shape_of(link, kind, false).size + sizeof(uint64_t) +
                        2 * sizeof(size_t) + schema->record_size + 1;
    return QPACK_PADDED(capacity * each + 8);
}

size_t qpack_sender_memory(const qpack_link *link, const size_t *capacities) {
    size_t size = sender_models_size(link) + rosters_size(link);
    for (size_t kind = 0; kind < link->kind_count; kind++)
        size += roster_size(link, kind, capacities[kind]) + 2 * capacities[kind] * sizeof(pending);
    return size;
}

/* Places a roster in memory, and brings along the entities that it has elsewhere. The most strictly
 * aligned parts come first. */
static void house_roster(qpack_roster *k, char *memory, size_t capacity) {
    if (k->count) memcpy(memory, k->entities, k->count * tracked_size(k->schema));
    k->capacity = capacity;
    k->entities = memory;
    k->histories = (char *)tracked_at(k, capacity);
    k->last.ids = (uint64_t *)(void *)history_in(k->histories, &k->shape, capacity);
    k->slots = (size_t *)(void *)(k->last.ids + capacity);
    k->rows = k->slots + capacity;
    k->last.records = (uint8_t *)(k->rows + capacity);
    k->last.unsettled = k->last.records + capacity * k->schema->record_size;
    k->last.matches = false;
    for (size_t i = 0; i < capacity; i++) k->slots[i] = i;
    for (size_t i = 0; i < k->count; i++) {
        history *sent = history_in(k->histories, &k->shape, i);
        memcpy(sent, tracked_at(k, i)->sent, k->shape.size);
        tracked_at(k, i)->sent = sent;
    }
}

/* `old` has the rosters, or is NULL for new ones. */
static void lay_out_sender(qpack_sender *s, void *memory, const size_t *capacities,
                           const qpack_roster *old) {
    const qpack_link *link = &s->link;
    s->models = (qpack_model *)memory;
    s->kinds = (qpack_roster *)(void *)((char *)memory + sender_models_size(link));
    char *next = (char *)s->kinds + rosters_size(link);
    size_t total = 0;
    for (size_t kind = 0; kind < link->kind_count; kind++) {
        qpack_roster *k = s->kinds + kind;
        if (old) {
            *k = old[kind];
        } else {
            memset(k, 0, sizeof *k);
            k->schema = link->kinds + kind;
            k->shape = shape_of(link, kind, false);
        }
        house_roster(k, next, capacities[kind]);
        next += roster_size(link, kind, capacities[kind]);
        total += capacities[kind];
    }
    s->pending = (pending *)(void *)next;
    s->scratch = s->pending + total;
    s->pending_count = 0;
}

void qpack_sender_init(qpack_sender *s, const qpack_link *link, size_t mtu, void *memory,
                       const size_t *capacities) {
    memset(s, 0, sizeof *s);
    s->link = *link;
    s->mtu = mtu;
    s->pacing.disorder = LEAST_DISORDER;
    s->pacing.pause = LEAST_DISORDER;
    lay_out_sender(s, memory, capacities, NULL);
    for (size_t slot = 0; slot < models_held(link); slot++)
        models_at(s->models, link, slot)->sequence = 0;
}

void qpack_sender_move(qpack_sender *s, void *memory, const size_t *capacities) {
    qpack_model *const old_models = s->models;
    lay_out_sender(s, memory, capacities, s->kinds);
    move_models(s->models, old_models, &s->link);
}

/* Marks `count` sequences, down from `newest`, a word of the window at a time. Returns whether any
 * was taken to be lost. */
static bool mark_acknowledged(qpack_sender *s, uint64_t newest, uint64_t count) {
    bool was_lost = false;
    while (count && s->sequence - newest < QPACK_ACK_WINDOW) {
        const uint64_t in_window = QPACK_ACK_WINDOW - (s->sequence - newest);
        uint64_t bits = newest % 64 + 1;
        if (bits > count) bits = count;
        if (bits > in_window) bits = in_window;
        const uint64_t oldest = newest + 1 - bits;
        uint64_t *flags = s->acknowledged + newest % QPACK_ACK_WINDOW / 64;
        const uint64_t news = low_bits(UINT64_MAX, (int)bits) << oldest % 64 & ~*flags;
        if (news && oldest <= s->pacing.judged) {
            const uint64_t judged = s->pacing.judged - oldest + 1;
            was_lost |= low_bits(news >> oldest % 64, judged < 64 ? (int)judged : 64) != 0;
        }
        *flags |= news;
        newest -= bits;
        count -= bits;
    }
    return was_lost;
}

qpack_status qpack_sender_receive_ack(qpack_sender *s, const uint8_t *bytes, size_t size) {
    ack_runs ack;
    const qpack_status status = read_ack(&s->link, bytes, size, &ack);
    if (status) return status;
    if (ack.newest > s->sequence) return QPACK_NO_BASELINE;

    uint64_t newest = ack.newest;
    bool was_lost = false;
    for (size_t i = 0; i < ack.count; i++) {
        if (i % 2 == 0) was_lost |= mark_acknowledged(s, newest, ack.runs[i]);
        newest -= ack.runs[i];
    }
    if (was_lost) note_overtaken(&s->pacing);
    s->pacing.unanswered_since = 0;
    if (s->newest_acknowledged < ack.newest) s->newest_acknowledged = ack.newest;
    if (!s->resync.answered_at) s->resync.answered_at = s->round;
    if (s->resync.purge_from && ack.newest >= s->resync.purge_from) {
        s->resync.under_way = false;
        s->resync.purge_from = 0;
    }
    return QPACK_OK;
}

qpack_stats qpack_sender_stats(const qpack_sender *s) {
    qpack_stats stats = {0, 0, s->waiting, 0, false};
    if (s->link.reliable) return stats;
    stats.round_trip = s->pacing.round_trip;
    stats.loss = s->pacing.loss;
    stats.in_flight = s->unsettled - s->waiting;
    stats.silent = is_silent(s);
    return stats;
}
