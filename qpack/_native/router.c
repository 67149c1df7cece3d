/* The base class of Registry. It takes a plain call straight to its schema's encoder or decoder.
 * Every other call, and every error message, is left to the Python subclass. */
#include "program.h"

typedef struct {
    PyObject_HEAD
    PyObject *encoders; /* a dict, from each name to the Encoder of its latest version */
    PyObject *decoders; /* a dict, from each id to its Decoder and its Schema */
    PyTypeObject *packet_class;
    Slot schema, values; /* of a packet */
} Router;

static PyObject *router_route(Router *self, PyObject *args) {
    PyObject *encoders, *decoders, *packet_class, *schema, *values;
    if (!PyArg_ParseTuple(args, "O!O!O!(UU)", &PyDict_Type, &encoders, &PyDict_Type, &decoders,
                          &PyType_Type, &packet_class, &schema, &values))
        return NULL;
    self->schema = find_slot((PyTypeObject *)packet_class, schema);
    self->values = find_slot((PyTypeObject *)packet_class, values);
    Py_XSETREF(self->encoders, Py_NewRef(encoders));
    Py_XSETREF(self->decoders, Py_NewRef(decoders));
    Py_XSETREF(self->packet_class, (PyTypeObject *)Py_NewRef(packet_class));
    Py_RETURN_NONE;
}

static PyObject *router_encode(Router *self, PyObject *const *args, Py_ssize_t nargs,
                               PyObject *keywords) {
    const bool plain = nargs == 2 && !keywords && self->encoders && PyUnicode_CheckExact(args[0]);
    PyObject *encoder = plain ? PyDict_GetItemWithError(self->encoders, args[0]) : NULL;
    if (!encoder || !PyObject_TypeCheck(encoder, &EncoderType))
        return forward_call((PyObject *)self, "_encode", args, nargs, keywords);
    Py_INCREF(encoder); /* a callback could register a later version */
    PyObject *packet = encode_record((Program *)encoder, args[1]);
    Py_DECREF(encoder);
    return packet;
}

/* A borrowed reference to a packet's decoder and schema, or NULL. */
static PyObject *route_of(const Router *self, const uint8_t *bytes, size_t size) {
    uint32_t id;
    if (!self->decoders || qpack_packet_id(bytes, size, &id)) return NULL;
    PyObject *key = PyLong_FromLong((long)id);
    PyObject *route = key ? PyDict_GetItemWithError(self->decoders, key) : NULL;
    Py_XDECREF(key);
    const bool sound = route && PyTuple_CheckExact(route) && PyTuple_GET_SIZE(route) == 2 &&
                       PyObject_TypeCheck(PyTuple_GET_ITEM(route, 0), &DecoderType);
    return sound ? route : NULL;
}

static PyObject *make_packet(const Router *self, PyObject *schema, PyObject *values) {
    PyTypeObject *type = self->packet_class;
    if (!slot_is_of(self->schema, type) || !self->schema.offset || !self->values.offset)
        return PyObject_CallFunctionObjArgs((PyObject *)type, schema, values, NULL);
    PyObject *packet = type->tp_alloc(type, 0);
    if (!packet) return NULL;
    *slot_in(self->schema, packet) = Py_NewRef(schema);
    *slot_in(self->values, packet) = Py_NewRef(values);
    return packet;
}

static PyObject *router_decode(Router *self, PyObject *const *args, Py_ssize_t nargs,
                               PyObject *keywords) {
    if (nargs == 1 && !keywords && PyBytes_CheckExact(args[0])) {
        const uint8_t *bytes = (const uint8_t *)PyBytes_AS_STRING(args[0]);
        const size_t size = (size_t)PyBytes_GET_SIZE(args[0]);
        PyObject *route = Py_XNewRef(route_of(self, bytes, size));
        PyObject *values =
            route ? read_record((Program *)PyTuple_GET_ITEM(route, 0), bytes, size) : NULL;
        PyObject *packet = values ? make_packet(self, PyTuple_GET_ITEM(route, 1), values) : NULL;
        Py_XDECREF(values);
        Py_XDECREF(route);
        if (packet || PyErr_Occurred()) return packet;
    }
    return forward_call((PyObject *)self, "_decode", args, nargs, keywords);
}

static int router_traverse(Router *self, visitproc visit, void *arg) {
    Py_VISIT(self->encoders);
    Py_VISIT(self->decoders);
    Py_VISIT(self->packet_class);
    return 0;
}

static void router_dealloc(Router *self) {
    PyObject_GC_UnTrack(self);
    Py_XDECREF(self->encoders);
    Py_XDECREF(self->decoders);
    Py_XDECREF(self->packet_class);
    Py_TYPE(self)->tp_free(self);
}

PyDoc_STRVAR(encode_doc,
             "encode($self, name, values, *, version=None)\n--\n\n"
             "Return a packet of the schema called ``name``: that ``version``, or the latest.\n\n"
             "``values`` is as for ``Encoder.encode``.\n"
             "A bad value or an unknown name raises ``EncodeError``.");

PyDoc_STRVAR(
    decode_doc,
    "decode($self, packet, *, version=None)\n--\n\n"
    "Return the schema and the values of ``packet``, whose id says which schema it has.\n\n"
    "With ``version``, a number or ``\"latest\"``, it is read as that version of its schema.\n"
    "A damaged, unknown or unsuitable packet raises ``DecodeError``.");

static PyMethodDef methods[] = {
    {"encode", METHOD(router_encode), METH_FASTCALL | METH_KEYWORDS, encode_doc},
    {"decode", METHOD(router_decode), METH_FASTCALL | METH_KEYWORDS, decode_doc},
    {"_route", METHOD(router_route), METH_VARARGS, NULL},
    {NULL, NULL, 0, NULL},
};

PyTypeObject RouterType = {
    PyVarObject_HEAD_INIT(NULL, 0).tp_name = "qpack._native._core.Router",
    .tp_basicsize = sizeof(Router),
    .tp_flags = Py_TPFLAGS_DEFAULT | Py_TPFLAGS_BASETYPE | Py_TPFLAGS_HAVE_GC,
    .tp_new = PyType_GenericNew,
    .tp_traverse = (traverseproc)router_traverse,
    .tp_dealloc = (destructor)router_dealloc,
    .tp_free = PyObject_GC_Del,
    .tp_methods = methods,
};
