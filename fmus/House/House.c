/* The equations of House.mo. */
#include "plant.h"

struct Values {
    double time;
    double Croom, Cslab, Rfloor, Rwall;
    double heat, outside;
    double room, slab;
    double der_room, der_slab;
};

static const Variable variables[] = {
    VARIABLE(Croom, PARAMETER, "J/K", "Heat capacity of the room", .start = 2000000.0, AT_LEAST(0)),
    VARIABLE(Cslab, PARAMETER, "J/K", "Heat capacity of the floor", .start = 12000000.0, AT_LEAST(0)),
    VARIABLE(Rfloor, PARAMETER, "K/W", "Resistance from the floor to the room", .start = 0.002, AT_LEAST(0)),
    VARIABLE(Rwall, PARAMETER, "K/W", "Resistance from the room to the outside", .start = 0.008, AT_LEAST(0)),
    VARIABLE(heat, INPUT, "W", "Heat into the floor", .start = 2000, RANGE(0, 7000)),
    VARIABLE(outside, INPUT, "degC", "Outside temperature", .start = 2),
    VARIABLE(room, STATE_OUTPUT, "degC", "Temperature of the room", .start = 21),
    VARIABLE(slab, STATE, "degC", "Temperature of the floor", .start = 25),
    VARIABLE(der_room, DERIVATIVE, "K/s", "Rate of room"),
    VARIABLE(der_slab, DERIVATIVE, "K/s", "Rate of slab"),
};

static void derivatives(Values *v)
{
    double rising = (v->slab - v->room) / v->Rfloor;
    v->der_room = (rising + (v->outside - v->room) / v->Rwall) / v->Croom;
    v->der_slab = (v->heat - rising) / v->Cslab;
}

const Plant plant = {
    .name = "House",
    .description = "A room with a heated floor",
    VARIABLES(variables),
    .first_state = SLOT(room),
    .first_derivative = SLOT(der_room),
    .derivatives = derivatives,
};
