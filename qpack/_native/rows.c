/* Rows of plain decimal numbers, which are nearly all of a BVH file. */
#include "native.h"

static bool is_digit(char c) { return c >= '0' && c <= '9'; }
static bool is_blank(char c) { return c == ' ' || c == '\t'; }

/* Reads one number, correctly rounded. Returns where it ends, or NULL. The text ends in a zero. */
static const char *read_number(const char *start, double *value) {
    static const double tens[] = {1,   1e1, 1e2,  1e3,  1e4,  1e5,  1e6,  1e7,
                                  1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15};
    const char *at = start + (*start == '-');
    uint64_t whole = 0;
    size_t digits = 0, places = 0;
    for (; is_digit(*at); at++, digits++) whole = 10 * whole + (uint64_t)(*at - '0');
    if (*at == '.')
        for (at++; is_digit(*at); at++, places++) whole = 10 * whole + (uint64_t)(*at - '0');
    if (digits + places == 0) return NULL;
    if (digits + places <= 15 &&
        (*at | 32) != 'e') { /* both are exact, so the quotient rounds once */
        *value = (double)(int64_t)whole / tens[places] * (1 - 2 * (*start == '-'));
        return at;
    }
    char *end;
    *value = PyOS_string_to_double(start, &end, NULL);
    return fabs(*value) <= 1e18 ? end : NULL;
}

/* read_rows(text, width): the numbers as bytes of float64, if each line is blank or holds `width`
 * of them. Otherwise None, and Python looks more closely. */
PyObject *read_rows(PyObject *module, PyObject *args) {
    const char *text;
    Py_ssize_t size, width, count = 0, in_row = 0;
    (void)module;
    if (!PyArg_ParseTuple(args, "s#n", &text, &size, &width)) return NULL;
    PyObject *bytes = new_bytes(((size_t)size / 2 + 1) * sizeof(double));
    if (!bytes) return NULL;
    for (const char *at = text, *end = text + size; at <= end; at++) {
        double value;
        if (at < end && *at != '\n' && !is_blank(*at)) {
            if (!(at = read_number(at, &value)) || !(at == end || *at == '\n' || is_blank(*at)))
                goto other;
            memcpy(PyBytes_AS_STRING(bytes) + (size_t)count++ * sizeof value, &value, sizeof value);
            in_row++;
        }
        if (at == end || *at == '\n') {
            if (in_row && in_row != width) goto other;
            in_row = 0;
        }
    }
    return _PyBytes_Resize(&bytes, count * (Py_ssize_t)sizeof(double)) < 0 ? NULL : bytes;
other:
    Py_DECREF(bytes);
    return PyErr_Occurred() ? NULL : Py_NewRef(Py_None);
}
