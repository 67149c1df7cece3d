/* A sender's memory, and what it learns from acks. */
#include "ack.h"
#include "tracked.h"

#define MODELS (QPACK_DEPTH + 2)

size_t qpack_sender_memory(const qpack_entity_schema *schema, size_t capacity) {
    const size_t each = tracked_size(schema) + QPACK_HISTORY_SIZE(schema->record_size) +
                        sizeof(uint64_t) + 2 * sizeof(pending) + sizeof(size_t) +
                        schema->record_size + 1;
    return MODELS * sizeof(qpack_model) + capacity * each + 8;
}

/* The most strictly aligned parts come first. */
static void lay_out_sender(qpack_sender *s, void *memory, size_t capacity) {
    s->capacity = capacity;
    s->models = (qpack_model *)memory;
    s->entities = (char *)(s->models + MODELS);
    s->histories = (char *)tracked_at(s, capacity);
    s->last.ids = (uint64_t *)(void *)history_in(s->histories, s->schema->record_size, capacity);
    s->pending = (pending *)(void *)(s->last.ids + capacity);
    s->scratch = s->pending + capacity;
    s->slots = (size_t *)(void *)(s->scratch + capacity);
    s->last.records = (uint8_t *)(s->slots + capacity);
    s->last.unsettled = s->last.records + capacity * s->schema->record_size;
    s->last.matches = false;
    s->pending_count = 0;
    for (size_t i = 0; i < capacity; i++) s->slots[i] = i;
}

void qpack_sender_init(qpack_sender *s, const qpack_entity_schema *schema, size_t mtu, void *memory,
                       size_t capacity) {
    memset(s, 0, sizeof *s);
    s->schema = schema;
    s->mtu = mtu;
    lay_out_sender(s, memory, capacity);
    for (int i = 0; i < QPACK_DEPTH; i++) s->models[i].sequence = 0;
}

void qpack_sender_move(qpack_sender *s, void *memory, size_t capacity) {
    const qpack_model *models = s->models;
    const char *entities = s->entities;
    lay_out_sender(s, memory, capacity);
    memcpy(s->models, models, QPACK_DEPTH * sizeof *models);
    memcpy(s->entities, entities, s->count * tracked_size(s->schema));
    for (size_t i = 0; i < s->count; i++) {
        history *sent = history_in(s->histories, s->schema->record_size, i);
        memcpy(sent, tracked_at(s, i)->sent, QPACK_HISTORY_SIZE(s->schema->record_size));
        tracked_at(s, i)->sent = sent;
    }
}

/* Marks `count` sequences, down from `newest`, a word of the window at a time. */
static void mark_acknowledged(qpack_sender *s, uint64_t newest, uint64_t count) {
    while (count && s->sequence - newest < QPACK_ACK_WINDOW) {
        const uint64_t in_window = QPACK_ACK_WINDOW - (s->sequence - newest);
        uint64_t bits = newest % 64 + 1;
        if (bits > count) bits = count;
        if (bits > in_window) bits = in_window;
        const uint64_t mask = low_bits(UINT64_MAX, (int)bits) << (newest + 1 - bits) % 64;
        s->acknowledged[newest % QPACK_ACK_WINDOW / 64] |= mask;
        newest -= bits;
        count -= bits;
    }
}

qpack_status qpack_sender_receive_ack(qpack_sender *s, const uint8_t *bytes, size_t size) {
    ack_runs ack;
    const qpack_status status = read_ack(s->schema, bytes, size, &ack);
    if (status) return status;
    if (ack.newest > s->sequence) return QPACK_NO_BASELINE;

    uint64_t newest = ack.newest;
    for (size_t i = 0; i < ack.count; i++) {
        if (i % 2 == 0) mark_acknowledged(s, newest, ack.runs[i]);
        newest -= ack.runs[i];
    }
    if (s->newest_acknowledged < ack.newest) s->newest_acknowledged = ack.newest;
    if (!s->resync.answered_at) s->resync.answered_at = s->round;
    if (s->resync.purge_from && ack.newest >= s->resync.purge_from) {
        s->resync.under_way = false;
        s->resync.purge_from = 0;
    }
    return QPACK_OK;
}
