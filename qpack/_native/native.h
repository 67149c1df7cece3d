/* What the files of the binding share. */
#ifndef QPACK_NATIVE_H
#define QPACK_NATIVE_H

#define PY_SSIZE_T_CLEAN
#include <Python.h>

#include "../core/rotations/bulk.h"

/* The native half of RotationCodec. */
typedef struct {
    PyObject_HEAD
    qpack_job job;
    PyObject *table; /* the bytes that the format points into */
} Codec;

extern PyTypeObject CodecType;

#define METHOD(function) (PyCFunction)(void (*)(void))(function)

/* Whether a buffer holds aligned items of four or eight bytes. */
static inline bool holds_words(const Py_buffer *view) {
    return (view->itemsize == 4 || view->itemsize == 8) &&
           (view->len == 0 || (uintptr_t)view->buf % (uintptr_t)view->itemsize == 0);
}

/* The module's functions that have files of their own. */
PyObject *convert(PyObject *module, PyObject *args, PyObject *keywords);
PyObject *encode_chunk(PyObject *module, PyObject *args, PyObject *keywords);
PyObject *track_memory_size(PyObject *module, PyObject *unused);
PyObject *blend_pose(PyObject *module, PyObject *args);
PyObject *peak_distances(PyObject *module, PyObject *args);
PyObject *read_lists(PyObject *module, PyObject *args);
PyObject *write_lists(PyObject *module, PyObject *args);
PyObject *decode_chunk(PyObject *module, PyObject *args);
PyObject *read_rows(PyObject *module, PyObject *args);
PyObject *make_continuous(PyObject *module, PyObject *array);

/* A dict for each member of each struct that Python fills in. */
PyObject *list_members(void);

/* Copies what structs.py made. False, with an exception set, if it is not `size` bytes. */
bool read_struct(PyObject *bytes, void *to, size_t size);

/* A new bytes object with nothing in it yet. */
PyObject *new_bytes(size_t size);

/* Reads a float, or an int of up to 64 bits. False, with no exception set, for anything else.
 * Runs no Python code. */
static inline bool read_plain_number(PyObject *value, double *number) {
    int overflow = 0;
    if (PyFloat_Check(value))
        *number = PyFloat_AS_DOUBLE(value);
    else if (PyLong_CheckExact(value))
        *number = (double)PyLong_AsLongLongAndOverflow(value, &overflow);
    else
        return false;
    return !overflow;
}

/* The same for a tuple or list of four. */
static inline bool read_plain_rotation(PyObject *value, bool scalar_first, double xyzw[4]) {
    if (!(PyTuple_CheckExact(value) || PyList_CheckExact(value)) || Py_SIZE(value) != 4)
        return false;
    PyObject **items = PySequence_Fast_ITEMS(value);
    for (int i = 0; i < 4; i++)
        if (!read_plain_number(items[(i + scalar_first) & 3], xyzw + i)) return false;
    return true;
}

static inline PyObject *tuple_of_rotation(const double xyzw[4], bool scalar_first) {
    PyObject *tuple = PyTuple_New(4);
    for (int i = 0; tuple && i < 4; i++) {
        PyObject *number = PyFloat_FromDouble(xyzw[i]);
        if (number)
            PyTuple_SET_ITEM(tuple, (i + scalar_first) & 3, number);
        else
            Py_CLEAR(tuple);
    }
    return tuple;
}

/* Calls a method by name, with the arguments of a METH_FASTCALL | METH_KEYWORDS call. */
PyObject *forward_call(PyObject *self, const char *method, PyObject *const *args, Py_ssize_t nargs,
                       PyObject *keywords);

#endif
