/* The binding of qpack_convert(). */
#include "native.h"

#include "../core/convert.h"

#define WIDTHS(kernel, a, b, c, out) {a, b, c, out},
static const Py_ssize_t widths[][4] = {QPACK_OPERATIONS(WIDTHS)};

/* convert(operation, arrays, count, path, scalar_first, half_turn, axes, extrinsic, family).
 * `arrays` holds three inputs and the output, with None for an input that is not used. */
PyObject *convert(PyObject *module, PyObject *args) {
    unsigned operation, path, family;
    int scalar_first, extrinsic;
    PyObject *arrays[4];
    Py_buffer views[4] = {{0}};
    Py_ssize_t count;
    qpack_conversion job = {0};
    (void)module;
    if (!PyArg_ParseTuple(args, "I(OOOO)nIpd(iii)pI", &operation, arrays, arrays + 1, arrays + 2,
                          arrays + 3, &count, &path, &scalar_first, &job.half_turn, job.axes,
                          job.axes + 1, job.axes + 2, &extrinsic, &family))
        return NULL;
    job.operation = (qpack_operation)operation, job.family = (qpack_family)family;
    job.scalar_first = scalar_first, job.extrinsic = extrinsic;
    bool fine = operation < QPACK_OPERATION_COUNT && qpack_path_available((qpack_path)path);
    for (int i = 0; fine && i < 4; i++) {
        if (!widths[operation][i]) continue;
        fine =
            PyObject_GetBuffer(arrays[i], views + i, i == 3 ? PyBUF_WRITABLE : PyBUF_SIMPLE) == 0 &&
            holds_words(views + i);
        Py_ssize_t items = fine ? views[i].len / views[i].itemsize / widths[operation][i] : 0;
        fine = fine && (items == count || (items == 1 && i < 3));
        *(i < 3 ? job.in + i : &job.out) =
            (qpack_operand){views[i].buf, views[i].itemsize == 4, items != count};
    }
    size_t done = 0;
    if (fine) {
        PyThreadState *thread = PyEval_SaveThread();
        done = qpack_convert(&job, (qpack_path)path, (size_t)count);
        PyEval_RestoreThread(thread);
    } else if (!PyErr_Occurred()) {
        PyErr_SetString(PyExc_ValueError, "the arrays do not match the operation");
    }
    for (int i = 0; i < 4; i++) PyBuffer_Release(views + i);
    return fine ? PyLong_FromSize_t(done) : NULL;
}
