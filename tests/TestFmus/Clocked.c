/* An FMI 3.0 FMU for tests of what the reference plants' layer lacks: clocks, event mode in co-simulation, and a library of its own.
 * Shared/ClockedFmu.cs compiles it and gives it a description.
 *
 *     der(y) = drive_gain()*u - y + held
 *
 * The input clock ticks at intervals of 0.25, and each tick adds 0.1 to held. The output clock ticks once, at t = 0.33: the FMU
 * returns early there, and y jumps by 0.02. A call in the wrong mode is an error. */
#include <math.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

enum { OK = 0, FAILURE = 3, INTERVAL_UNCHANGED = 1, INTERVAL_CHANGED = 2 };
enum { TIME, U, Y, DER_Y, HELD, VALUE_COUNT };
typedef enum { INSTANTIATED, INITIALIZING, EVENT, CONTINUOUS, STEPPING } Mode;

typedef struct {
    double values[VALUE_COUNT];
    Mode mode;
    bool is_ticking, has_jumped, has_new_interval;
} Fmu;

static const double jump_time = 0.33;

double drive_gain(void);

#define IN(wanted) do { if (m->mode != (wanted)) { return FAILURE; } } while (0)

static double target(const Fmu *m) { return drive_gain() * m->values[U] + m->values[HELD]; }

static int enter(Fmu *m, Mode from, Mode to)
{
    IN(from);
    m->mode = to;
    return OK;
}

Fmu *fmi3InstantiateModelExchange(void) { return calloc(1, sizeof(Fmu)); }

Fmu *fmi3InstantiateCoSimulation(const char *name, const char *token, const char *resources, bool visible, bool logging,
                                 bool with_event_mode, bool may_return_early)
{
    return with_event_mode && may_return_early ? calloc(1, sizeof(Fmu)) : NULL;
}

void fmi3FreeInstance(Fmu *m) { free(m); }
int fmi3ExitInitializationMode(Fmu *m) { return enter(m, INITIALIZING, EVENT); }
int fmi3EnterEventMode(Fmu *m) { return enter(m, m->mode == STEPPING ? STEPPING : CONTINUOUS, EVENT); }
int fmi3EnterStepMode(Fmu *m) { return enter(m, EVENT, STEPPING); }
int fmi3EnterContinuousTimeMode(Fmu *m) { return enter(m, EVENT, CONTINUOUS); }

int fmi3EnterInitializationMode(Fmu *m, bool has_tolerance, double tolerance, double start)
{
    m->values[TIME] = start;
    m->has_new_interval = true;
    return enter(m, INSTANTIATED, INITIALIZING);
}

int fmi3GetFloat64(Fmu *m, const uint32_t *references, size_t count, double *values)
{
    m->values[DER_Y] = target(m) - m->values[Y];
    for (size_t i = 0; i < count; i++) {
        values[i] = m->values[references[i]];
    }
    return OK;
}

int fmi3SetFloat64(Fmu *m, const uint32_t *references, size_t count, const double *values)
{
    for (size_t i = 0; i < count; i++) {
        m->values[references[i]] = values[i];
    }
    return OK;
}

int fmi3SetTime(Fmu *m, double time) { return fmi3SetFloat64(m, &(uint32_t){TIME}, 1, &time); }
int fmi3SetContinuousStates(Fmu *m, const double *state) { return fmi3SetFloat64(m, &(uint32_t){Y}, 1, state); }
int fmi3GetContinuousStates(Fmu *m, double *state) { return fmi3GetFloat64(m, &(uint32_t){Y}, 1, state); }
int fmi3GetContinuousStateDerivatives(Fmu *m, double *rate) { return fmi3GetFloat64(m, &(uint32_t){DER_Y}, 1, rate); }

int fmi3GetNominalsOfContinuousStates(Fmu *m, double *nominal)
{
    *nominal = 1;
    return OK;
}

int fmi3CompletedIntegratorStep(Fmu *m, bool no_going_back, bool *needs_event, bool *wants_to_terminate)
{
    *needs_event = *wants_to_terminate = false;
    return OK;
}

int fmi3SetClock(Fmu *m)
{
    IN(EVENT);
    m->is_ticking = m->has_new_interval = true;
    return OK;
}

int fmi3GetIntervalDecimal(Fmu *m, const uint32_t *references, size_t count, double *interval, int *qualifier)
{
    *interval = 0.25;
    *qualifier = m->has_new_interval ? INTERVAL_CHANGED : INTERVAL_UNCHANGED;
    m->has_new_interval = false;
    return m->mode == INITIALIZING || m->mode == EVENT ? OK : FAILURE;
}

int fmi3GetShiftDecimal(Fmu *m, const uint32_t *references, size_t count, double *shift)
{
    *shift = 0.25;
    return OK;
}

int fmi3UpdateDiscreteStates(Fmu *m, bool *again, bool *wants_to_terminate, bool *nominals_changed, bool *states_changed,
                             bool *has_next_time, double *next_time)
{
    IN(EVENT);
    *again = *wants_to_terminate = *nominals_changed = false;
    *states_changed = !m->has_jumped && m->values[TIME] >= jump_time;
    m->values[Y] += *states_changed ? 0.02 : 0;
    m->values[HELD] += m->is_ticking ? 0.1 : 0;
    m->has_jumped = m->has_jumped || *states_changed;
    m->is_ticking = false;
    *has_next_time = EXCHANGE && !m->has_jumped;
    *next_time = jump_time;
    return OK;
}

int fmi3DoStep(Fmu *m, double time, double duration, bool no_going_back, bool *needs_event, bool *wants_to_terminate,
               bool *returned_early, double *reached)
{
    IN(STEPPING);
    *wants_to_terminate = false;
    *needs_event = !m->has_jumped && time + duration >= jump_time;
    *returned_early = *needs_event && time + duration > jump_time;
    *reached = *needs_event ? jump_time : time + duration;
    m->values[Y] += (m->values[Y] - target(m)) * expm1(time - *reached);
    bool is_in_order = fabs(time - m->values[TIME]) < 1e-9;
    m->values[TIME] = *reached;
    return is_in_order ? OK : FAILURE;
}

int fmi3GetFMUState(Fmu *m, Fmu **state) { return (*state = malloc(sizeof *m)) && memcpy(*state, m, sizeof *m) ? OK : FAILURE; }
int fmi3SetFMUState(Fmu *m, const Fmu *state) { return memcpy(m, state, sizeof *m) ? OK : FAILURE; }
int fmi3SerializeFMUState(Fmu *m, const Fmu *state, Fmu *bytes) { return fmi3SetFMUState(bytes, state); }
int fmi3DeserializeFMUState(Fmu *m, Fmu *bytes, size_t size, Fmu **state) { return size == sizeof *m ? fmi3GetFMUState(bytes, state) : FAILURE; }

int fmi3SerializedFMUStateSize(Fmu *m, const Fmu *state, size_t *size)
{
    *size = sizeof *state;
    return OK;
}

int fmi3FreeFMUState(Fmu *m, Fmu **state)
{
    free(*state);
    *state = NULL;
    return OK;
}
