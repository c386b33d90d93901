/* The equations of Lane.mo. */
#include "plant.h"

struct Values {
    double time;
    double V, mass, inertia;
    double steer, bend;
    double offset, heading, vy, yaw;
    double der_offset, der_heading, der_vy, der_yaw;
};

static const Variable variables[] = {
    VARIABLE(V, PARAMETER, "m/s", "Speed", .start = 25, AT_LEAST(0)),
    VARIABLE(mass, PARAMETER, "kg", "Mass", .start = 1500, AT_LEAST(0)),
    VARIABLE(inertia, PARAMETER, "kg.m2", "Inertia about the vertical axis", .start = 2800, AT_LEAST(0)),
    VARIABLE(steer, INPUT, "rad", "Angle of the front wheels", RANGE(-0.1, 0.1)),
    VARIABLE(bend, INPUT, "1/m", "Curvature of the road"),
    VARIABLE(offset, STATE_OUTPUT, "m", "Distance from the middle of the lane"),
    VARIABLE(heading, STATE_OUTPUT, "rad", "Angle to the lane"),
    VARIABLE(vy, STATE, "m/s", "Sideways speed"),
    VARIABLE(yaw, STATE_OUTPUT, "rad/s", "Rate of turn"),
    VARIABLE(der_offset, DERIVATIVE, "m/s", "Rate of offset"),
    VARIABLE(der_heading, DERIVATIVE, "rad/s", "Rate of heading"),
    VARIABLE(der_vy, DERIVATIVE, "m/s2", "Rate of vy"),
    VARIABLE(der_yaw, DERIVATIVE, "rad/s2", "Rate of yaw"),
};

static void derivatives(Values *v)
{
    double front = 80000 * (v->steer - (v->vy + 1.2 * v->yaw) / v->V);
    double rear = -90000 * (v->vy - 1.6 * v->yaw) / v->V;
    v->der_offset = v->vy + v->V * v->heading;
    v->der_heading = v->yaw - v->V * v->bend;
    v->der_vy = (front + rear) / v->mass - v->V * v->yaw;
    v->der_yaw = (1.2 * front - 1.6 * rear) / v->inertia;
}

const Plant plant = {
    .name = "Lane",
    .description = "A car in its lane, as a single track with linear tyres",
    VARIABLES(variables),
    .first_state = SLOT(offset),
    .first_derivative = SLOT(der_offset),
    .derivatives = derivatives,
};
