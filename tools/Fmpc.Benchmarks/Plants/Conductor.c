/* A heater on the first of LENGTH by WIDTH cells that conduct heat and react: a rod if WIDTH is 1, or else a square plate. */
#include "plant.h"

enum { CELLS = LENGTH * WIDTH };

struct Values {
    double time;
    double u;
    double y, T[CELLS];
    double der_y, der_T[CELLS];
};

static const Variable variables[] = {
    VARIABLE(u, INPUT, "K/s", "Heating rate"),
    VARIABLE(y, STATE_OUTPUT, "K", "Temperature of the heater above the surroundings", .nominal = 1),
    VARIABLE(T, STATE, "K", "Temperatures of the cells above the surroundings, row by row", .nominal = 1),
    VARIABLE(der_y, DERIVATIVE, "K/s", "Rate of y"),
    VARIABLE(der_T, DERIVATIVE, "K/s", "Rate of T"),
};

static void derivatives(Values *v)
{
    for (int row = 0, i = 0; row < WIDTH; row++) {
        for (int column = 0; column < LENGTH; column++, i++) {
            double T = v->T[i];
            double along = (column > 0 ? v->T[i - 1] - T : 0) + (column + 1 < LENGTH ? v->T[i + 1] - T : 0);
            double across = (row > 0 ? v->T[i - LENGTH] - T : 0) + (row + 1 < WIDTH ? v->T[i + LENGTH] - T : 0);
            v->der_T[i] = (along + across) * (LENGTH * LENGTH) + T * (T * (1 - T) - 1);
        }
    }
    double inflow = 2 * (v->y - v->T[0]);
    v->der_y = v->u - inflow;
    v->der_T[0] += inflow * CELLS;
}

const Plant plant = {
    .name = TEXT_OF(NAME),
    .description = "A heater on a rod or plate that reacts",
    VARIABLES(variables),
    .first_state = SLOT(y),
    .first_derivative = SLOT(der_y),
    .without_co_simulation = true,
    .derivatives = derivatives,
};
