/* One record from Python objects. Plain values are written here. Any other goes to its field's
 * coerce(), which returns a plain one or raises the error that says what is wrong. */
#include "program.h"

#include "../core/base/bits.h"
#include "../core/packets/numbers.h"

typedef enum { FAILED = -1, NOT_PLAIN, WRITTEN } Outcome; /* FAILED has an exception set */

typedef struct {
    const Program *program;
    bit_writer writer;
    qpack_fault fault;
} Walk;

static Outcome write_value(Walk *walk, const qpack_field *f, PyObject *value, int depth);

/* Takes over the reference to `value`, which a callback could otherwise free. */
static inline Outcome write_child(Walk *walk, const qpack_field *f, PyObject *value, int depth,
                                  Py_ssize_t step) {
    Outcome outcome = write_value(walk, f, value, depth + 1);
    Py_DECREF(value);
    if (QPACK_RARELY(outcome == FAILED)) {
        walk->fault.trail[depth] = (uint32_t)step;
        if (walk->fault.depth <= depth) walk->fault.depth = depth + 1;
    }
    return outcome;
}

static inline bool plain_int_code(const qpack_field *f, const Binding *b, PyObject *value,
                                  uint64_t *code) {
    if (b->shape == AS_BOOL) {
        *code = value == Py_True;
        return PyBool_Check(value);
    }
    if (b->shape == AS_NAME) /* then its index */
        value = PyUnicode_CheckExact(value) ? PyDict_GetItem(b->lookup, value) : NULL;
    if (!value || !PyLong_Check(value)) return false;
    int overflow;
    integer number = signed_integer(PyLong_AsLongLongAndOverflow(value, &overflow));
    if (QPACK_RARELY(overflow)) {
        number = (integer){PyLong_AsUnsignedLongLong(value), false};
        if (PyErr_Occurred()) {
            PyErr_Clear();
            return false;
        }
    }
    return int_code(f, number, code);
}

static inline bool write_vector(Walk *walk, const qpack_field *f, PyObject *value) {
    const Py_ssize_t count = (Py_ssize_t)f->span - 1;
    if (!(PyTuple_CheckExact(value) || PyList_CheckExact(value)) || Py_SIZE(value) != count)
        return false;
    PyObject **items = PySequence_Fast_ITEMS(value);
    bit_writer writer = walk->writer;
    for (Py_ssize_t i = 0; i < count; i++) {
        double number;
        uint64_t code;
        if (!read_plain_number(items[i], &number) || !real_code(f + 1 + i, number, &code))
            return false;
        write_bits(&writer, code, f[1 + i].bits);
    }
    walk->writer = writer;
    return true;
}

/* Writes a plain number, vector or rotation, and runs no Python code. For anything else it writes
 * nothing, and returns false. */
QPACK_INLINE bool write_leaf(Walk *walk, const qpack_field *f, const Binding *b, PyObject *value) {
    uint64_t code;
    double q[4];
    if (f->kind == QPACK_INT) {
        if (!plain_int_code(f, b, value, &code)) return false;
    } else if (f->kind == QPACK_ROTATION) {
        if (!read_plain_rotation(value, f->scalar_first, q)) return false;
        if (!qpack_rotation_encode(&f->format, q, &code)) return false;
    } else if (is_real(f)) {
        if (!read_plain_number(value, q) || !real_code(f, q[0], &code)) return false;
    } else {
        return b->shape == AS_TUPLE && write_vector(walk, f, value);
    }
    write_bits(&walk->writer, code, f->bits);
    return true;
}

/* Rows of numpy and pandas do, and their attributes, such as `size` and `name`, are their own. */
static bool may_hold_fields_as_items(PyObject *value) {
    const PyTypeObject *type = Py_TYPE(value);
    const bool has_items = type->tp_as_mapping && type->tp_as_mapping->mp_subscript;
    const bool has_buffer = type->tp_as_buffer && type->tp_as_buffer->bf_getbuffer;
    return !PyTuple_Check(value) && (has_items || has_buffer);
}

/* Finds a record's fields one after another. */
typedef struct {
    PyObject *record;
    bool is_dict;
    bool in_order; /* so far. Walking a dict is faster than looking keys up. */
    Py_ssize_t position;
} Lookup;

/* These two return a new reference, or NULL: with no exception set if the record lacks the field.
 */
static inline PyObject *attribute(PyObject *record, Binding *b) {
    if (QPACK_RARELY(!slot_is_of(b->read_from, Py_TYPE(record))))
        b->read_from = find_slot(Py_TYPE(record), b->name);
    if (b->read_from.offset) return Py_XNewRef(*slot_in(b->read_from, record));
    PyObject *item = PyObject_GetAttr(record, b->name);
    if (!item && PyErr_ExceptionMatches(PyExc_AttributeError)) PyErr_Clear();
    /* Every tuple has the methods `count` and `index`. */
    if (item && PyTuple_Check(record) && PyCFunction_Check(item)) Py_CLEAR(item);
    return item;
}

static inline PyObject *next_field(Lookup *l, Binding *b) {
    if (!l->is_dict) return attribute(l->record, b);
    PyObject *key, *item;
    l->in_order =
        l->in_order && PyDict_Next(l->record, &l->position, &key, &item) && key == b->name;
    return Py_XNewRef(l->in_order ? item : PyDict_GetItemWithError(l->record, b->name));
}

static Outcome write_schema(Walk *walk, const qpack_field *f, PyObject *value, int depth) {
    const bool is_dict = PyDict_CheckExact(value);
    if (!is_dict && may_hold_fields_as_items(value)) return NOT_PLAIN;
    Lookup lookup = {.record = value, .is_dict = is_dict, .in_order = is_dict};
    Py_ssize_t found = 0, step = 0;
    Binding *b = binding_of(walk->program, f + 1);
    for (const qpack_field *child = f + 1; child < f + f->span;
         b += child->span, child += child->span, step++) {
        PyObject *item = next_field(&lookup, b);
        found += item != NULL;
        if (QPACK_RARELY(!item)) {
            if (PyErr_Occurred()) return FAILED;
            /* A named tuple from a table may hold the field under the names of its parts. */
            if (b->fallback == Py_None || PyTuple_Check(value)) return NOT_PLAIN;
            item = Py_NewRef(PyTuple_GET_ITEM(b->fallback, 0));
        }
        if (QPACK_USUALLY(write_leaf(walk, child, b, item)))
            Py_DECREF(item);
        else if (write_child(walk, child, item, depth, step) == FAILED)
            return FAILED;
    }
    return (is_dict ? found == PyDict_GET_SIZE(value) : found > 0) ? WRITTEN : NOT_PLAIN;
}

/* A vector, with a child for each item, or an array, with one child for all. */
static Outcome write_items(Walk *walk, const qpack_field *f, PyObject *value, int depth) {
    if (!PyTuple_CheckExact(value) && !PyList_CheckExact(value)) return NOT_PLAIN;
    bool vector = f->kind == QPACK_GROUP;
    Py_ssize_t count = Py_SIZE(value);
    uint64_t code = (uint64_t)count - (vector ? f->span - 1 : f->base);
    if (code > f->top) return NOT_PLAIN;
    write_bits(&walk->writer, code, f->bits);
    for (Py_ssize_t i = 0; i < count; i++) {
        if (Py_SIZE(value) != count) return NOT_PLAIN; /* a callback changed the list */
        const qpack_field *child = f + 1 + (vector ? i : 0);
        PyObject *item = PySequence_Fast_ITEMS(value)[i];
        if (child->kind == QPACK_STEPPED && PyFloat_CheckExact(item) &&
            stepped_code(child, PyFloat_AS_DOUBLE(item), &code))
            write_bits(&walk->writer, code, child->bits);
        else if (write_child(walk, child, Py_NewRef(item), depth, i) == FAILED)
            return FAILED;
    }
    return WRITTEN;
}

static bool is_built_in(PyObject *value) {
    return value == Py_None || PyFloat_Check(value) || PyLong_Check(value) ||
           PyUnicode_Check(value) || PyBytes_Check(value) || PyTuple_Check(value) ||
           PyList_Check(value) || PyDict_CheckExact(value);
}

/* Another library's value may say that it is missing, which coerce() turns into None. */
static Outcome write_optional(Walk *walk, const qpack_field *f, PyObject *value, int depth) {
    PyObject *coerce = binding_of(walk->program, f)->coerce;
    PyObject *item = is_built_in(value) ? Py_NewRef(value) : PyObject_CallOneArg(coerce, value);
    if (!item) return FAILED;
    write_bits(&walk->writer, item != Py_None, 1);
    if (item != Py_None) return write_child(walk, f + 1, item, depth, 0);
    Py_DECREF(item);
    return WRITTEN;
}

static Outcome write_text(Walk *walk, const qpack_field *f, PyObject *value) {
    const char *text = NULL;
    Py_ssize_t size = 0;
    if (f->kind == QPACK_BYTES && PyBytes_Check(value)) {
        text = PyBytes_AS_STRING(value);
        size = PyBytes_GET_SIZE(value);
    } else if (f->kind == QPACK_STRING && PyUnicode_Check(value)) {
        text = PyUnicode_AsUTF8AndSize(value, &size);
        if (!text) PyErr_Clear();
    }
    if (!text || (uint64_t)size > f->top) return NOT_PLAIN;
    write_bits(&walk->writer, (uint64_t)size, f->bits);
    write_bytes(&walk->writer, (const uint8_t *)text, (size_t)size);
    return WRITTEN;
}

QPACK_INLINE Outcome write_plain(Walk *walk, const qpack_field *f, PyObject *value, int depth) {
    const Binding *b = binding_of(walk->program, f);
    switch (f->kind) {
    case QPACK_GROUP:
        return b->shape == AS_TUPLE ? write_items(walk, f, value, depth)
                                    : write_schema(walk, f, value, depth);
    case QPACK_ARRAY:
        return b->shape == AS_OPTIONAL ? write_optional(walk, f, value, depth)
                                       : write_items(walk, f, value, depth);
    case QPACK_STRING:
    case QPACK_BYTES: return write_text(walk, f, value);
    default: return write_leaf(walk, f, b, value) ? WRITTEN : NOT_PLAIN;
    }
}

/* Writes what coerce() makes of a value. Never returns NOT_PLAIN. */
static Outcome write_coerced(Walk *walk, const qpack_field *f, PyObject *value, int depth) {
    PyObject *plain = PyObject_CallOneArg(binding_of(walk->program, f)->coerce, value);
    if (!plain) return FAILED;
    const Outcome outcome = write_plain(walk, f, plain, depth);
    Py_DECREF(plain);
    if (outcome != NOT_PLAIN) return outcome;
    PyErr_SetString(PyExc_RuntimeError, "the value changed while it was being encoded");
    return FAILED;
}

/* Never returns NOT_PLAIN. */
static Outcome write_value(Walk *walk, const qpack_field *f, PyObject *value, int depth) {
    const bit_writer before = walk->writer;
    const Outcome outcome = write_plain(walk, f, value, depth);
    if (!QPACK_RARELY(outcome == NOT_PLAIN)) return outcome;
    walk->writer = before;
    return write_coerced(walk, f, value, depth);
}

/* Lets Python put the field's path into the exception that is set. */
static void locate_error(Program *self, const qpack_fault *fault) {
    PyObject *type, *error, *traceback;
    PyErr_Fetch(&type, &error, &traceback);
    PyErr_NormalizeException(&type, &error, &traceback);
    PyObject *done = PyObject_CallMethod((PyObject *)self, "_locate", "ON", error, trail_of(fault));
    if (done) {
        Py_DECREF(done);
        PyErr_Restore(type, error, traceback);
    } else {
        Py_XDECREF(type);
        Py_XDECREF(error);
        Py_XDECREF(traceback);
    }
}

PyObject *encode_record(Program *self, PyObject *values) {
    uint8_t small[1024];
    size_t head = self->framed ? qpack_frame_head(&self->frame) : 0;
    size_t capacity = self->most_bytes + 8; /* the longest id and a checksum */
    uint8_t *bytes = capacity <= sizeof small ? small : PyMem_Malloc(capacity);
    if (!bytes) return PyErr_NoMemory();
    Walk walk;
    walk.program = self;
    walk.writer = (bit_writer){bytes + head, self->most_bytes, 0, 0, 0};
    walk.fault.depth = 0;
    PyObject *result = NULL;
    if (write_value(&walk, self->fields, values, 0) == FAILED) {
        locate_error(self, &walk.fault);
    } else {
        finish_bits(&walk.writer);
        size_t size = self->framed ? qpack_frame_seal(&self->frame, bytes, walk.writer.size)
                                   : walk.writer.size;
        result = PyBytes_FromStringAndSize((const char *)bytes, (Py_ssize_t)size);
    }
    if (bytes != small) PyMem_Free(bytes);
    return result;
}

static PyObject *encoder_encode(Program *self, PyObject *const *args, Py_ssize_t nargs,
                                PyObject *keywords) {
    if (nargs == 1 && !keywords) return encode_record(self, args[0]);
    return forward_call((PyObject *)self, "_encode", args, nargs, keywords);
}

PyDoc_STRVAR(encode_doc,
             "encode($self, values)\n--\n\n"
             "Return one record's bytes. ``values`` is a mapping, a table's row, or an object\n"
             "with the fields as attributes; a field that it lacks takes its default.\n\n"
             "A missing or unsuitable value raises ``EncodeError``, which names the field.");

static PyMethodDef methods[] = {
    {"encode", METHOD(encoder_encode), METH_FASTCALL | METH_KEYWORDS, encode_doc},
    {NULL, NULL, 0, NULL},
};

PyTypeObject EncoderType = {
    PyVarObject_HEAD_INIT(NULL, 0).tp_name = "qpack._native._core.Encoder",
    .tp_flags = Py_TPFLAGS_DEFAULT | Py_TPFLAGS_BASETYPE,
    .tp_methods = methods,
};
