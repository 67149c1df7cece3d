/* A schema compiled for the core, with what is needed to turn it into Python objects. */
#ifndef QPACK_PROGRAM_H
#define QPACK_PROGRAM_H

#include "slots.h"

#include "../core/packets/columns.h"
#include "../core/packets/packet.h"

/* What a field is in Python, where its kind alone does not say. */
#define SHAPES(X) X(AS_KIND) X(AS_BOOL) X(AS_NAME) X(AS_TUPLE) X(AS_OPTIONAL)
typedef enum { SHAPES(QPACK_CONSTANT) SHAPE_COUNT } Shape;

/* The first are borrowed from packets/program.py's Binding, which has the same names. None stands
 * for nothing. */
typedef struct {
    Shape shape;
    PyObject *name;   /* its key in its parent */
    PyObject *coerce; /* makes a plain value of any other, or raises the error that says why not */
    PyObject *fallback; /* a tuple that holds its default, if it has one */
    PyObject *lookup;   /* an enum's index for each name; a schema's dict of its keys */
    PyObject *results;  /* an enum's value for each index; a schema's keys */
    PyObject *maker;    /* the class that a schema decodes to */
    bool only_stores;   /* whether calling that class does nothing but fill its slots */

    Slot read_from; /* where it lay in the last object that was encoded */
    Slot stored_in; /* where it lies in its parent's maker, if that only stores */
} Binding;

typedef struct {
    PyObject_HEAD
    PyObject *owners; /* a tuple of the Python objects that `bindings` borrow from */
    qpack_field *fields;
    Binding *bindings;
    size_t most_bytes;
    qpack_path path;
    bool framed; /* whether one-record calls take and give packets */
    qpack_frame frame;
    bool converts; /* whether decoded values go through _convert() */
} Program;

static inline Binding *binding_of(const Program *self, const qpack_field *f) {
    return self->bindings + (f - self->fields);
}

static inline bool is_real(const qpack_field *f) {
    return f->kind == QPACK_STEPPED || f->kind == QPACK_RAW || f->kind == QPACK_ANGLE;
}

/* A record's bytes, framed if the program is. */
PyObject *encode_record(Program *self, PyObject *values);

/* NULL with no exception set if the bytes are bad. */
PyObject *read_record(const Program *self, const uint8_t *bytes, size_t size);

/* A fault's trail as a tuple of ints. */
PyObject *trail_of(const qpack_fault *fault);

/* (cause, bit, code, trail), for Python to put into words. */
PyObject *describe_fault(qpack_status status, const qpack_fault *fault);

/* Where one value of each record lies in the caller's arrays. Each array's first axis is the
 * record, and a rotation's last its components. */
typedef struct {
    uint32_t field; /* its place in the program */
    uint32_t array; /* which array holds it */
    uint32_t index; /* flat, among that array's inner axes */
} Leaf;

/* The columns of one bulk call. */
typedef struct {
    qpack_table table;
    qpack_column *columns;
    Py_buffer *views;
    Py_ssize_t view_count;
} OpenColumns;

/* `leaves` is bytes that hold a Leaf for each value, in the order of the wire. With `arrays` None,
 * the columns have fields but no memory. */
bool open_columns(OpenColumns *t, const Program *self, PyObject *leaves, PyObject *arrays,
                  Py_ssize_t count, int flags);
void close_columns(OpenColumns *t);

extern PyTypeObject ProgramType, EncoderType, DecoderType, RouterType;
extern PyMethodDef bulk_methods[];

#endif
