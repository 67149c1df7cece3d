/* A Program's calls that make no Python object for each record. They release the GIL. */
#include "program.h"

/* (cause, bit, code, trail) if the bytes are bad, else the size of the record or packet. */
static PyObject *program_check(Program *self, PyObject *args) {
    Py_buffer data;
    int prefix = 0;
    if (!PyArg_ParseTuple(args, "y*|p", &data, &prefix)) return NULL;
    qpack_fault fault;
    size_t size = (size_t)data.len;
    qpack_status status =
        self->framed ? qpack_packet_decode(&self->frame, self->fields, data.buf, size, NULL, &fault)
                     : qpack_record_decode(self->fields, data.buf, size, NULL,
                                           prefix ? &size : NULL, &fault);
    PyBuffer_Release(&data);
    return status ? describe_fault(status, &fault) : PyLong_FromSize_t(size);
}

/* The bytes, or (record, column) of the first bad value. */
static PyObject *program_encode_columns(Program *self, PyObject *args) {
    PyObject *leaves, *arrays;
    Py_ssize_t count;
    OpenColumns t;
    if (!PyArg_ParseTuple(args, "SO!n", &leaves, &PyTuple_Type, &arrays, &count) ||
        !open_columns(&t, self, leaves, arrays, count, PyBUF_RECORDS_RO))
        return NULL;
    bool fits = (size_t)count <= PY_SSIZE_T_MAX / (self->most_bytes + 1);
    PyObject *bytes = fits ? new_bytes((size_t)count * self->most_bytes) : PyErr_NoMemory();
    if (bytes) {
        size_t bad = 0;
        PyThreadState *thread = PyEval_SaveThread();
        size_t done =
            qpack_table_encode(&t.table, (uint8_t *)PyBytes_AS_STRING(bytes), (size_t)count, &bad);
        PyEval_RestoreThread(thread);
        if (done < (size_t)count)
            Py_SETREF(bytes, Py_BuildValue("nn", (Py_ssize_t)done, (Py_ssize_t)bad));
    }
    close_columns(&t);
    return bytes;
}

/* Fills the arrays, or with None for them, `valid`. Returns how many records were good. */
static PyObject *program_decode_columns(Program *self, PyObject *args) {
    PyObject *leaves, *arrays, *result = NULL;
    Py_buffer data, valid = {0};
    OpenColumns t;
    if (!PyArg_ParseTuple(args, "SOy*|w*", &leaves, &arrays, &data, &valid)) return NULL;
    size_t count = self->most_bytes ? (size_t)data.len / self->most_bytes : 0;
    if (arrays == Py_None && (size_t)valid.len != count) {
        PyErr_SetString(PyExc_ValueError, "the mask does not match the records");
    } else if (open_columns(&t, self, leaves, arrays, (Py_ssize_t)count, PyBUF_RECORDS)) {
        PyThreadState *thread = PyEval_SaveThread();
        if (arrays != Py_None)
            count = qpack_table_decode(&t.table, data.buf, count);
        else if (count)
            qpack_table_validate(&t.table, data.buf, valid.buf, count);
        PyEval_RestoreThread(thread);
        close_columns(&t);
        result = PyLong_FromSize_t(count);
    }
    PyBuffer_Release(&data);
    PyBuffer_Release(&valid);
    return result;
}

/* From rows laid out as the program says: the bytes, or (record, fault). */
static PyObject *program_encode_rows(Program *self, PyObject *args) {
    Py_buffer rows;
    if (!PyArg_ParseTuple(args, "y*", &rows)) return NULL;
    size_t row_size = self->fields->size, count = row_size ? (size_t)rows.len / row_size : 0;
    PyObject *bytes = new_bytes(count * self->most_bytes);
    if (bytes) {
        qpack_status status = QPACK_OK;
        qpack_fault fault;
        size_t i = 0, size, total = 0;
        PyThreadState *thread = PyEval_SaveThread();
        for (; i < count && !status; i++, total += size)
            status = qpack_record_encode(self->fields, (const char *)rows.buf + i * row_size,
                                         (uint8_t *)PyBytes_AS_STRING(bytes) + total,
                                         self->most_bytes, &size, &fault);
        PyEval_RestoreThread(thread);
        if (status)
            Py_SETREF(bytes,
                      Py_BuildValue("nN", (Py_ssize_t)i - 1, describe_fault(status, &fault)));
        else
            Py_SETREF(bytes,
                      PyBytes_FromStringAndSize(PyBytes_AS_STRING(bytes), (Py_ssize_t)total));
    }
    PyBuffer_Release(&rows);
    return bytes;
}

/* Reads records end to end, into rows if there are any. Returns (records, bytes, fault or None). */
static PyObject *program_decode_rows(Program *self, PyObject *args) {
    Py_buffer data, rows = {0};
    if (!PyArg_ParseTuple(args, "y*|w*", &data, &rows)) return NULL;
    size_t row_size = self->fields->size, count = 0, at = 0, used = 1;
    qpack_status status = QPACK_OK;
    qpack_fault fault;
    PyThreadState *thread = PyEval_SaveThread();
    while (at < (size_t)data.len && used &&
           (!rows.obj || (count + 1) * row_size <= (size_t)rows.len)) {
        status = qpack_record_decode(
            self->fields, (const uint8_t *)data.buf + at, (size_t)data.len - at,
            rows.obj ? (char *)rows.buf + count * row_size : NULL, &used, &fault);
        if (status) break;
        count++;
        at += used;
    }
    PyEval_RestoreThread(thread);
    PyBuffer_Release(&data);
    PyBuffer_Release(&rows);
    return Py_BuildValue("nnN", (Py_ssize_t)count, (Py_ssize_t)at,
                         status ? describe_fault(status, &fault) : Py_NewRef(Py_None));
}

/* Records that lie end to end, each padded with zeros to the largest size; and the size of each, as
 * uint32. Or (record, fault) for one that the program's rows could not hold. */
static PyObject *program_spread(Program *self, PyObject *args) {
    const uint8_t *data;
    Py_ssize_t size, count;
    if (!PyArg_ParseTuple(args, "y#n", &data, &size, &count)) return NULL;
    if (count < 0 || count > size) return PyErr_Format(PyExc_ValueError, "a record is missing");
    PyObject *records = new_bytes((size_t)count * self->most_bytes);
    PyObject *sizes = new_bytes((size_t)count * sizeof(uint32_t));
    void *row = PyMem_Malloc(self->fields->size);
    PyObject *result = records && sizes && row ? NULL : PyErr_NoMemory();
    size_t at = 0, used = 0;
    for (Py_ssize_t i = 0; i < count && !result && !PyErr_Occurred(); i++, at += used) {
        qpack_fault fault;
        const qpack_status status =
            qpack_record_decode(self->fields, data + at, (size_t)size - at, row, &used, &fault);
        if (status) {
            result = Py_BuildValue("nN", i, describe_fault(status, &fault));
            break;
        }
        char *to = PyBytes_AS_STRING(records) + (size_t)i * self->most_bytes;
        const uint32_t narrow = (uint32_t)used;
        memcpy(to, data + at, used);
        memset(to + used, 0, self->most_bytes - used);
        memcpy(PyBytes_AS_STRING(sizes) + (size_t)i * sizeof narrow, &narrow, sizeof narrow);
    }
    if (!result && !PyErr_Occurred()) result = PyTuple_Pack(2, records, sizes);
    PyMem_Free(row);
    Py_XDECREF(records);
    Py_XDECREF(sizes);
    return result;
}

PyMethodDef bulk_methods[] = {
    {"_spread", METHOD(program_spread), METH_VARARGS, NULL},
    {"_check", METHOD(program_check), METH_VARARGS, NULL},
    {"_encode_columns", METHOD(program_encode_columns), METH_VARARGS, NULL},
    {"_decode_columns", METHOD(program_decode_columns), METH_VARARGS, NULL},
    {"_encode_rows", METHOD(program_encode_rows), METH_VARARGS, NULL},
    {"_decode_rows", METHOD(program_decode_rows), METH_VARARGS, NULL},
    {NULL, NULL, 0, NULL},
};
