/* The binding of the core's snapshot sender, with memory that grows as the world does. */
#include "link.h"

#include "../core/snapshots/sender.h"

typedef struct {
    PyObject_HEAD
    Link *link;
    qpack_sender core;
    void *memory;
    qpack_outbox outbox;
} Sender;

static PyObject *sender_new(PyTypeObject *type, PyObject *args, PyObject *keywords) {
    static char *names[] = {"link", "mtu", "reliable", NULL};
    static const size_t empty[QPACK_MOST_KINDS];
    Link *link;
    Py_ssize_t mtu;
    int reliable = 0;
    if (!PyArg_ParseTupleAndKeywords(args, keywords, "O!n|p", names, &LinkType, &link, &mtu,
                                     &reliable))
        return NULL;
    Sender *s = (Sender *)type->tp_alloc(type, 0);
    if (!s) return NULL;
    s->link = (Link *)Py_NewRef(link);
    qpack_link core = link->core;
    core.reliable = reliable;
    s->memory = PyMem_Malloc(qpack_sender_memory(&core, empty));
    if (!s->memory) {
        Py_DECREF(s);
        return PyErr_NoMemory();
    }
    qpack_sender_init(&s->core, &core, (size_t)mtu, s->memory, empty);
    return (PyObject *)s;
}

static void sender_dealloc(Sender *s) {
    PyMem_Free(s->memory);
    PyMem_Free(s->outbox.bytes);
    Py_XDECREF(s->link);
    Py_TYPE(s)->tp_free(s);
}

/* These two return false if memory ran out. */
static bool track(Sender *s, uint64_t tick, const qpack_entities *kinds) {
    size_t sizes[QPACK_MOST_KINDS];
    while (qpack_sender_track(&s->core, tick, kinds, sizes) == QPACK_NO_ROOM) {
        for (size_t kind = 0; kind < s->core.link.kind_count; kind++) {
            const size_t needed = sizes[kind], capacity = s->core.kinds[kind].capacity;
            sizes[kind] = needed > capacity ? needed + needed / 2 : capacity;
        }
        void *memory = PyMem_Malloc(qpack_sender_memory(&s->core.link, sizes));
        if (!memory) return false;
        qpack_sender_move(&s->core, memory, sizes);
        PyMem_Free(s->memory);
        s->memory = memory;
    }
    return true;
}

static bool fill_outbox(Sender *s, size_t budget) {
    while (qpack_sender_write(&s->core, budget, &s->outbox) == QPACK_NO_ROOM) {
        const size_t guess = Py_MIN(16 * s->core.pending_count, budget);
        const size_t room = Py_MAX(4 * s->outbox.room, guess) + 4096;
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
        size_t size;
        memcpy(&size, at, sizeof size);
        PyObject *datagram =
            PyBytes_FromStringAndSize((const char *)at + sizeof size, (Py_ssize_t)size);
        if (datagram)
            PyList_SET_ITEM(list, (Py_ssize_t)i, datagram);
        else
            Py_CLEAR(list);
        at += sizeof size + size;
    }
    return list;
}

/* The attributes of packets/entities.py's Columns. Names are interned once, to be quick. */
enum { IDS, RECORDS, WEIGHTS, VISIBLE, JUMPED, COLUMN_COUNT };
static const char *const COLUMN_NAMES[] = {"ids", "records", "weights", "visible", "jumped"};
static PyObject *column_names[COLUMN_COUNT]; /* the GIL guards these */

/* Points at the bytes that an attribute holds, or gives NULL for None. The owner is a named tuple,
 * so they stay alive. `item_size` must divide them into *count items, which the first call sets. */
static bool read_column(PyObject *owner, int which, size_t item_size, size_t *count,
                        const void **column) {
    const char *name = COLUMN_NAMES[which];
    if (!column_names[which]) column_names[which] = PyUnicode_InternFromString(name);
    PyObject *bytes = column_names[which] ? PyObject_GetAttr(owner, column_names[which]) : NULL;
    if (!bytes) return false;
    Py_DECREF(bytes);
    *column = NULL;
    if (bytes == Py_None && which > RECORDS) return true;
    if (PyBytes_Check(bytes) && *count == SIZE_MAX)
        *count = (size_t)PyBytes_GET_SIZE(bytes) / item_size;
    if (!PyBytes_Check(bytes) || (size_t)PyBytes_GET_SIZE(bytes) != *count * item_size) {
        PyErr_Format(PyExc_ValueError, "the snapshot's %s do not match its ids", name);
        return false;
    }
    *column = PyBytes_AS_STRING(bytes);
    return true;
}

static bool read_entities(PyObject *owner, size_t record_size, qpack_entities *to) {
    const void *ids, *records, *weights, *visible, *jumped;
    size_t count = SIZE_MAX;
    if (!read_column(owner, IDS, sizeof(uint64_t), &count, &ids) ||
        !read_column(owner, RECORDS, record_size, &count, &records) ||
        !read_column(owner, WEIGHTS, sizeof(double), &count, &weights) ||
        !read_column(owner, VISIBLE, 1, &count, &visible) ||
        !read_column(owner, JUMPED, 1, &count, &jumped))
        return false;
    *to = (qpack_entities){.count = count,
                           .ids = ids,
                           .records = records,
                           .weights = weights,
                           .visible = visible,
                           .jumped = jumped};
    return true;
}

/* encode(tick, kinds, budget), which Python has checked. With a budget of 0, nothing is written. */
static PyObject *sender_encode(Sender *s, PyObject *args) {
    unsigned long long tick;
    PyObject *given;
    Py_ssize_t budget;
    qpack_entities kinds[QPACK_MOST_KINDS];
    if (!PyArg_ParseTuple(args, "KO!n", &tick, &PyTuple_Type, &given, &budget)) return NULL;
    if ((size_t)PyTuple_GET_SIZE(given) != s->core.link.kind_count)
        return PyErr_Format(PyExc_ValueError, "the snapshot's kinds do not match the link");
    for (Py_ssize_t i = 0; i < PyTuple_GET_SIZE(given); i++)
        if (!read_entities(PyTuple_GET_ITEM(given, i), s->link->kinds[i].record_size, kinds + i))
            return NULL;
    if (!track(s, tick, kinds)) return PyErr_NoMemory();
    if (budget == 0) return PyList_New(0);
    return fill_outbox(s, (size_t)budget) ? list_datagrams(&s->outbox) : PyErr_NoMemory();
}

/* Returns the name of the status. */
static PyObject *sender_receive_ack(Sender *s, PyObject *ack) {
    Py_buffer view;
    if (PyObject_GetBuffer(ack, &view, PyBUF_SIMPLE) < 0) return NULL;
    const qpack_status status = qpack_sender_receive_ack(&s->core, view.buf, (size_t)view.len);
    PyBuffer_Release(&view);
    return PyUnicode_FromString(qpack_status_name(status));
}

static PyObject *sender_stats(Sender *s, PyObject *unused) {
    const qpack_stats stats = qpack_sender_stats(&s->core);
    (void)unused;
    /* clang-format off */
    return Py_BuildValue("{sd sd sn sn sO}",
        "round_trip", stats.round_trip,
        "loss", stats.loss,
        "waiting", (Py_ssize_t)stats.waiting,
        "in_flight", (Py_ssize_t)stats.in_flight,
        "silent", stats.silent ? Py_True : Py_False);
    /* clang-format on */
}

static PyMethodDef methods[] = {
    {"encode", METHOD(sender_encode), METH_VARARGS, NULL},
    {"receive_ack", METHOD(sender_receive_ack), METH_O, NULL},
    {"stats", METHOD(sender_stats), METH_NOARGS, NULL},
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
