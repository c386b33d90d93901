/* MASSES masses joined by hardening springs, the last tied to a wall. INPUTS of them, evenly spread, are driven and measured. */
#include "plant.h"

struct Values {
    double time;
    double u[INPUTS], y[INPUTS];
    double q[MASSES], v[MASSES];
    double der_q[MASSES], der_v[MASSES];
};

static const Variable variables[] = {
    VARIABLE(u, INPUT, "N", "Forces"),
    VARIABLE(y, OUTPUT, "m", "Positions of the driven masses"),
    VARIABLE(q, STATE, "m", "Positions", .nominal = 1),
    VARIABLE(v, STATE, "m/s", "Speeds", .nominal = 1),
    VARIABLE(der_q, DERIVATIVE, "m/s", "Rate of q"),
    VARIABLE(der_v, DERIVATIVE, "m/s2", "Rate of v"),
};

static void outputs(Values *v)
{
    for (int i = 0; i < INPUTS; i++) {
        v->y[i] = v->q[i * (MASSES / INPUTS)];
    }
}

static void derivatives(Values *v)
{
    double before = 0;
    for (int i = 0; i < MASSES; i++) {
        double gap = v->q[i] - (i + 1 < MASSES ? v->q[i + 1] : 0), closing = v->v[i] - (i + 1 < MASSES ? v->v[i + 1] : 0);
        double force = 10 * gap + 20 * gap * gap * gap + 0.5 * closing;
        v->der_q[i] = v->v[i];
        v->der_v[i] = before - force - 0.2 * v->v[i];
        before = force;
    }
    for (int i = 0; i < INPUTS; i++) {
        v->der_v[i * (MASSES / INPUTS)] += v->u[i];
    }
}

const Plant plant = {
    .name = TEXT_OF(NAME),
    .description = "A chain of masses and hardening springs",
    VARIABLES(variables),
    .first_state = SLOT(q),
    .first_derivative = SLOT(der_q),
    .outputs = outputs,
    .derivatives = derivatives,
};
