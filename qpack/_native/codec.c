/* The base class of RotationCodec. It handles one plain tuple or int, and contiguous buffers.
 * Every other input, and every error message, is left to the Python subclass. */
#include "native.h"

static bool sizes_fit(const qpack_format *format, Py_ssize_t table_size) {
    int payload = format->bits - format->sign;
    if (format->family == QPACK_TORUS) return table_size > 0 && payload <= 48;
    if (format->family == QPACK_CUBE)
        return payload >= 11 && format->size[0] >= 5 && format->size[0] < 1 << 21;
    for (int i = 0; i < 3; i++)
        if (format->size[i] < 2 || format->size[i] > 32) return false;
    return (int)(format->size[0] + format->size[1] + format->size[2]) <= payload;
}

static PyObject *codec_new(PyTypeObject *type, PyObject *args, PyObject *keywords) {
    static char *names[] = {"format", "table", "path", "scalar_first", NULL};
    PyObject *format_bytes, *table;
    int path, scalar_first;
    qpack_format format;
    if (!PyArg_ParseTupleAndKeywords(args, keywords, "SSip", names, &format_bytes, &table, &path,
                                     &scalar_first) ||
        !read_struct(format_bytes, &format, sizeof format))
        return NULL;
    format.table = (const double *)(void *)PyBytes_AS_STRING(table);
    if ((unsigned)format.family >= QPACK_FAMILY_COUNT || format.bits < 1 || format.bits > 64 ||
        !sizes_fit(&format, PyBytes_GET_SIZE(table)) || !qpack_path_available((qpack_path)path)) {
        PyErr_SetString(PyExc_ValueError, "not a rotation format that the core can run");
        return NULL;
    }
    Codec *self = (Codec *)type->tp_alloc(type, 0);
    if (!self) return NULL;
    self->job =
        (qpack_job){.format = format, .path = (qpack_path)path, .scalar_first = scalar_first};
    self->table = Py_NewRef(table);
    return (PyObject *)self;
}

static void codec_dealloc(Codec *self) {
    Py_XDECREF(self->table);
    Py_TYPE(self)->tp_free(self);
}

static PyObject *codec_encode(Codec *self, PyObject *const *args, Py_ssize_t nargs,
                              PyObject *keywords) {
    double q[4];
    uint64_t code;
    if (nargs == 1 && !keywords && read_plain_rotation(args[0], self->job.scalar_first, q) &&
        qpack_rotation_encode(&self->job.format, q, &code))
        return PyLong_FromUnsignedLongLong(code);
    return forward_call((PyObject *)self, "_encode", args, nargs, keywords);
}

static PyObject *codec_decode(Codec *self, PyObject *const *args, Py_ssize_t nargs,
                              PyObject *keywords) {
    if (nargs == 1 && !keywords && PyLong_CheckExact(args[0])) {
        double q[4];
        /* The second is the faster for all but the smallest numbers. */
        uint64_t code =
            sizeof(long) < 8 ? PyLong_AsUnsignedLongLong(args[0]) : PyLong_AsUnsignedLong(args[0]);
        if (code == UINT64_MAX && PyErr_Occurred()) {
            PyErr_Clear();
        } else if (qpack_rotation_decode(&self->job.format, code, q)) {
            return tuple_of_rotation(q, self->job.scalar_first);
        }
    }
    return forward_call((PyObject *)self, "_decode", args, nargs, keywords);
}

/* The buffers of one bulk call, checked against each other. */
typedef struct {
    qpack_job job;
    Py_buffer rotations, codes;
    size_t count;
} Batch;

static void close_batch(Batch *batch) {
    PyBuffer_Release(&batch->rotations);
    PyBuffer_Release(&batch->codes);
}

static size_t packed_size(const Batch *batch) {
    return (size_t)(((uint64_t)batch->count * (uint64_t)batch->job.format.bits + 7) / 8);
}

static bool mismatch(Batch *batch) {
    close_batch(batch);
    PyErr_SetString(PyExc_ValueError, "the buffers do not match the format or each other");
    return false;
}

static bool open_rotations(Batch *batch, const Codec *self, PyObject *array, int flags) {
    *batch = (Batch){.job = self->job};
    if (PyObject_GetBuffer(array, &batch->rotations, flags) < 0) return false;
    if (!holds_words(&batch->rotations)) return mismatch(batch);
    batch->job.single = batch->rotations.itemsize == 4;
    batch->count = (size_t)(batch->rotations.len / batch->rotations.itemsize / 4);
    return true;
}

static bool open_codes(Batch *batch, PyObject *array, int flags, bool packed) {
    if (PyObject_GetBuffer(array, &batch->codes, flags) < 0) {
        close_batch(batch);
        return false;
    }
    size_t size = (size_t)batch->codes.len, item = (size_t)batch->codes.itemsize;
    batch->job.wide = item == 8;
    if (packed ? size != packed_size(batch)
               : !holds_words(&batch->codes) || size != batch->count * item ||
                     (size_t)batch->job.format.bits > 8 * item)
        return mismatch(batch);
    return true;
}

static PyObject *codec_encode_into(Codec *self, PyObject *args) {
    PyObject *rotations, *codes;
    Batch b;
    if (!PyArg_ParseTuple(args, "OO", &rotations, &codes) ||
        !open_rotations(&b, self, rotations, PyBUF_SIMPLE) ||
        !open_codes(&b, codes, PyBUF_WRITABLE, false))
        return NULL;
    PyThreadState *thread = PyEval_SaveThread();
    size_t done = qpack_encode_many(&b.job, b.rotations.buf, b.codes.buf, b.count);
    PyEval_RestoreThread(thread);
    close_batch(&b);
    return PyLong_FromSize_t(done);
}

static PyObject *codec_decode_into(Codec *self, PyObject *args) {
    PyObject *codes, *rotations;
    int packed, exact;
    Batch b;
    if (!PyArg_ParseTuple(args, "OOpp", &codes, &rotations, &packed, &exact) ||
        !open_rotations(&b, self, rotations, PyBUF_WRITABLE) ||
        !open_codes(&b, codes, PyBUF_SIMPLE, packed))
        return NULL;
    b.job.roughly = !exact;
    PyThreadState *thread = PyEval_SaveThread();
    size_t done = packed ? qpack_unpack_many(&b.job, b.codes.buf, b.rotations.buf, b.count)
                         : qpack_decode_many(&b.job, b.codes.buf, b.rotations.buf, b.count);
    PyEval_RestoreThread(thread);
    close_batch(&b);
    return PyLong_FromSize_t(done);
}

static PyObject *codec_validate_into(Codec *self, PyObject *args) {
    PyObject *codes;
    Batch b = {.job = self->job};
    if (!PyArg_ParseTuple(args, "Ow*", &codes, &b.rotations)) return NULL;
    b.count = (size_t)b.rotations.len;
    if (!open_codes(&b, codes, PyBUF_SIMPLE, false)) return NULL;
    PyThreadState *thread = PyEval_SaveThread();
    qpack_validate_many(&b.job, b.codes.buf, b.rotations.buf, b.count);
    PyEval_RestoreThread(thread);
    close_batch(&b);
    return PyLong_FromSize_t(b.count);
}

/* Packs one block into its place, after `*done` rotations. False if it stops short, with an
 * exception set unless a rotation is bad. */
static bool pack_block(const Codec *self, PyObject *block, size_t total, uint8_t *bytes,
                       size_t *done) {
    Batch b;
    if (!open_rotations(&b, self, block, PyBUF_SIMPLE)) return false;
    if (*done % 8 || b.count > total - *done) return mismatch(&b);
    uint8_t *to = bytes + *done / 8 * (size_t)b.job.format.bits;
    PyThreadState *thread = PyEval_SaveThread();
    const size_t packed = qpack_pack_many(&b.job, b.rotations.buf, to, b.count);
    PyEval_RestoreThread(thread);
    close_batch(&b);
    *done += packed;
    return packed == b.count;
}

/* Packs one block after another into a single bytes object, so that nothing is copied twice. */
static PyObject *codec_pack_blocks(Codec *self, PyObject *args) {
    PyObject *blocks;
    Py_ssize_t total;
    if (!PyArg_ParseTuple(args, "On", &blocks, &total)) return NULL;
    if (!PyIter_Check(blocks)) return PyErr_Format(PyExc_TypeError, "blocks must be an iterator");
    if (total < 0 || total > PY_SSIZE_T_MAX / 64) return PyErr_NoMemory();
    const Batch whole = {.job = self->job, .count = (size_t)total};
    PyObject *bytes = new_bytes(packed_size(&whole));
    if (!bytes) return NULL;
    size_t done = 0;
    for (bool more = true; more;) {
        PyObject *block = PyIter_Next(blocks);
        more = block &&
               pack_block(self, block, whole.count, (uint8_t *)PyBytes_AS_STRING(bytes), &done);
        Py_XDECREF(block);
    }
    if (!PyErr_Occurred() && done == whole.count) return bytes;
    Py_DECREF(bytes);
    return PyErr_Occurred() ? NULL : PyLong_FromSize_t(done);
}

PyDoc_STRVAR(encode_doc,
             "encode($self, rotation, *, out=None)\n--\n\n"
             "Encode one quaternion as an int, or an array (..., 4) as an array of codes.\n\n"
             "A quaternion may have any length. Codes are uint32, or uint64 above 32 bits.\n"
             "With ``out``, they are written into that array, which is returned.\n\n"
             "Zero, NaN and infinity raise ``EncodeError``, which names the index.");

PyDoc_STRVAR(decode_doc,
             "decode($self, code, *, dtype=None, out=None, exact=True)\n--\n\n"
             "Decode one code as a tuple, or an array of codes as unit quaternions (..., 4).\n\n"
             "``dtype`` is float64 (the default) or float32. With ``out``, the result is written\n"
             "into that array, which is returned.\n\n"
             "``exact=False`` is faster, for float32 that only gets drawn, and makes float32 the\n"
             "default. Each component is then within 1e-6 of its exact value, and its last bits\n"
             "may differ between machines, and with its place in the array.\n\n"
             "A code that the format refuses raises ``DecodeError``, which names the index.");

static PyMethodDef methods[] = {
    {"encode", METHOD(codec_encode), METH_FASTCALL | METH_KEYWORDS, encode_doc},
    {"decode", METHOD(codec_decode), METH_FASTCALL | METH_KEYWORDS, decode_doc},
    {"_encode_into", METHOD(codec_encode_into), METH_VARARGS, NULL},
    {"_decode_into", METHOD(codec_decode_into), METH_VARARGS, NULL},
    {"_validate_into", METHOD(codec_validate_into), METH_VARARGS, NULL},
    {"_pack_blocks", METHOD(codec_pack_blocks), METH_VARARGS, NULL},
    {NULL, NULL, 0, NULL},
};

PyTypeObject CodecType = {
    PyVarObject_HEAD_INIT(NULL, 0).tp_name = "qpack._native._core.Codec",
    .tp_basicsize = sizeof(Codec),
    .tp_flags = Py_TPFLAGS_DEFAULT | Py_TPFLAGS_BASETYPE,
    .tp_new = codec_new,
    .tp_dealloc = (destructor)codec_dealloc,
    .tp_methods = methods,
};
