/* The binding of the core's snapshot receiver, with memory that grows as the world does. */
#include "entities.h"

#include "../core/snapshots/receiver.h"

typedef struct {
    PyObject_HEAD
    EntitySchema *schema;
    qpack_receiver core;
    void *memory;
    qpack_room room;
} Receiver;

static PyObject *receiver_new(PyTypeObject *type, PyObject *args, PyObject *keywords) {
    static char *names[] = {"schema", "most_present", "most_removed", NULL};
    EntitySchema *schema;
    Py_ssize_t most_present, most_removed;
    if (!PyArg_ParseTupleAndKeywords(args, keywords, "O!nn", names, &EntitySchemaType, &schema,
                                     &most_present, &most_removed))
        return NULL;
    Receiver *r = (Receiver *)type->tp_alloc(type, 0);
    if (!r) return NULL;
    r->schema = (EntitySchema *)Py_NewRef(schema);
    r->room.most_present = (size_t)most_present;
    r->room.most_capacity = (size_t)(most_present + most_removed);
    r->memory = PyMem_Malloc(QPACK_RECEIVER_MEMORY(schema->core.record_size, 0));
    if (!r->memory) {
        Py_DECREF(r);
        return PyErr_NoMemory();
    }
    qpack_receiver_init(&r->core, &r->schema->core, r->memory, 0);
    return (PyObject *)r;
}

static void receiver_dealloc(Receiver *r) {
    PyMem_Free(r->memory);
    Py_XDECREF(r->schema);
    Py_TYPE(r)->tp_free(r);
}

/* Stops once at the largest world, which needs no more unless entities are removed. */
static bool grow(Receiver *r) {
    const size_t old = r->core.index.capacity;
    const size_t most = old < r->room.most_present ? r->room.most_present : r->room.most_capacity;
    const size_t capacity = Py_MIN(2 * old + 64, most);
    void *memory = PyMem_Malloc(QPACK_RECEIVER_MEMORY(r->schema->core.record_size, capacity));
    if (!memory) return false;
    qpack_receiver_move(&r->core, memory, capacity);
    PyMem_Free(r->memory);
    r->memory = memory;
    return true;
}

/* Returns the name of the status. */
static PyObject *receiver_receive(Receiver *r, PyObject *datagram) {
    Py_buffer view;
    qpack_status status;
    if (PyObject_GetBuffer(datagram, &view, PyBUF_SIMPLE) < 0) return NULL;
    do {
        status = qpack_receive_within(&r->core, &r->room, view.buf, (size_t)view.len);
    } while (r->room.should_grow && grow(r));
    PyBuffer_Release(&view);
    return r->room.should_grow ? PyErr_NoMemory() : PyUnicode_FromString(qpack_status_name(status));
}

static PyObject *receiver_ack(Receiver *r, PyObject *unused) {
    uint8_t ack[QPACK_MAX_ACK_SIZE];
    (void)unused;
    const size_t size = qpack_acknowledge(&r->core, ack);
    return PyBytes_FromStringAndSize((const char *)ack, (Py_ssize_t)size);
}

static PyObject *receiver_tick(Receiver *r, PyObject *unused) {
    (void)unused;
    return r->core.sequence ? PyLong_FromUnsignedLongLong(r->core.tick) : Py_NewRef(Py_None);
}

static PyObject *receiver_count(Receiver *r, PyObject *unused) {
    (void)unused;
    return PyLong_FromSize_t(r->core.index.count);
}

/* sample(tick, fraction, ids, ticks, fractions, starts, ends): fills arrays that have count() rows,
 * and returns how many entities there are. `ends` gets the records of only those that move. */
static PyObject *receiver_sample(Receiver *r, PyObject *args) {
    unsigned long long tick;
    double fraction;
    Py_buffer ids, ticks, fractions, starts, ends;
    if (!PyArg_ParseTuple(args, "Kdw*w*w*w*w*", &tick, &fraction, &ids, &ticks, &fractions, &starts,
                          &ends))
        return NULL;
    const size_t size = r->schema->core.record_size;
    const size_t rows = Py_MIN((size_t)Py_MIN(ids.len, Py_MIN(ticks.len, fractions.len)) / 8,
                               (size_t)Py_MIN(starts.len, ends.len) / size);
    size_t count = 0, moving = 0, cursor = 0;
    qpack_entity e;
    for (; count < rows && qpack_next_entity_at(&r->core, tick, fraction, &cursor, &e); count++) {
        memcpy((char *)ids.buf + 8 * count, &e.id, 8);
        memcpy((char *)ticks.buf + 8 * count, &e.tick, 8);
        memcpy((char *)fractions.buf + 8 * count, &e.fraction, 8);
        memcpy((char *)starts.buf + size * count, e.from, size);
        if (e.fraction > 0) memcpy((char *)ends.buf + size * moving++, e.to, size);
    }
    PyBuffer_Release(&ids);
    PyBuffer_Release(&ticks);
    PyBuffer_Release(&fractions);
    PyBuffer_Release(&starts);
    PyBuffer_Release(&ends);
    return PyLong_FromSize_t(count);
}

static PyMethodDef methods[] = {
    {"receive", METHOD(receiver_receive), METH_O, NULL},
    {"ack", METHOD(receiver_ack), METH_NOARGS, NULL},
    {"tick", METHOD(receiver_tick), METH_NOARGS, NULL},
    {"count", METHOD(receiver_count), METH_NOARGS, NULL},
    {"sample", METHOD(receiver_sample), METH_VARARGS, NULL},
    {NULL, NULL, 0, NULL},
};

PyTypeObject ReceiverType = {
    PyVarObject_HEAD_INIT(NULL, 0).tp_name = "qpack._native._core.Receiver",
    .tp_basicsize = sizeof(Receiver),
    .tp_flags = Py_TPFLAGS_DEFAULT,
    .tp_new = receiver_new,
    .tp_dealloc = (destructor)receiver_dealloc,
    .tp_methods = methods,
};
