/* The equations of Servo.mo. */
#include "plant.h"

struct Values {
    double time;
    double R, L, p, flux, J, b;
    double vd, vq;
    double id, iq, w, phi;
    double der_id, der_iq, der_w, der_phi;
};

static const Variable variables[] = {
    VARIABLE(R, PARAMETER, "Ohm", "Resistance of a winding", .start = 0.6, AT_LEAST(0)),
    VARIABLE(L, PARAMETER, "H", "Inductance of a winding", .start = 0.0014, AT_LEAST(0)),
    VARIABLE(p, PARAMETER, "1", "Pole pairs", .start = 4, AT_LEAST(0)),
    VARIABLE(flux, PARAMETER, "Wb", "Flux of the magnets", .start = 0.03, AT_LEAST(0)),
    VARIABLE(J, PARAMETER, "kg.m2", "Inertia", .start = 0.001, AT_LEAST(0)),
    VARIABLE(b, PARAMETER, "N.m.s/rad", "Viscous friction", .start = 0.0002, AT_LEAST(0)),
    VARIABLE(vd, INPUT, "V", "Voltage along the field", RANGE(-24, 24)),
    VARIABLE(vq, INPUT, "V", "Voltage across the field", RANGE(-24, 24)),
    VARIABLE(id, STATE_OUTPUT, "A", "Field current"),
    VARIABLE(iq, STATE_OUTPUT, "A", "Torque current"),
    VARIABLE(w, STATE_OUTPUT, "rad/s", "Speed"),
    VARIABLE(phi, STATE_OUTPUT, "rad", "Angle"),
    VARIABLE(der_id, DERIVATIVE, "A/s", "Rate of id"),
    VARIABLE(der_iq, DERIVATIVE, "A/s", "Rate of iq"),
    VARIABLE(der_w, DERIVATIVE, "rad/s2", "Rate of w"),
    VARIABLE(der_phi, DERIVATIVE, "rad/s", "Rate of phi"),
};

static void derivatives(Values *v)
{
    v->der_id = (v->vd - v->R * v->id + v->p * v->w * v->L * v->iq) / v->L;
    v->der_iq = (v->vq - v->R * v->iq - v->p * v->w * (v->L * v->id + v->flux)) / v->L;
    v->der_w = (1.5 * v->p * v->flux * v->iq - v->b * v->w) / v->J;
    v->der_phi = v->w;
}

const Plant plant = {
    .name = "Servo",
    .description = "A synchronous motor with permanent magnets, in rotor coordinates",
    VARIABLES(variables),
    .first_state = SLOT(id),
    .first_derivative = SLOT(der_id),
    .derivatives = derivatives,
};
