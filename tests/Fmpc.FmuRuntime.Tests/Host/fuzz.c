/* Seeded random calls. A call that is wrong in itself must be refused; any other may be, as the mode allows. */
#include <math.h>

#include "host.h"

static uint32_t seed_state;

static unsigned draw(unsigned count)
{
    seed_state = seed_state * 1664525u + 1013904223u;
    return (seed_state >> 8) % count;
}

static double any_number(void)
{
    static const double odd[] = {0, -1, 1e-3, 0.04, 0.5, 7, 1e300, -1e300, 1e-300, NAN, INFINITY};
    return draw(3) ? draw(1000) / 5000.0 : odd[draw(sizeof odd / sizeof *odd)];
}

static void wrong_call(const Fmu *fmu, Instance instance, void *state)
{
    static char bytes[1 << 20];
    static const unsigned unknown[] = {0, 1000, 0x80000000u, 0xFFFFFFFFu};
    Instance nobody = {fmu, draw(2) ? NULL : (void *)bytes};
    double values[1] = {0};
    void *copy = NULL, *foreign = bytes;
    size_t size = state ? serialize(instance, state, bytes, sizeof bytes) : 0;
    REQUIRE(size > 0 || !state);
    switch (draw(12)) {
    case 0: REQUIRE(transfer(instance, draw(2), draw(2), &unknown[draw(4)], 1, values) == REFUSED); break;
    case 1: REQUIRE(transfer(instance, draw(2), draw(2), NULL, 1, values) == REFUSED); break;
    case 2: REQUIRE(transfer(instance, draw(2), false, &(unsigned){1}, 1, NULL) == REFUSED); break;
    case 3: REQUIRE(transfer(instance, draw(2), false, &(unsigned){1}, (size_t)-1, values) == REFUSED); break;
    case 4: REQUIRE(set_real(instance, "u", 1) == REFUSED && set_real(instance, "shift", draw(2) ? NAN : 0) == REFUSED); break;
    case 5: REQUIRE(do_step(nobody, 0, 0.04) == REFUSED && call(nobody, "Reset") == REFUSED), release(nobody); break;
    case 6: REQUIRE(do_step(instance, 0, -0.04) == REFUSED && do_step(instance, NAN, 0.04) == REFUSED); break;
    case 7: REQUIRE(get_state(instance, NULL) == REFUSED && set_state(instance, draw(2) ? NULL : foreign) == REFUSED); break;
    case 8: REQUIRE(free_state(instance, &foreign) == REFUSED && serialize(instance, state, draw(2) ? NULL : bytes, 8) == 0); break;
    case 9: REQUIRE(deserialize(instance, bytes, size ? draw((unsigned)size) : 0, &copy) == REFUSED && !copy); break;
    case 10: REQUIRE(deserialize(instance, NULL, 100, &copy) == REFUSED && deserialize(instance, bytes, size, NULL) == REFUSED); break;
    default:
        bytes[size ? draw((unsigned)size) : 0] ^= (char)(1 << draw(8));
        REQUIRE(deserialize(instance, bytes, size, &copy) == REFUSED);
    }
}

/* Calls a function of the standard with nothing but zeros after the instance. */
static int empty_call(const Fmu *fmu, Instance instance)
{
    static const char *const names[][2] = {
        {"GetBoolean", NULL}, {"SetString", NULL}, {"GetDirectionalDerivative", NULL}, {"SetDebugLogging", NULL}, {"DoStep", NULL},
        {"CompletedIntegratorStep", NULL}, {"GetEventIndicators", NULL}, {"GetContinuousStates", NULL}, {"NewDiscreteStates",
        "UpdateDiscreteStates"},
        {"GetRealStatus", "GetNumberOfEventIndicators"}, {"CancelStep", "EnterConfigurationMode"}, {"FreeFMUstate", "FreeFMUState"},
        {"GetRealOutputDerivatives", "GetOutputDerivatives"}, {"GetStringStatus", "GetClock"},
    };
    const char *const *name = names[draw(sizeof names / sizeof *names)];
    typedef int (*Any)(void *, size_t, size_t, size_t, size_t, size_t, size_t, size_t, size_t);
    return ((Any)find(fmu, name[0], name[1]))(instance.handle, 0, 0, 0, 0, 0, 0, 0, 0);
}

void fuzz(const Fmu *fmu, Instance instance, unsigned seed, int calls)
{
    void *state = NULL;
    double time = 0, saved_time = 0, value;
    int status, advanced = 0;
    seed_state = seed;
    for (int i = 0; i < calls; i++) {
        unsigned choice = draw(100), reference = draw(4) ? 1 + draw(4) : 1 + draw(25);
        if (choice < 25) {
            wrong_call(fmu, instance, state);
            continue;
        } else if (choice < 27) {
            status = call(instance, draw(4) ? "Reset" : "Terminate");
        } else if (choice < 33) {
            time = (status = enter_initialization(instance, 0, false, 0)) == OK ? 0 : time;
        } else if (choice < 39) {
            status = call(instance, "ExitInitializationMode");
        } else if (choice < 49) {
            value = any_number();
            status = transfer(instance, true, false, &reference, 1, &value);
        } else if (choice < 57) {
            reference = 5 + draw(8);
            REQUIRE((status = transfer(instance, false, false, &reference, 1, &value)) != OK || isfinite(value));
        } else if (choice < 72) {
            value = draw(4) ? 0.04 : any_number();
            status = do_step(instance, time, value) == OK ? OK : set_time(instance, time + value);
            time += status == OK && fabs(value) < 1 ? value : 0;
            advanced += status == OK;
        } else if (choice < 84) {
            status = draw(2) ? update(instance, &value) : call(instance, draw(3) ? "EnterEventMode" : "EnterContinuousTimeMode");
        } else if (choice < 88) {
            saved_time = (status = get_state(instance, &state)) == OK ? time : saved_time;
        } else if (choice < 91) {
            REQUIRE((status = set_state(instance, state)) == (state ? OK : REFUSED));
            time = status == OK ? saved_time : time;
        } else if (choice < 92) {
            REQUIRE((status = free_state(instance, &state)) == OK && !state);
        } else {
            status = empty_call(fmu, instance);
        }
        REQUIRE(status == OK || status == REFUSED || status == DISCARD);
    }
    REQUIRE(advanced > calls / 100);
    MUST(call(instance, "Reset"));
}
