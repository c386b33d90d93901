/* A plant for tests that no controller can hold in a small, known part of its parameters' ranges:
 *
 *     der(y) = u + load,   load = 2*radius / (radius + distance of (a, b) from (0.31, 0.67))
 *
 * The load is above 1, and so beats an input within +-1, exactly where that distance is below the radius. */
#include "plant.h"

struct Values {
    double time;
    double a, b, radius;
    double u;
    double y;
    double der_y;
};

static const Variable variables[] = {
    VARIABLE(a, PARAMETER, NULL, "First coordinate"),
    VARIABLE(b, PARAMETER, NULL, "Second coordinate"),
    VARIABLE(radius, PARAMETER, NULL, "Of the disc in which the load is above 1", .start = 0.017),
    VARIABLE(u, INPUT, "m/s", "Speed", RANGE(-1, 1)),
    VARIABLE(y, STATE_OUTPUT, "m", "Position"),
    VARIABLE(der_y, DERIVATIVE, "m/s", "Rate of y"),
};

static void derivatives(Values *v) { v->der_y = v->u + 2 * v->radius / (v->radius + hypot(v->a - 0.31, v->b - 0.67)); }

const Plant plant = {
    .name = "Pocket",
    .description = "An integrator under a load that peaks inside the ranges of its parameters",
    VARIABLES(variables),
    .first_state = SLOT(y),
    .first_derivative = SLOT(der_y),
    .derivatives = derivatives,
};
