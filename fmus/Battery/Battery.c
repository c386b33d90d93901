/* The equations of Battery.mo. */
#include "plant.h"

struct Values {
    double time;
    double capacity, R, cooling;
    double current;
    double voltage;
    double charge, polar, T;
    double der_charge, der_polar, der_T;
};

static const Variable variables[] = {
    VARIABLE(capacity, PARAMETER, "C", "Charge of the full cell", .start = 10800, AT_LEAST(0)),
    VARIABLE(R, PARAMETER, "Ohm", "Series resistance", .start = 0.03, AT_LEAST(0)),
    VARIABLE(cooling, PARAMETER, "W/K", "Heat lost to the surroundings at 25 degC", .start = 0.1, AT_LEAST(0)),
    VARIABLE(current, INPUT, "A", "Charging current", RANGE(0, 9)),
    VARIABLE(voltage, OUTPUT, "V", "Voltage at the terminals"),
    VARIABLE(charge, STATE_OUTPUT, "1", "State of charge", .start = 0.2),
    VARIABLE(polar, STATE, "V", "Polarisation"),
    VARIABLE(T, STATE_OUTPUT, "degC", "Temperature", .start = 25),
    VARIABLE(der_charge, DERIVATIVE, "1/s", "Rate of charge"),
    VARIABLE(der_polar, DERIVATIVE, "V/s", "Rate of polar"),
    VARIABLE(der_T, DERIVATIVE, "K/s", "Rate of T"),
};

static void outputs(Values *v)
{
    v->voltage = 3.4 + 0.45 * v->charge + 0.35 * v->charge * v->charge + v->polar + v->R * v->current;
}

static void derivatives(Values *v)
{
    v->der_charge = v->current / v->capacity;
    v->der_polar = (0.015 * v->current - v->polar) / 30;
    v->der_T = (v->current * (v->R * v->current + v->polar) - v->cooling * (v->T - 25)) / 60;
}

const Plant plant = {
    .name = "Battery",
    .description = "A cell with a series resistance, a slow polarisation and a temperature",
    VARIABLES(variables),
    .first_state = SLOT(charge),
    .first_derivative = SLOT(der_charge),
    .outputs = outputs,
    .derivatives = derivatives,
};
