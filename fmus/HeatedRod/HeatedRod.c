/* The equations of HeatedRod.mo. The heater and the cells form a chain, so the implicit steps solve a tridiagonal system. */
#include "plant.h"

#ifndef CELLS
#define CELLS 50
#define NAME HeatedRod
#endif

struct Values {
    double time;
    double u;
    double y, T[CELLS];
    double der_y, der_T[CELLS];
};

static const Variable variables[] = {
    VARIABLE(u, INPUT, "K/s", "Heating rate", .nominal = 5),
    VARIABLE(y, STATE_OUTPUT, "K", "Temperature of the heater above the surroundings", .nominal = 1),
    VARIABLE(T, STATE, "K", "Temperature of the rod above the surroundings, from the heater on", .nominal = 1),
    VARIABLE(der_y, DERIVATIVE, "K/s", "Rate of y"),
    VARIABLE(der_T, DERIVATIVE, "K/s", "Rate of T"),
};

/* The conductance between two cells, and that from the heater to the middle of the first: the contact and half a cell in series. */
static const double conduction = CELLS;
static const double contact = 1 / (0.5 + 0.5 / CELLS);

static void derivatives(Values *v)
{
    double inflow = contact * (v->y - v->T[0]);
    v->der_y = v->u - inflow;
    for (int i = 0; i < CELLS - 1; i++) {
        double outflow = conduction * (v->T[i] - v->T[i + 1]);
        v->der_T[i] = (inflow - outflow) * CELLS - v->T[i];
        inflow = outflow;
    }
    v->der_T[CELLS - 1] = inflow * CELLS - v->T[CELLS - 1];
}

/* Thomas's algorithm. x[0] belongs to the heater. */
static void solve(const Values *v, double step, double *x)
{
    double share_of_next[CELLS + 1];
    share_of_next[0] = step * contact / (1 + step * contact);
    x[0] /= 1 + step * contact;
    for (int i = 1; i <= CELLS; i++) {
        double before = step * CELLS * (i == 1 ? contact : conduction), after = i == CELLS ? 0 : step * CELLS * conduction;
        double per_pivot = 1 / (1 + step + after + before * (1 - share_of_next[i - 1]));
        share_of_next[i] = after * per_pivot;
        x[i] = (x[i] + before * x[i - 1]) * per_pivot;
    }
    for (int i = CELLS - 1; i >= 0; i--) {
        x[i] += share_of_next[i] * x[i + 1];
    }
}

const Plant plant = {
    .name = TEXT_OF(NAME),
    .description = "A heater on one end of a rod that loses heat along its length",
    VARIABLES(variables),
    .first_state = SLOT(y),
    .first_derivative = SLOT(der_y),
    .derivatives = derivatives,
    .solve = solve,
};
