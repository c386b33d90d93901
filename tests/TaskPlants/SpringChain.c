/* 120 unit masses joined by hardening springs, the last tied to a wall. The first is pushed, and only its position is an output. */
#include "plant.h"

enum { MASSES = 120 };

struct Values {
    double time;
    double u, y;
    double q[MASSES], w[MASSES];
    double der_q[MASSES], der_w[MASSES];
};

static const Variable variables[] = {
    VARIABLE(u, INPUT, "N", "Force on the first mass"),
    VARIABLE(y, OUTPUT, "m", "Position of the first mass"),
    VARIABLE(q, STATE, "m", "Positions"),
    VARIABLE(w, STATE, "m/s", "Speeds"),
    VARIABLE(der_q, DERIVATIVE, "m/s", "Rate of q"),
    VARIABLE(der_w, DERIVATIVE, "m/s2", "Rate of w"),
};

static void outputs(Values *v)
{
    v->y = v->q[0];
}

static void derivatives(Values *v)
{
    double push = v->u;
    for (int i = 0; i < MASSES; i++) {
        double squeeze = v->q[i] - (i + 1 < MASSES ? v->q[i + 1] : 0), closing = v->w[i] - (i + 1 < MASSES ? v->w[i + 1] : 0);
        double spring = 10 * squeeze + 20 * squeeze * squeeze * squeeze + 0.5 * closing;
        v->der_q[i] = v->w[i];
        v->der_w[i] = push - spring - 0.2 * v->w[i];
        push = spring;
    }
}

const Plant plant = {
    .name = "SpringChain",
    .description = "Masses joined by hardening springs",
    VARIABLES(variables),
    .first_state = SLOT(q),
    .first_derivative = SLOT(der_q),
    .outputs = outputs,
    .derivatives = derivatives,
};
