/* The equations of RobotArm.mo, solved for the accelerations. */
#include "plant.h"

struct Values {
    double time;
    double m1, m2, l1, l2, g;
    double tau1, tau2;
    double q1, q2, w1, w2;
    double der_q1, der_q2, der_w1, der_w2;
};

static const Variable variables[] = {
    VARIABLE(m1, PARAMETER, "kg", "Mass at the end of the first link", .start = 1, AT_LEAST(0)),
    VARIABLE(m2, PARAMETER, "kg", "Mass at the end of the second link", .start = 1, AT_LEAST(0)),
    VARIABLE(l1, PARAMETER, "m", "Length of the first link", .start = 1, AT_LEAST(0)),
    VARIABLE(l2, PARAMETER, "m", "Length of the second link", .start = 1, AT_LEAST(0)),
    VARIABLE(g, PARAMETER, "m/s2", "Gravity", .start = 9.81),
    VARIABLE(tau1, INPUT, "N.m", "Torque at the shoulder", .nominal = 30),
    VARIABLE(tau2, INPUT, "N.m", "Torque at the elbow", .nominal = 10),
    VARIABLE(q1, STATE_OUTPUT, "rad", "Angle of the first link from the horizontal", .nominal = 1),
    VARIABLE(q2, STATE_OUTPUT, "rad", "Angle of the second link from the first", .nominal = 1),
    VARIABLE(w1, STATE_OUTPUT, "rad/s", "Speed of the shoulder", .nominal = 1),
    VARIABLE(w2, STATE_OUTPUT, "rad/s", "Speed of the elbow", .nominal = 1),
    VARIABLE(der_q1, DERIVATIVE, "rad/s", "Rate of q1"),
    VARIABLE(der_q2, DERIVATIVE, "rad/s", "Rate of q2"),
    VARIABLE(der_w1, DERIVATIVE, "rad/s2", "Rate of w1"),
    VARIABLE(der_w2, DERIVATIVE, "rad/s2", "Rate of w2"),
};

static void derivatives(Values *v)
{
    double coupling = v->m2 * v->l1 * v->l2, cosine = cos(v->q2), coriolis = coupling * sin(v->q2);
    double inertia22 = v->m2 * v->l2 * v->l2;
    double inertia12 = inertia22 + coupling * cosine;
    double inertia11 = (v->m1 + v->m2) * v->l1 * v->l1 + inertia22 + 2 * coupling * cosine;
    double weight2 = v->m2 * v->g * v->l2 * cos(v->q1 + v->q2);
    double weight1 = (v->m1 + v->m2) * v->g * v->l1 * cos(v->q1) + weight2;
    double torque1 = v->tau1 + coriolis * v->w2 * (2 * v->w1 + v->w2) - weight1;
    double torque2 = v->tau2 - coriolis * v->w1 * v->w1 - weight2;
    double per_determinant = 1 / (inertia11 * inertia22 - inertia12 * inertia12);
    v->der_q1 = v->w1;
    v->der_q2 = v->w2;
    v->der_w1 = (inertia22 * torque1 - inertia12 * torque2) * per_determinant;
    v->der_w2 = (inertia11 * torque2 - inertia12 * torque1) * per_determinant;
}

const Plant plant = {
    .name = "RobotArm",
    .description = "Two links in a vertical plane, with point masses at their ends",
    VARIABLES(variables),
    .first_state = SLOT(q1),
    .first_derivative = SLOT(der_q1),
    .derivatives = derivatives,
};
