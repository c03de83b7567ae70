/* Makes the loops callable from Python: checks each array, and lets other threads run. */

#define Py_LIMITED_API 0x030B0000
#include <Python.h>

#include "loops.h"

#define MOST_ARRAYS 12

static int has_type(const Py_buffer *view, char type)
{
    char found = view->format[strlen(view->format) - 1];
    return found == type || (type == 'q' && found == 'l' && view->itemsize == 8);
}

/* `forms` has three characters for each array: its type as the struct module names it, its number
 * of axes, and w if it is written to. */
static PyObject *call(void (*loop)(const Array *), const char *forms, PyObject *arguments)
{
    Py_buffer views[MOST_ARRAYS];
    Array given[MOST_ARRAYS];
    Py_ssize_t count = strlen(forms) / 3, held = 0;
    if (PyTuple_Size(arguments) != count)
        return PyErr_Format(PyExc_TypeError, "%zd arrays are needed", count);

    while (held < count && !PyErr_Occurred()) {
        const char *form = forms + 3 * held;
        Py_buffer *view = &views[held];
        int flags = PyBUF_C_CONTIGUOUS | PyBUF_FORMAT | (form[2] == 'w' ? PyBUF_WRITABLE : 0);
        if (PyObject_GetBuffer(PyTuple_GetItem(arguments, held), view, flags) < 0)
            break;
        if (has_type(view, form[0]) && view->ndim == form[1] - '0') {
            given[held].data = view->buf;
            for (int axis = 0; axis < view->ndim; axis++)
                given[held].shape[axis] = view->shape[axis];
        } else {
            PyErr_Format(PyExc_TypeError, "array %zd must have the form %.2s", held + 1, form);
        }
        held++;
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

WRAP(gather, "f2 f2 f1 q1 q1 f2w")
WRAP(scatter, "f2 f2 f1 q1 q1 f2w")
WRAP(predict_runs, "f3 q1 f1 q2 f2wf3w")
WRAP(squeeze, "f2 f2 h1 f1 f2w")
WRAP(weigh, "f2 f2 h1 f1 f2 f1w")
WRAP(resample, "f2 d1 d2 d1 d2 q1 f2 f3w")

static PyMethodDef functions[] = {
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
