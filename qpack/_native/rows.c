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
    const bool has_exponent = *at == 'e' || *at == 'E';
    if (digits + places <= 15 && !has_exponent) {
        /* Both numbers are exact, so the quotient rounds once. A branch on the sign is slower. */
        const int sign = 1 - 2 * (*start == '-');
        *value = (double)(int64_t)whole / tens[places] * sign;
        return at;
    }
    char *end;
    *value = PyOS_string_to_double(start, &end, NULL);
    return fabs(*value) <= 1e18 ? end : NULL;
}

/* Returns how many numbers there are, or -1 unless each line is blank or holds `width` of them. */
static Py_ssize_t read_lines(const char *text, const char *end, Py_ssize_t width, char *numbers) {
    Py_ssize_t count = 0, in_row = 0;
    for (const char *at = text; at <= end; at++) {
        if (at < end && *at != '\n' && !is_blank(*at)) {
            double value;
            at = read_number(at, &value);
            if (!at || !(at == end || *at == '\n' || is_blank(*at))) return -1;
            memcpy(numbers + (size_t)count * sizeof value, &value, sizeof value);
            count++;
            in_row++;
        }
        if (at == end || *at == '\n') {
            if (in_row && in_row != width) return -1;
            in_row = 0;
        }
    }
    return count;
}

/* The numbers as bytes of float64; or None, and Python looks more closely. */
PyObject *read_rows(PyObject *module, PyObject *args) {
    const char *text;
    Py_ssize_t size, width;
    (void)module;
    if (!PyArg_ParseTuple(args, "s#n", &text, &size, &width)) return NULL;
    PyObject *bytes = new_bytes(((size_t)size / 2 + 1) * sizeof(double));
    if (!bytes) return NULL;
    const Py_ssize_t count = read_lines(text, text + size, width, PyBytes_AS_STRING(bytes));
    if (count < 0) {
        Py_DECREF(bytes);
        return PyErr_Occurred() ? NULL : Py_NewRef(Py_None);
    }
    return _PyBytes_Resize(&bytes, count * (Py_ssize_t)sizeof(double)) < 0 ? NULL : bytes;
}
