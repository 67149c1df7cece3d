/* Attributes that lie at a fixed place in their object, as those of __slots__, a slotted dataclass
 * and a msgspec Struct do. Going straight there is several times faster than asking by name. */
#ifndef QPACK_SLOTS_H
#define QPACK_SLOTS_H

#include "native.h"

#include <structmember.h>

/* What is known of one attribute of one class. Python gives each class a version that no other
 * has, and changes it when the class or one of its bases is changed. 0 is no version. */
typedef struct {
    unsigned int version;
    Py_ssize_t offset; /* 0 if the attribute must be asked for by name */
} Slot;

static inline bool slot_is_of(Slot slot, const PyTypeObject *type) {
    return slot.version == type->tp_version_tag && slot.version != 0;
}

static inline PyObject **slot_in(Slot slot, PyObject *object) {
    return (PyObject **)(void *)((char *)object + slot.offset);
}

static inline Slot find_slot(PyTypeObject *type, PyObject *name) {
    PyObject *found = _PyType_Lookup(type, name); /* which gives the class a version */
    Slot slot = {type->tp_version_tag, 0};
    if (found && Py_IS_TYPE(found, &PyMemberDescr_Type) &&
        type->tp_getattro == PyObject_GenericGetAttr &&
        PyType_IsSubtype(type, PyDescr_TYPE(found))) {
        const PyMemberDef *member = ((PyMemberDescrObject *)found)->d_member;
        if (member->type == T_OBJECT_EX && member->flags == 0) slot.offset = member->offset;
    }
    return slot;
}

#endif
