/* The core under both FMI versions. A function that takes `function` checks that the call is legal, and names it in errors. */
#pragma once

#include <stdint.h>

#include "table.h"

#ifdef _WIN32
#define EXPORT __declspec(dllexport)
#else
#define EXPORT __attribute__((visibility("default")))
#endif

typedef enum {
    INSTANTIATED = 1, CONFIGURING = 2, INITIALIZING = 4, EVENT = 8, CONTINUOUS = 16, STEPPING = 32, STEP_FAILED = 64,
    TERMINATED = 128, FAILED = 256, DEAD = 512
} Mode;

typedef void (*Logger2)(void *environment, const char *name, Status status, const char *category, const char *format, ...);
typedef void (*Logger3)(void *environment, Status status, const char *category, const char *message);

/* The FMU state. It holds no pointer, so its bytes are its serialised form. */
typedef struct {
    char plant_name[40];
    uint32_t mode;
    bool outputs_current, derivatives_current;
    size_t state_count;
    double stop_time, next_event_time;
    double values[];
} Snapshot;

typedef struct {
    int version;
    bool co_simulation;
    void *environment;
    Logger2 logger2;
    Logger3 logger3;
    bool logging; /* FMI 3 forbids every message without it. */
} Importer;

struct Instance {
    Importer importer;
    char name[128];
    Snapshot *now;
    const Variable **owners; /* By slot. */
    double *workspace;       /* The integrator's. */
    void *attachment;        /* The plant's own, outside the FMU state. */
};

/* Returns from the calling function if a step went wrong. */
#define TRY(step) do { Status tried = (step); if (tried > WARNING) { return tried; } } while (0)

/* Exports a function that only reports an error. On x86-64 the caller removes the arguments that are not named here. */
#define UNSUPPORTED(name) EXPORT Status name(Instance *instance) { return instance_unsupported(instance, #name); }

/* instance.c */
Instance *instance_create(Importer importer, const char *name, const char *token, const char *resources);
void instance_free(Instance *instance);
Status instance_reset(Instance *instance, const char *function);
Status instance_report(Instance *instance, Status status, const char *format, ...); /* Logs, and enters the mode that the status implies. */
Status instance_begin(Instance *instance, Call call, const char *function);
Status instance_switch(Instance *instance, Call call, Mode mode, const char *function);
Status instance_unsupported(Instance *instance, const char *function);
Status instance_set_up(Instance *instance, double start, double stop, const char *function);
Status instance_end_initialization(Instance *instance, const char *function);

/* variables.c. The values are C arrays of the FMI version's type. FMI 2 refers to slots, FMI 3 to rows of the table from 1. */
Status variables_get(Instance *instance, Type type, const uint32_t *references, size_t count, void *values, size_t size, const char *function);
Status variables_set(Instance *instance, Type type, const uint32_t *references, size_t count, const void *values, size_t size,
                     const char *function);
Status variables_differentiate(Instance *instance, const uint32_t *unknowns, size_t unknown_count, const uint32_t *knowns,
                               size_t known_count, const double *seed, double *result, const char *function);

/* exchange.c */
void exchange_evaluate(Instance *instance, Role role); /* Computes the outputs or the derivatives, once for each point. */
bool exchange_handle_events(Instance *instance);       /* True if the states jumped. */
Status exchange_set_time(Instance *instance, double time, const char *function);
Status exchange_set_states(Instance *instance, const double *states, size_t count, const char *function);
Status exchange_get_states(Instance *instance, double *states, size_t count, const char *function);
Status exchange_get_derivatives(Instance *instance, double *derivatives, size_t count, const char *function);
Status exchange_get_nominals(Instance *instance, double *nominals, size_t count, const char *function);
Status exchange_get_indicators(Instance *instance, double *indicators, size_t count, const char *function);

/* step.c */
size_t step_workspace_size(void);
Status step_do(Instance *instance, double time, double duration, const char *function);
Status step_integrate(Instance *instance, double until);

/* snapshot.c */
size_t snapshot_size(void);
Status snapshot_save(Instance *instance, Snapshot **snapshot, const char *function);
Status snapshot_restore(Instance *instance, const Snapshot *snapshot, const char *function);
Status snapshot_free(Instance *instance, Snapshot **snapshot, const char *function);
Status snapshot_measure(Instance *instance, const Snapshot *snapshot, size_t *size, const char *function);
Status snapshot_write(Instance *instance, const Snapshot *snapshot, void *bytes, size_t size, const char *function);
Status snapshot_read(Instance *instance, const void *bytes, size_t size, Snapshot **snapshot, const char *function);

static inline Values *values_of(Instance *instance) { return (Values *)instance->now->values; }
static inline void point_changed(Instance *instance) { instance->now->outputs_current = instance->now->derivatives_current = false; }
