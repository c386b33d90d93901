/* Model Exchange: the importer chooses the point, and the plant is evaluated there when a result is asked for. */
#include <string.h>

#include "instance.h"

void exchange_evaluate(Instance *instance, Role role)
{
    bool *current = role == DERIVATIVE ? &instance->now->derivatives_current : &instance->now->outputs_current;
    void (*compute)(Values *) = role == DERIVATIVE ? plant.derivatives : plant.outputs;
    if (!*current && compute) {
        if (instance->now->mode == INITIALIZING && plant.prepare) {
            plant.prepare(values_of(instance));
        }
        compute(values_of(instance));
        *current = true;
    }
}

bool exchange_handle_events(Instance *instance)
{
    if (!plant.update) {
        return false;
    }
    const double *states = instance->now->values + plant.first_state;
    size_t size = instance->now->state_count * sizeof(double);
    memcpy(instance->workspace, states, size);
    instance->now->next_event_time = plant.update(values_of(instance));
    point_changed(instance);
    return memcmp(instance->workspace, states, size) != 0;
}

static inline Status begin_with_states(Instance *instance, Call call, size_t count, const char *function)
{
    TRY(instance_begin(instance, call, function));
    if (count != instance->now->state_count) {
        return instance_report(instance, FAILURE, "%s: expected %lu states, but got %lu.", function,
                               (unsigned long)instance->now->state_count, (unsigned long)count);
    }
    return OK;
}

Status exchange_set_time(Instance *instance, double time, const char *function)
{
    TRY(instance_begin(instance, CALL_SET_TIME, function));
    instance->now->values[0] = time;
    point_changed(instance);
    return OK;
}

Status exchange_set_states(Instance *instance, const double *states, size_t count, const char *function)
{
    TRY(begin_with_states(instance, CALL_SET_STATES, count, function));
    memcpy(instance->now->values + plant.first_state, states, count * sizeof(double));
    point_changed(instance);
    return OK;
}

Status exchange_get_states(Instance *instance, double *states, size_t count, const char *function)
{
    TRY(begin_with_states(instance, CALL_GET_STATES, count, function));
    memcpy(states, instance->now->values + plant.first_state, count * sizeof(double));
    return OK;
}

Status exchange_get_derivatives(Instance *instance, double *derivatives, size_t count, const char *function)
{
    TRY(begin_with_states(instance, CALL_GET_DERIVATIVES, count, function));
    exchange_evaluate(instance, DERIVATIVE);
    memcpy(derivatives, instance->now->values + plant.first_derivative, count * sizeof(double));
    return OK;
}

Status exchange_get_nominals(Instance *instance, double *nominals, size_t count, const char *function)
{
    TRY(begin_with_states(instance, CALL_GET_NOMINALS, count, function));
    for (size_t i = 0; i < count; i++) {
        nominals[i] = instance->owners[plant.first_state + i]->nominal;
    }
    return OK;
}

Status exchange_get_indicators(Instance *instance, double *indicators, size_t count, const char *function)
{
    TRY(instance_begin(instance, CALL_GET_STATES, function));
    if (count != plant.indicator_count) {
        return instance_report(instance, FAILURE, "%s: expected %lu indicators, but got %lu.", function,
                               (unsigned long)plant.indicator_count, (unsigned long)count);
    }
    if (count > 0) {
        exchange_evaluate(instance, INDICATOR);
        memcpy(indicators, instance->now->values + plant.first_indicator, count * sizeof(double));
    }
    return OK;
}
