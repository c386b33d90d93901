/* The equations of MassOnCar.mo, solved for the accelerations. */
#include "plant.h"

struct Values {
    double time;
    double m1, m2, k, d, angle;
    double u, disturbance;
    double y;
    double z, s, zd, sd;
    double der_z, der_s, der_zd, der_sd;
    double cosine, per_car_mass, per_ramp_mass;
};

static const Variable variables[] = {
    VARIABLE(m1, PARAMETER, "kg", "Mass of the car", .start = 4, AT_LEAST(0)),
    VARIABLE(m2, PARAMETER, "kg", "Mass on the ramp", .start = 1, AT_LEAST(0)),
    VARIABLE(k, PARAMETER, "N/m", "Spring constant", .start = 2),
    VARIABLE(d, PARAMETER, "N.s/m", "Damping coefficient", .start = 1),
    VARIABLE(angle, PARAMETER, "rad", "Slope of the ramp", .start = 0.78539816339744831, RANGE(0, 1.5707963267948966)),
    VARIABLE(u, INPUT, "N", "Force on the car", .nominal = 10),
    VARIABLE(disturbance, INPUT, "N", "A further force on the car", .nominal = 10),
    VARIABLE(y, OUTPUT, "m", "Horizontal position of the mass", .nominal = 1),
    VARIABLE(z, STATE_OUTPUT, "m", "Position of the car", .nominal = 1),
    VARIABLE(s, STATE_OUTPUT, "m", "Position of the mass along the ramp", .nominal = 1),
    VARIABLE(zd, STATE_OUTPUT, "m/s", "Speed of the car", .nominal = 1),
    VARIABLE(sd, STATE_OUTPUT, "m/s", "Speed of the mass along the ramp", .nominal = 1),
    VARIABLE(der_z, DERIVATIVE, "m/s", "Rate of z"),
    VARIABLE(der_s, DERIVATIVE, "m/s", "Rate of s"),
    VARIABLE(der_zd, DERIVATIVE, "m/s2", "Rate of zd"),
    VARIABLE(der_sd, DERIVATIVE, "m/s2", "Rate of sd"),
};

static void prepare(Values *v)
{
    v->cosine = cos(v->angle);
    v->per_car_mass = 1 / (v->m1 + v->m2 * (1 - v->cosine * v->cosine));
    v->per_ramp_mass = 1 / v->m2;
}

static void outputs(Values *v) { v->y = v->z + v->s * v->cosine; }

static void derivatives(Values *v)
{
    double spring = v->k * v->s + v->d * v->sd;
    v->der_z = v->zd;
    v->der_s = v->sd;
    v->der_zd = (v->u + v->disturbance + v->cosine * spring) * v->per_car_mass;
    v->der_sd = -spring * v->per_ramp_mass - v->cosine * v->der_zd;
}

const Plant plant = {
    .name = "MassOnCar",
    .description = "A mass on a spring and damper, on a ramp, on a car",
    VARIABLES(variables),
    .first_state = SLOT(z),
    .first_derivative = SLOT(der_z),
    .prepare = prepare,
    .outputs = outputs,
    .derivatives = derivatives,
};
