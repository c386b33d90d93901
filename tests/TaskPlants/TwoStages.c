/* A slow stage with a long stroke carries a fast one with a short stroke. */
#include "plant.h"

struct Values {
    double time;
    double force, volts;
    double y;
    double coarse, speed, fine;
    double der_coarse, der_speed, der_fine;
};

static const Variable variables[] = {
    VARIABLE(force, INPUT, "N", "Force on the slow stage"),
    VARIABLE(volts, INPUT, "V", "Voltage of the fast stage"),
    VARIABLE(y, OUTPUT, "m", "Position of the tool"),
    VARIABLE(coarse, STATE_OUTPUT, "m", "Position of the slow stage"),
    VARIABLE(speed, STATE_OUTPUT, "m/s", "Speed of the slow stage"),
    VARIABLE(fine, STATE_OUTPUT, "m", "Stroke of the fast stage"),
    VARIABLE(der_coarse, DERIVATIVE, "m/s", "Rate of coarse"),
    VARIABLE(der_speed, DERIVATIVE, "m/s2", "Rate of speed"),
    VARIABLE(der_fine, DERIVATIVE, "m/s", "Rate of fine"),
};

static void outputs(Values *v)
{
    v->y = v->coarse + v->fine;
}

static void derivatives(Values *v)
{
    v->der_coarse = v->speed;
    v->der_speed = v->force - 2 * v->speed;
    v->der_fine = (0.001 * v->volts - v->fine) / 0.01;
}

const Plant plant = {
    .name = "TwoStages",
    .description = "A slow stage with a long stroke carries a fast one with a short stroke",
    VARIABLES(variables),
    .first_state = SLOT(coarse),
    .first_derivative = SLOT(der_coarse),
    .outputs = outputs,
    .derivatives = derivatives,
};
