/* The binding of the core's snapshot receiver, with memory that grows as the world does. */
#include "link.h"

#include "../core/snapshots/receiver.h"

typedef struct {
    PyObject_HEAD
    Link *link;
    qpack_receiver core;
    void *memory;
    qpack_room room;
    uint64_t *costs[QPACK_MOST_KINDS]; /* NULL unless they are being counted */
} Receiver;

static bool count_costs(Receiver *r) {
    for (size_t kind = 0; kind < r->core.link.kind_count; kind++) {
        r->costs[kind] = PyMem_Calloc(r->link->kinds[kind].part_count + 1, sizeof(uint64_t));
        if (!r->costs[kind]) return false;
        qpack_receiver_count_costs(&r->core, kind, r->costs[kind]);
    }
    return true;
}

static PyObject *receiver_new(PyTypeObject *type, PyObject *args, PyObject *keywords) {
    static char *names[] = {"link",     "most_present", "most_removed",
                            "reliable", "counts_costs", NULL};
    static const size_t empty[QPACK_MOST_KINDS];
    Link *link;
    Py_ssize_t most_present, most_removed;
    int reliable = 0, counts_costs = 0;
    if (!PyArg_ParseTupleAndKeywords(args, keywords, "O!nn|pp", names, &LinkType, &link,
                                     &most_present, &most_removed, &reliable, &counts_costs))
        return NULL;
    Receiver *r = (Receiver *)type->tp_alloc(type, 0);
    if (!r) return NULL;
    r->link = (Link *)Py_NewRef(link);
    r->room.most_present = (size_t)most_present;
    r->room.most_capacity = (size_t)(most_present + most_removed);
    qpack_link core = link->core;
    core.reliable = reliable;
    r->memory = PyMem_Malloc(qpack_link_receiver_memory(&core, empty));
    if (r->memory) qpack_link_receiver_init(&r->core, &core, r->memory, empty);
    if (r->memory && (!counts_costs || count_costs(r))) return (PyObject *)r;
    Py_DECREF(r);
    return PyErr_NoMemory();
}

static void receiver_dealloc(Receiver *r) {
    for (size_t kind = 0; kind < QPACK_MOST_KINDS; kind++) PyMem_Free(r->costs[kind]);
    PyMem_Free(r->memory);
    Py_XDECREF(r->link);
    Py_TYPE(r)->tp_free(r);
}

static bool grow(Receiver *r) {
    size_t capacities[QPACK_MOST_KINDS];
    qpack_grown_capacities(&r->core, &r->room, capacities);
    void *memory = PyMem_Malloc(qpack_link_receiver_memory(&r->core.link, capacities));
    if (!memory) return false;
    qpack_link_receiver_move(&r->core, memory, capacities);
    PyMem_Free(r->memory);
    r->memory = memory;
    return true;
}

static void clear_costs(Receiver *r) {
    for (size_t kind = 0; kind < r->core.link.kind_count && r->costs[kind]; kind++)
        memset(r->costs[kind], 0, (r->link->kinds[kind].part_count + 1) * sizeof(uint64_t));
}

/* Returns the name of the status. */
static PyObject *receiver_receive(Receiver *r, PyObject *datagram) {
    Py_buffer view;
    qpack_status status;
    if (PyObject_GetBuffer(datagram, &view, PyBUF_SIMPLE) < 0) return NULL;
    do {
        clear_costs(r);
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

static PyObject *receiver_last_tick(Receiver *r, PyObject *unused) {
    (void)unused;
    return PyLong_FromUnsignedLongLong(r->core.last_tick);
}

static bool check_kind(const Receiver *r, Py_ssize_t kind) {
    if ((size_t)kind < r->core.link.kind_count) return true;
    PyErr_SetString(PyExc_IndexError, "there is no such kind");
    return false;
}

/* A bytearray that is filled from its start, and then cut to fit. */
typedef struct {
    PyObject *array;
    char *bytes;
    size_t size;
} Filling;

static Filling start_filling(size_t room) {
    PyObject *array = PyByteArray_FromStringAndSize(NULL, (Py_ssize_t)room);
    return (Filling){.array = array, .bytes = array ? PyByteArray_AS_STRING(array) : NULL};
}

static inline void append(Filling *f, const void *item, size_t size) {
    memcpy(f->bytes + f->size, item, size);
    f->size += size;
}

static PyObject *finish_filling(Filling f) {
    if (f.array && PyByteArray_Resize(f.array, (Py_ssize_t)f.size) < 0) Py_CLEAR(f.array);
    return f.array;
}

/* sample(kind, tick, fraction): a dict of the members of snapshots/drawing.py's Sampled. */
static PyObject *receiver_sample(Receiver *r, PyObject *args) {
    Py_ssize_t kind;
    unsigned long long tick;
    double fraction;
    if (!PyArg_ParseTuple(args, "nKd", &kind, &tick, &fraction) || !check_kind(r, kind))
        return NULL;
    const qpack_entity_schema *schema = r->link->kinds + kind;
    const size_t rows = r->core.kinds[kind].index.count;
    Filling ids = start_filling(8 * rows), ticks = start_filling(8 * rows);
    Filling fractions = start_filling(8 * rows);
    Filling starts = start_filling(schema->record_size * rows);
    Filling ends = start_filling(schema->record_size * rows);
    const bool fine = ids.array && ticks.array && fractions.array && starts.array && ends.array;
    const qpack_time time = {tick, fraction};
    size_t cursor = 0;
    qpack_entity e;
    while (fine && qpack_next_entity_at(&r->core, (size_t)kind, time, &cursor, &e)) {
        append(&ids, &e.id, 8);
        append(&ticks, &e.tick, 8);
        append(&fractions, &e.fraction, 8);
        append(&starts, e.from, qpack_entity_size(schema, e.from));
        if (e.fraction > 0) append(&ends, e.to, qpack_entity_size(schema, e.to));
    }
    /* clang-format off */
    return Py_BuildValue("{sN sN sN sN sN}",
        "ids", finish_filling(ids),
        "ticks", finish_filling(ticks),
        "fractions", finish_filling(fractions),
        "starts", finish_filling(starts),
        "ends", finish_filling(ends));
    /* clang-format on */
}

/* changes(kind, start, end): the bytes of a qpack_change for each id that has one. */
static PyObject *receiver_changes(Receiver *r, PyObject *args) {
    Py_ssize_t kind;
    unsigned long long start, end;
    if (!PyArg_ParseTuple(args, "nKK", &kind, &start, &end) || !check_kind(r, kind)) return NULL;
    if (!r->core.link.is_world) return PyErr_Format(PyExc_ValueError, "only a world has changes");
    qpack_change change;
    memset(&change, 0, sizeof change);
    Filling changes = start_filling(r->core.kinds[kind].index.count * sizeof change);
    size_t cursor = 0;
    while (changes.array && qpack_next_change(&r->core, (size_t)kind, start, end, &cursor, &change))
        append(&changes, &change, sizeof change);
    return finish_filling(changes);
}

/* updates(kind): a dict for each update of the datagram that was just applied. */
static PyObject *receiver_updates(Receiver *r, PyObject *args) {
    Py_ssize_t kind;
    if (!PyArg_ParseTuple(args, "n", &kind) || !check_kind(r, kind)) return NULL;
    PyObject *list = PyList_New(0);
    size_t cursor = 0;
    qpack_update u;
    while (list && qpack_next_update(&r->core, (size_t)kind, &cursor, &u)) {
        const size_t size = u.record ? qpack_entity_size(r->link->kinds + kind, u.record) : 0;
        /* clang-format off */
        PyObject *item = Py_BuildValue("{sK sy# sK sO}",
            "id", (unsigned long long)u.id,
            "record", u.record, (Py_ssize_t)size,
            "age", (unsigned long long)u.age,
            "jumped", u.jumped ? Py_True : Py_False);
        /* clang-format on */
        if (!item || PyList_Append(list, item) < 0) Py_CLEAR(list);
        Py_XDECREF(item);
    }
    return list;
}

/* costs(kind): the bytes of what qpack_receiver_count_costs() gives for the last datagram. */
static PyObject *receiver_costs(Receiver *r, PyObject *args) {
    Py_ssize_t kind;
    if (!PyArg_ParseTuple(args, "n", &kind) || !check_kind(r, kind)) return NULL;
    const size_t count = r->costs[kind] ? r->link->kinds[kind].part_count + 1 : 0;
    return PyBytes_FromStringAndSize((const char *)r->costs[kind], (Py_ssize_t)(8 * count));
}

static PyMethodDef methods[] = {
    {"receive", METHOD(receiver_receive), METH_O, NULL},
    {"ack", METHOD(receiver_ack), METH_NOARGS, NULL},
    {"tick", METHOD(receiver_tick), METH_NOARGS, NULL},
    {"last_tick", METHOD(receiver_last_tick), METH_NOARGS, NULL},
    {"sample", METHOD(receiver_sample), METH_VARARGS, NULL},
    {"changes", METHOD(receiver_changes), METH_VARARGS, NULL},
    {"updates", METHOD(receiver_updates), METH_VARARGS, NULL},
    {"costs", METHOD(receiver_costs), METH_VARARGS, NULL},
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
