/* A plant for tests of arrays: n coupled lags, der(x[i]) = gain[i]*u[i] - x[i] + x[i - 1]/2 and y = 2*x, each of relative degree 1.
 * In FMI 3 the variables are arrays and n, from 1 to 4, is a structural parameter. In FMI 2 they are the scalars u[1], u[2] and so on. */
#include "plant.h"

enum { MOST = 4 };

struct Values {
    double time;
    double n, gain[MOST];
    double u[MOST], y[MOST], x[MOST], der_x[MOST];
};

static const Variable variables[] = {
    VARIABLE(n, STRUCTURAL, NULL, "Number of lags", .type = SIZE, .start = 2, RANGE(1, MOST)),
    VARIABLE(gain, PARAMETER, NULL, "Input gains", .start = 1, .resizable = true),
    VARIABLE(u, INPUT, "m/s", "Inputs", .resizable = true),
    VARIABLE(y, OUTPUT, "m", "Outputs", .resizable = true),
    VARIABLE(x, STATE, "m", "States", .nominal = 1, .resizable = true),
    VARIABLE(der_x, DERIVATIVE, "m/s", "Rate of x", .resizable = true),
};

static void outputs(Values *v)
{
    for (int i = 0; i < v->n; i++) {
        v->y[i] = 2 * v->x[i];
    }
}

static void derivatives(Values *v)
{
    for (int i = 0; i < v->n; i++) {
        v->der_x[i] = v->gain[i] * v->u[i] - v->x[i] + (i > 0 ? v->x[i - 1] / 2 : 0);
    }
}

const Plant plant = {
    .name = "Chain",
    .description = "A chain of lags of any length",
    VARIABLES(variables),
    .first_state = SLOT(x),
    .first_derivative = SLOT(der_x),
    .outputs = outputs,
    .derivatives = derivatives,
};
