/* The base class of SnapshotSender: fits what is pending into datagrams, and reads acks. */
#include "sender.h"

/* `owner` is (program, parts, fingerprint). */
bool read_entity_schema(PyObject *owner, qpack_entity_schema *schema) {
    Program *program;
    PyObject *parts;
    unsigned long long fingerprint;
    if (!PyArg_ParseTuple(owner, "O!SK", &ProgramType, &program, &parts, &fingerprint))
        return false;
    *schema = (qpack_entity_schema){
        program->fields, (const qpack_part *)(void *)PyBytes_AS_STRING(parts),
        (size_t)PyBytes_GET_SIZE(parts) / sizeof(qpack_part), program->most_bytes, fingerprint};
    return true;
}

static PyObject *sender_new(PyTypeObject *type, PyObject *args, PyObject *keywords) {
    PyObject *owner;
    Py_ssize_t mtu;
    (void)keywords;
    if (!PyArg_ParseTuple(args, "O!n", &PyTuple_Type, &owner, &mtu)) return NULL;
    Sender *s = (Sender *)type->tp_alloc(type, 0);
    if (!s) return NULL;
    s->owner = Py_NewRef(owner), s->mtu = (size_t)mtu;
    s->models = PyMem_Calloc(QPACK_DEPTH + 2, sizeof *s->models);
    if (!(s->models || PyErr_NoMemory()) || !read_entity_schema(owner, &s->schema))
        return Py_DECREF(s), NULL;
    s->stride = with_record(sizeof(Entity), s->schema.record_size);
    return (PyObject *)s;
}

static void sender_dealloc(Sender *s) {
    for (size_t i = 0; i < s->count; i++) PyMem_Free(entity_at(s, i)->sent);
    PyMem_Free(s->entities);
    PyMem_Free(s->last);
    PyMem_Free(s->models);
    Py_XDECREF(s->owner);
    Py_TYPE(s)->tp_free(s);
}

static const qpack_model *newest_acknowledged_model(const Sender *s) {
    for (size_t age = 1; age <= QPACK_DEPTH; age++) {
        const qpack_model *model = s->models + (s->next_model - age) % QPACK_DEPTH;
        if (model->sequence && is_acknowledged(s, model->sequence)) return model;
    }
    return NULL;
}

typedef struct {
    uint64_t sequence;
    bool first; /* of its tick. The client keeps that one's model */
    bool plain; /* without a reference or baselines: the form whose size is known to fit */
    uint8_t *bytes;
    size_t room, size;
} Datagram;

/* Writes up to `count` entities, and returns how many fit. If that is fewer, the bytes are spoilt.
 */
static size_t write_datagram(Sender *s, Datagram *d, Pending *pending, size_t count) {
    const qpack_model *reference = d->plain ? NULL : newest_acknowledged_model(s);
    qpack_model *model = s->models + QPACK_DEPTH + !d->first;
    const qpack_entity_schema schema = s->schema;
    const size_t head = write_varint(d->bytes, d->sequence);
    range_coder c = start_coder(d->bytes + head, NULL, d->room - head - CHECKSUM_SIZE);
    code_small(&c, true, reference ? d->sequence - reference->sequence : 0);
    code_small(&c, true, s->tick - (reference ? reference->tick : 0));
    code_raw(&c, true, d->first, 1);
    if (code_raw(&c, true, s->purge_from != 0, 1)) code_number(&c, true, NULL, s->tick - s->resync);

    start_model(model, reference);
    model->sequence = d->sequence, model->tick = s->tick;
    progress p = start_progress(model, reference, s->tick);
    size_t done = 0;
    for (; done < count; done++) {
        Pending *next = pending + done;
        update u = next->update;
        if (d->plain && u.kind == UPDATE_DELTA) u.kind = UPDATE_WHOLE;
        code_more(&c, true, &p, true);
        code_update(&c, true, &p, &u);
        if (u.kind == UPDATE_WHOLE) code_whole(&c, true, &s->schema, value_of(next->entity));
        if (u.kind == UPDATE_DELTA)
            code_delta(&c, true, model, &schema, next->base, next->earlier, ratio_of(&u),
                       value_of(next->entity));
        if (c.at + c.pending + ENDING > c.size) return done;
        next->sequence = d->sequence;
    }
    code_more(&c, true, &p, false);
    d->size = head + finish_coder(&c);
    append_checksum(datagram_key(&s->schema), d->bytes, d->size);
    d->size += CHECKSUM_SIZE;
    return done;
}

/* Appends datagrams for all the entities, and returns their count; or if the budget is too small,
 * about how many it would hold. -1 with an exception set. Nothing in the sender changes for good.
 */
static Py_ssize_t write_tick(Sender *s, PyObject *list, uint8_t *bytes, Pending *pending,
                             size_t count, size_t budget) {
    size_t done = 0;
    for (bool first = true; done < count || (first && s->purge_from); first = false) {
        Datagram d = {s->sequence + 1 + (uint64_t)PyList_GET_SIZE(list),
                      first,
                      false,
                      bytes,
                      budget < s->mtu ? budget : s->mtu,
                      0};
        if (d.room < s->schema.record_size + OVERHEAD) return (Py_ssize_t)done;
        size_t wanted = count - done < MOST_UPDATES ? count - done : MOST_UPDATES;
        size_t fit = write_datagram(s, &d, pending + done, wanted);
        if (fit < wanted) {
            if (fit && d.room == budget) return (Py_ssize_t)(done + fit);
            d.plain = !fit;
            fit = write_datagram(s, &d, pending + done, fit ? fit : 1);
        }
        PyObject *datagram = PyBytes_FromStringAndSize((const char *)bytes, (Py_ssize_t)d.size);
        int status = datagram ? PyList_Append(list, datagram) : -1;
        Py_XDECREF(datagram);
        if (status < 0) return -1;
        done += fit, budget -= d.size;
    }
    return (Py_ssize_t)done;
}

static int by_id(const void *a, const void *b) {
    return (((const Pending *)a)->entity > ((const Pending *)b)->entity) -
           (((const Pending *)a)->entity < ((const Pending *)b)->entity);
}

static int by_urgency(const void *a, const void *b) {
    double first = ((const Pending *)a)->entity->urgency,
           second = ((const Pending *)b)->entity->urgency;
    return first != second ? (first < second) - (first > second) : by_id(a, b);
}

/* A size is known only by coding, so this tries fewer of the most urgent until they fit. */
static PyObject *send_pending(Sender *s, Pending *pending, size_t count, size_t budget) {
    uint8_t *bytes = PyMem_Malloc(s->mtu);
    PyObject *list = bytes ? PyList_New(0) : PyErr_NoMemory();
    for (Py_ssize_t fit;
         list && (fit = write_tick(s, list, bytes, pending, count, budget)) < (Py_ssize_t)count;) {
        Py_SETREF(list, fit < 0 ? NULL : PyList_New(0));
        qsort(pending, count, sizeof *pending, by_urgency);
        qsort(pending, count = fit < 0 ? 0 : (size_t)fit, sizeof *pending, by_id);
    }
    PyMem_Free(bytes);
    if (!list || !PyList_GET_SIZE(list)) return list;
    track_sent(s, pending, count);
    const qpack_model *kept = s->models + QPACK_DEPTH;
    memcpy(s->models + s->next_model++ % QPACK_DEPTH, kept,
           offsetof(qpack_model, ids) + kept->listed * sizeof *kept->ids);
    for (Py_ssize_t i = 0; i < PyList_GET_SIZE(list); i++) {
        s->sequence++;
        s->acknowledged[s->sequence % ACK_WINDOW / 64] &= ~((uint64_t)1 << s->sequence % 64);
    }
    return list;
}

/* _encode(tick, ids, records, weights, budget). Python has checked them; empty weights are all 1.
 */
static PyObject *sender_encode(Sender *s, PyObject *args) {
    unsigned long long tick;
    Py_buffer ids, records, weights;
    Py_ssize_t budget;
    if (!PyArg_ParseTuple(args, "Ky*y*y*n", &tick, &ids, &records, &weights, &budget)) return NULL;
    World world = {tick, (size_t)ids.len / 8, ids.buf, records.buf,
                   weights.len ? weights.buf : NULL};
    PyObject *result;
    Pending *pending = NULL;
    size_t count;
    if ((size_t)records.len != world.count * s->schema.record_size ||
        (weights.len && weights.len != ids.len))
        result = PyErr_Format(PyExc_ValueError, "the world's arrays do not match");
    else if (!(pending = track_world(s, &world, &count)))
        result = PyErr_NoMemory();
    else
        result = send_pending(s, pending, count, (size_t)budget);
    PyMem_Free(pending);
    PyBuffer_Release(&ids), PyBuffer_Release(&records), PyBuffer_Release(&weights);
    return result;
}

static void mark_acknowledged(Sender *s, uint64_t newest, uint64_t count) {
    while (count && s->sequence - newest < ACK_WINDOW) {
        uint64_t bits = newest % 64 + 1, room = ACK_WINDOW - (s->sequence - newest);
        bits = bits < count ? bits : count, bits = bits < room ? bits : room;
        s->acknowledged[newest % ACK_WINDOW / 64] |= low_bits(UINT64_MAX, (int)bits)
                                                     << (newest + 1 - bits) % 64;
        newest -= bits, count -= bits;
    }
}

static qpack_status read_ack(Sender *s, const uint8_t *ack, size_t size) {
    uint64_t newest, runs[MOST_RUNS], total = 0;
    size_t at = 0, count = 0;
    if (size <= CHECKSUM_SIZE || size > QPACK_MAX_ACK_SIZE) return QPACK_WRONG_LENGTH;
    if (!checksum_matches(ack_key(&s->schema), ack, size)) return QPACK_BAD_CHECKSUM;
    size -= CHECKSUM_SIZE;
    if (!read_varint(ack, size, &at, &newest)) return QPACK_MALFORMED;
    for (; at < size; total += runs[count++])
        if (count == MOST_RUNS - 1 || !read_varint(ack, size, &at, runs + count) || !runs[count])
            return QPACK_MALFORMED;
    if (total > newest || total > QPACK_SEEN || count % 2 != (newest > 0)) return QPACK_MALFORMED;
    if (newest > s->sequence) return QPACK_NO_BASELINE;
    if (s->purge_from && newest >= s->purge_from) s->resync = s->purge_from = 0;
    for (size_t i = 0; i < count; newest -= runs[i++])
        if (i % 2 == 0) mark_acknowledged(s, newest, runs[i]);
    return QPACK_OK;
}

/* The name of the status. */
static PyObject *sender_receive_ack(Sender *s, PyObject *ack) {
    Py_buffer view;
    if (PyObject_GetBuffer(ack, &view, PyBUF_SIMPLE) < 0) return NULL;
    qpack_status status = read_ack(s, view.buf, (size_t)view.len);
    PyBuffer_Release(&view);
    return PyUnicode_FromString(qpack_status_name(status));
}

static PyMethodDef methods[] = {
    {"encode", METHOD(sender_encode), METH_VARARGS, NULL},
    {"receive_ack", METHOD(sender_receive_ack), METH_O, NULL},
    {NULL, NULL, 0, NULL},
};

PyTypeObject SenderType = {
    PyVarObject_HEAD_INIT(NULL, 0).tp_name = "qpack._native._core.Sender",
    .tp_basicsize = sizeof(Sender),
    .tp_flags = Py_TPFLAGS_DEFAULT,
    .tp_new = sender_new,
    .tp_dealloc = (destructor)sender_dealloc,
    .tp_methods = methods,
};
