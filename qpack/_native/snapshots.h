/* What the bindings of the snapshot sender and receiver share. */
#ifndef QPACK_NATIVE_SNAPSHOTS_H
#define QPACK_NATIVE_SNAPSHOTS_H

#include "program.h"

#include "../core/snapshot.h"

/* Fills in a schema from (program, parts, fingerprint). False with an exception set. */
static inline bool read_entity_schema(PyObject *tables, qpack_entity_schema *schema) {
    Program *program;
    PyObject *parts;
    unsigned long long fingerprint;
    if (!PyArg_ParseTuple(tables, "O!SK", &ProgramType, &program, &parts, &fingerprint))
        return false;
    *schema = (qpack_entity_schema){
        .fields = program->fields,
        .parts = (const qpack_part *)(void *)PyBytes_AS_STRING(parts),
        .part_count = (size_t)PyBytes_GET_SIZE(parts) / sizeof(qpack_part),
        .record_size = program->most_bytes,
        .fingerprint = fingerprint,
    };
    return true;
}

extern PyTypeObject SenderType, ReceiverType;

#endif
