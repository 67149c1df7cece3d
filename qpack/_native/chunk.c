/* The binding of the bounded-error coding. Python passes contiguous, aligned arrays. */
#include "native.h"

#include "../core/streams/chunk.h"

#define MOST_FRAMES 65536

static const qpack_step_tables *step_tables(void) {
    static qpack_step_tables tables;
    static bool ready; /* the GIL guards this */
    if (!ready) qpack_step_tables_init(&tables);
    ready = true;
    return &tables;
}

static PyObject *misfit(void) {
    return PyErr_Format(PyExc_ValueError, "the arrays do not match the chunk");
}

static PyObject *encode_buffers(const Py_buffer *placements, const Py_buffer *points,
                                const Py_buffer *cuts) {
    const size_t tracks = (size_t)placements->len / sizeof(qpack_placement);
    const size_t frames = tracks ? (size_t)cuts->len / tracks : 0;
    if (!frames || frames > MOST_FRAMES ||
        (size_t)points->len != tracks * frames * 3 * sizeof(double))
        return misfit();
    void *scratch = PyMem_Malloc(qpack_chunk_encode_scratch(tracks, frames));
    if (!scratch) return PyErr_NoMemory();
    const qpack_step_tables *tables = step_tables();
    size_t size;
    PyThreadState *thread = PyEval_SaveThread();
    const uint8_t *bytes = qpack_chunk_encode(tables, placements->buf, tracks, frames, points->buf,
                                              cuts->buf, scratch, &size);
    PyEval_RestoreThread(thread);
    PyObject *result = bytes ? PyBytes_FromStringAndSize((const char *)bytes, (Py_ssize_t)size)
                             : Py_NewRef(Py_None);
    PyMem_Free(scratch);
    return result;
}

/* The bytes, or None if a track is too large for its reach. */
PyObject *encode_chunk(PyObject *module, PyObject *args) {
    Py_buffer placements, points, cuts;
    (void)module;
    if (!PyArg_ParseTuple(args, "y*y*y*", &placements, &points, &cuts)) return NULL;
    PyObject *result = encode_buffers(&placements, &points, &cuts);
    PyBuffer_Release(&placements);
    PyBuffer_Release(&points);
    PyBuffer_Release(&cuts);
    return result;
}

/* Opens float64 (tracks, frames, width) in which each track is contiguous. */
static bool open_tracks(PyObject *array, Py_buffer *view, Py_ssize_t width) {
    if (PyObject_GetBuffer(array, view, PyBUF_STRIDED) < 0) return false;
    const bool has_shape = view->ndim == 3 && view->itemsize == 8 && view->shape[2] == width;
    if (has_shape && view->len == 0) return true;
    if (has_shape && view->strides[0] >= 0 && view->strides[2] == 8 &&
        (view->shape[1] == 1 || view->strides[1] == 8 * width))
        return true;
    misfit();
    return false;
}

static PyObject *decode_buffers(const Py_buffer *data, const Py_buffer *kinds,
                                const Py_buffer *rotations, const Py_buffer *vectors,
                                const Py_buffer *bits, qpack_path path) {
    const Py_ssize_t frames = rotations->shape[1];
    Py_ssize_t turning = 0;
    for (Py_ssize_t i = 0; i < kinds->len; i++)
        turning += ((const uint8_t *)kinds->buf)[i] == QPACK_ROTATION_TRACK;
    if (!frames || frames > MOST_FRAMES || vectors->shape[1] != frames ||
        rotations->shape[0] != turning || vectors->shape[0] != kinds->len - turning ||
        bits->len != 8 * kinds->len)
        return misfit();
    const qpack_chunk_output out = {
        .kinds = kinds->buf,
        .tracks = (size_t)kinds->len,
        .frames = (size_t)frames,
        .rotations = rotations->buf,
        .vectors = vectors->buf,
        .rotation_stride = (size_t)rotations->strides[0] / 8,
        .vector_stride = (size_t)vectors->strides[0] / 8,
        .bits = bits->buf,
    };
    void *scratch = PyMem_Malloc(qpack_chunk_decode_scratch(out.frames));
    if (!scratch) return PyErr_NoMemory();
    const qpack_step_tables *tables = step_tables();
    PyThreadState *thread = PyEval_SaveThread();
    bool accepted = qpack_chunk_decode(tables, path, data->buf, (size_t)data->len, &out, scratch);
    PyEval_RestoreThread(thread);
    PyMem_Free(scratch);
    return PyBool_FromLong(accepted);
}

/* Whether the bytes were accepted. */
PyObject *decode_chunk(PyObject *module, PyObject *args) {
    Py_buffer data, kinds, bits, rotations = {0}, vectors = {0};
    PyObject *rotation_array, *vector_array, *result = NULL;
    int path;
    (void)module;
    if (!PyArg_ParseTuple(args, "y*y*OOw*i", &data, &kinds, &rotation_array, &vector_array, &bits,
                          &path))
        return NULL;
    if (open_tracks(rotation_array, &rotations, 4) && open_tracks(vector_array, &vectors, 3))
        result = decode_buffers(&data, &kinds, &rotations, &vectors, &bits, (qpack_path)path);
    PyBuffer_Release(&data);
    PyBuffer_Release(&kinds);
    PyBuffer_Release(&bits);
    PyBuffer_Release(&rotations);
    PyBuffer_Release(&vectors);
    return result;
}

PyObject *make_continuous(PyObject *module, PyObject *array) {
    Py_buffer view = {0};
    (void)module;
    bool fine = open_tracks(array, &view, 4);
    for (Py_ssize_t track = 0; fine && view.len && track < view.shape[0]; track++)
        qpack_make_continuous((double *)((char *)view.buf + track * view.strides[0]),
                              (size_t)view.shape[1]);
    PyBuffer_Release(&view);
    return fine ? Py_NewRef(Py_None) : NULL;
}
