/* One set of calls over FMI 2.0 and 3.0. */
#include <stdarg.h>
#include <xmmintrin.h>

#include "host.h"

#define CALL(result, instance, name2, name3, ...) ((result(*)(void *, __VA_ARGS__))find((instance).fmu, name2, name3))

unsigned trapping;

static void attribute(const char *from, const char *name, char *value, size_t capacity)
{
    char pattern[64];
    snprintf(pattern, sizeof pattern, " %s=\"", name);
    REQUIRE(from && (from = strstr(from, pattern)));
    from += strlen(pattern);
    snprintf(value, capacity, "%.*s", (int)strcspn(from, "\""), from);
}

void fmu_load(Fmu *fmu, const char *folder, const char *location)
{
    enum { LONGEST_DESCRIPTION = 1 << 16 };
    char path[PATH_SIZE], identifier[100];
    snprintf(path, sizeof path, "%s/modelDescription.xml", folder);
    FILE *file = fopen(path, "rb");
    REQUIRE(file && (fmu->description = calloc(LONGEST_DESCRIPTION + 1, 1)) && fread(fmu->description, 1, LONGEST_DESCRIPTION, file) > 0);
    fclose(file);
    fmu->version = strstr(fmu->description, "fmiVersion=\"2.0\"") ? 2 : 3;
    attribute(fmu->description, "modelIdentifier", identifier, sizeof identifier);
#ifdef _WIN32
    snprintf(path, sizeof path, "%s/binaries/%s/%s.dll", folder, fmu->version == 2 ? "win64" : "x86_64-windows", identifier);
#else
    snprintf(path, sizeof path, "%s/binaries/%s/%s.so", folder, fmu->version == 2 ? "linux64" : "x86_64-linux", identifier);
#endif
    REQUIRE((fmu->library = library_open(path)));
    if (location) {
        snprintf(fmu->location, PATH_SIZE, "%s", location);
    } else {
        snprintf(fmu->location, PATH_SIZE, fmu->version == 3 ? "%s/resources/" : *folder == '/'
            ? "file://%s/resources" : "file:///%s/resources", folder);
    }
}

void fmu_unload(Fmu *fmu)
{
    library_close(fmu->library);
    free(fmu->description);
}

Function find(const Fmu *fmu, const char *name2, const char *name3)
{
    char name[64];
    snprintf(name, sizeof name, "fmi%d%s", fmu->version, fmu->version == 3 && name3 ? name3 : name2);
    Function function = library_function(fmu->library, name);
    REQUIRE(function);
    return function;
}

unsigned reference_of(const Fmu *fmu, const char *name)
{
    char text[100];
    snprintf(text, sizeof text, " name=\"%s\" valueReference", name);
    attribute(strstr(fmu->description, text), "valueReference", text, sizeof text);
    return (unsigned)atoi(text);
}

static void log2_message(void *environment, const char *name, int status, const char *category, const char *format, ...)
{
    char message[2000];
    REQUIRE(!trapping || (_mm_getcsr() & _MM_MASK_MASK) == (trapping & _MM_MASK_MASK));
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);
    REQUIRE(!environment && strcmp(name, "/models/controller.fmu") == 0);
    fprintf(stderr, "[%d %s] %s\n", status, category, message);
}

static void log3_message(void *environment, int status, const char *category, const char *message)
{
    log2_message(environment, "/models/controller.fmu", status, category, "%s", message);
}

/* As OMSimulator does, it passes a path as the name and no environment. Name and callbacks are wiped after the call. */
Instance instantiate(const Fmu *fmu, bool exchange, bool with_logger)
{
    char token[100], name[] = "/models/controller.fmu";
    bool logging = number("logging", 0) != 0;
    Function log = !with_logger ? NULL : fmu->version == 2 ? (Function)log2_message : (Function)log3_message;
    Function *callbacks = calloc(5, sizeof *callbacks);
    callbacks[0] = log;
    attribute(fmu->description, fmu->version == 2 ? "guid" : "instantiationToken", token, sizeof token);
    Instance instance = {fmu, NULL};
    if (fmu->version == 2) {
        instance.handle = CALL(void *, instance, "Instantiate", NULL, int, const char *, const char *, void *, int, int)(
            name, !exchange, option("token", token), fmu->location, with_logger ? callbacks : NULL, 0, logging);
    } else if (exchange) {
        instance.handle = CALL(void *, instance, NULL, "InstantiateModelExchange", const char *, const char *, bool, bool, void *, Function)(
            name, option("token", token), fmu->location, false, logging, NULL, log);
    } else {
        instance.handle = CALL(void *, instance, NULL, "InstantiateCoSimulation",
            const char *, const char *, bool, bool, bool, bool, void *, size_t, void *, Function, Function)(
            name, option("token", token), fmu->location, false, logging, false, false, NULL, 0, NULL, log, NULL);
    }
    void *(*volatile wipe)(void *, int, size_t) = memset;
    wipe(name, '?', sizeof name);
    wipe(callbacks, 0x55, 5 * sizeof *callbacks);
    free(callbacks);
    REQUIRE(instance.handle);
    return instance;
}

void release(Instance instance)
{
    ((void (*)(void *))find(instance.fmu, "FreeInstance", NULL))(instance.handle);
}

int call(Instance instance, const char *name)
{
    return ((int (*)(void *))find(instance.fmu, name, NULL))(instance.handle);
}

/* FMI 2.0 has no last argument, and ignores it. */
int transfer(Instance instance, bool set, bool integer, const unsigned *references, size_t count, void *values)
{
    static const char *const names[][2] = {{"GetReal", "GetFloat64"}, {"SetReal", "SetFloat64"}, {"GetInteger", "GetInt32"}, {"SetInteger",
    "SetInt32"}};
    const char *const *name = names[2 * integer + set];
    return CALL(int, instance, name[0], name[1], const unsigned *, size_t, void *, size_t)(instance.handle, references, count, values, count);
}

int set_real(Instance instance, const char *name, double value)
{
    return transfer(instance, true, false, &(unsigned){reference_of(instance.fmu, name)}, 1, &value);
}

double get_real(Instance instance, const char *name)
{
    double value;
    MUST(transfer(instance, false, false, &(unsigned){reference_of(instance.fmu, name)}, 1, &value));
    return value;
}

int enter_initialization(Instance instance, double start, bool has_stop, double stop)
{
    int status = CALL(int, instance, "SetupExperiment", "EnterInitializationMode", int, double, double, int, double)(
        instance.handle, 0, 0, start, has_stop, stop);
    return status == OK && instance.fmu->version == 2 ? call(instance, "EnterInitializationMode") : status;
}

int do_step(Instance instance, double time, double step)
{
    bool event = true, terminate = true, early = true;
    double reached = 0;
    int status = CALL(int, instance, "DoStep", NULL, double, double, int, bool *, bool *, bool *, double *)(
        instance.handle, time, step, 0, &event, &terminate, &early, &reached);
    REQUIRE(status != OK || instance.fmu->version == 2 || (!event && !terminate && !early && reached == time + step));
    return status;
}

int set_time(Instance instance, double time)
{
    return CALL(int, instance, "SetTime", NULL, double)(instance.handle, time);
}

int update(Instance instance, double *next_event)
{
    struct {
        int flags[5];
        double next;
    } info = {{1, 1, 1, 1, 0}, 0};
    bool flags[5] = {1, 1, 1, 1, 0};
    int status = instance.fmu->version == 2
        ? CALL(int, instance, "NewDiscreteStates", NULL, void *)(instance.handle, &info)
        : CALL(int, instance, NULL, "UpdateDiscreteStates", bool *, bool *, bool *, bool *, bool *, double *)(
            instance.handle, flags, flags + 1, flags + 2, flags + 3, flags + 4, &info.next);
    if (status == OK && instance.fmu->version == 3 && flags[0]) {
        static _Thread_local int passes;
        REQUIRE(++passes == 1 && !flags[1]);
        status = update(instance, next_event);
        passes = 0;
        return status;
    }
    for (int i = 0; i < 5 && status == OK; i++) {
        REQUIRE((instance.fmu->version == 2 ? info.flags[i] : flags[i]) == (i == 4));
    }
    *next_event = info.next;
    return status;
}

int get_state(Instance instance, void **state)
{
    return CALL(int, instance, "GetFMUstate", "GetFMUState", void **)(instance.handle, state);
}

int set_state(Instance instance, void *state)
{
    return CALL(int, instance, "SetFMUstate", "SetFMUState", void *)(instance.handle, state);
}

int free_state(Instance instance, void **state)
{
    return CALL(int, instance, "FreeFMUstate", "FreeFMUState", void **)(instance.handle, state);
}

/* The size, or 0 if a call is refused. */
size_t serialize(Instance instance, void *state, char *bytes, size_t capacity)
{
    size_t size = 0;
    bool done = CALL(int, instance, "SerializedFMUstateSize", "SerializedFMUStateSize", void *, size_t *)(instance.handle, state, &size) == OK
        && CALL(int, instance, "SerializeFMUstate", "SerializeFMUState", void *, char *, size_t)(
            instance.handle, state, bytes, size < capacity ? size : capacity) == OK;
    return done ? size : 0;
}

int deserialize(Instance instance, const char *bytes, size_t size, void **state)
{
    return CALL(
        int, instance, "DeSerializeFMUstate", "DeserializeFMUState", const char *, size_t, void **)(instance.handle, bytes, size, state);
}
