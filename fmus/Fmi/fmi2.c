/* The functions of FMI 2.0. Its Boolean is an int. */
#include "instance.h"

typedef struct {
    Logger2 logger;
    void *(*allocate)(size_t count, size_t size);
    void (*release)(void *memory);
    void (*step_finished)(void *environment, Status status);
    void *environment;
} Callbacks;

typedef struct {
    int needs_another_pass, wants_to_terminate, nominals_changed, states_changed, has_next_time;
    double next_time;
} EventResult;

enum { KIND_CO_SIMULATION = 1 };
enum { ASK_LAST_TIME = 2, ASK_TERMINATED = 3 };

EXPORT const char *fmi2GetTypesPlatform(void) { return "default"; }
EXPORT const char *fmi2GetVersion(void) { return "2.0"; }

EXPORT Instance *fmi2Instantiate(const char *name, int kind, const char *guid, const char *resources, const Callbacks *callbacks,
                                 int visible, int logging)
{
    /* Like many exported FMUs, this one insists on the callbacks that the standard requires of an importer. */
    if (!callbacks || !callbacks->logger || !callbacks->allocate || !callbacks->release) {
        return NULL;
    }
    Importer importer = {2, kind == KIND_CO_SIMULATION, callbacks->environment, callbacks->logger, NULL, true};
    return instance_create(importer, name, guid, resources);
}

EXPORT void fmi2FreeInstance(Instance *m) { instance_free(m); }
EXPORT Status fmi2SetDebugLogging(Instance *m, int on, size_t n, const void *kinds) { return instance_begin(m, CALL_ANYTIME, __func__); }
EXPORT Status fmi2EnterInitializationMode(Instance *m) { return instance_switch(m, CALL_SET_UP, INITIALIZING, __func__); }
EXPORT Status fmi2ExitInitializationMode(Instance *m) { return instance_end_initialization(m, __func__); }
EXPORT Status fmi2Terminate(Instance *m) { return instance_switch(m, CALL_TERMINATE, TERMINATED, __func__); }
EXPORT Status fmi2Reset(Instance *m) { return instance_reset(m, __func__); }

EXPORT Status fmi2SetupExperiment(Instance *m, int has_tolerance, double tolerance, double start, int has_stop, double stop)
{
    return instance_set_up(m, start, has_stop ? stop : INFINITY, __func__);
}

#define ACCESSORS(Name, type) \
    EXPORT Status fmi2Get##Name(Instance *m, const uint32_t *references, size_t n, void *values) \
    { return variables_get(m, type, references, n, values, n, __func__); } \
    EXPORT Status fmi2Set##Name(Instance *m, const uint32_t *references, size_t n, const void *values) \
    { return variables_set(m, type, references, n, values, n, __func__); }

ACCESSORS(Real, REAL)
ACCESSORS(Integer, INTEGER)
ACCESSORS(Boolean, BOOLEAN)
ACCESSORS(String, TEXT)

EXPORT Status fmi2GetFMUstate(Instance *m, Snapshot **s) { return snapshot_save(m, s, __func__); }
EXPORT Status fmi2SetFMUstate(Instance *m, Snapshot *s) { return snapshot_restore(m, s, __func__); }
EXPORT Status fmi2FreeFMUstate(Instance *m, Snapshot **s) { return snapshot_free(m, s, __func__); }
EXPORT Status fmi2SerializedFMUstateSize(Instance *m, Snapshot *s, size_t *n) { return snapshot_measure(m, s, n, __func__); }
EXPORT Status fmi2SerializeFMUstate(Instance *m, Snapshot *s, void *bytes, size_t n) { return snapshot_write(m, s, bytes, n, __func__); }
EXPORT Status fmi2DeSerializeFMUstate(Instance *m, const void *b, size_t n, Snapshot **s) { return snapshot_read(m, b, n, s, __func__); }

EXPORT Status fmi2GetDirectionalDerivative(Instance *m, const uint32_t *unknowns, size_t unknown_count, const uint32_t *knowns,
                                           size_t known_count, const double *seed, double *result)
{
    return variables_differentiate(m, unknowns, unknown_count, knowns, known_count, seed, result, __func__);
}

EXPORT Status fmi2EnterEventMode(Instance *m) { return instance_switch(m, CALL_ENTER_EVENT, EVENT, __func__); }
EXPORT Status fmi2EnterContinuousTimeMode(Instance *m) { return instance_switch(m, CALL_ENTER_CONTINUOUS, CONTINUOUS, __func__); }
EXPORT Status fmi2SetTime(Instance *m, double time) { return exchange_set_time(m, time, __func__); }
EXPORT Status fmi2SetContinuousStates(Instance *m, const double *x, size_t n) { return exchange_set_states(m, x, n, __func__); }
EXPORT Status fmi2GetContinuousStates(Instance *m, double *x, size_t n) { return exchange_get_states(m, x, n, __func__); }
EXPORT Status fmi2GetDerivatives(Instance *m, double *x, size_t n) { return exchange_get_derivatives(m, x, n, __func__); }
EXPORT Status fmi2GetEventIndicators(Instance *m, double *z, size_t n) { return exchange_get_indicators(m, z, n, __func__); }
EXPORT Status fmi2GetNominalsOfContinuousStates(Instance *m, double *x, size_t n) { return exchange_get_nominals(m, x, n, __func__); }

EXPORT Status fmi2NewDiscreteStates(Instance *m, EventResult *result)
{
    TRY(instance_begin(m, CALL_UPDATE, __func__));
    bool jumped = exchange_handle_events(m);
    double next = m->now->next_event_time;
    *result = (EventResult){.states_changed = jumped, .has_next_time = next < INFINITY, .next_time = next};
    return OK;
}

EXPORT Status fmi2CompletedIntegratorStep(Instance *m, int no_going_back, int *needs_event, int *wants_to_terminate)
{
    TRY(instance_begin(m, CALL_COMPLETE_STEP, __func__));
    *needs_event = plant.wants_event && plant.wants_event(values_of(m));
    *wants_to_terminate = false;
    return OK;
}

EXPORT Status fmi2DoStep(Instance *m, double time, double duration, int no_going_back) { return step_do(m, time, duration, __func__); }

EXPORT Status fmi2GetRealStatus(Instance *m, int question, double *answer)
{
    TRY(instance_begin(m, CALL_STEP_STATUS, __func__));
    *answer = m->now->values[0];
    return question == ASK_LAST_TIME ? OK : DISCARD;
}

EXPORT Status fmi2GetBooleanStatus(Instance *m, int question, int *answer)
{
    TRY(instance_begin(m, CALL_STEP_STATUS, __func__));
    *answer = false;
    return question == ASK_TERMINATED ? OK : DISCARD;
}

EXPORT Status fmi2GetStatus(Instance *m, int question, Status *answer) { return DISCARD; }
EXPORT Status fmi2GetIntegerStatus(Instance *m, int question, int *answer) { return DISCARD; }
EXPORT Status fmi2GetStringStatus(Instance *m, int question, const char **answer) { return DISCARD; }

UNSUPPORTED(fmi2CancelStep)
UNSUPPORTED(fmi2SetRealInputDerivatives)
UNSUPPORTED(fmi2GetRealOutputDerivatives)
