/* Builds an EntitySchema from what snapshots/entities.py lists. */
#include "entities.h"

static PyObject *entity_schema_new(PyTypeObject *type, PyObject *args, PyObject *keywords) {
    static char *names[] = {"program", "parts", "fingerprint", NULL};
    Program *program;
    PyObject *parts;
    unsigned long long fingerprint;
    if (!PyArg_ParseTupleAndKeywords(args, keywords, "O!SK", names, &ProgramType, &program, &parts,
                                     &fingerprint))
        return NULL;
    EntitySchema *self = (EntitySchema *)type->tp_alloc(type, 0);
    if (!self) return NULL;
    self->program = Py_NewRef(program);
    self->parts = Py_NewRef(parts);
    self->core = (qpack_entity_schema){
        .fields = program->fields,
        .parts = (const qpack_part *)(void *)PyBytes_AS_STRING(parts),
        .part_count = (size_t)PyBytes_GET_SIZE(parts) / sizeof(qpack_part),
        .record_size = program->most_bytes,
        .fingerprint = fingerprint,
    };
    return (PyObject *)self;
}

static void entity_schema_dealloc(EntitySchema *self) {
    Py_DECREF(self->program);
    Py_DECREF(self->parts);
    Py_TYPE(self)->tp_free(self);
}

PyTypeObject EntitySchemaType = {
    PyVarObject_HEAD_INIT(NULL, 0).tp_name = "qpack._native._core.EntitySchema",
    .tp_basicsize = sizeof(EntitySchema),
    .tp_flags = Py_TPFLAGS_DEFAULT,
    .tp_new = entity_schema_new,
    .tp_dealloc = (destructor)entity_schema_dealloc,
};
