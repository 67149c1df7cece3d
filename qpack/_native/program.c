/* Builds a Program from the fields and bindings that packets/program.py lists. */
#include "program.h"

/* The owner is a named tuple, so it keeps the attribute alive. */
static bool borrow(PyObject *owner, const char *name, PyObject **attribute) {
    *attribute = PyObject_GetAttrString(owner, name);
    Py_XDECREF(*attribute);
    return *attribute != NULL;
}

static bool read_binding(PyObject *owner, Binding *b, qpack_field *f) {
    PyObject *shape, *codec, *only_stores;
#define BORROW(member) borrow(owner, #member, &b->member)
    if (!(BORROW(name) && BORROW(coerce) && BORROW(fallback) && BORROW(lookup) && BORROW(results) &&
          BORROW(maker) && borrow(owner, "shape", &shape) && borrow(owner, "codec", &codec) &&
          borrow(owner, "only_stores", &only_stores)))
        return false;
    b->shape = (Shape)PyLong_AsLong(shape);
    b->only_stores = only_stores == Py_True && PyType_Check(b->maker) && f->span > 1;
    if (PyObject_TypeCheck(codec, &CodecType)) f->format = ((Codec *)codec)->job.format;
    return !PyErr_Occurred();
}

/* A class with a field that is no slot must be called after all. */
static void find_maker_slots(const Program *self, const qpack_field *f) {
    Binding *group = binding_of(self, f);
    for (const qpack_field *child = f + 1; child < f + f->span; child += child->span) {
        Binding *b = binding_of(self, child);
        b->stored_in = find_slot((PyTypeObject *)group->maker, b->name);
        if (!b->stored_in.offset) group->only_stores = false;
    }
}

static bool read_tables(Program *self, PyObject *fields, PyObject *frame) {
    const size_t count = (size_t)PyTuple_GET_SIZE(self->owners);
    self->fields = PyMem_Calloc(count, sizeof *self->fields);
    self->bindings = PyMem_Calloc(count, sizeof *self->bindings);
    if (!self->fields || !self->bindings) {
        PyErr_NoMemory();
        return false;
    }
    if (!read_struct(fields, self->fields, count * sizeof *self->fields)) return false;
    for (size_t i = 0; i < count; i++) {
        PyObject *owner = PyTuple_GET_ITEM(self->owners, (Py_ssize_t)i);
        if (!read_binding(owner, self->bindings + i, self->fields + i)) return false;
    }
    for (size_t i = 0; i < count; i++)
        if (self->bindings[i].only_stores) find_maker_slots(self, self->fields + i);
    self->framed = frame != Py_None;
    return !self->framed || read_struct(frame, &self->frame, sizeof self->frame);
}

static PyObject *program_new(PyTypeObject *type, PyObject *args, PyObject *keywords) {
    static char *names[] = {"fields", "bindings", "most_bytes", "path", "frame", "converts", NULL};
    PyObject *fields, *owners, *frame;
    Py_ssize_t most_bytes;
    int path, converts = 0;
    if (!PyArg_ParseTupleAndKeywords(args, keywords, "SO!niO|p", names, &fields, &PyTuple_Type,
                                     &owners, &most_bytes, &path, &frame, &converts))
        return NULL;
    Program *self = (Program *)type->tp_alloc(type, 0);
    if (!self) return NULL;
    self->owners = Py_NewRef(owners);
    self->most_bytes = (size_t)most_bytes;
    self->path = (qpack_path)path;
    self->converts = converts;
    if (!read_tables(self, fields, frame)) Py_CLEAR(self);
    return (PyObject *)self;
}

/* The bindings may lead back here, through a class that keeps its own decoder. */
static int program_traverse(Program *self, visitproc visit, void *arg) {
    Py_VISIT(self->owners);
    return 0;
}

static void program_dealloc(Program *self) {
    PyObject_GC_UnTrack(self);
    Py_XDECREF(self->owners);
    PyMem_Free(self->fields);
    PyMem_Free(self->bindings);
    Py_TYPE(self)->tp_free(self);
}

PyObject *trail_of(const qpack_fault *fault) {
    PyObject *trail = PyTuple_New(fault->depth);
    for (int i = 0; trail && i < fault->depth; i++) {
        PyObject *step = PyLong_FromUnsignedLong(fault->trail[i]);
        if (step)
            PyTuple_SET_ITEM(trail, i, step);
        else
            Py_CLEAR(trail);
    }
    return trail;
}

PyObject *describe_fault(qpack_status status, const qpack_fault *fault) {
    return Py_BuildValue("sKKN", qpack_status_name(status), (unsigned long long)fault->bit,
                         (unsigned long long)fault->code, trail_of(fault));
}

PyTypeObject ProgramType = {
    PyVarObject_HEAD_INIT(NULL, 0).tp_name = "qpack._native._core.Program",
    .tp_basicsize = sizeof(Program),
    .tp_flags = Py_TPFLAGS_DEFAULT | Py_TPFLAGS_BASETYPE | Py_TPFLAGS_HAVE_GC,
    .tp_new = program_new,
    .tp_traverse = (traverseproc)program_traverse,
    .tp_dealloc = (destructor)program_dealloc,
    .tp_free = PyObject_GC_Del,
    .tp_methods = bulk_methods,
};
