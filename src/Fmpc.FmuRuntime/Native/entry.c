/*
 * The library that a master loads. A .NET runtime can never be unloaded, and masters unpack an FMU to a new folder for every run,
 * so a runtime in each copy would pile up. This library can be unloaded: it hands each call to one runtime per process and build.
 */
#include <stddef.h>
#include <stdint.h>
#include <xmmintrin.h>

#include "load.h"

#ifdef _WIN32
#define EXPORT __declspec(dllexport)
#else
#define EXPORT __attribute__((visibility("default")))
#endif

enum { STATUS_ERROR = 3 };

/* On x86-64 every argument but a double travels as one word, be it a pointer, a size, an enumeration or a Boolean. */
typedef uintptr_t Word;

/*
 * Some masters trap on floating-point exceptions, round otherwise or flush small numbers to zero. The solver needs the defaults:
 * it meets infinities by design, and must give the same bits on every thread. The x87 unit matters to models built with mingw-w64,
 * whose sine and exponential use it. Microsoft's compiler cannot reach it.
 */
enum { DEFAULT_SSE = 0x1F80, RECORDED_EXCEPTIONS = 0x3F, DEFAULT_X87 = 0x37F };

/* The SSE controls in the lower half, and those of the x87 unit in the upper. */
typedef uint64_t Arithmetic;
#define DEFAULTS ((Arithmetic)DEFAULT_X87 << 32 | DEFAULT_SSE)
#define DIFFER(left, right) (((left) ^ (right)) & ~(Arithmetic)RECORDED_EXCEPTIONS)

/* Sets the controls, if they differ, and returns those that held before. */
static Arithmetic switch_to(Arithmetic wanted)
{
    unsigned sse = _mm_getcsr();
    unsigned short x87 = DEFAULT_X87;
    if (DIFFER(sse, (unsigned)wanted)) {
        _mm_setcsr((unsigned)wanted);
    }
#ifdef __GNUC__
    unsigned short wanted_x87 = (unsigned short)(wanted >> 32);
    __asm__ volatile("fnstcw %0" : "=m"(x87));
    if (x87 != wanted_x87) {
        __asm__ volatile("fnclex; fldcw %0" : : "m"(wanted_x87));
    }
#endif
    return (Arithmetic)x87 << 32 | sse;
}

/* Tells the runtime how to give the master its controls back for a callback; with a null function, that the call is over. */
static void set_aside(Arithmetic (*exchange)(Arithmetic), Arithmetic masters)
{
    static void (*volatile target)(Arithmetic (*)(Arithmetic), Arithmetic);
    if (!DIFFER(masters, DEFAULTS)) {
        return;
    }
    if (!target) {
        target = (void (*)(Arithmetic (*)(Arithmetic), Arithmetic))runtime_function("fmpc_set_aside");
    }
    if (target) {
        target(exchange, masters);
    }
}

/* Threads that race for the first call store the same pointer. */
#define FORWARD_OR(failure, name, parameters, arguments)           \
    EXPORT Word name parameters                                    \
    {                                                              \
        static Word(*volatile target) parameters;                  \
        Arithmetic masters = switch_to(DEFAULTS);                  \
        if (!target) {                                             \
            target = (Word(*) parameters)runtime_function(#name);  \
        }                                                          \
        set_aside(switch_to, masters);                             \
        Word result = target ? target arguments : 0;               \
        set_aside(NULL, masters);                                  \
        switch_to(masters);                                        \
        return target ? result : (Word)(failure);                  \
    }

#define FORWARD(name, parameters, arguments) FORWARD_OR(STATUS_ERROR, name, parameters, arguments)
#define WORDS_1(name) FORWARD(name, (Word a), (a))
#define WORDS_2(name) FORWARD(name, (Word a, Word b), (a, b))
#define WORDS_3(name) FORWARD(name, (Word a, Word b, Word c), (a, b, c))
#define WORDS_4(name) FORWARD(name, (Word a, Word b, Word c, Word d), (a, b, c, d))
#define WORDS_5(name) FORWARD(name, (Word a, Word b, Word c, Word d, Word e), (a, b, c, d, e))
#define WORDS_6(name) FORWARD(name, (Word a, Word b, Word c, Word d, Word e, Word f), (a, b, c, d, e, f))
#define WORDS_7(name) FORWARD(name, (Word a, Word b, Word c, Word d, Word e, Word f, Word g), (a, b, c, d, e, f, g))
#define WORDS_9(name) FORWARD(name, (Word a, Word b, Word c, Word d, Word e, Word f, Word g, Word h, Word i), (a, b, c, d, e, f, g, h, i))

typedef struct {
    void (*log)(Word environment, const char *instance, int status, const char *category, const char *format, ...);
    Word allocate, release, step_finished, environment;
} Callbacks2;

typedef void (*Logger3)(Word environment, int status, const char *category, const char *message);

static Word refuse2(const char *name, const Callbacks2 *callbacks)
{
    if (callbacks && callbacks->log) {
        callbacks->log(callbacks->environment, name ? name : "", STATUS_ERROR, "logStatusError", "%s", runtime_problem());
    }
    return 0;
}

static Word refuse3(Word logging, Word environment, Logger3 log)
{
    if ((uint8_t)logging && log) {
        log(environment, STATUS_ERROR, "logStatusError", runtime_problem());
    }
    return 0;
}

EXPORT const char *fmi2GetTypesPlatform(void) { return "default"; }
EXPORT const char *fmi2GetVersion(void) { return "2.0"; }
EXPORT const char *fmi3GetVersion(void) { return "3.0"; }

FORWARD_OR(refuse2(name, callbacks), fmi2Instantiate,
    (const char *name, Word b, Word c, Word d, const Callbacks2 *callbacks, Word f, Word g), (name, b, c, d, callbacks, f, g))
FORWARD_OR(refuse3(logging, environment, log), fmi3InstantiateModelExchange,
    (Word a, Word b, Word c, Word d, Word logging, Word environment, Logger3 log), (a, b, c, d, logging, environment, log))
FORWARD_OR(refuse3(logging, environment, log), fmi3InstantiateCoSimulation,
    (Word a, Word b, Word c, Word d, Word logging, Word f, Word g, Word h, Word i, Word environment, Logger3 log, Word l),
    (a, b, c, d, logging, f, g, h, i, environment, log, l))
FORWARD_OR(refuse3(logging, environment, log), fmi3InstantiateScheduledExecution,
    (Word a, Word b, Word c, Word d, Word logging, Word environment, Logger3 log, Word h, Word i, Word j),
    (a, b, c, d, logging, environment, log, h, i, j))
WORDS_1(fmi2FreeInstance) WORDS_1(fmi3FreeInstance)

FORWARD(fmi2SetupExperiment, (Word a, Word b, double c, double d, Word e, double f), (a, b, c, d, e, f))
FORWARD(fmi2SetTime, (Word a, double b), (a, b))
FORWARD(fmi2DoStep, (Word a, double b, double c, Word d), (a, b, c, d))
FORWARD(fmi3EnterInitializationMode, (Word a, Word b, double c, double d, Word e, double f), (a, b, c, d, e, f))
FORWARD(fmi3SetTime, (Word a, double b), (a, b))
FORWARD(fmi3DoStep, (Word a, double b, double c, Word d, Word e, Word f, Word g, Word h), (a, b, c, d, e, f, g, h))
FORWARD(fmi3ActivateModelPartition, (Word a, Word b, double c), (a, b, c))

WORDS_1(fmi2EnterInitializationMode) WORDS_1(fmi2ExitInitializationMode) WORDS_1(fmi2Terminate) WORDS_1(fmi2Reset)
WORDS_1(fmi2EnterEventMode) WORDS_1(fmi2EnterContinuousTimeMode) WORDS_1(fmi2CancelStep)
WORDS_2(fmi2GetFMUstate) WORDS_2(fmi2SetFMUstate) WORDS_2(fmi2FreeFMUstate) WORDS_2(fmi2NewDiscreteStates)
WORDS_3(fmi2SerializedFMUstateSize) WORDS_3(fmi2SetContinuousStates) WORDS_3(fmi2GetDerivatives) WORDS_3(fmi2GetEventIndicators)
WORDS_3(fmi2GetContinuousStates) WORDS_3(fmi2GetNominalsOfContinuousStates) WORDS_3(fmi2GetStatus) WORDS_3(fmi2GetRealStatus)
WORDS_3(fmi2GetIntegerStatus) WORDS_3(fmi2GetBooleanStatus) WORDS_3(fmi2GetStringStatus)
WORDS_4(fmi2SetDebugLogging) WORDS_4(fmi2GetReal) WORDS_4(fmi2GetInteger) WORDS_4(fmi2GetBoolean) WORDS_4(fmi2GetString)
WORDS_4(fmi2SetReal) WORDS_4(fmi2SetInteger) WORDS_4(fmi2SetBoolean) WORDS_4(fmi2SetString) WORDS_4(fmi2SerializeFMUstate)
WORDS_4(fmi2DeSerializeFMUstate) WORDS_4(fmi2CompletedIntegratorStep)
WORDS_5(fmi2SetRealInputDerivatives) WORDS_5(fmi2GetRealOutputDerivatives)
WORDS_7(fmi2GetDirectionalDerivative)

WORDS_1(fmi3ExitInitializationMode) WORDS_1(fmi3EnterEventMode) WORDS_1(fmi3Terminate) WORDS_1(fmi3Reset)
WORDS_1(fmi3EnterConfigurationMode) WORDS_1(fmi3ExitConfigurationMode) WORDS_1(fmi3EvaluateDiscreteStates)
WORDS_1(fmi3EnterContinuousTimeMode) WORDS_1(fmi3EnterStepMode)
WORDS_2(fmi3GetFMUState) WORDS_2(fmi3SetFMUState) WORDS_2(fmi3FreeFMUState) WORDS_2(fmi3GetNumberOfEventIndicators)
WORDS_2(fmi3GetNumberOfContinuousStates)
WORDS_3(fmi3GetNumberOfVariableDependencies) WORDS_3(fmi3SerializedFMUStateSize) WORDS_3(fmi3SetContinuousStates)
WORDS_3(fmi3GetContinuousStateDerivatives) WORDS_3(fmi3GetEventIndicators) WORDS_3(fmi3GetContinuousStates)
WORDS_3(fmi3GetNominalsOfContinuousStates)
WORDS_4(fmi3SetDebugLogging) WORDS_4(fmi3GetClock) WORDS_4(fmi3SetClock) WORDS_4(fmi3SerializeFMUState)
WORDS_4(fmi3DeserializeFMUState) WORDS_4(fmi3GetShiftDecimal) WORDS_4(fmi3SetIntervalDecimal) WORDS_4(fmi3SetShiftDecimal)
WORDS_4(fmi3CompletedIntegratorStep)
WORDS_5(fmi3GetFloat32) WORDS_5(fmi3GetFloat64) WORDS_5(fmi3GetInt8) WORDS_5(fmi3GetUInt8) WORDS_5(fmi3GetInt16)
WORDS_5(fmi3GetUInt16) WORDS_5(fmi3GetInt32) WORDS_5(fmi3GetUInt32) WORDS_5(fmi3GetInt64) WORDS_5(fmi3GetUInt64)
WORDS_5(fmi3GetBoolean) WORDS_5(fmi3GetString) WORDS_5(fmi3SetFloat32) WORDS_5(fmi3SetFloat64) WORDS_5(fmi3SetInt8)
WORDS_5(fmi3SetUInt8) WORDS_5(fmi3SetInt16) WORDS_5(fmi3SetUInt16) WORDS_5(fmi3SetInt32) WORDS_5(fmi3SetUInt32)
WORDS_5(fmi3SetInt64) WORDS_5(fmi3SetUInt64) WORDS_5(fmi3SetBoolean) WORDS_5(fmi3SetString) WORDS_5(fmi3GetIntervalDecimal)
WORDS_5(fmi3GetShiftFraction) WORDS_5(fmi3SetIntervalFraction) WORDS_5(fmi3SetShiftFraction)
WORDS_6(fmi3GetBinary) WORDS_6(fmi3SetBinary) WORDS_6(fmi3GetIntervalFraction) WORDS_6(fmi3GetOutputDerivatives)
WORDS_7(fmi3GetVariableDependencies) WORDS_7(fmi3UpdateDiscreteStates)
WORDS_9(fmi3GetDirectionalDerivative) WORDS_9(fmi3GetAdjointDerivative)
