/* The equations of Reactor.mo. */
#include "plant.h"

struct Values {
    double time;
    double u;
    double y, x1, x2;
    double der_y, der_x1, der_x2;
};

static const Variable variables[] = {
    VARIABLE(u, INPUT, "K/s", "Heating rate", .nominal = 400),
    VARIABLE(y, STATE_OUTPUT, "K", "Temperature", .start = 270, .nominal = 300, AT_LEAST(0)),
    VARIABLE(x1, STATE_OUTPUT, "1", "Concentration of the reactant", .start = 0.02, .nominal = 1, AT_LEAST(0)),
    VARIABLE(x2, STATE_OUTPUT, "1", "Concentration of the product", .start = 0.9, .nominal = 1, AT_LEAST(0)),
    VARIABLE(der_y, DERIVATIVE, "K/s", "Rate of y"),
    VARIABLE(der_x1, DERIVATIVE, "1/s", "Rate of x1"),
    VARIABLE(der_x2, DERIVATIVE, "1/s", "Rate of x2"),
};

static void derivatives(Values *v)
{
    double reaction = exp(25 - 8700 / v->y) * v->x1;
    v->der_y = 209.2 * reaction - 1.25 * v->y + v->u;
    v->der_x1 = -reaction + 1.1 * (1 - v->x1);
    v->der_x2 = reaction - 1.1 * v->x2;
}

const Plant plant = {
    .name = "Reactor",
    .description = "A stirred tank with an exothermic reaction",
    VARIABLES(variables),
    .first_state = SLOT(y),
    .first_derivative = SLOT(der_y),
    .derivatives = derivatives,
};
