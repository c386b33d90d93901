/* A quadrotor in a vertical plane. */
#include "plant.h"

struct Values {
    double time;
    double left, right;
    double x, z, phi, vx, vz, w;
    double der_x, der_z, der_phi, der_vx, der_vz, der_w;
};

static const Variable variables[] = {
    VARIABLE(left, INPUT, "N", "Thrust on the left", .start = 3.924),
    VARIABLE(right, INPUT, "N", "Thrust on the right", .start = 3.924),
    VARIABLE(x, STATE_OUTPUT, "m", "Position"),
    VARIABLE(z, STATE_OUTPUT, "m", "Height"),
    VARIABLE(phi, STATE_OUTPUT, "rad", "Tilt"),
    VARIABLE(vx, STATE_OUTPUT, "m/s", "Speed"),
    VARIABLE(vz, STATE_OUTPUT, "m/s", "Climb"),
    VARIABLE(w, STATE_OUTPUT, "rad/s", "Rate of tilt"),
    VARIABLE(der_x, DERIVATIVE, "m/s", "Rate of x"),
    VARIABLE(der_z, DERIVATIVE, "m/s", "Rate of z"),
    VARIABLE(der_phi, DERIVATIVE, "rad/s", "Rate of phi"),
    VARIABLE(der_vx, DERIVATIVE, "m/s2", "Rate of vx"),
    VARIABLE(der_vz, DERIVATIVE, "m/s2", "Rate of vz"),
    VARIABLE(der_w, DERIVATIVE, "rad/s2", "Rate of w"),
};

static void derivatives(Values *v)
{
    double thrust = (v->left + v->right) / 0.8;
    v->der_x = v->vx;
    v->der_z = v->vz;
    v->der_phi = v->w;
    v->der_vx = -thrust * sin(v->phi);
    v->der_vz = thrust * cos(v->phi) - 9.81;
    v->der_w = 0.15 * (v->right - v->left) / 0.01;
}

const Plant plant = {
    .name = "Drone",
    .description = "A quadrotor in a vertical plane",
    VARIABLES(variables),
    .first_state = SLOT(x),
    .first_derivative = SLOT(der_x),
    .derivatives = derivatives,
};
