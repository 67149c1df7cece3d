/* The members of each struct that Python fills in, by name. structs.py makes dtypes of them, and
 * export/ writes initialisers in their order, so no Python file repeats a layout. */
#include "program.h"

#include "../core/snapshots/receiver.h"
#include "../core/streams/blending.h"
#include "../core/streams/chunk_encode.h"

typedef struct {
    const char *owner, *name;
    size_t owner_size, offset;
    char kind; /* as numpy's: b, i, u or f; V for what Python cannot fill in */
    size_t item_size, count, columns; /* a table has `count` rows; others have no columns */
} Member;

#define SIZE_OF(type, name) sizeof(((type *)0)->name)
#define ONE(type, name, kind)                                                                      \
    {#type, #name, sizeof(type), offsetof(type, name), kind, SIZE_OF(type, name), 1, 0}
#define SEVERAL(type, name, kind)                                                                  \
    {#type,                                                                                        \
     #name,                                                                                        \
     sizeof(type),                                                                                 \
     offsetof(type, name),                                                                         \
     kind,                                                                                         \
     SIZE_OF(type, name[0]),                                                                       \
     SIZE_OF(type, name) / SIZE_OF(type, name[0]),                                                 \
     0}
#define TABLE(type, name, kind)                                                                    \
    {#type,                                                                                        \
     #name,                                                                                        \
     sizeof(type),                                                                                 \
     offsetof(type, name),                                                                         \
     kind,                                                                                         \
     SIZE_OF(type, name[0][0]),                                                                    \
     SIZE_OF(type, name) / SIZE_OF(type, name[0]),                                                 \
     SIZE_OF(type, name[0]) / SIZE_OF(type, name[0][0])}

static const Member MEMBERS[] = {
    ONE(qpack_format, family, 'u'),
    ONE(qpack_format, bits, 'i'),
    ONE(qpack_format, sign, 'b'),
    ONE(qpack_format, zero, 'b'),
    SEVERAL(qpack_format, size, 'u'),
    ONE(qpack_format, table, 'V'),

    ONE(qpack_field, kind, 'u'),
    ONE(qpack_field, storage, 'u'),
    ONE(qpack_field, bits, 'i'),
    ONE(qpack_field, clamp, 'b'),
    ONE(qpack_field, scalar_first, 'b'),
    ONE(qpack_field, span, 'u'),
    ONE(qpack_field, offset, 'u'),
    ONE(qpack_field, size, 'u'),
    ONE(qpack_field, least_bits, 'u'),
    ONE(qpack_field, base, 'u'),
    ONE(qpack_field, top, 'u'),
    ONE(qpack_field, min, 'f'),
    ONE(qpack_field, max, 'f'),
    ONE(qpack_field, step, 'f'),
    ONE(qpack_field, format, 'V'),

    ONE(qpack_frame, id, 'u'),
    ONE(qpack_frame, fingerprint, 'u'),
    ONE(qpack_frame, checksum, 'b'),

    ONE(qpack_part, form, 'u'),
    ONE(qpack_part, count, 'u'),
    SEVERAL(qpack_part, width, 'u'),
    ONE(qpack_part, moves, 'u'),
    ONE(qpack_part, channel, 'u'),
    ONE(qpack_part, radix, 'u'),
    ONE(qpack_part, field, 'u'),
    ONE(qpack_part, span, 'u'),

    ONE(qpack_change, id, 'i'),
    ONE(qpack_change, spawned, 'b'),
    ONE(qpack_change, removed, 'b'),
    ONE(qpack_change, jumped, 'b'),
    ONE(qpack_change, fleeting, 'b'),

    ONE(qpack_entity_schema, fields, 'V'),
    ONE(qpack_entity_schema, parts, 'V'),
    ONE(qpack_entity_schema, part_count, 'u'),
    ONE(qpack_entity_schema, record_size, 'u'),
    ONE(qpack_entity_schema, fingerprint, 'u'),

    SEVERAL(qpack_track, rest, 'f'),
    ONE(qpack_track, kind, 'i'),
    ONE(qpack_track, row, 'i'),

    ONE(qpack_track_goal, bound, 'f'),
    ONE(qpack_track_goal, own_distance, 'f'),
    ONE(qpack_track_goal, lower_distance, 'f'),
    ONE(qpack_track_goal, first_frame, 'i'),

    TABLE(qpack_node, rest, 'f'),
    SEVERAL(qpack_node, shell, 'f'),
    ONE(qpack_node, parent, 'i'),
    ONE(qpack_node, end, 'i'),
    SEVERAL(qpack_node, track, 'i'),
    SEVERAL(qpack_node, row, 'i'),

    ONE(qpack_slot, row, 'i'),
    ONE(qpack_slot, place, 'i'),
    ONE(qpack_slot, kind, 'i'),
    ONE(qpack_slot, steps, 'i'),

    ONE(Leaf, field, 'u'),
    ONE(Leaf, array, 'u'),
    ONE(Leaf, index, 'u'),
};

PyObject *list_members(void) {
    PyObject *list = PyList_New((Py_ssize_t)Py_ARRAY_LENGTH(MEMBERS));
    for (size_t i = 0; list && i < Py_ARRAY_LENGTH(MEMBERS); i++) {
        const Member *m = MEMBERS + i;
        /* clang-format off */
        PyObject *member = Py_BuildValue("{ss ss sn sn sC sn sn sn}",
            "owner", m->owner,
            "name", m->name,
            "owner_size", (Py_ssize_t)m->owner_size,
            "offset", (Py_ssize_t)m->offset,
            "kind", m->kind,
            "item_size", (Py_ssize_t)m->item_size,
            "count", (Py_ssize_t)m->count,
            "columns", (Py_ssize_t)m->columns);
        /* clang-format on */
        if (member)
            PyList_SET_ITEM(list, (Py_ssize_t)i, member);
        else
            Py_CLEAR(list);
    }
    return list;
}

bool read_struct(PyObject *bytes, void *to, size_t size) {
    if (!PyBytes_Check(bytes) || (size_t)PyBytes_GET_SIZE(bytes) != size) {
        PyErr_SetString(PyExc_ValueError, "the bytes do not match the struct");
        return false;
    }
    memcpy(to, PyBytes_AS_STRING(bytes), size);
    return true;
}
