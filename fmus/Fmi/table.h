/* Questions about the plant's table of variables, shared by the FMU and by the program that describes it. */
#pragma once

#include "plant.h"

/* An instantiation token is this prefix and the plant's name. */
#define TOKEN_PREFIX "fmpc-plant-"

/* Writes the start values into all slots. */
void table_start(double *values);

/* The number of elements that a variable has now. */
size_t table_length(const Variable *variable, const double *values);

size_t table_state_count(const double *values);

/* The variable that a slot belongs to, or null for a hidden slot. */
const Variable *table_owner(size_t slot);

const Variable *table_structural_parameter(void);

static inline bool is_state(const Variable *variable) { return variable->role == STATE || variable->role == STATE_OUTPUT; }
static inline bool is_output(const Variable *variable) { return variable->role == OUTPUT || variable->role == STATE_OUTPUT; }
static inline bool is_array(const Variable *variable) { return variable->capacity > 1 && variable->type != TEXT; }
static inline bool has_start(const Variable *variable) { return variable->role < OUTPUT || variable->role == DISCRETE; }

#define FOR_EACH_VARIABLE(variable) \
    for (const Variable *variable = plant.variables; variable < plant.variables + plant.variable_count; variable++)
