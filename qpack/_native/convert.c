/* The binding of the core's conversions and arithmetic on arrays of rotations. */
#include "native.h"

#include "../core/rotations/convert.h"

enum { INPUTS = 3, OPERANDS = INPUTS + 1 }; /* the output comes last */

#define WIDTHS_OF(kernel, a, b, c, out) {a, b, c, out},
static const Py_ssize_t WIDTHS[][OPERANDS] = {QPACK_OPERATIONS(WIDTHS_OF)};

/* Opens an array of `count` items, each of `width` reals. An input may hold one item for all. */
static bool open_operand(PyObject *array, bool is_input, Py_ssize_t width, Py_ssize_t count,
                         Py_buffer *view, qpack_operand *operand) {
    if (PyObject_GetBuffer(array, view, is_input ? PyBUF_SIMPLE : PyBUF_WRITABLE) < 0) return false;
    if (!holds_words(view)) return false;
    const Py_ssize_t items = view->len / view->itemsize / width;
    *operand = (qpack_operand){
        .data = view->buf, .single = view->itemsize == 4, .repeated = items != count};
    return items == count || (items == 1 && is_input);
}

/* `arrays` holds the operands, with None for an input that the operation does not take. */
PyObject *convert(PyObject *module, PyObject *args, PyObject *keywords) {
    static char *names[] = {"operation", "arrays", "count",     "path",   "scalar_first",
                            "half_turn", "axes",   "extrinsic", "family", NULL};
    unsigned operation, path, family;
    int scalar_first, extrinsic;
    PyObject *arrays[OPERANDS];
    Py_ssize_t count;
    qpack_conversion job = {0};
    (void)module;
    if (!PyArg_ParseTupleAndKeywords(args, keywords, "I(OOOO)nIpd(iii)pI", names, &operation,
                                     arrays, arrays + 1, arrays + 2, arrays + 3, &count, &path,
                                     &scalar_first, &job.half_turn, job.axes, job.axes + 1,
                                     job.axes + 2, &extrinsic, &family))
        return NULL;
    job.operation = (qpack_operation)operation;
    job.family = (qpack_family)family;
    job.scalar_first = scalar_first;
    job.extrinsic = extrinsic;

    Py_buffer views[OPERANDS] = {{0}};
    bool fine = operation < QPACK_OPERATION_COUNT && qpack_path_available((qpack_path)path);
    for (int i = 0; fine && i < OPERANDS; i++) {
        if (!WIDTHS[operation][i]) continue;
        fine = open_operand(arrays[i], i < INPUTS, WIDTHS[operation][i], count, views + i,
                            i < INPUTS ? job.in + i : &job.out);
    }
    size_t done = 0;
    if (fine) {
        PyThreadState *thread = PyEval_SaveThread();
        done = qpack_convert(&job, (qpack_path)path, (size_t)count);
        PyEval_RestoreThread(thread);
    } else if (!PyErr_Occurred()) {
        PyErr_SetString(PyExc_ValueError, "the arrays do not match the operation");
    }
    for (int i = 0; i < OPERANDS; i++) PyBuffer_Release(views + i);
    return fine ? PyLong_FromSize_t(done) : NULL;
}
