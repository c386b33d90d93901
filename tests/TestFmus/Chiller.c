/* A plant for tests that is a part cut out of a larger model, with inputs that start at 0:
 *
 *     der(T) = (supply - T)/20 + start_heat*exp(-t/2),   supply = request, limited to between lowest and 290
 *     lowest = 290 - 60*min(t/ramp_time, 1),   port.p = 1000*T + port.m
 *
 * So the request, a temperature in kelvin without a unit, does nothing below 230. */
#include "plant.h"

struct Values {
    double time;
    double start_heat, ramp_time, is_relay, is_sampled, lasts;
    double m, request;
    double p, y;
    double T;
    double der_T;
};

static const Variable variables[] = {
    VARIABLE(start_heat, PARAMETER, "K/s", "Drives T up at first, whatever the request"),
    VARIABLE(ramp_time, PARAMETER, "s", "The time in which the lower limit falls; 0 for at once"),
    VARIABLE(is_relay, PARAMETER, NULL, "The supply jumps between its limits at a request of 260", .type = BOOLEAN),
    VARIABLE(is_sampled, PARAMETER, NULL, "Both outputs are 0, and from t = 1 on the request", .type = BOOLEAN),
    VARIABLE(lasts, PARAMETER, "s", "After this time y is not a number", .start = 1e30),
    VARIABLE(m, INPUT, "kg/s", "Flow from a neighbour"),
    VARIABLE(request, INPUT, NULL, "Cooling that is asked for"),
    VARIABLE(p, OUTPUT, "Pa", "Pressure for that neighbour"),
    VARIABLE(y, OUTPUT, "K", "Temperature"),
    VARIABLE(T, STATE, "K", "Temperature", .start = 260),
    VARIABLE(der_T, DERIVATIVE, "K/s", "Rate of T"),
};

static void outputs(Values *v)
{
    double sample = v->time >= 1 ? v->request : 0;
    v->p = v->is_sampled ? sample : 1000 * v->T + v->m;
    v->y = v->is_sampled ? sample : v->time > v->lasts ? NAN : v->T;
}

static void derivatives(Values *v)
{
    double lowest = v->time < v->ramp_time ? 290 - 60 * v->time / v->ramp_time : 230;
    double supply = v->is_relay ? (v->request > 260 ? 290 : lowest) : fmax(lowest, fmin(v->request, 290));
    v->der_T = v->is_sampled ? 0 : (supply - v->T) / 20 + v->start_heat * exp(-v->time / 2);
}

const Plant plant = {
    .name = "Chiller",
    .description = "A cooler whose input acts only far from its start value",
    VARIABLES(variables),
    .first_state = SLOT(T),
    .first_derivative = SLOT(der_T),
    .outputs = outputs,
    .derivatives = derivatives,
};
