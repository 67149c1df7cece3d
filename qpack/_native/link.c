/* Builds a Link from each kind's program, and the parts that snapshots/parts.py lists. */
#include "link.h"

static bool read_kind(PyObject *program, PyObject *parts, qpack_entity_schema *kind) {
    if (!PyObject_TypeCheck(program, &ProgramType) || !PyBytes_Check(parts)) return false;
    kind->fields = ((Program *)program)->fields;
    kind->record_size = ((Program *)program)->most_bytes;
    kind->parts = (const qpack_part *)(void *)PyBytes_AS_STRING(parts);
    kind->part_count = (size_t)PyBytes_GET_SIZE(parts) / sizeof(qpack_part);
    return kind->record_size > 0;
}

static PyObject *link_new(PyTypeObject *type, PyObject *args, PyObject *keywords) {
    static char *names[] = {"programs", "parts", "fingerprint", "is_world", NULL};
    PyObject *programs, *parts;
    unsigned long long fingerprint;
    int is_world;
    if (!PyArg_ParseTupleAndKeywords(args, keywords, "O!O!Kp", names, &PyTuple_Type, &programs,
                                     &PyTuple_Type, &parts, &fingerprint, &is_world))
        return NULL;
    Link *self = (Link *)type->tp_alloc(type, 0);
    if (!self) return NULL;
    self->programs = Py_NewRef(programs);
    self->parts = Py_NewRef(parts);
    const Py_ssize_t count = PyTuple_GET_SIZE(programs);
    self->core = (qpack_link){.kinds = self->kinds,
                              .kind_count = (size_t)count,
                              .fingerprint = fingerprint,
                              .is_world = is_world};
    bool fine = count > 0 && count <= QPACK_MOST_KINDS && count == PyTuple_GET_SIZE(parts);
    for (Py_ssize_t i = 0; fine && i < count; i++)
        fine =
            read_kind(PyTuple_GET_ITEM(programs, i), PyTuple_GET_ITEM(parts, i), self->kinds + i);
    if (fine) return (PyObject *)self;
    Py_DECREF(self);
    return PyErr_Format(PyExc_ValueError, "not a link that the core can run");
}

static void link_dealloc(Link *self) {
    Py_DECREF(self->programs);
    Py_DECREF(self->parts);
    Py_TYPE(self)->tp_free(self);
}

PyTypeObject LinkType = {
    PyVarObject_HEAD_INIT(NULL, 0).tp_name = "qpack._native._core.Link",
    .tp_basicsize = sizeof(Link),
    .tp_flags = Py_TPFLAGS_DEFAULT,
    .tp_new = link_new,
    .tp_dealloc = (destructor)link_dealloc,
};
