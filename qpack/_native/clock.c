/* The binding of the core's render clock. Python has checked that every number is finite. */
#include "link.h"

#include "../core/snapshots/clock.h"

typedef struct {
    PyObject_HEAD
    qpack_clock core;
} Clock;

static PyObject *clock_new(PyTypeObject *type, PyObject *args, PyObject *keywords) {
    static char *names[] = {"rate", "margin", NULL};
    double rate, margin;
    if (!PyArg_ParseTupleAndKeywords(args, keywords, "dd", names, &rate, &margin)) return NULL;
    Clock *self = (Clock *)type->tp_alloc(type, 0);
    if (self) qpack_clock_init(&self->core, rate, margin);
    return (PyObject *)self;
}

static PyObject *clock_observe(Clock *self, PyObject *args) {
    double tick, now;
    if (!PyArg_ParseTuple(args, "dd", &tick, &now)) return NULL;
    qpack_clock_observe(&self->core, tick, now);
    Py_RETURN_NONE;
}

static PyObject *clock_time(Clock *self, PyObject *args) {
    double now;
    if (!PyArg_ParseTuple(args, "d", &now)) return NULL;
    return PyFloat_FromDouble(qpack_clock_time(&self->core, now));
}

static PyMethodDef methods[] = {
    {"observe", METHOD(clock_observe), METH_VARARGS, NULL},
    {"time", METHOD(clock_time), METH_VARARGS, NULL},
    {NULL, NULL, 0, NULL},
};

PyTypeObject ClockType = {
    PyVarObject_HEAD_INIT(NULL, 0).tp_name = "qpack._native._core.Clock",
    .tp_basicsize = sizeof(Clock),
    .tp_flags = Py_TPFLAGS_DEFAULT,
    .tp_new = clock_new,
    .tp_methods = methods,
};
