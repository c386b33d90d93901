/* Saving, restoring and serialising the FMU state. */
#include <stdlib.h>
#include <string.h>

#include "instance.h"

size_t snapshot_size(void) { return sizeof(Snapshot) + plant.slot_count * sizeof(double); }

static Status begin(Instance *instance, Call call, bool has_arguments, const char *function)
{
    if (plant.without_fmu_state) {
        return instance_unsupported(instance, function);
    }
    TRY(instance_begin(instance, call, function));
    return has_arguments ? OK : instance_report(instance, FAILURE, "%s: an argument is null.", function);
}

static Status copy(Instance *instance, const void *source, Snapshot **target, const char *function)
{
    *target = *target ? *target : malloc(snapshot_size());
    if (!*target) {
        return instance_report(instance, FAILURE, "%s: out of memory.", function);
    }
    memcpy(*target, source, snapshot_size());
    return OK;
}

static Status wrong_size(Instance *instance, size_t size, const char *function)
{
    return instance_report(instance, FAILURE, "%s: expected %lu bytes, but got %lu.", function, (unsigned long)snapshot_size(),
                           (unsigned long)size);
}

Status snapshot_save(Instance *instance, Snapshot **snapshot, const char *function)
{
    TRY(begin(instance, CALL_SAVE, snapshot != NULL, function));
    return copy(instance, instance->now, snapshot, function);
}

Status snapshot_restore(Instance *instance, const Snapshot *snapshot, const char *function)
{
    TRY(begin(instance, CALL_ANYTIME, snapshot != NULL, function));
    memcpy(instance->now, snapshot, snapshot_size());
    return OK;
}

Status snapshot_free(Instance *instance, Snapshot **snapshot, const char *function)
{
    TRY(begin(instance, CALL_ANYTIME, true, function));
    if (snapshot) {
        free(*snapshot);
        *snapshot = NULL;
    }
    return OK;
}

Status snapshot_measure(Instance *instance, const Snapshot *snapshot, size_t *size, const char *function)
{
    TRY(begin(instance, CALL_ANYTIME, snapshot && size, function));
    *size = snapshot_size();
    return OK;
}

Status snapshot_write(Instance *instance, const Snapshot *snapshot, void *bytes, size_t size, const char *function)
{
    TRY(begin(instance, CALL_ANYTIME, snapshot && bytes, function));
    if (size < snapshot_size()) {
        return wrong_size(instance, size, function);
    }
    memcpy(bytes, snapshot, snapshot_size());
    return OK;
}

Status snapshot_read(Instance *instance, const void *bytes, size_t size, Snapshot **snapshot, const char *function)
{
    TRY(begin(instance, CALL_ANYTIME, bytes && snapshot, function));
    if (size != snapshot_size()) {
        return wrong_size(instance, size, function);
    }
    Snapshot *read = NULL;
    TRY(copy(instance, bytes, &read, function));
    const Variable *structural = table_structural_parameter();
    bool fits = !structural || (read->values[structural->slot] >= structural->min && read->values[structural->slot] <= structural->max);
    if (memcmp(read->plant_name, instance->now->plant_name, sizeof read->plant_name) != 0 || !fits
        || read->state_count != table_state_count(read->values)) {
        free(read);
        return instance_report(instance, FAILURE, "%s: the bytes are not a state of %s.", function, plant.name);
    }
    *snapshot = read;
    return OK;
}
