/* The binding of the bounded-error coding. Python passes aligned arrays, and structs as bytes. */
#include "track_rows.h"

#include "../core/streams/chunk_encode.h"

#define MOST_FRAMES 65536

static const qpack_step_tables *step_tables(void) {
    static qpack_step_tables tables;
    static bool ready; /* the GIL guards this */
    if (!ready) qpack_step_tables_init(&tables);
    ready = true;
    return &tables;
}

static bool describe_chunk(qpack_chunk *chunk, const Py_buffer *tracks, const OpenRows *open,
                           size_t frames, int path) {
    *chunk = (qpack_chunk){step_tables(), (qpack_path)path,
                           tracks->buf,   (size_t)tracks->len / sizeof(qpack_track),
                           open->rows,    NULL,
                           NULL};
    chunk->rows.frames = frames;
    for (size_t i = 0; i < chunk->track_count; i++)
        if (!has_row(open, chunk->tracks[i].kind, chunk->tracks[i].row)) return misfit();
    return (frames && frames <= MOST_FRAMES) || misfit();
}

/* None, if it needs the full room. */
static PyObject *try_encoder(const qpack_encoding *job) {
    void *scratch = PyMem_Malloc(qpack_chunk_encode_scratch(job));
    if (!scratch) return PyErr_NoMemory();
    size_t size;
    PyThreadState *thread = PyEval_SaveThread();
    const uint8_t *bytes = qpack_chunk_encode(job, scratch, &size);
    PyEval_RestoreThread(thread);
    PyObject *result;
    if (bytes)
        result = PyBytes_FromStringAndSize((const char *)bytes, (Py_ssize_t)size);
    else
        result = size == QPACK_NEEDS_FULL_ROOM ? Py_NewRef(Py_None) : PyLong_FromSize_t(size);
    PyMem_Free(scratch);
    return result;
}

static PyObject *run_encoder(qpack_encoding *job, const Py_buffer *memories) {
    PyObject *before = PyBytes_FromStringAndSize(memories->buf, memories->len);
    PyObject *result = before ? try_encoder(job) : NULL;
    if (result == Py_None) {
        Py_DECREF(result);
        memcpy(memories->buf, PyBytes_AS_STRING(before), (size_t)memories->len);
        job->has_full_room = true;
        result = try_encoder(job);
    }
    Py_XDECREF(before);
    return result;
}

/* The bytes, or the number of a track that is too large for its bound. */
PyObject *encode_chunk(PyObject *module, PyObject *args, PyObject *keywords) {
    static char *names[] = {"tracks",    "rotations",   "vectors", "goals", "memories",
                            "continues", "ahead",       "fast",    "tight", "strict",
                            "nodes",     "free_frames", "path",    NULL};
    Py_buffer tracks, goals, memories, nodes, free_frames;
    PyObject *rotations, *vectors, *result = NULL;
    int continues, ahead, fast, tight, strict, path;
    (void)module;
    if (!PyArg_ParseTupleAndKeywords(args, keywords, "y*OOy*w*pipppy*y*i", names, &tracks,
                                     &rotations, &vectors, &goals, &memories, &continues, &ahead,
                                     &fast, &tight, &strict, &nodes, &free_frames, &path))
        return NULL;
    OpenRows open = {0};
    qpack_encoding job = {.goals = goals.buf,
                          .memories = memories.buf,
                          .continues = continues,
                          .ahead = ahead,
                          .fast = fast,
                          .tight = tight,
                          .strict = strict,
                          .nodes = nodes.len ? nodes.buf : NULL,
                          .node_count = (size_t)nodes.len / sizeof(qpack_node),
                          .free_frames = free_frames.buf};
    if (open_rows(&open, rotations, vectors) &&
        describe_chunk(&job.chunk, &tracks, &open, open.rows.frames - (ahead == QPACK_NEXT_GIVEN),
                       path)) {
        const size_t count = job.chunk.track_count;
        const bool fits = (size_t)goals.len == count * sizeof(qpack_track_goal) &&
                          (size_t)memories.len == count * qpack_track_memory_size() &&
                          (size_t)free_frames.len == job.node_count * job.chunk.rows.frames;
        if (fits || misfit()) result = run_encoder(&job, &memories);
    }
    close_rows(&open);
    Py_buffer *views[] = {&tracks, &goals, &memories, &nodes, &free_frames};
    for (size_t i = 0; i < Py_ARRAY_LENGTH(views); i++) PyBuffer_Release(views[i]);
    return result;
}

static PyObject *run_decoder(const qpack_chunk *chunk, int version, const Py_buffer *data,
                             double *bits) {
    void *scratch = PyMem_Malloc(qpack_chunk_decode_scratch(chunk->rows.frames));
    if (!scratch) return PyErr_NoMemory();
    PyThreadState *thread = PyEval_SaveThread();
    bool accepted = qpack_chunk_decode(chunk, version, data->buf, (size_t)data->len, bits, scratch);
    PyEval_RestoreThread(thread);
    PyMem_Free(scratch);
    return PyBool_FromLong(accepted);
}

/* Whether the bytes were accepted. */
PyObject *decode_chunk(PyObject *module, PyObject *args) {
    Py_buffer data, tracks, bits;
    PyObject *rotations, *vectors, *result = NULL;
    int version, path;
    (void)module;
    if (!PyArg_ParseTuple(args, "y*iy*OOw*i", &data, &version, &tracks, &rotations, &vectors, &bits,
                          &path))
        return NULL;
    OpenRows open = {0};
    qpack_chunk chunk;
    if (open_rows(&open, rotations, vectors) &&
        describe_chunk(&chunk, &tracks, &open, open.rows.frames, path) &&
        ((size_t)bits.len == chunk.track_count * sizeof(double) || misfit()))
        result = run_decoder(&chunk, version, &data, bits.buf);
    close_rows(&open);
    PyBuffer_Release(&data);
    PyBuffer_Release(&tracks);
    PyBuffer_Release(&bits);
    return result;
}

PyObject *track_memory_size(PyObject *module, PyObject *unused) {
    (void)module;
    (void)unused;
    return PyLong_FromSize_t(qpack_track_memory_size());
}
