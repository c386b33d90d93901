#include "table.h"

#include <string.h>

void table_start(double *values)
{
    memset(values, 0, plant.slot_count * sizeof(double));
    FOR_EACH_VARIABLE(variable) {
        for (size_t i = 0; i < variable->capacity; i++) {
            values[variable->slot + i] = variable->start;
        }
    }
}

const Variable *table_structural_parameter(void)
{
    FOR_EACH_VARIABLE(variable) {
        if (variable->role == STRUCTURAL) {
            return variable;
        }
    }
    return NULL;
}

size_t table_length(const Variable *variable, const double *values)
{
    if (variable->resizable) {
        return (size_t)values[table_structural_parameter()->slot];
    }
    return is_array(variable) ? variable->capacity : 1;
}

size_t table_state_count(const double *values)
{
    size_t count = 0;
    FOR_EACH_VARIABLE(variable) {
        count += variable->role == DERIVATIVE ? table_length(variable, values) : 0;
    }
    return count;
}

const Variable *table_owner(size_t slot)
{
    FOR_EACH_VARIABLE(variable) {
        if (slot >= variable->slot && slot < variable->slot + variable->capacity) {
            return variable;
        }
    }
    return NULL;
}
