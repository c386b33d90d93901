/* One thermal zone with heating and cooling, with the figures of the first BOPTEST case. */
#include "plant.h"

struct Values {
    double time;
    double heating, cooling, outside;
    double T;
    double der_T;
};

static const Variable variables[] = {
    VARIABLE(heating, INPUT, "W", "Heat brought in"),
    VARIABLE(cooling, INPUT, "W", "Heat taken out"),
    VARIABLE(outside, INPUT, "degC", "Outside temperature", .start = 20),
    VARIABLE(T, STATE_OUTPUT, "degC", "Temperature of the zone", .start = 20),
    VARIABLE(der_T, DERIVATIVE, "K/s", "Rate of T"),
};

static void derivatives(Values *v)
{
    v->der_T = (v->heating - v->cooling + (v->outside - v->T) / 0.01) / 1e6;
}

const Plant plant = {
    .name = "Zone",
    .description = "One thermal zone with heating and cooling, with the figures of the first BOPTEST case",
    VARIABLES(variables),
    .first_state = SLOT(T),
    .first_derivative = SLOT(der_T),
    .derivatives = derivatives,
};
