/* A plant for tests that can be told, through its parameters, to misbehave as exported FMUs do. By default it behaves:
 *
 *     der(x) = v,   der(v) = gain*u + load - spring*x - damping*v - cubic*x^3 - lag_force*w + relay_force*relay + toggle_force*toggle
 *     der(w) = -stiffness*((w - x) + (w - x)^3),   y = x + feedthrough*u,   yd = v
 *
 * Its states are local variables in their own order (w, v, x), and the outputs have their own value references. The table below
 * explains each parameter. Fmpc.TestFmus.proj lists the variants with fewer capabilities, and Shared/TestFmu.cs finds and repacks them.
 *
 * Always: it opens resources/Misbehaving.txt without decoding the URI, and refuses to instantiate if that fails. If a file
 * resources/single exists, it refuses a second instance of the same loaded library. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "instance.h"

enum { FAULT_NAN = 5 }; /* The other values of `fault` are the statuses. */

struct Values {
    double time;
    double gain, spring, damping, cubic, feedthrough, stiffness, lag_force;
    double relay_force, relay_band, toggle_force, toggle_period, kick_time, kick_position, kick_speed, kick_unannounced;
    double fault, fault_time, fault_end, fault_beyond;
    double stale_outputs, euler_step, fixed_step, no_state_in_continuous_mode, wrong_partials, zero_nominals, jitter, leak, chatty, traces;
    double label[8];
    double u, load;
    double y, yd;
    double w, v, x;
    double der_w, der_v, der_x;
    double relay_distance;
    double relay, toggles, kicked;
};

#define SWITCH(field, description) VARIABLE(field, PARAMETER, NULL, description, .type = BOOLEAN)
#define NUMBER(field, ...) VARIABLE(field, PARAMETER, NULL, __VA_ARGS__)

static const Variable variables[] = {
    NUMBER(gain, "Input gain, of either sign", .start = 1),
    NUMBER(spring, "Spring constant", .start = 1),
    NUMBER(damping, "Damping", .start = 0.5),
    NUMBER(cubic, "Hardening of the spring"),
    NUMBER(feedthrough, "Share of u in y"),
    NUMBER(stiffness, "Rate at which w follows x; 1e5 makes the plant stiff", .start = 1),
    NUMBER(lag_force, "Force per unit of w"),
    NUMBER(relay_force, "State events: force of a relay that switches to 1 above the band and to -1 below it"),
    NUMBER(relay_band, "Half width of the relay's hysteresis", .start = 1e30),
    NUMBER(toggle_force, "Time events: a force that is on in every second period"),
    NUMBER(toggle_period, "Time between two such events", .start = 1e30),
    NUMBER(kick_time, "Time of an event at which the state jumps", .start = 1e30),
    NUMBER(kick_position, "Jump of x"),
    NUMBER(kick_speed, "Jump of v"),
    SWITCH(kick_unannounced, "The jump is no time event, but asked for after the first step that is completed past its time"),
    NUMBER(fault, "Reads and steps give 1 Warning, 2 Discard, 3 Error, 4 Fatal; 5 makes y and yd NaN", .type = INTEGER, .start = FAILURE),
    NUMBER(fault_time, "The fault is there from this time on", .start = 1e30),
    NUMBER(fault_end, "The fault is gone again from this time on", .start = 1e30),
    NUMBER(fault_beyond, "The fault is there where abs(x) or abs(v) exceeds this; with NaN the derivatives are NaN too", .start = 1e30),
    SWITCH(stale_outputs, "After the derivatives are read, the outputs stay those of the previous point"),
    SWITCH(euler_step, "Co-simulation takes one explicit Euler step for each call"),
    NUMBER(fixed_step, "If positive, a co-simulation step that is not a multiple of this is an error"),
    SWITCH(no_state_in_continuous_mode, "Asking for the FMU state in Continuous-Time Mode is an error"),
    SWITCH(wrong_partials, "The directional derivatives are wrong, with status OK"),
    SWITCH(zero_nominals, "The states' nominals are reported as 0"),
    SWITCH(jitter, "Results at the same point differ in their last bits"),
    NUMBER(leak, "Bytes that each evaluation of the derivatives keeps until the instance is freed", .type = INTEGER),
    SWITCH(chatty, "At the end of initialisation, warns with printf arguments: label: 42 steps of 0.125 s are 100% done"),
    SWITCH(traces, "Logs every call, whichever categories are on"),
    NUMBER(label, "The start of that warning", .type = TEXT),
    VARIABLE(u, INPUT, "N", "Force", .nominal = 5),
    VARIABLE(load, INPUT, "N", "A further force"),
    VARIABLE(y, OUTPUT, "m", "Position", .nominal = 1),
    VARIABLE(yd, OUTPUT, "m/s", "Speed", .nominal = 1),
    VARIABLE(w, STATE, "m", "Follows x", .nominal = 1),
    VARIABLE(v, STATE, "m/s", "Speed", .nominal = 1),
    VARIABLE(x, STATE, "m", "Position", .nominal = 1),
    VARIABLE(der_w, DERIVATIVE, "m/s", "Rate of w"),
    VARIABLE(der_v, DERIVATIVE, "m/s2", "Rate of v"),
    VARIABLE(der_x, DERIVATIVE, "m/s", "Rate of x"),
    VARIABLE(relay_distance, INDICATOR, "m", "Distance of x from where the relay switches"),
    VARIABLE(relay, DISCRETE, NULL, "The relay's position", .start = -1),
};

static bool is_out_of_range(const Values *v) { return fabs(v->x) > v->fault_beyond || fabs(v->v) > v->fault_beyond; }
static bool is_faulty(const Values *v) { return is_out_of_range(v) || (v->time >= v->fault_time && v->time < v->fault_end); }

static double jitter(const Values *v)
{
    static unsigned calls;
    return v->jitter ? 1 + 2.3e-16 * (calls++ * 2654435761u >> 30) : 1;
}

static void outputs(Values *v)
{
    double spoil = v->fault == FAULT_NAN && is_faulty(v) ? NAN : jitter(v);
    v->y = (v->x + v->feedthrough * v->u) * spoil;
    v->yd = v->v * spoil;
    v->relay_distance = v->relay_band + v->relay * v->x;
}

static void derivatives(Values *v)
{
    double spoil = v->fault == FAULT_NAN && is_out_of_range(v) ? NAN : jitter(v), lag = v->w - v->x;
    double switched = v->relay_force * v->relay + v->toggle_force * (v->toggles - 2 * floor(v->toggles / 2));
    double own = (v->spring + v->cubic * v->x * v->x) * v->x + v->damping * v->v + v->lag_force * v->w;
    v->der_w = -v->stiffness * lag * (1 + lag * lag) * spoil;
    v->der_v = (v->gain * v->u + v->load + switched - own) * spoil;
    v->der_x = v->v * spoil;
}

static double lag_rate(const Values *v) { return v->stiffness * (1 + 3 * (v->w - v->x) * (v->w - v->x)); }

/* Only the equation of w is stiff. */
static void solve(const Values *v, double step, double *rates)
{
    rates[0] = (rates[0] + step * lag_rate(v) * rates[2]) / (1 + step * lag_rate(v));
}

static double update(Values *v)
{
    if (!v->kicked && v->time >= v->kick_time) {
        v->kicked = true;
        v->x += v->kick_position;
        v->v += v->kick_speed;
    }
    if (v->relay_band + v->relay * v->x <= 0) {
        v->relay = -v->relay;
    }
    while (v->time >= (v->toggles + 1) * v->toggle_period) {
        v->toggles++;
    }
    double next = fmin((v->toggles + 1) * v->toggle_period, v->kicked || v->kick_unannounced ? INFINITY : v->kick_time);
    return next < 1e30 ? next : INFINITY;
}

static bool wants_event(const Values *v) { return v->kick_unannounced && !v->kicked && v->time >= v->kick_time; }

#ifndef NO_STATE
static double partial(const Values *v, size_t unknown, size_t known)
{
    const struct { size_t unknown, known; double value; } partials[] = {
        {SLOT(y), SLOT(x), 1}, {SLOT(y), SLOT(u), v->feedthrough}, {SLOT(yd), SLOT(v), 1}, {SLOT(der_x), SLOT(v), 1},
        {SLOT(der_w), SLOT(w), -lag_rate(v)}, {SLOT(der_w), SLOT(x), lag_rate(v)},
        {SLOT(der_v), SLOT(u), v->gain}, {SLOT(der_v), SLOT(load), 1}, {SLOT(der_v), SLOT(v), -v->damping},
        {SLOT(der_v), SLOT(w), -v->lag_force}, {SLOT(der_v), SLOT(x), -v->spring - 3 * v->cubic * v->x * v->x}};
    for (size_t i = 0; i < sizeof partials / sizeof *partials; i++) {
        if (partials[i].unknown == unknown && partials[i].known == known) {
            return v->wrong_partials && known == SLOT(x) ? 0 : partials[i].value;
        }
    }
    return 0;
}
#endif

static Status step(Instance *instance, Values *v, double until)
{
    double duration = until - v->time;
    if (v->fixed_step > 0 && fabs(duration / v->fixed_step - round(duration / v->fixed_step)) > 1e-6) {
        return instance_report(instance, FAILURE, "Expected a multiple of the step %g, but got %g.", v->fixed_step, duration);
    }
    if (!v->euler_step) {
        return step_integrate(instance, until);
    }
    derivatives(v);
    v->w += duration * v->der_w;
    v->v += duration * v->der_v;
    v->x += duration * v->der_x;
    v->time = until;
    update(v);
    return OK;
}

static void chat(Instance *instance, const Values *v)
{
    const char *format = "%s: %d steps of %.3f s are 100%% done";
    if (instance->importer.logger2) {
        instance->importer.logger2(instance->importer.environment, instance->name, WARNING, "logStatusWarning", format, v->label, 42, 0.125);
    } else {
        instance_report(instance, WARNING, format, v->label, 42, 0.125);
    }
}

static void leak(Instance *instance, size_t size)
{
    void **block = calloc(1, sizeof(void *) + size);
    if (block) {
        *block = instance->attachment;
        instance->attachment = block;
    }
}

static Status intercept(Instance *instance, Values *v, Call call)
{
    bool reads = call == CALL_GET || call == CALL_GET_DERIVATIVES;
    if (v->traces) {
        instance_report(instance, OK, "Called.");
    }
    if (call == CALL_END_INITIALIZATION && v->chatty) {
        chat(instance, v);
    }
    if (call == CALL_GET_DERIVATIVES && v->stale_outputs) {
        instance->now->outputs_current = true;
    }
    if (call == CALL_GET_DERIVATIVES && v->leak > 0) {
        leak(instance, (size_t)v->leak);
    }
    if (call == CALL_GET_NOMINALS && v->zero_nominals) {
        static const Variable without_nominal = {.name = "state", .capacity = 1, .role = STATE};
        instance->owners[SLOT(w)] = instance->owners[SLOT(v)] = instance->owners[SLOT(x)] = &without_nominal;
    }
    if (call == CALL_SAVE && v->no_state_in_continuous_mode && instance->now->mode == CONTINUOUS) {
        return instance_report(instance, FAILURE, "No FMU state in Continuous-Time Mode.");
    }
    if ((instance->importer.co_simulation ? call == CALL_STEP : reads) && v->fault != FAULT_NAN && is_faulty(v)) {
        return instance_report(instance, (Status)v->fault, "The plant fails at t = %g, x = %g, as it was told to.", v->time, v->x);
    }
    return OK;
}

static bool has_resource(const char *resources, const char *name)
{
    char path[2048];
    resources += strncmp(resources, "file://", 7) == 0 ? 7 : 0;
    resources += resources[0] == '/' && resources[1] && resources[2] == ':' ? 1 : 0;
    snprintf(path, sizeof path, "%s/%s", resources, name);
    FILE *file = fopen(path, "r");
    return file && fclose(file) == 0;
}

static const Instance *the_only_instance;

static bool admit(Instance *instance, const char *resources)
{
    if (!resources || !has_resource(resources, "Misbehaving.txt")) {
        instance_report(instance, FAILURE, "Cannot open Misbehaving.txt in %s.", resources ? resources : "(null)");
        return false;
    }
    if (has_resource(resources, "single")) {
        if (the_only_instance) {
            instance_report(instance, FAILURE, "This FMU can be instantiated only once in a process.");
            return false;
        }
        the_only_instance = instance;
    }
    return true;
}

static void release(Instance *instance)
{
    if (the_only_instance == instance) {
        the_only_instance = NULL;
    }
    while (instance->attachment) {
        void **block = instance->attachment;
        instance->attachment = *block;
        free(block);
    }
}

const Plant plant = {
    .name = TEXT_OF(NAME),
    .description = "An oscillator that misbehaves on request",
    VARIABLES(variables),
    .first_state = SLOT(w),
    .first_derivative = SLOT(der_w),
    .first_indicator = SLOT(relay_distance),
    .indicator_count = 1,
#ifdef NO_EXCHANGE
    .without_model_exchange = true,
#endif
#ifdef NO_STEPS
    .without_co_simulation = true,
#endif
#ifdef NO_STATE
    .without_fmu_state = true,
#else
    .partial = partial,
#endif
    .outputs = outputs,
    .derivatives = derivatives,
    .update = update,
    .wants_event = wants_event,
    .solve = solve,
    .step = step,
    .admit = admit,
    .release = release,
    .intercept = intercept,
};
