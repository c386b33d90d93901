/* A plant for tests that holds its importer to the standard's rules on time and on the order of calls, and that has, on request,
 * the habits of exported FMUs that no description declares. By default it is a damped mass:
 *
 *     der(p) = v,   der(v) = u + load - damping*v + sampled - delay_force*p(t - delay),   y = p + lead*v + bend*p^3 + offset
 *
 * Unlike most FMUs it shows an importer's mistakes: each is an error. The table below explains each parameter. */
#define _POSIX_C_SOURCE 200809L
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>

#include "instance.h"

enum { HISTORY = 200 };
enum { CRASH_SIGNAL = 1, CRASH_ABORT, CRASH_EXIT, CRASH_LOOP };

struct Values {
    double time;
    double damping, lead, bend, offset, single, start_share, hit_speed, wrap_at, sample_period, delay, delay_force, lazy_output;
    double own_step, constant_step, discard_from, discard_until, forgets;
    double crash, crash_time, crash_on_free, prints;
    double u, load, hit;
    double y;
    double p, v;
    double der_p, der_v;
    double sampled;
    double start_time, samples, was_hit, earliest, last_completed, completed_p, first_step, own_time, is_set, hit_when_continuous;
    double has_completed, has_wrapped, stored, past_times[HISTORY], past[HISTORY];
};

#define SWITCH(field, description) VARIABLE(field, PARAMETER, NULL, description, .type = BOOLEAN)
#define NUMBER(field, ...) VARIABLE(field, PARAMETER, NULL, __VA_ARGS__)

static const Variable variables[] = {
    NUMBER(damping, "Damping", .start = 1),
    NUMBER(lead, "Share of v in y; anything but 0 makes the relative degree 1"),
    NUMBER(bend, "Share of p^3 in y"),
    NUMBER(offset, "Added to y"),
    SWITCH(single, "y is rounded to single precision"),
    NUMBER(start_share, "Initialisation sets v to this share of the load"),
    NUMBER(hit_speed, "Jump of v when hit becomes true"),
    NUMBER(wrap_at, "Step event: after the first step that ends with p above this, v is halved and p is set back by 0.05", .start = 1e30),
    NUMBER(sample_period, "Time events: a sampled integrator pulls p towards 0.5", .start = 1e30),
    NUMBER(delay, "Of the position that acts through delay_force. The past is stored at completed steps", .start = 0.5),
    NUMBER(delay_force, "Force per unit of the delayed position"),
    SWITCH(lazy_output, "In Model Exchange only a completed step brings y up to date, and time may go back behind it"),
    NUMBER(own_step, "If positive, co-simulation takes whole steps of this length until their sum has reached the end of the call"),
    SWITCH(constant_step, "A co-simulation step of another length than the first is an error"),
    NUMBER(discard_from, "From this time on, steps longer than 2 ms are discarded", .start = 1e30),
    NUMBER(discard_until, "The end of that"),
    SWITCH(forgets, "Each co-simulation step adds to a force that is not part of the FMU state"),
    NUMBER(crash, "1 raises SIGSEGV, 2 aborts, 3 calls exit(0), 4 never returns", .type = INTEGER),
    NUMBER(crash_time, "That happens when derivatives are computed from this time on", .start = 1e30),
    SWITCH(crash_on_free, "That happens when the instance is freed"),
    SWITCH(prints, "Prints at the end of initialisation, through the C library and through a shell"),
    VARIABLE(u, INPUT, "N", "Force"),
    VARIABLE(load, INPUT, "N", "A further force"),
    VARIABLE(hit, INPUT, NULL, "A discrete input", .type = BOOLEAN),
    VARIABLE(y, OUTPUT, "m", "Position", .nominal = 1),
    VARIABLE(p, STATE, "m", "Position", .nominal = 1),
    VARIABLE(v, STATE, "m/s", "Speed", .nominal = 1),
    VARIABLE(der_p, DERIVATIVE, "m/s", "Rate of p"),
    VARIABLE(der_v, DERIVATIVE, "m/s2", "Rate of v"),
    VARIABLE(sampled, DISCRETE, "N", "The sampled integrator's force"),
};

static double forgotten_force;

static void crash(const Values *v)
{
    static volatile bool for_ever = true;
    if (v->crash == CRASH_SIGNAL) {
        signal(SIGSEGV, SIG_DFL);
        raise(SIGSEGV);
    } else if (v->crash == CRASH_ABORT) {
        fputs("Assertion 'all is well' failed\n", stderr);
        abort();
    } else if (v->crash == CRASH_EXIT) {
        exit(0);
    }
    while (v->crash == CRASH_LOOP && for_ever) {
    }
}

/* The last stored position that is at least the delay old. */
static double delayed(const Values *v)
{
    for (long k = (long)v->stored - 1; k >= 0 && k >= (long)v->stored - HISTORY; k--) {
        if (v->past_times[k % HISTORY] <= v->time - v->delay) {
            return v->past[k % HISTORY];
        }
    }
    return 0;
}

static void complete(Values *v)
{
    long count = (long)v->stored;
    v->completed_p = v->p;
    v->has_completed = v->time > v->start_time;
    if (v->delay_force != 0 && (count == 0 || v->time > v->past_times[(count - 1) % HISTORY] + v->delay / 125)) {
        v->past_times[count % HISTORY] = v->time;
        v->past[count % HISTORY] = v->p;
        v->stored++;
    }
}

static void prepare(Values *v)
{
    v->v = v->start_share != 0 ? v->start_share * v->load : v->v;
    v->start_time = v->earliest = v->last_completed = v->own_time = v->time;
    v->completed_p = v->p;
}

static void outputs(Values *v)
{
    double y = (v->lazy_output ? v->completed_p : v->p) + v->lead * v->v + v->bend * v->p * v->p * v->p + v->offset;
    v->y = v->single ? (float)y : y;
}

static void derivatives(Values *v)
{
    if (v->time >= v->crash_time) {
        crash(v);
    }
    v->der_p = v->v;
    v->der_v = v->u + v->load - v->damping * v->v + v->sampled - v->delay_force * delayed(v) + (v->forgets ? forgotten_force : 0);
}

static bool wants_event(const Values *v) { return v->p > v->wrap_at && !v->has_wrapped; }

static double update(Values *v)
{
    v->v += v->hit && !v->was_hit ? v->hit_speed : 0;
    v->was_hit = v->hit;
    if (v->completed_p > v->wrap_at && v->has_completed && !v->has_wrapped) {
        v->has_wrapped = true;
        v->completed_p = v->p -= 0.05;
        v->v /= 2;
    }
    if (v->time >= v->start_time + (v->samples + 1) * v->sample_period) {
        v->sampled += 4 * v->sample_period * (0.5 - v->p);
        v->samples++;
    }
    return v->sample_period < 1e30 ? v->start_time + (v->samples + 1) * v->sample_period : INFINITY;
}

/* Goes in steps of at most 5 ms, each completed as an importer would. */
static Status integrate(Instance *instance, Values *v, double until)
{
    double from = v->time, count = ceil((until - from) / 0.005 - 1e-4);
    for (double k = 1; k <= fmax(count, 1); k++) {
        TRY(step_integrate(instance, k >= count ? until : from + (until - from) * k / count));
        complete(v);
        exchange_handle_events(instance);
    }
    return OK;
}

static Status step(Instance *instance, Values *v, double until)
{
    double duration = until - v->time;
    if (v->constant_step && v->first_step > 0 && fabs(duration - v->first_step) > 1e-6 * duration) {
        return instance_report(instance, FAILURE, "The step changed from %g to %g.", v->first_step, duration);
    }
    if (v->time >= v->discard_from && v->time < v->discard_until && duration > 0.002) {
        return instance_report(instance, DISCARD, "The step is too long here.");
    }
    v->first_step = v->first_step > 0 ? v->first_step : duration;
    v->is_set = false;
    forgotten_force += v->forgets;
    exchange_handle_events(instance);
    if (v->own_step <= 0) {
        return integrate(instance, v, until);
    }
    for (v->time = v->own_time; v->time < until;) {
        TRY(integrate(instance, v, v->time + v->own_step));
    }
    v->own_time = v->time;
    v->time = until;
    return OK;
}

static void print(void)
{
    printf("Printed through the C library\n");
    if (system("echo Printed by a shell") != 0) {
        printf("The shell failed\n");
    }
}

static Status intercept(Instance *instance, Values *v, Call call)
{
    uint32_t mode = instance->now->mode;
    bool evaluates = call == CALL_GET || call == CALL_GET_DERIVATIVES || call == CALL_COMPLETE_STEP;
    if (mode == STEPPING && call == CALL_GET && v->is_set) {
        return instance_report(instance, FAILURE, "Get after Set without a step.");
    }
    if (mode == CONTINUOUS && evaluates && !v->lazy_output && v->time < v->earliest - 4e-16 * fabs(v->time)) {
        return instance_report(instance, FAILURE, "Time is set back from %.17g to %.17g.", v->earliest, v->time);
    }
    if (mode == CONTINUOUS && v->hit != v->hit_when_continuous) {
        return instance_report(instance, FAILURE, "A discrete input was set in Continuous-Time Mode.");
    }
    v->is_set = v->is_set || (mode == STEPPING && call == CALL_SET);
    v->hit_when_continuous = v->hit;
    if (call == CALL_ENTER_EVENT) {
        v->earliest = v->time;
    } else if (call == CALL_COMPLETE_STEP) {
        v->earliest = fmax(v->earliest, v->last_completed);
        v->last_completed = v->time;
        complete(v);
        point_changed(instance);
    } else if (call == CALL_END_INITIALIZATION && v->prints) {
        print();
    }
    return OK;
}

static void release(Instance *instance)
{
    if (instance->now && values_of(instance)->crash_on_free) {
        crash(values_of(instance));
    }
}

const Plant plant = {
    .name = "Exacting",
    .description = "A mass that holds its importer to the standard",
    VARIABLES(variables),
    .first_state = SLOT(p),
    .first_derivative = SLOT(der_p),
    .prepare = prepare,
    .outputs = outputs,
    .derivatives = derivatives,
    .update = update,
    .wants_event = wants_event,
    .step = step,
    .release = release,
    .intercept = intercept,
};
