/* Co-simulation steps of any size. Euler's method, linearly implicit for a stiff plant, is extrapolated to step size zero until
 * two orders agree. A step that does not get there, or that passes a state event, is halved. */
#include <string.h>

#include "instance.h"

enum { MAX_ORDER = 7, MAX_ATTEMPTS = 1000000 };
static const double tolerance = 1e-10;
static const double event_resolution = 1e-11;

/* The workspace: the states at the step's start, a row for each order, and the indicators at the start. */
size_t step_workspace_size(void) { return (MAX_ORDER + 1) * plant.slot_count + plant.indicator_count; }

static void euler(Instance *instance, const double *from, double time, double duration, int steps)
{
    size_t count = instance->now->state_count;
    double *values = instance->now->values, *states = values + plant.first_state, *rates = values + plant.first_derivative;
    double step = duration / steps;
    memcpy(states, from, count * sizeof(double));
    for (int k = 0; k < steps; k++) {
        values[0] = time + k * step;
        plant.derivatives(values_of(instance));
        if (plant.solve) {
            plant.solve(values_of(instance), step, rates);
        }
        for (size_t i = 0; i < count; i++) {
            states[i] += step * rates[i];
        }
    }
}

/* Leaves the result in the states and returns true if it is within the tolerance. */
static bool extrapolate(Instance *instance, const double *from, double time, double duration)
{
    size_t count = instance->now->state_count;
    double *states = instance->now->values + plant.first_state, *rows = instance->workspace + count;
    for (int order = 1; order <= MAX_ORDER; order++) {
        euler(instance, from, time, duration, order);
        bool accurate = order > 1;
        for (size_t i = 0; i < count; i++) {
            double *row = rows + i * MAX_ORDER, correction = 0;
            for (int k = 1; k < order; k++) {
                correction = (states[i] - row[k - 1]) * (order - k) / k;
                row[k - 1] = states[i];
                states[i] += correction;
            }
            row[order - 1] = states[i];
            accurate = accurate && fabs(correction) <= tolerance * (instance->owners[plant.first_state + i]->nominal + fabs(from[i]) + 1e-3);
        }
        if (accurate) {
            return true;
        }
    }
    return false;
}

static const double *indicators(Instance *instance)
{
    if (plant.indicator_count > 0) {
        plant.outputs(values_of(instance));
    }
    return instance->now->values + plant.first_indicator;
}

static bool has_crossed(const double *before, const double *after)
{
    bool crossed = false;
    for (size_t i = 0; i < plant.indicator_count; i++) {
        crossed = crossed || (before[i] > 0) != (after[i] > 0);
    }
    return crossed;
}

Status step_integrate(Instance *instance, double until)
{
    Snapshot *now = instance->now;
    double *states = now->values + plant.first_state, *from = instance->workspace;
    double *before = instance->workspace + (MAX_ORDER + 1) * plant.slot_count;
    double step = until - now->values[0];
    for (int attempt = 0; now->values[0] < until; attempt++) {
        double time = now->values[0], end = fmin(fmin(time + step, until), now->next_event_time);
        if (attempt == MAX_ATTEMPTS || end <= time) {
            return instance_report(instance, FAILURE, "The equations cannot be integrated beyond t = %.9g.", time);
        }
        memcpy(from, states, now->state_count * sizeof(double));
        memcpy(before, indicators(instance), plant.indicator_count * sizeof(double));
        bool accurate = extrapolate(instance, from, time, end - time);
        now->values[0] = end;
        bool crossed = has_crossed(before, indicators(instance));
        if (!accurate || (crossed && end - time > event_resolution * (1 + fabs(time)))) {
            memcpy(states, from, now->state_count * sizeof(double));
            now->values[0] = time;
            step = (end - time) / 2;
            continue;
        }
        if (crossed || end == now->next_event_time) {
            exchange_handle_events(instance);
        }
        step *= 1.5;
    }
    return OK;
}

Status step_do(Instance *instance, double time, double duration, const char *function)
{
    TRY(instance_begin(instance, CALL_STEP, function));
    Snapshot *now = instance->now;
    double slack = 1e-9 * (1 + fabs(time)), until = time + duration;
    if (!(fabs(time - now->values[0]) <= slack)) {
        return instance_report(instance, FAILURE, "%s: expected a step from t = %.17g, but got %.17g.", function, now->values[0], time);
    }
    if (!(duration > 0 && isfinite(duration))) {
        return instance_report(instance, FAILURE, "%s: expected a positive step size, but got %g.", function, duration);
    }
    if (until > now->stop_time + slack) {
        return instance_report(instance, FAILURE, "%s: the step ends at %.17g, after the stop time %.17g.", function, until, now->stop_time);
    }
    Status status = plant.step ? plant.step(instance, values_of(instance), until) : step_integrate(instance, until);
    point_changed(instance);
    if (status == DISCARD && instance->importer.version == 2) {
        now->mode = STEP_FAILED;
    }
    return status;
}
