/* Answers requests on standard input, one line each, with the exported C. program.py writes
 * visits.h, which reaches every member of every struct by name. Buffers have their exact size. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "test.h"

static bool reading;

static uint64_t next_number(void) {
    unsigned long long number;
    if (scanf("%llx", &number) != 1) exit(3);
    return number;
}

static uint64_t whole(uint64_t value) {
    if (reading) return next_number();
    printf(" %llx", (unsigned long long)value);
    return value;
}

static double real(double value) {
    uint64_t bits;
    memcpy(&bits, &value, sizeof bits);
    bits = whole(bits);
    memcpy(&value, &bits, sizeof bits);
    return value;
}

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

#include "visits.h"

static void show_bytes(const uint8_t *bytes, size_t size) {
    printf(" =");
    for (size_t i = 0; i < size; i++) printf("%02x", bytes[i]);
}

static uint8_t *next_bytes(size_t *size) {
    uint8_t *bytes = (uint8_t *)malloc(*size = (size_t)next_number());
    for (size_t i = 0; i < *size; i++) bytes[i] = (uint8_t)next_number();
    return bytes;
}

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

int main(void) {
    for (char verb; scanf(" %c", &verb) == 1; puts("")) {
        const entry *e = &entries[next_number()];
        reading = true;
        if (verb == 'e' || verb == 'E') encode(e, verb == 'E');
        if (verb == 'd' || verb == 'D') decode(e, verb == 'D');
        if (verb == 'r' || verb == 'c') rotation(&e->fields[1].format, verb == 'r');
        if (verb == 's') session(e);
    }
    return 0;
}
