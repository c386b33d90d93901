/* A car behind another. */
#include "plant.h"

struct Values {
    double time;
    double pedal, lead;
    double spare;
    double gap, speed, a;
    double der_gap, der_speed, der_a;
};

static const Variable variables[] = {
    VARIABLE(pedal, INPUT, "m/s2", "Acceleration asked for"),
    VARIABLE(lead, INPUT, "m/s", "Speed of the car ahead", .start = 25),
    VARIABLE(spare, OUTPUT, "m", "Distance beyond the safe one"),
    VARIABLE(gap, STATE_OUTPUT, "m", "Distance to the car ahead", .start = 45),
    VARIABLE(speed, STATE_OUTPUT, "m/s", "Own speed", .start = 25),
    VARIABLE(a, STATE, "m/s2", "Acceleration of the drive"),
    VARIABLE(der_gap, DERIVATIVE, "m/s", "Rate of gap"),
    VARIABLE(der_speed, DERIVATIVE, "m/s2", "Rate of speed"),
    VARIABLE(der_a, DERIVATIVE, "m/s3", "Rate of a"),
};

static void outputs(Values *v)
{
    v->spare = v->gap - 5 - 1.5 * v->speed;
}

static void derivatives(Values *v)
{
    v->der_gap = v->lead - v->speed;
    v->der_speed = v->a - 2.5e-4 * v->speed * v->speed;
    v->der_a = (v->pedal - v->a) / 0.4;
}

const Plant plant = {
    .name = "Follower",
    .description = "A car behind another",
    VARIABLES(variables),
    .first_state = SLOT(gap),
    .first_derivative = SLOT(der_gap),
    .outputs = outputs,
    .derivatives = derivatives,
};
