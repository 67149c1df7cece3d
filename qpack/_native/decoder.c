/* One record to Python objects. On bad bytes this only stops: the core's own walk finds the
 * cause and the place, and Python puts them into words. */
#include "program.h"

#include "../core/base/bits.h"
#include "../core/packets/numbers.h"

/* A class with no more fields than this is called with no tuple in between. */
#define FEW_FIELDS 16

/* These return NULL with no exception set when the bytes are bad. */
static PyObject *read_container(const Program *self, const qpack_field *f, bit_reader *r);

static inline PyObject *read_real(const qpack_field *f, bit_reader *r) {
    uint64_t code;
    if (!read_bits(r, f->bits, &code) || !code_in_range(f, code)) return NULL;
    return PyFloat_FromDouble(real_value(f, code));
}

static inline PyObject *read_vector(const qpack_field *f, bit_reader *r) {
    const Py_ssize_t count = (Py_ssize_t)f->span - 1;
    PyObject *vector = PyTuple_New(count);
    for (Py_ssize_t i = 0; vector && i < count; i++) {
        PyObject *item = read_real(f + 1 + i, r);
        if (item)
            PyTuple_SET_ITEM(vector, i, item);
        else
            Py_CLEAR(vector);
    }
    return vector;
}

static inline PyObject *read_int(const qpack_field *f, const Binding *b, bit_reader *r) {
    uint64_t code;
    if (!read_bits(r, f->bits, &code) || code > f->top) return NULL;
    if (b->shape == AS_BOOL) return Py_NewRef(code ? Py_True : Py_False);
    if (b->shape == AS_NAME) return Py_NewRef(PyTuple_GET_ITEM(b->results, (Py_ssize_t)code));
    return f->min < 0 ? PyLong_FromLongLong(as_signed(f->base + code))
                      : PyLong_FromUnsignedLongLong(f->base + code);
}

static inline PyObject *read_rotation(const qpack_field *f, bit_reader *r) {
    uint64_t code;
    double q[4];
    if (!read_bits(r, f->bits, &code) || !qpack_rotation_decode(&f->format, code, q)) return NULL;
    return tuple_of_rotation(q, f->scalar_first);
}

QPACK_INLINE PyObject *read_field(const Program *self, const qpack_field *f, bit_reader *r) {
    const Binding *b = binding_of(self, f);
    if (f->kind == QPACK_INT) return read_int(f, b, r);
    if (f->kind == QPACK_ROTATION) return read_rotation(f, r);
    if (b->shape == AS_TUPLE) return read_vector(f, r);
    return is_real(f) ? read_real(f, r) : read_container(self, f, r);
}

static PyObject *read_dict(const Program *self, const qpack_field *f, bit_reader *r) {
    PyObject *dict = PyDict_Copy(binding_of(self, f)->lookup); /* faster than growing a new one */
    for (const qpack_field *child = f + 1; dict && child < f + f->span; child += child->span) {
        PyObject *item = read_field(self, child, r);
        if (!item || PyDict_SetItem(dict, binding_of(self, child)->name, item) < 0) Py_CLEAR(dict);
        Py_XDECREF(item);
    }
    return dict;
}

/* A user's class may run meanwhile, and must not find the list through the garbage collector while
 * it still has empty places. */
static PyObject *read_list(const Program *self, const qpack_field *f, bit_reader *r,
                           Py_ssize_t count) {
    PyObject *items = PyList_New(count);
    if (!items) return NULL;
    PyObject_GC_UnTrack(items);
    for (Py_ssize_t i = 0; i < count; i++) {
        PyObject *item = read_field(self, f + 1, r);
        if (!item) {
            Py_DECREF(items);
            return NULL;
        }
        PyList_SET_ITEM(items, i, item);
    }
    PyObject_GC_Track(items);
    return items;
}

/* Does what calling a class that only stores would do. */
static inline PyObject *filled(const Program *self, const qpack_field *f, PyObject *const *items) {
    PyTypeObject *type = (PyTypeObject *)binding_of(self, f)->maker;
    PyObject *made = type->tp_alloc(type, 0);
    for (const qpack_field *child = f + 1; made && child < f + f->span; child += child->span)
        *slot_in(binding_of(self, child)->stored_in, made) = Py_NewRef(*items++);
    return made;
}

static PyObject *read_object(const Program *self, const qpack_field *f, bit_reader *r) {
    const Binding *b = binding_of(self, f);
    const Py_ssize_t count = PyTuple_GET_SIZE(b->results);
    PyObject *few[FEW_FIELDS], *made = NULL;
    PyObject **items = count <= FEW_FIELDS ? few : PyMem_New(PyObject *, (size_t)count);
    if (!items) return PyErr_NoMemory();
    Py_ssize_t done = 0;
    for (const qpack_field *child = f + 1; done < count; child += child->span, done++) {
        items[done] = read_field(self, child, r);
        if (!items[done]) break;
    }
    if (done == count) {
        const bool unchanged =
            b->only_stores && slot_is_of(b[1].stored_in, (PyTypeObject *)b->maker);
        made = unchanged ? filled(self, f, items)
                         : PyObject_Vectorcall(b->maker, count ? items : NULL, 0,
                                               count ? b->results : NULL);
    }
    for (Py_ssize_t i = 0; i < done; i++) Py_DECREF(items[i]);
    if (items != few) PyMem_Free(items);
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

/* A schema, an array or text. */
static PyObject *read_container(const Program *self, const qpack_field *f, bit_reader *r) {
    const Binding *b = binding_of(self, f);
    if (f->kind == QPACK_GROUP)
        return b->maker == Py_None ? read_dict(self, f, r) : read_object(self, f, r);
    uint64_t code;
    if (!read_bits(r, f->bits, &code) || code > f->top) return NULL;
    if (f->kind != QPACK_ARRAY) return read_text(f, r, (size_t)code);
    if (code * f[1].least_bits > bits_left(r)) return NULL;
    if (b->shape == AS_OPTIONAL) return code ? read_field(self, f + 1, r) : Py_NewRef(Py_None);
    return read_list(self, f, r, (Py_ssize_t)(f->base + code));
}

PyObject *read_record(const Program *self, const uint8_t *bytes, size_t size) {
    if (self->framed) {
        if (qpack_frame_check(&self->frame, bytes, size)) return NULL;
        bytes += qpack_frame_head(&self->frame);
        size -= qpack_frame_head(&self->frame) + qpack_frame_tail(&self->frame);
    }
    bit_reader r = {bytes, size, 0};
    PyObject *record = read_container(self, self->fields, &r);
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
