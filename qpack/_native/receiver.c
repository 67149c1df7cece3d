/* The binding of the core's snapshot receiver, with memory that grows as the world does. */
#include "sender.h"

typedef struct {
    PyObject_HEAD
    PyObject *owner; /* keeps the schema's tables alive */
    qpack_entity_schema schema;
    qpack_receiver core;
    void *memory;
    size_t most; /* entities */
} Receiver;

static PyObject *receiver_new(PyTypeObject *type, PyObject *args, PyObject *keywords) {
    PyObject *owner;
    Py_ssize_t most;
    (void)keywords;
    if (!PyArg_ParseTuple(args, "O!n", &PyTuple_Type, &owner, &most)) return NULL;
    Receiver *r = (Receiver *)type->tp_alloc(type, 0);
    if (!r) return NULL;
    r->owner = Py_NewRef(owner), r->most = (size_t)most;
    if (!read_entity_schema(owner, &r->schema)) return Py_DECREF(r), NULL;
    if (!(r->memory = PyMem_Malloc(QPACK_RECEIVER_MEMORY(r->schema.record_size, 0))))
        return Py_DECREF(r), PyErr_NoMemory();
    qpack_receiver_init(&r->core, &r->schema, r->memory, 0);
    return (PyObject *)r;
}

static void receiver_dealloc(Receiver *r) {
    PyMem_Free(r->memory);
    Py_XDECREF(r->owner);
    Py_TYPE(r)->tp_free(r);
}

static bool grow(Receiver *r) {
    size_t capacity = 2 * r->core.capacity + 64 < r->most ? 2 * r->core.capacity + 64 : r->most;
    void *memory = PyMem_Malloc(QPACK_RECEIVER_MEMORY(r->schema.record_size, capacity));
    if (!memory) return PyErr_NoMemory();
    qpack_receiver_move(&r->core, memory, capacity);
    PyMem_Free(r->memory);
    r->memory = memory;
    return true;
}

/* The name of the status. */
static PyObject *receiver_receive(Receiver *r, PyObject *datagram) {
    Py_buffer view;
    qpack_status status;
    if (PyObject_GetBuffer(datagram, &view, PyBUF_SIMPLE) < 0) return NULL;
    do status = qpack_receive(&r->core, view.buf, (size_t)view.len);
    while (status == QPACK_NO_ROOM && r->core.capacity < r->most && grow(r));
    PyBuffer_Release(&view);
    return PyErr_Occurred() ? NULL : PyUnicode_FromString(qpack_status_name(status));
}

static PyObject *receiver_ack(Receiver *r, PyObject *unused) {
    uint8_t ack[QPACK_MAX_ACK_SIZE];
    (void)unused;
    return PyBytes_FromStringAndSize((const char *)ack,
                                     (Py_ssize_t)qpack_acknowledge(&r->core, ack));
}

static PyObject *receiver_tick(Receiver *r, PyObject *unused) {
    (void)unused;
    return r->core.sequence ? PyLong_FromUnsignedLongLong(r->core.tick) : Py_NewRef(Py_None);
}

/* entities(time): their count, and bytearrays of ids, ticks, fractions, and records from and to. */
static PyObject *receiver_entities(Receiver *r, PyObject *argument) {
    const double time = PyFloat_AsDouble(argument);
    const size_t size = r->schema.record_size, sizes[5] = {8, 8, 8, size, size};
    PyObject *columns = PyErr_Occurred() ? NULL : PyTuple_New(5);
    char *to[5];
    for (int i = 0; columns && i < 5; i++) {
        PyObject *column =
            PyByteArray_FromStringAndSize(NULL, (Py_ssize_t)(r->core.count * sizes[i]));
        if (!column) return Py_DECREF(columns), NULL;
        PyTuple_SET_ITEM(columns, i, column);
        to[i] = PyByteArray_AS_STRING(column);
    }
    if (!columns) return NULL;
    qpack_entity e;
    size_t count = 0;
    for (size_t cursor = 0; qpack_next_entity(&r->core, time, &cursor, &e); count++) {
        memcpy(to[0] + 8 * count, &e.id, 8), memcpy(to[1] + 8 * count, &e.tick, 8);
        memcpy(to[2] + 8 * count, &e.fraction, 8), memcpy(to[3] + size * count, e.from, size);
        if (e.fraction > 0) memcpy(to[4], e.to, size), to[4] += size; /* only those that move */
    }
    return Py_BuildValue("nN", (Py_ssize_t)count, columns);
}

static PyMethodDef methods[] = {
    {"receive", METHOD(receiver_receive), METH_O, NULL},
    {"ack", METHOD(receiver_ack), METH_NOARGS, NULL},
    {"tick", METHOD(receiver_tick), METH_NOARGS, NULL},
    {"entities", METHOD(receiver_entities), METH_O, NULL},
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
