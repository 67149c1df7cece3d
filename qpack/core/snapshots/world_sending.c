/* The server's half of world.h. */
#include "link.h"

#include "../packets/storage.h"
#include "world.h"

#define LARGEST_DATAGRAM 65507

size_t qpack_world_sender_memory(const qpack_world *world, bool reliable,
                                 const size_t *capacities) {
    const qpack_link link = qpack_link_of(world, reliable);
    return qpack_sender_memory(&link, capacities);
}

void qpack_world_sender_init(qpack_sender *s, const qpack_world *world, bool reliable, size_t mtu,
                             void *memory, const size_t *capacities) {
    const qpack_link link = qpack_link_of(world, reliable);
    const bool is_too_large = !reliable && mtu > LARGEST_DATAGRAM;
    qpack_sender_init(s, &link, is_too_large ? LARGEST_DATAGRAM : mtu, memory, capacities);
}

/* A receiver refuses such text. The struct has been encoded, so its counts are sound. */
static bool has_text_ending_in_zero(const qpack_field *f, const char *at) {
    const size_t count = (size_t)load_integer(f->storage, at).bits;
    if (f->kind == QPACK_STRING) return count && !at[sizeof(uint32_t) + count - 1];
    for (size_t i = 1; f->kind == QPACK_GROUP && i < f->span; i += f[i].span)
        if (has_text_ending_in_zero(f + i, at + f[i].offset)) return true;
    for (size_t i = 0; f->kind == QPACK_ARRAY && i < f->base + count; i++)
        if (has_text_ending_in_zero(f + 1, at + f[1].offset + i * f[1].size)) return true;
    return false;
}

qpack_status qpack_entities_pack(const qpack_entity_schema *kind, const void *structs, size_t count,
                                 uint8_t *records, size_t *bad, qpack_fault *fault) {
    const size_t room = kind->record_size;
    for (size_t i = 0, size; i < count; i++, records += room) {
        const char *from = (const char *)structs + i * kind->fields->size;
        qpack_status status = qpack_record_encode(kind->fields, from, records, room, &size, fault);
        if (!status && has_text_ending_in_zero(kind->fields, from)) status = QPACK_BAD_UTF8;
        if (status && bad) *bad = i;
        if (status) return status;
        memset(records + size, 0, room - size);
    }
    return QPACK_OK;
}

/* `room` is the most bytes that a datagram may take. */
static qpack_status check_entities(const qpack_entity_schema *kind, const qpack_entities *given,
                                   size_t room) {
    const size_t least = (size_t)(kind->fields->least_bits + 7) / 8;
    if (room < least + QPACK_WORLD_OVERHEAD) return QPACK_OUT_OF_RANGE;
    const size_t most = room - QPACK_WORLD_OVERHEAD;
    for (size_t i = 0; i < given->count; i++) {
        if (i && given->ids[i] <= given->ids[i - 1]) return QPACK_OUT_OF_ORDER;
        if (given->ids[i] > LARGEST_NUMBER) return QPACK_OUT_OF_RANGE;
        if (given->weights && !(given->weights[i] > 0 && given->weights[i] <= DBL_MAX))
            return QPACK_OUT_OF_RANGE;
        const bool may_not_fit = kind->record_size > most && (!given->visible || given->visible[i]);
        if (may_not_fit && qpack_entity_size(kind, given->records + i * kind->record_size) > most)
            return QPACK_OUT_OF_RANGE;
    }
    return QPACK_OK;
}

static qpack_status check_kinds(const qpack_sender *s, const qpack_entities *kinds, size_t budget) {
    const size_t room = !budget ? SIZE_MAX : budget < s->mtu ? budget : s->mtu;
    qpack_status status = QPACK_OK;
    for (size_t kind = 0; !status && kind < s->link.kind_count; kind++)
        status = check_entities(s->link.kinds + kind, kinds + kind, room);
    return status;
}

/* An outbox that is too small acts as a budget, for as long as any one record would fit that. */
static qpack_status fill_outbox(qpack_sender *s, const qpack_entities *kinds, size_t budget,
                                qpack_outbox *outbox) {
    while (qpack_sender_write(s, budget, outbox) == QPACK_NO_ROOM) {
        if (budget > outbox->room) budget = outbox->room;
        const size_t cut = budget / 16 + sizeof(size_t);
        if (budget <= cut || check_kinds(s, kinds, budget - cut)) return QPACK_NO_ROOM;
        budget -= cut;
    }
    return QPACK_OK;
}

qpack_status qpack_send_tick(qpack_sender *s, uint64_t tick, const qpack_entities *kinds,
                             size_t budget, qpack_outbox *outbox) {
    size_t needed[QPACK_MOST_KINDS];
    qpack_status status = QPACK_OK;
    if (tick > LARGEST_NUMBER) status = QPACK_OUT_OF_RANGE;
    if (s->round && tick <= s->tick) status = QPACK_OUT_OF_ORDER;
    if (!status) status = check_kinds(s, kinds, budget);
    if (!status) status = qpack_sender_track(s, tick, kinds, needed);
    if (!status && budget) status = fill_outbox(s, kinds, budget, outbox);
    if (status || !budget) outbox->size = outbox->count = 0;
    return status;
}

bool qpack_next_datagram(const qpack_outbox *outbox, size_t *cursor, const uint8_t **datagram,
                         size_t *size) {
    if (*cursor >= outbox->size) return false;
    memcpy(size, outbox->bytes + *cursor, sizeof *size);
    *datagram = outbox->bytes + *cursor + sizeof *size;
    *cursor += sizeof *size + *size;
    return true;
}
