/* The binding of the lists in a .qpk file. Items cross as the bytes of int64 or float64 arrays.
 *
 * `forms` has an item for each list: None for integers, and for reals the bytes of their defaults.
 */
#include "native.h"

#include "../core/streams/lists.h"

#define ITEM 8

typedef struct {
    const double *values; /* NULL for a list of integers */
    size_t period;
} Defaults;

static bool read_form(PyObject *form, Defaults *defaults) {
    *defaults = (Defaults){NULL, 0};
    if (form == Py_None) return true;
    if (!PyBytes_Check(form) || PyBytes_GET_SIZE(form) < ITEM) {
        PyErr_SetString(PyExc_ValueError, "a list's defaults are not reals");
        return false;
    }
    *defaults = (Defaults){(const double *)(const void *)PyBytes_AS_STRING(form),
                           (size_t)PyBytes_GET_SIZE(form) / ITEM};
    return true;
}

/* The list's items, or None if it is refused. `most` counts down. */
static PyObject *read_list(bit_reader *r, PyObject *form, uint64_t *most) {
    Defaults defaults;
    uint64_t count;
    if (!read_form(form, &defaults)) return NULL;
    if (!qpack_read_count(r, &count) || count > *most) Py_RETURN_NONE;
    *most -= count;
    PyObject *bytes = new_bytes((size_t)count * ITEM);
    if (!bytes) return NULL;
    void *items = PyBytes_AS_STRING(bytes);
    const bool accepted = defaults.values ? qpack_read_reals(r, defaults.values, defaults.period,
                                                             items, (size_t)count)
                                          : qpack_read_integers(r, items, (size_t)count);
    if (accepted) return bytes;
    Py_DECREF(bytes);
    Py_RETURN_NONE;
}

/* The lists and then the offset of the next whole byte, in one tuple; or None if they are refused,
 * or hold more than `most` items in all. */
PyObject *read_lists(PyObject *module, PyObject *args) {
    PyObject *data, *forms;
    Py_ssize_t start;
    unsigned long long limit;
    (void)module;
    if (!PyArg_ParseTuple(args, "SnO!K", &data, &start, &PyTuple_Type, &forms, &limit)) return NULL;
    if (start < 0 || start > PyBytes_GET_SIZE(data)) Py_RETURN_NONE;
    bit_reader r = {(const uint8_t *)PyBytes_AS_STRING(data), (size_t)PyBytes_GET_SIZE(data),
                    8 * (uint64_t)start};
    uint64_t most = limit;
    const Py_ssize_t count = PyTuple_GET_SIZE(forms);
    PyObject *result = PyTuple_New(count + 1);
    for (Py_ssize_t i = 0; result && i <= count; i++) {
        PyObject *item = i < count             ? read_list(&r, PyTuple_GET_ITEM(forms, i), &most)
                         : padding_is_zero(&r) ? PyLong_FromUnsignedLongLong((r.at + 7) / 8)
                                               : Py_NewRef(Py_None);
        if (!item || item == Py_None) {
            Py_DECREF(result);
            return item;
        }
        PyTuple_SET_ITEM(result, i, item);
    }
    return result;
}

static bool write_list(bit_writer *w, PyObject *form, PyObject *bytes) {
    Defaults defaults;
    if (!read_form(form, &defaults)) return false;
    const void *items = PyBytes_AS_STRING(bytes);
    const size_t count = (size_t)PyBytes_GET_SIZE(bytes) / ITEM;
    if (defaults.values)
        qpack_write_reals(w, defaults.values, defaults.period, items, count);
    else
        qpack_write_integers(w, items, count);
    return true;
}

PyObject *write_lists(PyObject *module, PyObject *args) {
    PyObject *forms, *lists;
    (void)module;
    if (!PyArg_ParseTuple(args, "O!O!", &PyTuple_Type, &forms, &PyTuple_Type, &lists)) return NULL;
    const Py_ssize_t count = PyTuple_GET_SIZE(lists);
    bit_writer w = {NULL, 8, 0, 0, 0};
    for (Py_ssize_t i = 0; i < count; i++) {
        PyObject *bytes = PyTuple_GET_ITEM(lists, i);
        if (count != PyTuple_GET_SIZE(forms) || !PyBytes_Check(bytes))
            return PyErr_Format(PyExc_ValueError, "each list needs a form, and its items as bytes");
        w.capacity += qpack_list_bound((size_t)PyBytes_GET_SIZE(bytes) / ITEM);
    }
    w.bytes = PyMem_Malloc(w.capacity);
    if (!w.bytes) return PyErr_NoMemory();
    bool fine = true;
    for (Py_ssize_t i = 0; fine && i < count; i++)
        fine = write_list(&w, PyTuple_GET_ITEM(forms, i), PyTuple_GET_ITEM(lists, i));
    if (fine && !finish_bits(&w)) fine = PyErr_NoMemory() != NULL;
    PyObject *result =
        fine ? PyBytes_FromStringAndSize((const char *)w.bytes, (Py_ssize_t)w.size) : NULL;
    PyMem_Free(w.bytes);
    return result;
}
