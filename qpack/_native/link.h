/* What the bindings of the snapshot sender and receiver share. */
#ifndef QPACK_NATIVE_LINK_H
#define QPACK_NATIVE_LINK_H

#include "program.h"

#include "../core/snapshots/snapshot.h"

/* Kinds of entity compiled for snapshots, once for any number of senders and receivers. */
typedef struct {
    PyObject_HEAD
    qpack_link core; /* each end says for itself whether it is reliable */
    qpack_entity_schema kinds[QPACK_MOST_KINDS];
    PyObject *programs, *parts; /* own the memory that `kinds` point into */
} Link;

extern PyTypeObject LinkType, SenderType, ReceiverType, ClockType;

#endif
