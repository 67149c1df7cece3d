/* The binding of what works on decoded tracks: signs, blending, and distances. */
#include "track_rows.h"

#include "../core/streams/blending.h"
#include "../core/streams/chunk.h"
#include "../core/streams/distance.h"

PyObject *make_continuous(PyObject *module, PyObject *array) {
    Py_buffer view = {0};
    (void)module;
    bool fine = open_tracks(array, &view, 4);
    for (Py_ssize_t track = 0; fine && view.len && track < view.shape[0]; track++)
        qpack_make_continuous((double *)((char *)view.buf + track * view.strides[0]),
                              (size_t)view.shape[1], 0);
    PyBuffer_Release(&view);
    return fine ? Py_NewRef(Py_None) : NULL;
}

static bool slots_fit(const qpack_slot *slots, size_t count, const OpenRows *from,
                      const OpenRows *to, size_t pose_size) {
    for (const qpack_slot *slot = slots; slot < slots + count; slot++)
        if (!has_row(from, slot->kind, slot->row) || !has_row(to, slot->kind, slot->row) ||
            (size_t)slot->place + (size_t)qpack_components(slot->kind) > pose_size)
            return misfit();
    return true;
}

/* Each of the two frames is (rotations, vectors, number). */
PyObject *blend_pose(PyObject *module, PyObject *args) {
    Py_buffer slots, pose;
    PyObject *rotations[2], *vectors[2];
    Py_ssize_t frames[2];
    double fraction;
    int path;
    (void)module;
    if (!PyArg_ParseTuple(args, "y*(OOn)(OOn)dw*i", &slots, rotations, vectors, frames,
                          rotations + 1, vectors + 1, frames + 1, &fraction, &pose, &path))
        return NULL;
    OpenRows from = {0}, to = {0};
    const size_t count = (size_t)slots.len / sizeof(qpack_slot);
    const qpack_frame_of start = {&from.rows, (size_t)frames[0]},
                         end = {&to.rows, (size_t)frames[1]};
    const bool fine = open_rows(&from, rotations[0], vectors[0]) &&
                      open_rows(&to, rotations[1], vectors[1]) &&
                      slots_fit(slots.buf, count, &from, &to, (size_t)pose.len / sizeof(double)) &&
                      ((start.frame < from.rows.frames && end.frame < to.rows.frames) || misfit());
    if (fine) qpack_blend_pose(slots.buf, count, start, end, fraction, (qpack_path)path, pose.buf);
    close_rows(&from);
    close_rows(&to);
    PyBuffer_Release(&slots);
    PyBuffer_Release(&pose);
    return fine ? Py_NewRef(Py_None) : NULL;
}

static bool measure(const Py_buffer *nodes, const OpenRows *original, const OpenRows *decoded,
                    const Py_buffer *peaks, qpack_path path) {
    const qpack_node *all = nodes->buf;
    const size_t count = (size_t)nodes->len / sizeof *all;
    if ((size_t)peaks->len != count * sizeof(double) ||
        original->rows.frames != decoded->rows.frames)
        return misfit();
    for (size_t i = 0; i < count; i++)
        for (int kind = 0; kind < 3; kind++)
            if (all[i].row[kind] >= 0 && !(has_row(original, kind, all[i].row[kind]) &&
                                           has_row(decoded, kind, all[i].row[kind])))
                return misfit();
    void *scratch = PyMem_Malloc(qpack_distance_scratch(count));
    if (!scratch) return PyErr_NoMemory() != NULL;
    PyThreadState *thread = PyEval_SaveThread();
    qpack_peak_distances(all, count, &original->rows, &decoded->rows, path, peaks->buf, scratch);
    PyEval_RestoreThread(thread);
    PyMem_Free(scratch);
    return true;
}

/* The original and the decoded frames are each (rotations, vectors). */
PyObject *peak_distances(PyObject *module, PyObject *args) {
    Py_buffer nodes, peaks;
    PyObject *rotations[2], *vectors[2];
    int path;
    (void)module;
    if (!PyArg_ParseTuple(args, "y*(OO)(OO)w*i", &nodes, rotations, vectors, rotations + 1,
                          vectors + 1, &peaks, &path))
        return NULL;
    OpenRows original = {0}, decoded = {0};
    const bool fine = open_rows(&original, rotations[0], vectors[0]) &&
                      open_rows(&decoded, rotations[1], vectors[1]) &&
                      measure(&nodes, &original, &decoded, &peaks, (qpack_path)path);
    close_rows(&original);
    close_rows(&decoded);
    PyBuffer_Release(&nodes);
    PyBuffer_Release(&peaks);
    return fine ? Py_NewRef(Py_None) : NULL;
}
