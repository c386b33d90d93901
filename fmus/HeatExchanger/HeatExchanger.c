/* The equations of HeatExchanger.mo. */
#include "plant.h"

struct Values {
    double time;
    double gain;
    double valve;
    double wall, T;
    double der_wall, der_T;
};

static const Variable variables[] = {
    VARIABLE(gain, PARAMETER, "K", "Rise above 20 degC for each unit of effective opening", .start = 60, AT_LEAST(0)),
    VARIABLE(valve, INPUT, "1", "Opening of the valve", .start = 0.5, RANGE(0, 1)),
    VARIABLE(wall, STATE, "degC", "Temperature of the wall", .start = 50),
    VARIABLE(T, STATE_OUTPUT, "degC", "Temperature of the water", .start = 50),
    VARIABLE(der_wall, DERIVATIVE, "K/s", "Rate of wall"),
    VARIABLE(der_T, DERIVATIVE, "K/s", "Rate of T"),
};

static void derivatives(Values *v)
{
    v->der_wall = (20 + v->gain * v->valve * (1.2 - 0.4 * v->valve) - v->wall) / 10;
    v->der_T = (v->wall - v->T) / 40;
}

const Plant plant = {
    .name = "HeatExchanger",
    .description = "A steam valve warms a wall, which warms the water",
    VARIABLES(variables),
    .first_state = SLOT(wall),
    .first_derivative = SLOT(der_wall),
    .derivatives = derivatives,
};
