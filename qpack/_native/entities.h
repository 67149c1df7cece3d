/* What the bindings of the snapshot sender and receiver share. */
#ifndef QPACK_NATIVE_ENTITIES_H
#define QPACK_NATIVE_ENTITIES_H

#include "program.h"

#include "../core/snapshots/snapshot.h"

/* A schema compiled for snapshots, once for any number of senders and receivers. */
typedef struct {
    PyObject_HEAD
    qpack_entity_schema core;
    PyObject *program, *parts; /* own the memory that `core` points into */
} EntitySchema;

extern PyTypeObject EntitySchemaType, SenderType, ReceiverType;

#endif
