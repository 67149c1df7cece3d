/* The extension module: its types, and the tables that Python reads from core/. */
#include "link.h"

#include "../core/rotations/convert.h"

#ifdef __linux__
#include <sys/mman.h>
#endif

PyObject *new_bytes(size_t size) {
    if (size > PY_SSIZE_T_MAX) return PyErr_NoMemory();
    PyObject *bytes = PyBytes_FromStringAndSize(NULL, (Py_ssize_t)size);
#ifdef MADV_HUGEPAGE
    /* As numpy does for its arrays: faulting in small pages costs as much as encoding. */
    if (bytes && size >= (size_t)4 << 20) {
        uintptr_t start = ((uintptr_t)PyBytes_AS_STRING(bytes) + 4095) & ~(uintptr_t)4095;
        madvise((void *)start, size - 4096, MADV_HUGEPAGE);
    }
#endif
    return bytes;
}

PyObject *forward_call(PyObject *self, const char *method, PyObject *const *args, Py_ssize_t nargs,
                       PyObject *keywords) {
    PyObject *bound = PyObject_GetAttrString(self, method);
    if (!bound) return NULL;
    PyObject *result = PyObject_Vectorcall(bound, args, (size_t)nargs, keywords);
    Py_DECREF(bound);
    return result;
}

/* Adds a dict from each name to its position. A NULL name is left out. */
static int add_table(PyObject *module, const char *title, const char *const *names, int count) {
    PyObject *table = PyDict_New();
    for (int i = 0; table && i < count; i++) {
        if (!names[i]) continue;
        PyObject *number = PyLong_FromLong(i);
        if (!number || PyDict_SetItemString(table, names[i], number) < 0) Py_CLEAR(table);
        Py_XDECREF(number);
    }
    int status = PyModule_AddObjectRef(module, title, table);
    Py_XDECREF(table);
    return status;
}

static int add_members(PyObject *module) {
    PyObject *members = list_members();
    int status = PyModule_AddObjectRef(module, "MEMBERS", members);
    Py_XDECREF(members);
    return status;
}

/* The id that starts a packet, or the cause if there is none. */
static PyObject *packet_id(PyObject *module, PyObject *packet) {
    Py_buffer view;
    uint32_t id;
    (void)module;
    if (PyObject_GetBuffer(packet, &view, PyBUF_SIMPLE) < 0) return NULL;
    qpack_status status = qpack_packet_id(view.buf, (size_t)view.len, &id);
    PyBuffer_Release(&view);
    return status ? PyUnicode_FromString(qpack_status_name(status)) : PyLong_FromUnsignedLong(id);
}

/* Makes a method that a class inherits from C its own. CPython calls such a method by a shorter way
 * if its object is of exactly the method's class, which saves a tenth of one record's time. */
static PyObject *own_method(PyObject *module, PyObject *args) {
    PyTypeObject *type;
    PyObject *name;
    (void)module;
    if (!PyArg_ParseTuple(args, "O!U", &PyType_Type, &type, &name)) return NULL;
    PyObject *inherited = _PyType_Lookup(type, name);
    if (!inherited || !Py_IS_TYPE(inherited, &PyMethodDescr_Type) ||
        !PyType_IsSubtype(type, PyDescr_TYPE(inherited)))
        return PyErr_Format(PyExc_TypeError, "%U is not inherited from C", name);
    PyObject *own = PyDescr_NewMethod(type, ((PyMethodDescrObject *)inherited)->d_method);
    const int status = own ? PyObject_SetAttr((PyObject *)type, name, own) : -1;
    Py_XDECREF(own);
    return status ? NULL : Py_NewRef(Py_None);
}

static PyMethodDef functions[] = {
    {"own_method", own_method, METH_VARARGS, NULL},
    {"packet_id", packet_id, METH_O, NULL},
    {"convert", METHOD(convert), METH_VARARGS | METH_KEYWORDS, NULL},
    {"encode_chunk", METHOD(encode_chunk), METH_VARARGS | METH_KEYWORDS, NULL},
    {"track_memory_size", track_memory_size, METH_NOARGS, NULL},
    {"blend_pose", blend_pose, METH_VARARGS, NULL},
    {"peak_distances", peak_distances, METH_VARARGS, NULL},
    {"read_lists", read_lists, METH_VARARGS, NULL},
    {"write_lists", write_lists, METH_VARARGS, NULL},
    {"decode_chunk", decode_chunk, METH_VARARGS, NULL},
    {"read_rows", read_rows, METH_VARARGS, NULL},
    {"make_continuous", make_continuous, METH_O, NULL},
    {NULL, NULL, 0, NULL}};

static struct PyModuleDef definition = {PyModuleDef_HEAD_INIT, .m_name = "qpack._native._core",
                                        .m_doc = "The binding of qpack's C core.", .m_size = -1,
                                        .m_methods = functions};

#define ADD_TABLE(title, names) (add_table(module, title, names, (int)Py_ARRAY_LENGTH(names)) == 0)
#define FAMILY_NAME(constant, kernel, name) name,
#define OPERATION_NAME(kernel, a, b, c, out) #kernel,
#define SPELLED(constant) #constant,

PyMODINIT_FUNC PyInit__core(void) {
    const char *families[] = { QPACK_FAMILIES(FAMILY_NAME) };
    const char *kinds[] = {QPACK_KINDS(SPELLED)};
    const char *storages[] = {QPACK_STORAGES(SPELLED)};
    const char *shapes[] = {SHAPES(SPELLED)};
    const char *forms[] = {QPACK_FORMS(SPELLED)};
    const char *operations[] = { QPACK_OPERATIONS(OPERATION_NAME) };
    const char *paths[QPACK_PATH_COUNT] = {"scalar", "simd128", "avx2", "avx512"};
    for (int i = 0; i < QPACK_PATH_COUNT; i++)
        if (!qpack_path_available((qpack_path)i)) paths[i] = NULL;
    EncoderType.tp_base = &ProgramType;
    DecoderType.tp_base = &ProgramType;
    PyTypeObject *types[] = {&CodecType, &ProgramType, &EncoderType,  &DecoderType, &LinkType,
                             &ClockType, &SenderType,  &ReceiverType, &RouterType};

    PyObject *module = PyModule_Create(&definition);
    bool fine = module && ADD_TABLE("FAMILIES", families) && ADD_TABLE("PATHS", paths) &&
                ADD_TABLE("KINDS", kinds) && ADD_TABLE("STORAGES", storages) &&
                ADD_TABLE("SHAPES", shapes) && ADD_TABLE("FORMS", forms) &&
                ADD_TABLE("OPERATIONS", operations) && add_members(module) == 0;
    for (size_t i = 0; fine && i < Py_ARRAY_LENGTH(types); i++)
        fine = PyModule_AddType(module, types[i]) == 0;
    if (!fine) Py_CLEAR(module);
    return module;
}
