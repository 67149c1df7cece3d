/* Rotations, records and packets, for JavaScript and C#. */
#include "../../core/base/casts.h"

#include "../../core/base/bits.h"
#include "../../core/packets/packet.h"
#include "../../core/rotations/naming.h"
#include "calls.h"
#include "cubes.h"
#include "records.h"

QPACK_CALL void *qpack_host_allocate(int32_t size) { return malloc((size_t)size); }
QPACK_CALL void qpack_host_free(void *memory) { free(memory); }

/* NULL if there is no such format. Formats and schemas last as long as the program. */
QPACK_CALL qpack_format *qpack_host_format(const char *name, int32_t size) {
    qpack_format found;
    if (!qpack_format_named(name, (size_t)size, qpack_torus_bands, &found)) return NULL;
    const size_t head = QPACK_PADDED(sizeof found);
    char *memory = (char *)malloc(head + qpack_format_table_size(&found) * sizeof(double));
    if (!memory) return NULL;
    qpack_format_fill_table(&found, qpack_torus_bands, (double *)(void *)(memory + head));
    return (qpack_format *)memcpy(memory, &found, sizeof found);
}

QPACK_CALL int32_t qpack_host_format_bits(const qpack_format *format) { return format->bits; }

/* These two return how many rotations they finished. The codes are back to back. */
QPACK_CALL int32_t qpack_host_pack(const qpack_format *format, const double *rotations,
                                   int32_t count, uint8_t *bytes, int32_t size) {
    bit_writer w = {bytes, (size_t)size, 0, 0, 0};
    int32_t i = 0;
#ifdef __wasm__
    if (format->family == QPACK_CUBE) i = qpack_pack_cubes(format, rotations, count, &w);
#endif
    for (; i < count; i++) {
        uint64_t code;
        if (!qpack_rotation_encode(format, rotations + 4 * i, &code)) return i;
        write_bits(&w, code, format->bits);
    }
    finish_bits(&w);
    return count;
}

QPACK_CALL int32_t qpack_host_unpack(const qpack_format *format, double *rotations, int32_t count,
                                     const uint8_t *bytes, int32_t size) {
    bit_reader r = {bytes, (size_t)size, 0};
    int32_t i = 0;
#ifdef __wasm__
    if (format->family == QPACK_CUBE) i = qpack_unpack_cubes(format, rotations, count, &r);
#endif
    for (; i < count; i++) {
        uint64_t code;
        if (!read_bits(&r, format->bits, &code) ||
            !qpack_rotation_decode(format, code, rotations + 4 * i))
            return i;
    }
    return count;
}

/* The rest of a description, as export/description.py writes it. */
static uint64_t described(const uint8_t **at) {
    *at += 8;
    return load_le64(*at - 8);
}

static bool describe_field(const uint8_t **at, qpack_field *f) {
    f->kind = (qpack_kind)described(at);
    f->storage = (qpack_storage)described(at);
    f->bits = (int)described(at);
    f->clamp = described(at) != 0;
    f->scalar_first = described(at) != 0;
    f->span = (uint32_t)described(at);
    f->offset = (size_t)described(at);
    f->size = (size_t)described(at);
    f->least_bits = described(at);
    f->base = described(at);
    f->top = described(at);
    f->min = double_of_bits(described(at));
    f->max = double_of_bits(described(at));
    f->step = double_of_bits(described(at));
    if (f->kind != QPACK_ROTATION) return true;
    const int32_t size = (int32_t)described(at);
    const qpack_format *format = qpack_host_format((const char *)*at, size);
    *at += size;
    if (format) f->format = *format;
    return format != NULL;
}

static void describe_part(const uint8_t **at, qpack_part *part) {
    part->form = (uint8_t)described(at);
    part->count = (uint8_t)described(at);
    for (int i = 0; i < 3; i++) part->width[i] = (uint8_t)described(at);
    part->moves = (uint8_t)described(at);
    part->channel = (uint8_t)described(at);
    part->radix = (uint32_t)described(at);
    part->field = (uint32_t)described(at);
    part->span = (uint32_t)described(at);
}

/* NULL without memory, or if another version of qpack wrote the description. */
QPACK_CALL host_schema *qpack_host_schema(const uint8_t *at) {
    if (described(&at) != DESCRIPTION_VERSION) return NULL;
    const size_t field_count = (size_t)described(&at), part_count = (size_t)described(&at);
    host_schema *s =
        (host_schema *)calloc(1, QPACK_PADDED(sizeof *s) + field_count * sizeof(qpack_field) +
                                     part_count * sizeof(qpack_part));
    if (!s) return NULL;
    qpack_field *fields = (qpack_field *)(void *)((char *)s + QPACK_PADDED(sizeof *s));
    qpack_part *parts = (qpack_part *)(void *)(fields + field_count);
    s->entity.fields = fields;
    s->entity.parts = parts;
    s->entity.part_count = part_count;
    s->entity.record_size = (size_t)described(&at);
    s->frame.fingerprint = s->entity.fingerprint = described(&at);
    s->frame.id = (uint32_t)described(&at);
    s->frame.checksum = described(&at) != 0;
    for (size_t i = 0; i < field_count; i++)
        if (!describe_field(&at, fields + i)) return NULL;
    for (size_t i = 0; i < part_count; i++) describe_part(&at, parts + i);
    return s;
}

/* A report has a size or a bit's offset, a depth, and QPACK_MAX_DEPTH steps of a trail. */
static int32_t reported(qpack_status status, uint64_t number, const qpack_fault *fault,
                        int32_t *report) {
    report[0] = (int32_t)number;
    report[1] = status ? fault->depth : 0;
    for (int i = 0; i < report[1]; i++) report[2 + i] = (int32_t)fault->trail[i];
    return (int32_t)status;
}

QPACK_CALL int32_t qpack_host_encode(const host_schema *s, int32_t is_packet, const void *record,
                                     uint8_t *bytes, int32_t room, int32_t *report) {
    const qpack_field *fields = s->entity.fields;
    qpack_fault fault;
    size_t size = 0;
    fault.depth = 0;
    const qpack_status status =
        is_packet
            ? qpack_packet_encode(&s->frame, fields, record, bytes, (size_t)room, &size, &fault)
            : qpack_record_encode(fields, record, bytes, (size_t)room, &size, &fault);
    return reported(status, size, &fault, report);
}

QPACK_CALL int32_t qpack_host_decode(const host_schema *s, int32_t is_packet, void *record,
                                     const uint8_t *bytes, int32_t start, int32_t size,
                                     int32_t *report) {
    const qpack_field *fields = s->entity.fields;
    qpack_fault fault;
    memset(&fault, 0, sizeof fault);
    bytes += start;
    const qpack_status status =
        is_packet ? qpack_packet_decode(&s->frame, fields, bytes, (size_t)size, record, &fault)
                  : qpack_record_decode(fields, bytes, (size_t)size, record, NULL, &fault);
    return reported(status, fault.bit, &fault, report);
}

/* The id, or a status negated. */
QPACK_CALL int32_t qpack_host_packet_id(const uint8_t *bytes, int32_t start, int32_t size) {
    uint32_t id;
    const qpack_status status = qpack_packet_id(bytes + start, (size_t)size, &id);
    return status ? -(int32_t)status : (int32_t)id;
}
