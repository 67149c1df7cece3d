/* Answers requests on standard input, one line each, with the exported C. c_driver.py writes
 * visits.h, which reaches every member of every struct by name. */
#include "qpack.h"
#include "requests.h"

typedef qpack_status encoder(const void *record, uint8_t *bytes, size_t capacity, size_t *size);
typedef qpack_status decoder(void *record, const uint8_t *bytes, size_t size, qpack_fault *fault);

typedef struct {
    size_t size, capacity[2]; /* pairs are for a record, and for a packet */
    encoder *encode[2];
    decoder *decode[2];
    void (*visit)(void *record);
    void (*init)(qpack_receiver *receiver, void *memory, size_t capacity);
    const qpack_field *fields;
} entry;

typedef struct {
    const entry *schema;
    bool (*next)(const qpack_receiver *r, double time, size_t *cursor, uint64_t *id, void *entity);
    qpack_status (*pack)(const void *entities, size_t count, uint8_t *records);
} kind_entry;

typedef struct {
    const qpack_world *world;
    size_t first_kind;
} world_entry;

#include "visits.h"

static void encode(const entry *e, int framed) {
    void *record = calloc(1, e->size);
    uint8_t *bytes = (uint8_t *)malloc(e->capacity[framed]);
    size_t size = 0, again;
    e->visit(record);
    qpack_status status = e->encode[framed](record, bytes, e->capacity[framed], &size);
    printf("%s", status ? "refused" : "ok");
    for (size_t spare = 0; !status && spare < 2 && spare <= size; spare++) {
        uint8_t *exact = (uint8_t *)malloc(size - spare);
        if (e->encode[framed](record, exact, size - spare, &again) !=
            (spare ? QPACK_NO_ROOM : QPACK_OK))
            exit(4);
        if (!spare) show_bytes(exact, again);
        free(exact);
    }
    free(bytes), free(record);
}

static void decode(const entry *e, int framed) {
    size_t size;
    uint8_t *bytes = next_bytes(&size);
    void *record = calloc(1, e->size);
    qpack_fault fault;
    qpack_status status = e->decode[framed](record, bytes, size, &fault);
    printf("%s", qpack_status_name(status));
    reading = false;
    if (status) whole(fault.bit);
    if (!status) e->visit(record);
    free(bytes), free(record);
}

static void rotation(const qpack_format *format, bool encoding) {
    double q[4] = {0};
    uint64_t code = encoding ? 0 : next_number();
    for (int i = 0; encoding && i < 4; i++) q[i] = real(0);
    bool ok = (!encoding || qpack_rotation_encode(format, q, &code)) &&
              qpack_rotation_decode(format, code, q);
    printf("%s", ok ? "ok" : "refused");
    reading = false;
    if (ok) whole(code);
    for (int i = 0; ok && i < 4; i++) real(q[i]);
}

static void session(const entry *e) {
    const size_t capacity = 5000;
    void *memory = malloc(QPACK_RECEIVER_MEMORY(e->capacity[0], capacity));
    qpack_receiver receiver;
    e->init(&receiver, memory, capacity);
    for (uint64_t left = next_number(); left; left--) {
        size_t size;
        uint8_t *datagram = next_bytes(&size), ack[QPACK_MAX_ACK_SIZE];
        qpack_status status = qpack_receive(&receiver, datagram, size);
        printf(" %s", status == QPACK_OK      ? "applied"
                      : status == QPACK_STALE ? "ignored"
                                              : "refused");
        show_bytes(ack, qpack_acknowledge(&receiver, ack));
        qpack_entity entity;
        for (size_t cursor = 0; qpack_next_entity(&receiver, HUGE_VAL, &cursor, &entity);) {
            printf(" %llu", (unsigned long long)entity.id);
            show_bytes(entity.from, e->capacity[0]);
        }
        free(datagram);
    }
    free(memory);
}

#define CAPACITY 4200 /* of each kind; the vectors have a datagram of over 4,096 entities */

static struct {
    qpack_receiver receiver;
    qpack_sender sender;
    void *memories[2];
    bool reliable;
} ends;

static void start_link(const qpack_world *world) {
    size_t capacities[QPACK_MOST_KINDS];
    for (size_t kind = 0; kind < world->kind_count; kind++)
        capacities[kind] = world->kinds[kind].record_size > 200 ? 100 : CAPACITY;
    const bool reliable = ends.reliable = next_number() != 0;
    free(ends.memories[0]), free(ends.memories[1]);
    ends.memories[0] = malloc(qpack_world_receiver_memory(world, reliable, capacities));
    ends.memories[1] = malloc(qpack_world_sender_memory(world, reliable, capacities));
    qpack_world_receiver_init(&ends.receiver, world, reliable, ends.memories[0], capacities);
    qpack_world_sender_init(&ends.sender, world, reliable, (size_t)next_number(), ends.memories[1],
                            capacities);
}

static void pass_bytes(bool is_ack) {
    size_t size;
    uint8_t *bytes = next_bytes(&size), ack[QPACK_MAX_ACK_SIZE];
    if (is_ack) {
        printf("%s", qpack_status_name(qpack_sender_receive_ack(&ends.sender, bytes, size)));
    } else {
        const qpack_status status = qpack_receive(&ends.receiver, bytes, size);
        printf("%s", !status ? "applied" : status == QPACK_STALE ? "ignored" : "refused");
        if (!ends.reliable) show_bytes(ack, qpack_acknowledge(&ends.receiver, ack));
    }
    free(bytes);
}

static void sample(const kind_entry *own, size_t count) {
    const double time = real(0);
    reading = false;
    for (; count--; own++) {
        void *entity = malloc(own->schema->size);
        uint64_t id, seen = 0;
        for (size_t cursor = 0; own->next(&ends.receiver, time, &cursor, &id, entity); seen++) {
            whole(id);
            own->schema->visit(entity);
        }
        whole(seen);
        free(entity);
    }
}

static void list_changes(size_t count) {
    const double start = real(0), end = real(0);
    qpack_change c;
    reading = false;
    for (size_t kind = 0; kind < count; kind++) {
        for (size_t at = 0; qpack_next_change_between(&ends.receiver, kind, start, end, &at, &c);) {
            whole(c.id);
            whole((uint64_t)(c.spawned | c.removed << 1 | c.jumped << 2 | c.fleeting << 3));
        }
    }
}

static void send_tick(const kind_entry *own, size_t count) {
    static struct {
        uint64_t ids[16];
        double weights[16];
        uint8_t jumped[16], visible[16], records[16 * 200];
    } given[3];
    static uint8_t bytes[1 << 16];
    qpack_entities entities[3];
    const uint64_t tick = next_number(), budget = next_number();
    for (size_t k = 0; k < count; k++, own++) {
        const qpack_entities e = {(size_t)next_number(), given[k].ids,     given[k].records,
                                  given[k].weights,      given[k].visible, given[k].jumped};
        char *structs = (char *)calloc(e.count + 1, own->schema->size);
        for (size_t i = 0; i < e.count; i++) {
            given[k].ids[i] = next_number();
            given[k].jumped[i] = (uint8_t)next_number();
            given[k].visible[i] = (uint8_t)next_number();
            given[k].weights[i] = real(0);
            own->schema->visit(structs + i * own->schema->size);
        }
        if (own->pack(structs, e.count, given[k].records)) exit(5);
        entities[k] = e;
        free(structs);
    }
    qpack_outbox outbox = {bytes, sizeof bytes, 0, 0};
    printf("%s", qpack_status_name(
                     qpack_send_tick(&ends.sender, tick, entities, (size_t)budget, &outbox)));
    const uint8_t *datagram;
    for (size_t at = 0, size; qpack_next_datagram(&outbox, &at, &datagram, &size);)
        show_bytes(datagram, size);
    if (qpack_send_tick(&ends.sender, tick, entities, 0, &outbox) != QPACK_OUT_OF_ORDER) exit(6);
}

int main(void) {
    for (char verb; scanf(" %c", &verb) == 1; puts("")) {
        const size_t index = (size_t)next_number();
        const entry *e = entries + index;
        const world_entry *w = strchr("WRASCT", verb) ? worlds + index : NULL;
        reading = true;
        if (verb == 'e' || verb == 'E') encode(e, verb == 'E');
        if (verb == 'd' || verb == 'D') decode(e, verb == 'D');
        if (verb == 'r' || verb == 'c') rotation(&e->fields[1].format, verb == 'r');
        if (verb == 's') session(e);
        if (!w) continue;
        if (verb == 'W') start_link(w->world);
        if (verb == 'R' || verb == 'A') pass_bytes(verb == 'A');
        if (verb == 'S') sample(kinds + w->first_kind, w->world->kind_count);
        if (verb == 'C') list_changes(w->world->kind_count);
        if (verb == 'T') send_tick(kinds + w->first_kind, w->world->kind_count);
    }
    return 0;
}
