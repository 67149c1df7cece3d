/* Opens numpy arrays of tracks as the core's rows. */
#ifndef QPACK_NATIVE_TRACK_ROWS_H
#define QPACK_NATIVE_TRACK_ROWS_H

#include "native.h"

#include "../core/streams/rows.h"

typedef struct {
    Py_buffer rotations, vectors; /* zeroed before they are opened */
    qpack_rows rows;
} OpenRows;

static inline bool misfit(void) {
    PyErr_SetString(PyExc_ValueError, "the arrays do not match their tracks");
    return false;
}

/* Opens float64 (rows, frames, width) in which each row is contiguous. */
static inline bool open_tracks(PyObject *array, Py_buffer *view, Py_ssize_t width) {
    if (PyObject_GetBuffer(array, view, PyBUF_STRIDED) < 0) return false;
    const bool has_shape = view->ndim == 3 && view->itemsize == 8 && view->shape[2] == width;
    if (has_shape && view->len == 0) return true;
    return (has_shape && view->strides[0] >= 0 && view->strides[2] == 8 &&
            (view->shape[1] == 1 || view->strides[1] == 8 * width)) ||
           misfit();
}

/* They must have at least one frame. Close them whether or not this succeeds. */
static inline bool open_rows(OpenRows *open, PyObject *rotations, PyObject *vectors) {
    if (!open_tracks(rotations, &open->rotations, 4) || !open_tracks(vectors, &open->vectors, 3))
        return false;
    open->rows = (qpack_rows){
        .frames = (size_t)open->rotations.shape[1],
        .rotations = open->rotations.buf,
        .vectors = open->vectors.buf,
        .rotation_stride = (size_t)open->rotations.strides[0] / 8,
        .vector_stride = (size_t)open->vectors.strides[0] / 8,
    };
    return (open->rows.frames && open->vectors.shape[1] == open->rotations.shape[1]) || misfit();
}

static inline void close_rows(OpenRows *open) {
    PyBuffer_Release(&open->rotations);
    PyBuffer_Release(&open->vectors);
}

static inline bool has_row(const OpenRows *open, int kind, int32_t row) {
    const Py_buffer *view = kind == QPACK_ROTATION_TRACK ? &open->rotations : &open->vectors;
    return row >= 0 && row < view->shape[0];
}

#endif
