/* Makes the loops callable from Python: checks each array, and lets other threads run. */

#include <Python.h>
#include <ctype.h>

#include "loops.h"

#define MOST_ARRAYS 12

/* Whether the array's items are of that type, as the struct module names it, in native order. */
static int has_type(const Py_buffer *view, char type)
{
    const char native = PY_LITTLE_ENDIAN ? '<' : '>';
    const char *format = view->format;
    if (*format == '@' || *format == '=' || *format == native)
        format++;
    const int same = *format == type || (type == 'q' && *format == 'l' && view->itemsize == 8);
    return same && format[1] == '\0';
}

/* Whether the array has those axes. A digit is a size, and _ any size. A letter must have the same
 * size wherever it stands, and its capital twice that; `sizes` keeps them. */
static int has_shape(const Py_buffer *view, const char *axes, int count, Py_ssize_t *sizes)
{
    if (view->ndim != count)
        return 0;
    for (int at = 0; at < count; at++) {
        const char axis = axes[at];
        const Py_ssize_t size = view->shape[at];
        if (isdigit(axis) && size != axis - '0')
            return 0;
        if (isalpha(axis)) {
            const int times = isupper(axis) ? 2 : 1;
            Py_ssize_t *known = &sizes[tolower(axis) - 'a'];
            if (*known < 0)
                *known = size / times;
            if (size != *known * times)
                return 0;
        }
    }
    return 1;
}

/* `forms` has a word for each array: its type, then : if it is read or = if it is written to, and
 * then its axes. */
static PyObject *call(void (*loop)(const Array *), const char *forms, PyObject *arguments)
{
    Py_buffer views[MOST_ARRAYS];
    Array given[MOST_ARRAYS];
    Py_ssize_t sizes[26], count = 1, held = 0;
    for (int letter = 0; letter < 26; letter++)
        sizes[letter] = -1;
    for (const char *next = forms; *next; next++)
        count += *next == ' ';
    if (PyTuple_Size(arguments) != count)
        return PyErr_Format(PyExc_TypeError, "%zd arrays are needed", count);

    for (const char *form = forms; held < count && !PyErr_Occurred(); held++) {
        const int axes = strcspn(form, " ") - 2;
        const int flags = PyBUF_C_CONTIGUOUS | PyBUF_FORMAT | (form[1] == '=' ? PyBUF_WRITABLE : 0);
        Py_buffer *view = &views[held];
        if (PyObject_GetBuffer(PyTuple_GetItem(arguments, held), view, flags) < 0)
            break;
        if (!has_type(view, form[0])) {
            PyErr_Format(PyExc_TypeError, "array %zd has a wrong type or byte order", held + 1);
        } else if (!has_shape(view, form + 2, axes, sizes)) {
            PyErr_Format(PyExc_ValueError, "array %zd has a wrong shape for %s", held + 1, forms);
        } else {
            given[held].data = view->buf;
            for (int axis = 0; axis < axes; axis++)
                given[held].shape[axis] = view->shape[axis];
        }
        form += axes + 3;
    }
    if (!PyErr_Occurred()) {
        Py_BEGIN_ALLOW_THREADS
        loop(given);
        Py_END_ALLOW_THREADS
    }
    while (held > 0)
        PyBuffer_Release(&views[--held]);
    return PyErr_Occurred() ? NULL : Py_NewRef(Py_None);
}

#define WRAP(loop, forms) \
    static PyObject *call_##loop(PyObject *module, PyObject *arguments) \
    { \
        return call(loop, forms, arguments); \
    }

WRAP(smooth_traces, "f:tw f:_ f=tw")
WRAP(lag_products, "f:t_ q:l f=tc f=l_c")
WRAP(pooled_peaks, "f:lpc f:pc f:_ f=Lc f=3pc")
WRAP(mean_along_dips, "f:tw i:pC f:pc f:tc f:_ f:_8 f=6w f=t_")
WRAP(gather, "f:t_ f:ts f:_ q:k q:k f=ts")
WRAP(scatter, "f:ts f:ts f:_ q:k q:k f=t_")
WRAP(predict_runs, "f:2rl q:n f:n q:_2 f=__ f=2rl")
WRAP(squeeze, "f:vS f:vS h:_ f:1 f=_S")
WRAP(weigh, "f:vS f:vS h:_ f:1 f:_s f=s")
WRAP(resample, "f:t_ d:t d:te d:t d:__ q:t f:_8 f=teL")

static PyMethodDef functions[] = {
    {"smooth_traces", call_smooth_traces, METH_VARARGS, NULL},
    {"lag_products", call_lag_products, METH_VARARGS, NULL},
    {"pooled_peaks", call_pooled_peaks, METH_VARARGS, NULL},
    {"mean_along_dips", call_mean_along_dips, METH_VARARGS, NULL},
    {"gather", call_gather, METH_VARARGS, NULL},
    {"scatter", call_scatter, METH_VARARGS, NULL},
    {"predict_runs", call_predict_runs, METH_VARARGS, NULL},
    {"squeeze", call_squeeze, METH_VARARGS, NULL},
    {"weigh", call_weigh, METH_VARARGS, NULL},
    {"resample", call_resample, METH_VARARGS, NULL},
    {NULL, NULL, 0, NULL},
};

static struct PyModuleDef module = {PyModuleDef_HEAD_INIT, "_loops", NULL, 0, functions};

PyMODINIT_FUNC PyInit__loops(void)
{
    return PyModuleDef_Init(&module);
}
