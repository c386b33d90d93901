/* A lag of 60 s behind a transport delay of 20 s, for co-simulation only. The input's past is kept in cells of 0.05 s. */
#include "plant.h"

enum { CELLS = 400 };

struct Values {
    double time;
    double valve, outlet;
    double cells_passed, past[CELLS];
};

static const Variable variables[] = {
    VARIABLE(valve, INPUT, "1", "Opening of the valve", RANGE(0, 1)),
    VARIABLE(outlet, OUTPUT, "K", "Rise of the temperature"),
};

static Status step(Instance *instance, Values *v, double until)
{
    while (v->time < until) {
        double *cell = &v->past[(long)v->cells_passed % CELLS], cell_end = 0.05 * (v->cells_passed + 1), end = fmin(until, cell_end);
        v->outlet += (80 * *cell - v->outlet) * -expm1((v->time - end) / 60);
        v->time = end;
        if (end == cell_end) {
            *cell = v->valve;
            v->cells_passed++;
        }
    }
    return OK;
}

const Plant plant = {
    .name = "Pipe",
    .description = "A lag behind a transport delay",
    VARIABLES(variables),
    .without_model_exchange = true,
    .step = step,
};
