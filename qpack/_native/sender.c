/* The binding of the core's snapshot sender, with memory that grows as the world does. */
#include "entities.h"

#include "../core/snapshots/sender.h"

typedef struct {
    PyObject_HEAD
    EntitySchema *schema;
    qpack_sender core;
    void *memory;
    qpack_outbox outbox;
} Sender;

static PyObject *sender_new(PyTypeObject *type, PyObject *args, PyObject *keywords) {
    static char *names[] = {"schema", "mtu", NULL};
    EntitySchema *schema;
    Py_ssize_t mtu;
    if (!PyArg_ParseTupleAndKeywords(args, keywords, "O!n", names, &EntitySchemaType, &schema,
                                     &mtu))
        return NULL;
    Sender *s = (Sender *)type->tp_alloc(type, 0);
    if (!s) return NULL;
    s->schema = (EntitySchema *)Py_NewRef(schema);
    s->memory = PyMem_Malloc(qpack_sender_memory(&schema->core, 0));
    if (!s->memory) {
        Py_DECREF(s);
        return PyErr_NoMemory();
    }
    qpack_sender_init(&s->core, &s->schema->core, (size_t)mtu, s->memory, 0);
    return (PyObject *)s;
}

static void sender_dealloc(Sender *s) {
    PyMem_Free(s->memory);
    PyMem_Free(s->outbox.bytes);
    Py_XDECREF(s->schema);
    Py_TYPE(s)->tp_free(s);
}

/* These return false if memory ran out. */
static bool track(Sender *s, const qpack_snapshot *snapshot) {
    size_t needed;
    while (qpack_sender_track(&s->core, snapshot, &needed) == QPACK_NO_ROOM) {
        const size_t capacity = needed + needed / 2;
        void *memory = PyMem_Malloc(qpack_sender_memory(&s->schema->core, capacity));
        if (!memory) return false;
        qpack_sender_move(&s->core, memory, capacity);
        PyMem_Free(s->memory);
        s->memory = memory;
    }
    return true;
}

static bool fill_outbox(Sender *s, size_t budget) {
    while (qpack_sender_write(&s->core, budget, &s->outbox) == QPACK_NO_ROOM) {
        const size_t whole_records = s->core.pending_count * (s->schema->core.record_size + 1);
        const size_t room =
            Py_MAX(2 * s->outbox.room, Py_MIN(whole_records, budget)) + 2 * s->core.mtu;
        uint8_t *bytes = PyMem_Malloc(room);
        if (!bytes) return false;
        PyMem_Free(s->outbox.bytes);
        s->outbox = (qpack_outbox){.bytes = bytes, .room = room};
    }
    return true;
}

static PyObject *list_datagrams(const qpack_outbox *outbox) {
    PyObject *list = PyList_New((Py_ssize_t)outbox->count);
    const uint8_t *at = outbox->bytes;
    for (size_t i = 0; list && i < outbox->count; i++) {
        const Py_ssize_t size = at[0] | at[1] << 8;
        PyObject *datagram = PyBytes_FromStringAndSize((const char *)at + 2, size);
        if (datagram)
            PyList_SET_ITEM(list, (Py_ssize_t)i, datagram);
        else
            Py_CLEAR(list);
        at += 2 + size;
    }
    return list;
}

/* encode(tick, ids, records, weights, budget). Python has checked them; empty weights are all 1. */
static PyObject *sender_encode(Sender *s, PyObject *args) {
    unsigned long long tick;
    Py_buffer ids, records, weights;
    Py_ssize_t budget;
    if (!PyArg_ParseTuple(args, "Ky*y*y*n", &tick, &ids, &records, &weights, &budget)) return NULL;
    const qpack_snapshot snapshot = {
        .tick = tick,
        .count = (size_t)ids.len / sizeof(uint64_t),
        .ids = ids.buf,
        .records = records.buf,
        .weights = weights.len ? weights.buf : NULL,
    };
    PyObject *result;
    if ((size_t)records.len != snapshot.count * s->schema->core.record_size ||
        (weights.len && weights.len != ids.len))
        result = PyErr_Format(PyExc_ValueError, "the snapshot's arrays do not match");
    else if (track(s, &snapshot) && fill_outbox(s, (size_t)budget))
        result = list_datagrams(&s->outbox);
    else
        result = PyErr_NoMemory();
    PyBuffer_Release(&ids);
    PyBuffer_Release(&records);
    PyBuffer_Release(&weights);
    return result;
}

/* Returns the name of the status. */
static PyObject *sender_receive_ack(Sender *s, PyObject *ack) {
    Py_buffer view;
    if (PyObject_GetBuffer(ack, &view, PyBUF_SIMPLE) < 0) return NULL;
    const qpack_status status = qpack_sender_receive_ack(&s->core, view.buf, (size_t)view.len);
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
