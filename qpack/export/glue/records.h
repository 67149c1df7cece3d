/* A schema, as JavaScript and C# hold it. */
#ifndef QPACK_GLUE_RECORDS_H
#define QPACK_GLUE_RECORDS_H

#include "../../core/packets/packet.h"
#include "../../core/snapshots/snapshot.h"

#define DESCRIPTION_VERSION 1

/* export/core.py adds this to the source. */
extern const uint8_t qpack_torus_bands[];

typedef struct {
    qpack_entity_schema entity; /* it has parts only if it is a kind of a world */
    qpack_frame frame;
} host_schema;

#endif
