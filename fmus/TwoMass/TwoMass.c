/* The equations of TwoMass.mo. */
#include "plant.h"

struct Values {
    double time;
    double m1, m2, k;
    double u, w;
    double y;
    double x1, x2, v1, v2;
    double der_x1, der_x2, der_v1, der_v2;
};

static const Variable variables[] = {
    VARIABLE(m1, PARAMETER, "kg", "The mass that is pushed", .start = 1, AT_LEAST(0)),
    VARIABLE(m2, PARAMETER, "kg", "The mass that is measured", .start = 1, AT_LEAST(0)),
    VARIABLE(k, PARAMETER, "N/m", "Spring constant", .start = 1, AT_LEAST(0)),
    VARIABLE(u, INPUT, "N", "Force on the first mass", RANGE(-1, 1)),
    VARIABLE(w, INPUT, "N", "Disturbing force on the second mass"),
    VARIABLE(y, OUTPUT, "m", "Position of the second mass"),
    VARIABLE(x1, STATE, "m", "Position of the first mass"),
    VARIABLE(x2, STATE, "m", "Position of the second mass"),
    VARIABLE(v1, STATE, "m/s", "Speed of the first mass"),
    VARIABLE(v2, STATE, "m/s", "Speed of the second mass"),
    VARIABLE(der_x1, DERIVATIVE, "m/s", "Rate of x1"),
    VARIABLE(der_x2, DERIVATIVE, "m/s", "Rate of x2"),
    VARIABLE(der_v1, DERIVATIVE, "m/s2", "Rate of v1"),
    VARIABLE(der_v2, DERIVATIVE, "m/s2", "Rate of v2"),
};

static void outputs(Values *v) { v->y = v->x2; }

static void derivatives(Values *v)
{
    double spring = v->k * (v->x1 - v->x2);
    v->der_x1 = v->v1;
    v->der_x2 = v->v2;
    v->der_v1 = (v->u - spring) / v->m1;
    v->der_v2 = (v->w + spring) / v->m2;
}

const Plant plant = {
    .name = "TwoMass",
    .description = "Two masses and a spring without damping: the benchmark of Wie and Bernstein",
    VARIABLES(variables),
    .first_state = SLOT(x1),
    .first_derivative = SLOT(der_x1),
    .outputs = outputs,
    .derivatives = derivatives,
};
