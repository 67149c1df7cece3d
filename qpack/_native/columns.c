/* Finds each column of a bulk call inside the caller's arrays. */
#include "program.h"

/* Python has made sure of native byte order. */
static qpack_storage storage_of(const Py_buffer *view) {
    char letter = view->format[strlen(view->format) - 1];
    int log_size = (view->itemsize > 1) + (view->itemsize > 2) + (view->itemsize > 4);
    if (strchr("bhilq", letter)) return (qpack_storage)(QPACK_I8 + log_size);
    if (strchr("?BHILQ", letter)) return (qpack_storage)(QPACK_U8 + log_size);
    return letter == 'f' ? QPACK_F32 : letter == 'd' ? QPACK_F64 : QPACK_NONE;
}

static bool place_column(qpack_column *c, const Py_buffer *view, Py_ssize_t index,
                         Py_ssize_t count) {
    int last = view->ndim - 1 - (c->field->kind == QPACK_ROTATION);
    c->storage = storage_of(view);
    if (last < 0 || view->shape[0] != count || c->storage == QPACK_NONE ||
        (c->storage >= QPACK_F32) == (c->field->kind == QPACK_INT) ||
        (c->field->kind == QPACK_ROTATION && view->shape[last + 1] != 4))
        return false;
    c->data = view->buf;
    c->stride = view->strides[0];
    c->part_stride = view->strides[view->ndim - 1];
    for (int axis = last; axis > 0; axis--) {
        if (view->shape[axis] == 0) return false;
        c->data += index % view->shape[axis] * view->strides[axis];
        index /= view->shape[axis];
    }
    return index == 0;
}

void close_columns(OpenColumns *t) {
    for (Py_ssize_t i = 0; i < t->view_count; i++) PyBuffer_Release(t->views + i);
    PyMem_Free(t->views);
    PyMem_Free(t->columns);
}

bool open_columns(OpenColumns *t, const Program *self, PyObject *leaves, PyObject *arrays,
                  Py_ssize_t count, int flags) {
    Leaf leaf;
    size_t width = (size_t)PyBytes_GET_SIZE(leaves) / sizeof leaf;
    Py_ssize_t wanted = PyTuple_Check(arrays) ? PyTuple_GET_SIZE(arrays) : 0;
    *t = (OpenColumns){.columns = PyMem_Calloc(width + 1, sizeof *t->columns),
                       .views = PyMem_Calloc((size_t)wanted + 1, sizeof *t->views)};
    t->table = (qpack_table){t->columns, width, self->most_bytes, self->path};
    bool fine = t->columns && t->views;
    if (!fine) PyErr_NoMemory();
    while (fine && t->view_count < wanted) {
        fine = PyObject_GetBuffer(PyTuple_GET_ITEM(arrays, t->view_count), &t->views[t->view_count],
                                  flags) == 0;
        t->view_count += fine;
    }
    for (size_t k = 0; fine && k < width; k++) {
        memcpy(&leaf, PyBytes_AS_STRING(leaves) + k * sizeof leaf, sizeof leaf);
        t->columns[k].field = self->fields + leaf.field;
        fine = arrays == Py_None ||
               (leaf.array < (size_t)wanted &&
                place_column(t->columns + k, t->views + leaf.array, leaf.index, count));
        if (!fine) PyErr_SetString(PyExc_ValueError, "a column does not match its field");
    }
    if (!fine) close_columns(t);
    return fine;
}
