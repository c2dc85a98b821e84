/* The exported functions. Each starts Python if need be, then calls its twin in functions.py.
 *
 * cffi could export the twins itself, but it would exit if Python failed to start, and return 0,
 * which means success, if Offhook failed to import.
 */
#include "bridge.c"      /* written by cffi: the python_* functions, and cffi_start_python */
#include "environment.h" /* written by build.py: python_executable and python_path */

#include <dlfcn.h>
#include <pthread.h>
#include <signal.h>

static _Thread_local char last_error[MESSAGE_SIZE];
static char start_error[MESSAGE_SIZE]; /* written only under `started` */
static pthread_once_t started = PTHREAD_ONCE_INIT;

static void set_last_error(const char *message)
{
    snprintf(last_error, sizeof last_error, "%s", message);
}

static void set_start_error(const char *cause)
{
    snprintf(start_error, sizeof start_error,
             "cannot start Offhook in %.900s: %.900s; run `offhook build-c` again where it works",
             python_executable, cause);
}

/* Extension modules look for Python's symbols globally, but a host may have loaded us privately. */
static void share_libpython(void)
{
    Dl_info library;
    if (dladdr((void *)Py_InitializeFromConfig, &library))
        dlopen(library.dli_fname, RTLD_NOW | RTLD_GLOBAL | RTLD_NOLOAD);
}

static PyStatus configure(PyConfig *config)
{
    PyStatus status = PyConfig_SetBytesString(config, &config->executable, python_executable);
    config->module_search_paths_set = 1;
    for (int i = 0; python_path[i] && !PyStatus_Exception(status); i++) {
        wchar_t *wide = Py_DecodeLocale(python_path[i], NULL);
        status = wide ? PyWideStringList_Append(&config->module_search_paths, wide)
                      : PyStatus_NoMemory();
        PyMem_RawFree(wide);
    }
    return status;
}

/* The first import of `signal` takes over Ctrl-C, whatever the configuration says. */
static void leave_interrupts_to_host(void)
{
    struct sigaction action;
    sigaction(SIGINT, NULL, &action);
    Py_XDECREF(PyImport_ImportModule("signal"));
    PyErr_Clear();
    sigaction(SIGINT, &action, NULL);
}

/* An isolated Python ignores PYTHON* variables, and leaves the host's locale and stdio alone. */
static PyStatus start_interpreter(void)
{
    PyPreConfig preconfig;
    PyPreConfig_InitIsolatedConfig(&preconfig);
    preconfig.utf8_mode = 1;
    PyStatus status = Py_PreInitialize(&preconfig);
    if (PyStatus_Exception(status))
        return status;

    PyConfig config;
    PyConfig_InitIsolatedConfig(&config);
    status = configure(&config);
    if (!PyStatus_Exception(status))
        status = Py_InitializeFromConfig(&config);
    PyConfig_Clear(&config);
    if (!PyStatus_Exception(status)) {
        leave_interrupts_to_host();
        PyEval_SaveThread();
    }
    return status;
}

/* cffi would report its own absence with a page on standard error. */
static int has_cffi(void)
{
    PyGILState_STATE state = PyGILState_Ensure();
    PyObject *backend = PyImport_ImportModule("_cffi_backend");
    int found = backend != NULL;
    Py_XDECREF(backend);
    PyErr_Clear();
    PyGILState_Release(state);
    return found;
}

/* Before 3.12 cffi borrows a type's version tag as a lock, and a host's Python may have set it. */
static int start_cffi(void)
{
#if PY_VERSION_HEX < 0x030C0000
    PyGILState_STATE state = PyGILState_Ensure();
    PyType_Modified(&PyCapsule_Type);
    PyGILState_Release(state);
#endif
    return cffi_start_python();
}

static void start(void)
{
    share_libpython();
    PyStatus status = Py_IsInitialized() ? PyStatus_Ok() : start_interpreter();
    if (PyStatus_Exception(status))
        set_start_error(status.err_msg ? status.err_msg : "Python exited");
    else if (!has_cffi())
        set_start_error("the package cffi is missing");
    else if (start_cffi() != 0)
        set_start_error("cffi refused this library");
}

const char *offhook_last_error(void)
{
    return last_error;
}

offhook_code offhook_start(void)
{
    pthread_once(&started, start);
    if (!start_error[0])
        return OFFHOOK_OK;
    set_last_error(start_error);
    return OFFHOOK_ERROR_START;
}

static offhook_code refuse(const char *message)
{
    set_last_error(message);
    return OFFHOOK_ERROR_ARGUMENT;
}

#define RUN(call) (offhook_start() == OFFHOOK_OK ? (call) : OFFHOOK_ERROR_START)

/* For a function that gives something through `out`, which is cleared first. */
#define GIVE(out, call) \
    ((out) ? (*(out) = 0, RUN(call)) : refuse(#out " is NULL; pass the address of a variable"))

offhook_code offhook_load_model(const char *source, offhook_model **model)
{
    return GIVE(model, python_load_model(source, model));
}

offhook_code offhook_free_model(offhook_model *model)
{
    return RUN(python_free_model(model));
}

offhook_code offhook_compile_grammar(offhook_model *model, const char *source, const char *lexicon,
                                     int guess, offhook_network **network)
{
    return GIVE(network, python_compile_grammar(model, source, lexicon, guess, network));
}

offhook_code offhook_compile_text(offhook_model *model, const char *text, const char *lexicon,
                                  int guess, offhook_network **network)
{
    return GIVE(network, python_compile_text(model, text, lexicon, guess, network));
}

offhook_code offhook_save_network(offhook_network *network, const char *path)
{
    return RUN(python_save_network(network, path));
}

offhook_code offhook_load_network(offhook_model *model, const char *path, offhook_network **network)
{
    return GIVE(network, python_load_network(model, path, network));
}

offhook_code offhook_free_network(offhook_network *network)
{
    return RUN(python_free_network(network));
}

offhook_code offhook_result_reason(const offhook_result *result, const char **reason)
{
    return GIVE(reason, python_result_reason(result, reason));
}

offhook_code offhook_result_error(const offhook_result *result, const char **error)
{
    return GIVE(error, python_result_error(result, error));
}

offhook_code offhook_result_tags(const offhook_result *result, const char *const **tags)
{
    return GIVE(tags, python_result_tags(result, tags));
}

offhook_code offhook_new_recognizer(offhook_model *model, offhook_network *network,
                                    const offhook_options *options, offhook_recognizer **recognizer)
{
    offhook_options defaults = OFFHOOK_OPTIONS_INIT;
    options = options ? options : &defaults;
    return GIVE(recognizer, python_new_recognizer(model, network, options, recognizer));
}

offhook_code offhook_feed(offhook_recognizer *recognizer, const void *audio, size_t bytes,
                          const offhook_result **results)
{
    return GIVE(results, python_feed(recognizer, audio, bytes, results));
}

offhook_code offhook_feed_played(offhook_recognizer *recognizer, const void *audio, size_t bytes,
                                 const void *played, size_t played_bytes,
                                 const offhook_result **results)
{
    return GIVE(results,
                python_feed_played(recognizer, audio, bytes, played, played_bytes, results));
}

offhook_code offhook_press(offhook_recognizer *recognizer, const char *keys,
                           const offhook_result **results)
{
    return GIVE(results, python_press(recognizer, keys, results));
}

offhook_code offhook_finish(offhook_recognizer *recognizer, const offhook_result **results)
{
    return GIVE(results, python_finish(recognizer, results));
}

offhook_code offhook_listen(offhook_recognizer *recognizer, offhook_network *network,
                            const offhook_timers *timers, int hold)
{
    return RUN(python_listen(recognizer, network, timers, hold));
}

offhook_code offhook_start_timers(offhook_recognizer *recognizer)
{
    return RUN(python_start_timers(recognizer));
}

offhook_code offhook_partial(offhook_recognizer *recognizer, const char **text)
{
    return GIVE(text, python_partial(recognizer, text));
}

offhook_code offhook_speaking(offhook_recognizer *recognizer, int *speaking)
{
    return GIVE(speaking, python_speaking(recognizer, speaking));
}

offhook_code offhook_free_recognizer(offhook_recognizer *recognizer)
{
    return RUN(python_free_recognizer(recognizer));
}
