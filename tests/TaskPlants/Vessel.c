/* A jacketed vessel with a steam valve and a water valve. It lists what should be neither driven nor tracked first. */
#include "plant.h"

struct Values {
    double time;
    double reaction, steam, water;
    double meter, content, jacket;
    double der_meter, der_content, der_jacket;
};

static const Variable variables[] = {
    VARIABLE(reaction, INPUT, "W", "Set free in the vessel"),
    VARIABLE(steam, INPUT, "1", "Opening for steam", RANGE(0, 1)),
    VARIABLE(water, INPUT, "1", "Opening for cold water", RANGE(0, 1)),
    VARIABLE(meter, STATE_OUTPUT, NULL, "Steam used so far"),
    VARIABLE(content, STATE_OUTPUT, "degC", "Temperature in the vessel", .start = 25),
    VARIABLE(jacket, STATE_OUTPUT, "degC", "Temperature of the jacket", .start = 25),
    VARIABLE(der_meter, DERIVATIVE, NULL, "Rate of meter"),
    VARIABLE(der_content, DERIVATIVE, "K/s", "Rate of content"),
    VARIABLE(der_jacket, DERIVATIVE, "K/s", "Rate of jacket"),
};

static void derivatives(Values *v)
{
    double inward = 4000 * (v->jacket - v->content);
    v->der_meter = 0.07 * v->steam;
    v->der_content = (inward + v->reaction - 500 * (v->content - 25)) / 2e6;
    v->der_jacket = (1.5e5 * v->steam - 5000 * v->water * (v->jacket - 10) - inward) / 3e5;
}

const Plant plant = {
    .name = "Vessel",
    .description = "A jacketed vessel with a steam valve and a water valve",
    VARIABLES(variables),
    .first_state = SLOT(meter),
    .first_derivative = SLOT(der_meter),
    .derivatives = derivatives,
};
