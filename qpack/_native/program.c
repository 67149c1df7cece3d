/* Builds a Program from the nodes that packets/program.py lists. */
#include "program.h"

static bool read_node(PyObject *node, qpack_field *f, Binding *b) {
    int kind, storage, shape, clamp;
    Py_ssize_t offset, size;
    unsigned long long least_bits, base, top;
    PyObject *codec;
    if (!PyArg_ParseTuple(node, "iiipInnKKKdddOiOOOOOO", &kind, &storage, &f->bits, &clamp,
                          &f->span, &offset, &size, &least_bits, &base, &top, &f->min, &f->max,
                          &f->step, &codec, &shape, &b->name, &b->coerce, &b->fallback, &b->lookup,
                          &b->results, &b->maker))
        return false;
    f->kind = (qpack_kind)kind, f->storage = (qpack_storage)storage, f->clamp = clamp;
    f->offset = (size_t)offset, f->size = (size_t)size;
    f->least_bits = least_bits, f->base = base, f->top = top;
    b->shape = (Shape)shape;
    if (PyObject_TypeCheck(codec, &CodecType)) {
        f->format = ((Codec *)codec)->job.format;
        f->scalar_first = ((Codec *)codec)->job.scalar_first;
    }
    return true;
}

static PyObject *program_new(PyTypeObject *type, PyObject *args, PyObject *keywords) {
    PyObject *nodes, *frame = Py_None;
    Py_ssize_t most_bytes;
    int path, converts = 0, checksum = 0;
    unsigned id = 0;
    unsigned long long fingerprint = 0;
    (void)keywords;
    if (!PyArg_ParseTuple(args, "O!ni|Op", &PyTuple_Type, &nodes, &most_bytes, &path, &frame,
                          &converts) ||
        (frame != Py_None && !PyArg_ParseTuple(frame, "IKp", &id, &fingerprint, &checksum)))
        return NULL;
    Program *self = (Program *)type->tp_alloc(type, 0);
    if (!self) return NULL;
    size_t count = (size_t)PyTuple_GET_SIZE(nodes);
    self->nodes = Py_NewRef(nodes);
    self->fields = PyMem_Calloc(count, sizeof *self->fields);
    self->bindings = PyMem_Calloc(count, sizeof *self->bindings);
    self->most_bytes = (size_t)most_bytes, self->path = (qpack_path)path;
    self->framed = frame != Py_None, self->converts = converts;
    self->frame = (qpack_frame){id, fingerprint, checksum};
    bool fine = (self->fields && self->bindings) || PyErr_NoMemory();
    for (size_t i = 0; fine && i < count; i++)
        fine =
            read_node(PyTuple_GET_ITEM(nodes, (Py_ssize_t)i), self->fields + i, self->bindings + i);
    if (!fine) Py_CLEAR(self);
    return (PyObject *)self;
}

/* The nodes may lead back here, through a class that keeps its own decoder. */
static int program_traverse(Program *self, visitproc visit, void *arg) {
    Py_VISIT(self->nodes);
    return 0;
}

static void program_dealloc(Program *self) {
    PyObject_GC_UnTrack(self);
    Py_XDECREF(self->nodes);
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
