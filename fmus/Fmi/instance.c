/* An instance's life, and which call is legal when. Anything else is an error, so that an importer's mistakes show. */
#include "instance.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum {
    RUNNING = EVENT | CONTINUOUS | STEPPING | STEP_FAILED,
    READABLE = INITIALIZING | RUNNING | TERMINATED | FAILED,
    ALIVE = INSTANTIATED | CONFIGURING | READABLE
};

/* The modes in which each call is legal in FMI 2 and in FMI 3. */
static const struct { unsigned fmi2, fmi3; bool exchange_only; } legal[] = {
    [CALL_ANYTIME] = {ALIVE, ALIVE, false},
    [CALL_CONFIGURE] = {0, INSTANTIATED, false},
    [CALL_END_CONFIGURATION] = {0, CONFIGURING, false},
    [CALL_SET_UP] = {INSTANTIATED, INSTANTIATED, false},
    [CALL_END_INITIALIZATION] = {INITIALIZING, INITIALIZING, false},
    [CALL_TERMINATE] = {RUNNING, RUNNING, false},
    [CALL_GET] = {READABLE, INSTANTIATED | READABLE, false},
    [CALL_SET] = {INSTANTIATED | INITIALIZING | EVENT | CONTINUOUS | STEPPING, INSTANTIATED | CONFIGURING | INITIALIZING | RUNNING, false},
    [CALL_SAVE] = {ALIVE, ALIVE, false},
    [CALL_COUNT] = {0, INSTANTIATED | EVENT, true},
    [CALL_ENTER_EVENT] = {EVENT | CONTINUOUS, CONTINUOUS, true},
    [CALL_UPDATE] = {EVENT, EVENT, true},
    [CALL_ENTER_CONTINUOUS] = {EVENT, EVENT, true},
    [CALL_COMPLETE_STEP] = {CONTINUOUS, CONTINUOUS, true},
    [CALL_SET_TIME] = {EVENT | CONTINUOUS, CONTINUOUS, true},
    [CALL_SET_STATES] = {CONTINUOUS, CONTINUOUS, true},
    [CALL_GET_STATES] = {READABLE, READABLE, true},
    [CALL_GET_DERIVATIVES] = {READABLE, READABLE, true},
    [CALL_GET_NOMINALS] = {INSTANTIATED | READABLE, READABLE, true},
    [CALL_STEP] = {STEPPING, STEPPING, false},
    [CALL_STEP_STATUS] = {STEPPING | STEP_FAILED | TERMINATED, 0, false},
};

static const char *mode_name(uint32_t mode)
{
    static const char *const names[] = {
        "Instantiated", "Configuration Mode", "Initialization Mode", "Event Mode", "Continuous-Time Mode", "Step Mode", "Step Failed",
        "Terminated", "Error", "Fatal"};
    size_t index = 0;
    while (index + 1 < sizeof names / sizeof *names && mode >> index != 1) {
        index++;
    }
    return names[index];
}

Status instance_report(Instance *instance, Status status, const char *format, ...)
{
    char message[512];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);

    const Importer *importer = &instance->importer;
    const char *category = status <= WARNING ? "logStatusWarning" : "logStatusError";
    if (importer->logger2) {
        importer->logger2(importer->environment, instance->name, status, category, "%s", message);
    } else if (importer->logger3 && importer->logging) {
        importer->logger3(importer->environment, status, category, message);
    }

    if (status >= FAILURE && instance->now->mode != DEAD) {
        instance->now->mode = status == FATAL ? DEAD : FAILED;
    }
    return status;
}

Status instance_begin(Instance *instance, Call call, const char *function)
{
    if (!instance) {
        return FAILURE;
    }
    if (!((instance->importer.version == 2 ? legal[call].fmi2 : legal[call].fmi3) & instance->now->mode)) {
        return instance_report(instance, FAILURE, "%s is not allowed in the state %s.", function, mode_name(instance->now->mode));
    }
    if (legal[call].exchange_only && instance->importer.co_simulation) {
        return instance_report(instance, FAILURE, "%s needs a Model Exchange instance, but this one is for co-simulation.", function);
    }
    return plant.intercept ? plant.intercept(instance, values_of(instance), call) : OK;
}

Status instance_switch(Instance *instance, Call call, Mode mode, const char *function)
{
    TRY(instance_begin(instance, call, function));
    instance->now->mode = mode;
    return OK;
}

Status instance_unsupported(Instance *instance, const char *function)
{
    return instance ? instance_report(instance, FAILURE, "%s is not supported, as the model description says.", function) : FAILURE;
}

static void start(Instance *instance)
{
    Snapshot *now = instance->now;
    snprintf(now->plant_name, sizeof now->plant_name, "%s", plant.name);
    table_start(now->values);
    now->mode = INSTANTIATED;
    now->state_count = table_state_count(now->values);
    now->stop_time = now->next_event_time = INFINITY;
    point_changed(instance);
}

static bool is_welcome(Instance *instance, const char *token, const char *resources)
{
    char expected[64];
    snprintf(expected, sizeof expected, TOKEN_PREFIX "%s", plant.name);
    if (!token || strcmp(token, expected) != 0) {
        instance_report(instance, FAILURE, "Expected the token %s, but got %s.", expected, token ? token : "none");
        return false;
    }
    if (instance->importer.co_simulation ? plant.without_co_simulation : plant.without_model_exchange) {
        instance_unsupported(instance, instance->importer.co_simulation ? "Co-simulation" : "Model Exchange");
        return false;
    }
    return !plant.admit || plant.admit(instance, resources);
}

Instance *instance_create(Importer importer, const char *name, const char *token, const char *resources)
{
    Instance *instance = name ? calloc(1, sizeof *instance) : NULL;
    if (!instance) {
        return NULL;
    }
    instance->importer = importer;
    snprintf(instance->name, sizeof instance->name, "%s", name);
    instance->now = calloc(1, snapshot_size());
    instance->owners = calloc(plant.slot_count, sizeof *instance->owners);
    instance->workspace = calloc(step_workspace_size(), sizeof(double));
    if (!instance->now || !instance->owners || !instance->workspace || !is_welcome(instance, token, resources)) {
        instance_free(instance);
        return NULL;
    }
    for (size_t slot = 0; slot < plant.slot_count; slot++) {
        instance->owners[slot] = table_owner(slot);
    }
    start(instance);
    return instance;
}

void instance_free(Instance *instance)
{
    if (instance) {
        if (plant.release) {
            plant.release(instance);
        }
        free(instance->now);
        free((void *)instance->owners);
        free(instance->workspace);
        free(instance);
    }
}

Status instance_reset(Instance *instance, const char *function)
{
    TRY(instance_begin(instance, CALL_ANYTIME, function));
    start(instance);
    return OK;
}

Status instance_set_up(Instance *instance, double start_time, double stop_time, const char *function)
{
    TRY(instance_begin(instance, CALL_SET_UP, function));
    instance->now->values[0] = start_time;
    instance->now->stop_time = stop_time;
    return OK;
}

Status instance_end_initialization(Instance *instance, const char *function)
{
    TRY(instance_begin(instance, CALL_END_INITIALIZATION, function));
    if (plant.prepare) {
        plant.prepare(values_of(instance));
    }
    point_changed(instance);
    instance->now->mode = instance->importer.co_simulation ? STEPPING : EVENT;
    if (instance->importer.co_simulation) {
        exchange_handle_events(instance);
    }
    return OK;
}
