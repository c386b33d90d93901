/* A salient synchronous motor with a load, driven across its field only. */
#include "plant.h"

struct Values {
    double time;
    double vq, load;
    double id, iq, w, phi;
    double der_id, der_iq, der_w, der_phi;
};

static const Variable variables[] = {
    VARIABLE(vq, INPUT, "V", "Voltage across the field"),
    VARIABLE(load, INPUT, "N.m", "Torque of the load"),
    VARIABLE(id, STATE_OUTPUT, "A", "Field current"),
    VARIABLE(iq, STATE_OUTPUT, "A", "Torque current"),
    VARIABLE(w, STATE, "rad/s", "Speed"),
    VARIABLE(phi, STATE_OUTPUT, "rad", "Angle"),
    VARIABLE(der_id, DERIVATIVE, "A/s", "Rate of id"),
    VARIABLE(der_iq, DERIVATIVE, "A/s", "Rate of iq"),
    VARIABLE(der_w, DERIVATIVE, "rad/s2", "Rate of w"),
    VARIABLE(der_phi, DERIVATIVE, "rad/s", "Rate of phi"),
};

static void derivatives(Values *v)
{
    v->der_id = (-0.5 * v->id + 4 * v->w * 0.003 * v->iq) / 0.002;
    v->der_iq = (v->vq - 0.5 * v->iq - 4 * v->w * (0.002 * v->id + 0.08)) / 0.003;
    v->der_w = (6 * (0.08 - 0.001 * v->id) * v->iq - 0.001 * v->w - v->load) / 0.002;
    v->der_phi = v->w;
}

const Plant plant = {
    .name = "LoadedMotor",
    .description = "A salient synchronous motor with a load, driven across its field only",
    VARIABLES(variables),
    .first_state = SLOT(id),
    .first_derivative = SLOT(der_id),
    .derivatives = derivatives,
};
