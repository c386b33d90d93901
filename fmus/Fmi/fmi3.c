/* The functions of FMI 3.0. */
#include "instance.h"

EXPORT const char *fmi3GetVersion(void) { return "3.0"; }

EXPORT Instance *fmi3InstantiateModelExchange(const char *name, const char *token, const char *resources, bool visible, bool logging,
                                              void *environment, Logger3 logger)
{
    return instance_create((Importer){3, false, environment, NULL, logger, logging}, name, token, resources);
}

EXPORT Instance *fmi3InstantiateCoSimulation(const char *name, const char *token, const char *resources, bool visible, bool logging,
                                             bool with_event_mode, bool may_return_early, const uint32_t *watched, size_t watched_count,
                                             void *environment, Logger3 logger, void (*on_update)(void))
{
    return with_event_mode ? NULL : instance_create((Importer){3, true, environment, NULL, logger, logging}, name, token, resources);
}

EXPORT Instance *fmi3InstantiateScheduledExecution(void) { return NULL; }
EXPORT void fmi3FreeInstance(Instance *m) { instance_free(m); }
EXPORT Status fmi3EnterConfigurationMode(Instance *m) { return instance_switch(m, CALL_CONFIGURE, CONFIGURING, __func__); }
EXPORT Status fmi3ExitConfigurationMode(Instance *m) { return instance_switch(m, CALL_END_CONFIGURATION, INSTANTIATED, __func__); }
EXPORT Status fmi3ExitInitializationMode(Instance *m) { return instance_end_initialization(m, __func__); }
EXPORT Status fmi3Terminate(Instance *m) { return instance_switch(m, CALL_TERMINATE, TERMINATED, __func__); }
EXPORT Status fmi3Reset(Instance *m) { return instance_reset(m, __func__); }

/* Both categories are switched together. */
EXPORT Status fmi3SetDebugLogging(Instance *m, bool on, size_t n, const void *kinds)
{
    TRY(instance_begin(m, CALL_ANYTIME, __func__));
    m->importer.logging = on;
    return OK;
}

EXPORT Status fmi3EnterInitializationMode(Instance *m, bool has_tolerance, double tolerance, double start, bool has_stop, double stop)
{
    TRY(instance_set_up(m, start, has_stop ? stop : INFINITY, __func__));
    m->now->mode = INITIALIZING;
    return OK;
}

#define ACCESSORS(Name, type) \
    EXPORT Status fmi3Get##Name(Instance *m, const uint32_t *references, size_t n, void *values, size_t size) \
    { return variables_get(m, type, references, n, values, size, __func__); } \
    EXPORT Status fmi3Set##Name(Instance *m, const uint32_t *references, size_t n, const void *values, size_t size) \
    { return variables_set(m, type, references, n, values, size, __func__); }

ACCESSORS(Float64, REAL)
ACCESSORS(Int32, INTEGER)
ACCESSORS(UInt64, SIZE)
ACCESSORS(Boolean, BOOLEAN)
ACCESSORS(String, TEXT)
ACCESSORS(Float32, UNUSED_TYPE)
ACCESSORS(Int8, UNUSED_TYPE)
ACCESSORS(UInt8, UNUSED_TYPE)
ACCESSORS(Int16, UNUSED_TYPE)
ACCESSORS(UInt16, UNUSED_TYPE)
ACCESSORS(UInt32, UNUSED_TYPE)
ACCESSORS(Int64, UNUSED_TYPE)

EXPORT Status fmi3GetFMUState(Instance *m, Snapshot **s) { return snapshot_save(m, s, __func__); }
EXPORT Status fmi3SetFMUState(Instance *m, Snapshot *s) { return snapshot_restore(m, s, __func__); }
EXPORT Status fmi3FreeFMUState(Instance *m, Snapshot **s) { return snapshot_free(m, s, __func__); }
EXPORT Status fmi3SerializedFMUStateSize(Instance *m, Snapshot *s, size_t *n) { return snapshot_measure(m, s, n, __func__); }
EXPORT Status fmi3SerializeFMUState(Instance *m, Snapshot *s, void *bytes, size_t n) { return snapshot_write(m, s, bytes, n, __func__); }
EXPORT Status fmi3DeserializeFMUState(Instance *m, const void *b, size_t n, Snapshot **s) { return snapshot_read(m, b, n, s, __func__); }

EXPORT Status fmi3GetDirectionalDerivative(Instance *m, const uint32_t *unknowns, size_t unknown_count, const uint32_t *knowns,
                                           size_t known_count, const double *seed, size_t seed_size, double *result, size_t result_size)
{
    return variables_differentiate(m, unknowns, unknown_count, knowns, known_count, seed, result, __func__);
}

EXPORT Status fmi3EnterEventMode(Instance *m) { return instance_switch(m, CALL_ENTER_EVENT, EVENT, __func__); }
EXPORT Status fmi3EnterContinuousTimeMode(Instance *m) { return instance_switch(m, CALL_ENTER_CONTINUOUS, CONTINUOUS, __func__); }
EXPORT Status fmi3EvaluateDiscreteStates(Instance *m) { return instance_begin(m, CALL_UPDATE, __func__); }
EXPORT Status fmi3SetTime(Instance *m, double time) { return exchange_set_time(m, time, __func__); }
EXPORT Status fmi3SetContinuousStates(Instance *m, const double *x, size_t n) { return exchange_set_states(m, x, n, __func__); }
EXPORT Status fmi3GetContinuousStates(Instance *m, double *x, size_t n) { return exchange_get_states(m, x, n, __func__); }
EXPORT Status fmi3GetContinuousStateDerivatives(Instance *m, double *x, size_t n) { return exchange_get_derivatives(m, x, n, __func__); }
EXPORT Status fmi3GetEventIndicators(Instance *m, double *z, size_t n) { return exchange_get_indicators(m, z, n, __func__); }
EXPORT Status fmi3GetNominalsOfContinuousStates(Instance *m, double *x, size_t n) { return exchange_get_nominals(m, x, n, __func__); }

EXPORT Status fmi3GetNumberOfContinuousStates(Instance *m, size_t *count)
{
    TRY(instance_begin(m, CALL_COUNT, __func__));
    *count = m->now->state_count;
    return OK;
}

EXPORT Status fmi3GetNumberOfEventIndicators(Instance *m, size_t *count)
{
    *count = plant.indicator_count;
    return instance_begin(m, CALL_COUNT, __func__);
}

EXPORT Status fmi3UpdateDiscreteStates(Instance *m, bool *needs_another_pass, bool *wants_to_terminate, bool *nominals_changed,
                                       bool *states_changed, bool *has_next_time, double *next_time)
{
    TRY(instance_begin(m, CALL_UPDATE, __func__));
    *needs_another_pass = *wants_to_terminate = *nominals_changed = false;
    *states_changed = exchange_handle_events(m);
    *next_time = m->now->next_event_time;
    *has_next_time = *next_time < INFINITY;
    return OK;
}

EXPORT Status fmi3CompletedIntegratorStep(Instance *m, bool no_going_back, bool *needs_event, bool *wants_to_terminate)
{
    TRY(instance_begin(m, CALL_COMPLETE_STEP, __func__));
    *needs_event = plant.wants_event && plant.wants_event(values_of(m));
    *wants_to_terminate = false;
    return OK;
}

EXPORT Status fmi3DoStep(Instance *m, double time, double duration, bool no_going_back, bool *needs_event, bool *wants_to_terminate,
                         bool *returned_early, double *reached)
{
    Status status = step_do(m, time, duration, __func__);
    *needs_event = *wants_to_terminate = *returned_early = false;
    *reached = m ? m->now->values[0] : time;
    return status;
}

UNSUPPORTED(fmi3GetBinary)
UNSUPPORTED(fmi3SetBinary)
UNSUPPORTED(fmi3GetClock)
UNSUPPORTED(fmi3SetClock)
UNSUPPORTED(fmi3GetNumberOfVariableDependencies)
UNSUPPORTED(fmi3GetVariableDependencies)
UNSUPPORTED(fmi3GetAdjointDerivative)
UNSUPPORTED(fmi3GetIntervalDecimal)
UNSUPPORTED(fmi3GetIntervalFraction)
UNSUPPORTED(fmi3GetShiftDecimal)
UNSUPPORTED(fmi3GetShiftFraction)
UNSUPPORTED(fmi3SetIntervalDecimal)
UNSUPPORTED(fmi3SetIntervalFraction)
UNSUPPORTED(fmi3SetShiftDecimal)
UNSUPPORTED(fmi3SetShiftFraction)
UNSUPPORTED(fmi3EnterStepMode)
UNSUPPORTED(fmi3GetOutputDerivatives)
UNSUPPORTED(fmi3ActivateModelPartition)
