/* The equations of FourTanks.mo. */
#include "plant.h"

struct Values {
    double time;
    double split1, split2, g;
    double v1, v2;
    double h1, h2, h3, h4;
    double der_h1, der_h2, der_h3, der_h4;
};

static const Variable variables[] = {
    VARIABLE(split1, PARAMETER, "1", "Share of pump 1 that goes straight to tank 1", .start = 0.43, AT_LEAST(0)),
    VARIABLE(split2, PARAMETER, "1", "Share of pump 2 that goes straight to tank 2", .start = 0.34, AT_LEAST(0)),
    VARIABLE(g, PARAMETER, "cm/s2", "Gravity", .start = 981, AT_LEAST(0)),
    VARIABLE(v1, INPUT, "V", "Voltage of pump 1", .start = 3.15, RANGE(0, 10)),
    VARIABLE(v2, INPUT, "V", "Voltage of pump 2", .start = 3.15, RANGE(0, 10)),
    VARIABLE(h1, STATE_OUTPUT, "cm", "Level of lower tank 1", .start = 12.4419),
    VARIABLE(h2, STATE_OUTPUT, "cm", "Level of lower tank 2", .start = 13.1668),
    VARIABLE(h3, STATE, "cm", "Level of the tank above 1", .start = 4.7303),
    VARIABLE(h4, STATE, "cm", "Level of the tank above 2", .start = 4.9863),
    VARIABLE(der_h1, DERIVATIVE, "cm/s", "Rate of h1"),
    VARIABLE(der_h2, DERIVATIVE, "cm/s", "Rate of h2"),
    VARIABLE(der_h3, DERIVATIVE, "cm/s", "Rate of h3"),
    VARIABLE(der_h4, DERIVATIVE, "cm/s", "Rate of h4"),
};

static void derivatives(Values *v)
{
    double drain1 = 0.071 * sqrt(2 * v->g * fmax(v->h1, 1e-9));
    double drain2 = 0.057 * sqrt(2 * v->g * fmax(v->h2, 1e-9));
    double drain3 = 0.071 * sqrt(2 * v->g * fmax(v->h3, 1e-9));
    double drain4 = 0.057 * sqrt(2 * v->g * fmax(v->h4, 1e-9));
    v->der_h1 = (v->split1 * 3.14 * v->v1 + drain3 - drain1) / 28;
    v->der_h2 = (v->split2 * 3.29 * v->v2 + drain4 - drain2) / 32;
    v->der_h3 = ((1 - v->split2) * 3.29 * v->v2 - drain3) / 28;
    v->der_h4 = ((1 - v->split1) * 3.14 * v->v1 - drain4) / 32;
}

const Plant plant = {
    .name = "FourTanks",
    .description = "Two pumps fill two lower tanks, each directly and through the tank above the other",
    VARIABLES(variables),
    .first_state = SLOT(h1),
    .first_derivative = SLOT(der_h1),
    .derivatives = derivatives,
};
