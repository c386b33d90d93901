/* The equations of Pendulum.mo. */
#include "plant.h"

struct Values {
    double time;
    double M, m, l, g;
    double F;
    double x, v, phi, w;
    double der_x, der_v, der_phi, der_w;
};

static const Variable variables[] = {
    VARIABLE(M, PARAMETER, "kg", "Mass of the cart", .start = 1, AT_LEAST(0)),
    VARIABLE(m, PARAMETER, "kg", "Mass at the end of the rod", .start = 0.2, AT_LEAST(0)),
    VARIABLE(l, PARAMETER, "m", "Length of the rod", .start = 0.5, AT_LEAST(0)),
    VARIABLE(g, PARAMETER, "m/s2", "Gravity", .start = 9.81, AT_LEAST(0)),
    VARIABLE(F, INPUT, "N", "Force on the cart", RANGE(-10, 10)),
    VARIABLE(x, STATE_OUTPUT, "m", "Position of the cart"),
    VARIABLE(v, STATE, "m/s", "Speed of the cart"),
    VARIABLE(phi, STATE_OUTPUT, "rad", "Angle of the rod from upright"),
    VARIABLE(w, STATE, "rad/s", "Speed of the rod"),
    VARIABLE(der_x, DERIVATIVE, "m/s", "Rate of x"),
    VARIABLE(der_v, DERIVATIVE, "m/s2", "Rate of v"),
    VARIABLE(der_phi, DERIVATIVE, "rad/s", "Rate of phi"),
    VARIABLE(der_w, DERIVATIVE, "rad/s2", "Rate of w"),
};

static void derivatives(Values *v)
{
    double a = (v->F + v->m * sin(v->phi) * (v->l * v->w * v->w - v->g * cos(v->phi))) / (v->M + v->m * sin(v->phi) * sin(v->phi));
    v->der_x = v->v;
    v->der_v = a;
    v->der_phi = v->w;
    v->der_w = (v->g * sin(v->phi) - a * cos(v->phi)) / v->l;
}

const Plant plant = {
    .name = "Pendulum",
    .description = "An inverted pendulum on a cart",
    VARIABLES(variables),
    .first_state = SLOT(x),
    .first_derivative = SLOT(der_x),
    .derivatives = derivatives,
};
