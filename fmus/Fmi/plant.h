/* What a plant gives the FMI layer: a table of its variables, and its equations.
 *
 * A plant keeps all its numbers in one struct of doubles named Values, whose first field is the time. A field's position is its
 * slot. The continuous states lie side by side, and so do their derivatives, in the same order. Fields that are not in the table
 * are hidden from the importer, but belong to the FMU state like the others. */
#pragma once

#include <math.h>
#include <stdbool.h>
#include <stddef.h>

typedef struct Values Values;
typedef struct Instance Instance;

typedef enum { OK, WARNING, DISCARD, FAILURE, FATAL } Status;
typedef enum { REAL, INTEGER, BOOLEAN, TEXT, SIZE, UNUSED_TYPE } Type;
typedef enum { STRUCTURAL, PARAMETER, INPUT, STATE, STATE_OUTPUT, OUTPUT, DERIVATIVE, INDICATOR, DISCRETE } Role;

/* The calls of both FMI versions, as far as they differ in when they are legal. */
typedef enum {
    CALL_ANYTIME, CALL_CONFIGURE, CALL_END_CONFIGURATION, CALL_SET_UP, CALL_END_INITIALIZATION, CALL_TERMINATE, CALL_GET, CALL_SET,
    CALL_SAVE, CALL_COUNT, CALL_ENTER_EVENT, CALL_UPDATE, CALL_ENTER_CONTINUOUS, CALL_COMPLETE_STEP, CALL_SET_TIME, CALL_SET_STATES,
    CALL_GET_STATES, CALL_GET_DERIVATIVES, CALL_GET_NOMINALS, CALL_STEP, CALL_STEP_STATUS
} Call;

typedef struct {
    const char *name;
    size_t slot;
    size_t capacity; /* More than one slot makes an array, or holds a text. */
    Role role;
    const char *unit;
    const char *description;
    Type type;
    double start;
    double nominal; /* 0 if there is none. */
    bool has_range; /* Enforced for parameters. */
    double min, max;
    bool resizable; /* An array as long as the plant's one structural parameter says. */
} Variable;

#define SLOT(field) (offsetof(Values, field) / sizeof(double))
#define PLACE(field) .name = #field, .slot = SLOT(field), .capacity = sizeof(((Values *)0)->field) / sizeof(double)
/* A row of the table: the description may be followed by further members of Variable. */
#define VARIABLE(field, its_role, its_unit, ...) {PLACE(field), .role = its_role, .unit = its_unit, .description = __VA_ARGS__}
#define RANGE(low, high) .has_range = true, .min = low, .max = high
#define AT_LEAST(low) RANGE(low, INFINITY)
#define VARIABLES(table) .variables = table, .variable_count = sizeof table / sizeof *table, .slot_count = sizeof(Values) / sizeof(double)

typedef struct {
    const char *name;
    const char *description;
    const Variable *variables;
    size_t variable_count, slot_count;
    size_t first_state, first_derivative;
    size_t first_indicator, indicator_count;
    bool without_model_exchange, without_co_simulation, without_fmu_state;

    /* Each function may be null. */
    void (*prepare)(Values *v); /* Derives constants and hidden start values from the parameters. */
    void (*outputs)(Values *v); /* Also computes the event indicators. */
    void (*derivatives)(Values *v);
    double (*update)(Values *v); /* Handles the events that are due, and returns the time of the next, or infinity. */
    bool (*wants_event)(const Values *v); /* Model Exchange: asks for an event after a completed step. */
    double (*partial)(const Values *v, size_t unknown_slot, size_t known_slot); /* For directional derivatives. */
    void (*solve)(const Values *v, double step, double *x); /* For a stiff plant: replaces x by (I - step * df/dx)^-1 x. */
    Status (*step)(Instance *instance, Values *v, double until); /* Replaces the layer's own integrator. */

    /* For test FMUs: may refuse an instance, sees it go, and sees each legal call before it is carried out. */
    bool (*admit)(Instance *instance, const char *resources);
    void (*release)(Instance *instance);
    Status (*intercept)(Instance *instance, Values *v, Call call);
} Plant;

extern const Plant plant;

/* For a plant that is built in several variants: the text of a macro's value. */
#define QUOTE(text) #text
#define TEXT_OF(macro) QUOTE(macro)
