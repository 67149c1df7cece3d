/* One record to Python objects. On bad bytes this only stops: the core's own walk finds the
 * cause and the place, and Python puts them into words. */
#include "program.h"

#include "../core/base/bits.h"
#include "../core/packets/numbers.h"

/* These return NULL with no exception set when the bytes are bad. */
static PyObject *read_value(const Program *self, const qpack_field *f, bit_reader *r);

static PyObject *read_dict(const Program *self, const qpack_field *f, bit_reader *r) {
    PyObject *dict = PyDict_Copy(binding_of(self, f)->lookup); /* faster than growing a new one */
    for (const qpack_field *child = f + 1; dict && child < f + f->span; child += child->span) {
        PyObject *item = read_value(self, child, r);
        if (!item || PyDict_SetItem(dict, binding_of(self, child)->name, item) < 0) Py_CLEAR(dict);
        Py_XDECREF(item);
    }
    return dict;
}

/* A tuple of a group's children, or a list of an array's items. A user's class may run meanwhile,
 * and must not find it through the garbage collector while it still has empty places. */
static PyObject *read_items(const Program *self, const qpack_field *f, bit_reader *r,
                            Py_ssize_t count) {
    const bool group = f->kind == QPACK_GROUP;
    PyObject *items = group ? PyTuple_New(count) : PyList_New(count);
    if (!items || count == 0) return items;
    PyObject_GC_UnTrack(items);
    const qpack_field *child = f + 1;
    for (Py_ssize_t i = 0; i < count; i++) {
        PyObject *item = read_value(self, child, r);
        if (!item) {
            Py_DECREF(items);
            return NULL;
        }
        PySequence_Fast_ITEMS(items)[i] = item;
        if (group) child += child->span;
    }
    PyObject_GC_Track(items);
    return items;
}

static PyObject *read_group(const Program *self, const qpack_field *f, bit_reader *r) {
    const Binding *b = binding_of(self, f);
    if (b->shape == AS_TUPLE) return read_items(self, f, r, (Py_ssize_t)f->span - 1);
    if (b->maker == Py_None) return read_dict(self, f, r);
    PyObject *items = read_items(self, f, r, PyTuple_GET_SIZE(b->results));
    if (!items) return NULL;
    PyObject *made = PyObject_Vectorcall(b->maker, PySequence_Fast_ITEMS(items), 0,
                                         PyTuple_GET_SIZE(items) ? b->results : NULL);
    Py_DECREF(items);
    return made;
}

static PyObject *read_text(const qpack_field *f, bit_reader *r, size_t count) {
    if (8 * (uint64_t)count > bits_left(r)) return NULL;
    PyObject *bytes = new_bytes(count);
    if (bytes) read_bytes(r, (uint8_t *)PyBytes_AS_STRING(bytes), count);
    if (!bytes || f->kind == QPACK_BYTES) return bytes;
    PyObject *text = PyUnicode_DecodeUTF8(PyBytes_AS_STRING(bytes), (Py_ssize_t)count, NULL);
    Py_DECREF(bytes);
    if (!text && PyErr_ExceptionMatches(PyExc_UnicodeDecodeError)) PyErr_Clear();
    return text;
}

static PyObject *read_value(const Program *self, const qpack_field *f, bit_reader *r) {
    const Binding *b = binding_of(self, f);
    uint64_t code;
    double q[4];
    if (!read_bits(r, f->bits, &code) || (f->kind != QPACK_ROTATION && !code_in_range(f, code)))
        return NULL;
    switch (f->kind) {
    case QPACK_GROUP: return read_group(self, f, r);
    case QPACK_ARRAY:
        if (code * f[1].least_bits > bits_left(r)) return NULL;
        if (b->shape == AS_OPTIONAL) return code ? read_value(self, f + 1, r) : Py_NewRef(Py_None);
        return read_items(self, f, r, (Py_ssize_t)(f->base + code));
    case QPACK_STRING:
    case QPACK_BYTES: return read_text(f, r, (size_t)code);
    case QPACK_INT:
        if (b->shape == AS_BOOL) return Py_NewRef(code ? Py_True : Py_False);
        if (b->shape == AS_NAME) return Py_NewRef(PyTuple_GET_ITEM(b->results, (Py_ssize_t)code));
        return f->min < 0 ? PyLong_FromLongLong(as_signed(f->base + code))
                          : PyLong_FromUnsignedLongLong(f->base + code);
    case QPACK_ROTATION:
        if (!qpack_rotation_decode(&f->format, code, q)) return NULL;
        return tuple_of_rotation(q, f->scalar_first);
    default: return PyFloat_FromDouble(real_value(f, code));
    }
}

static PyObject *read_record(const Program *self, const uint8_t *bytes, size_t size) {
    if (self->framed) {
        if (qpack_frame_check(&self->frame, bytes, size)) return NULL;
        bytes += qpack_frame_head(&self->frame);
        size -= qpack_frame_head(&self->frame) + qpack_frame_tail(&self->frame);
    }
    bit_reader r = {bytes, size, 0};
    PyObject *record = read_value(self, self->fields, &r);
    if (record && (bits_left(&r) >= 8 || !padding_is_zero(&r))) Py_CLEAR(record);
    return record;
}

/* Hands Python the exception, if any, that the user's own class raised. */
static PyObject *refuse(Program *self, PyObject *data) {
    if (PyErr_Occurred() &&
        (!PyErr_ExceptionMatches(PyExc_Exception) || PyErr_ExceptionMatches(PyExc_MemoryError)))
        return NULL;
    PyObject *type, *error, *traceback;
    PyErr_Fetch(&type, &error, &traceback);
    PyErr_NormalizeException(&type, &error, &traceback);
    if (error && traceback) PyException_SetTraceback(error, traceback);
    PyObject *result =
        PyObject_CallMethod((PyObject *)self, "_refuse", "OO", data, error ? error : Py_None);
    Py_XDECREF(type);
    Py_XDECREF(error);
    Py_XDECREF(traceback);
    return result;
}

static PyObject *decoder_decode(Program *self, PyObject *const *args, Py_ssize_t nargs,
                                PyObject *keywords) {
    PyObject *record;
    Py_buffer view;
    if (nargs == 1 && !keywords && PyBytes_CheckExact(args[0])) {
        record = read_record(self, (const uint8_t *)PyBytes_AS_STRING(args[0]),
                             (size_t)PyBytes_GET_SIZE(args[0]));
    } else if (nargs == 1 && !keywords && PyObject_GetBuffer(args[0], &view, PyBUF_SIMPLE) == 0) {
        record = read_record(self, view.buf, (size_t)view.len);
        PyBuffer_Release(&view);
    } else {
        PyErr_Clear();
        return forward_call((PyObject *)self, "_decode", args, nargs, keywords);
    }
    if (!record) return refuse(self, args[0]);
    return self->converts ? PyObject_CallMethod((PyObject *)self, "_convert", "(N)", record)
                          : record;
}

PyDoc_STRVAR(
    decode_doc,
    "decode($self, data)\n--\n\n"
    "Decode ``data``, a buffer that holds exactly one record, as a dict or as ``type``.\n\n"
    "Bad bytes raise ``DecodeError``, which names the field and its bit offset.");

static PyMethodDef methods[] = {
    {"decode", METHOD(decoder_decode), METH_FASTCALL | METH_KEYWORDS, decode_doc},
    {NULL, NULL, 0, NULL},
};

PyTypeObject DecoderType = {
    PyVarObject_HEAD_INIT(NULL, 0).tp_name = "qpack._native._core.Decoder",
    .tp_flags = Py_TPFLAGS_DEFAULT | Py_TPFLAGS_BASETYPE,
    .tp_methods = methods,
};
