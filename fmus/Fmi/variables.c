/* Reading and writing variables by value reference. */
#include <stdio.h>

#include "instance.h"

/* What a value reference stands for: one slot in FMI 2, a whole variable in FMI 3. The variable is null after an error. */
typedef struct {
    const Variable *variable;
    size_t slot, length;
} Selection;

static inline Selection look_up(Instance *instance, Type type, uint32_t reference, const char *function)
{
    static const Variable time = {.name = "time", .capacity = 1, .role = DISCRETE};
    Selection selection = {NULL, reference, 1};
    if (instance->importer.version == 2) {
        selection.variable = reference < plant.slot_count ? instance->owners[reference] : NULL;
    } else if (reference >= 1 && reference <= plant.variable_count + 1) {
        const Variable *variable = reference <= plant.variable_count ? &plant.variables[reference - 1] : &time;
        selection = (Selection){variable, variable->slot, variable->capacity == 1 ? 1 : table_length(variable, instance->now->values)};
    }
    if (!selection.variable || selection.variable->type != type) {
        instance_report(instance, FAILURE, "%s: no variable of this type has the value reference %u.", function, (unsigned)reference);
        selection.variable = NULL;
    }
    return selection;
}

static Status wrong_size(Instance *instance, size_t size, const char *function)
{
    return instance_report(instance, FAILURE, "%s: the variables do not have %lu values.", function, (unsigned long)size);
}

Status variables_get(Instance *instance, Type type, const uint32_t *references, size_t count, void *values, size_t size, const char *function)
{
    TRY(instance_begin(instance, CALL_GET, function));
    size_t next = 0;
    for (size_t i = 0; i < count; i++) {
        Selection selection = look_up(instance, type, references[i], function);
        if (!selection.variable || next + selection.length > size) {
            return selection.variable ? wrong_size(instance, size, function) : FAILURE;
        }
        if (!has_start(selection.variable)) {
            exchange_evaluate(instance, selection.variable->role);
        }
        const double *source = instance->now->values + selection.slot;
        for (size_t element = 0; element < selection.length; element++, next++) {
            if (type == REAL) {
                ((double *)values)[next] = source[element];
            } else if (type == TEXT) {
                ((const char **)values)[next] = (const char *)source;
            } else if (type == SIZE) {
                ((uint64_t *)values)[next] = (uint64_t)source[element];
            } else if (type == BOOLEAN && instance->importer.version == 3) {
                ((bool *)values)[next] = source[element] != 0;
            } else {
                ((int32_t *)values)[next] = (int32_t)source[element];
            }
        }
    }
    return next == size ? OK : wrong_size(instance, size, function);
}

static bool is_settable(const Instance *instance, const Variable *variable)
{
    uint32_t mode = instance->now->mode;
    if (mode == CONFIGURING || variable->role == STRUCTURAL) {
        return mode == CONFIGURING && variable->role == STRUCTURAL;
    }
    if (mode == INSTANTIATED || mode == INITIALIZING) {
        return has_start(variable) && variable->slot != 0;
    }
    return variable->role == INPUT || (is_state(variable) && instance->importer.version == 3 && mode != STEPPING);
}

static inline double number_at(const Instance *instance, Type type, const void *values, size_t index)
{
    if (type == REAL) {
        return ((const double *)values)[index];
    }
    if (type == SIZE) {
        return (double)((const uint64_t *)values)[index];
    }
    return type == BOOLEAN && instance->importer.version == 3 ? (double)((const bool *)values)[index] : ((const int32_t *)values)[index];
}

Status variables_set(Instance *instance, Type type, const uint32_t *references, size_t count, const void *values, size_t size,
                     const char *function)
{
    TRY(instance_begin(instance, CALL_SET, function));
    point_changed(instance);
    size_t next = 0;
    for (size_t i = 0; i < count; i++) {
        Selection selection = look_up(instance, type, references[i], function);
        const Variable *variable = selection.variable;
        if (!variable || next + selection.length > size) {
            return variable ? wrong_size(instance, size, function) : FAILURE;
        }
        if (!is_settable(instance, variable)) {
            return instance_report(instance, FAILURE, "%s: %s cannot be set now.", function, variable->name);
        }
        double *target = instance->now->values + selection.slot;
        if (type == TEXT) {
            snprintf((char *)target, variable->capacity * sizeof(double), "%s", ((const char *const *)values)[next++]);
            continue;
        }
        for (size_t element = 0; element < selection.length; element++) {
            double value = number_at(instance, type, values, next++);
            if (variable->role <= PARAMETER && variable->has_range && !(value >= variable->min && value <= variable->max)) {
                return instance_report(instance, FAILURE, "%s: expected %s from %g to %g, but got %g.", function, variable->name,
                                       variable->min, variable->max, value);
            }
            target[element] = value;
        }
        if (variable->role == STRUCTURAL) {
            instance->now->state_count = table_state_count(instance->now->values);
        }
    }
    return next == size ? OK : wrong_size(instance, size, function);
}

Status variables_differentiate(Instance *instance, const uint32_t *unknowns, size_t unknown_count, const uint32_t *knowns,
                               size_t known_count, const double *seed, double *result, const char *function)
{
    if (!plant.partial) {
        return instance_unsupported(instance, function);
    }
    TRY(instance_begin(instance, CALL_GET, function));
    for (size_t i = 0; i < unknown_count; i++) {
        Selection unknown = look_up(instance, REAL, unknowns[i], function);
        if (!unknown.variable) {
            return FAILURE;
        }
        for (size_t row = 0; row < unknown.length; row++, result++) {
            *result = 0;
            const double *direction = seed;
            for (size_t j = 0; j < known_count; j++) {
                Selection known = look_up(instance, REAL, knowns[j], function);
                if (!known.variable) {
                    return FAILURE;
                }
                for (size_t column = 0; column < known.length; column++) {
                    *result += plant.partial(values_of(instance), unknown.slot + row, known.slot + column) * *direction++;
                }
            }
        }
    }
    return OK;
}
