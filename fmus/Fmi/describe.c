/* A program, linked with one plant, that prints its modelDescription.xml. The argument is the FMI version: 2 or 3. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "table.h"

/* A variable of the description. FMI 2 has no arrays, so there each element is one. Its position counts from 1. */
typedef struct {
    const Variable *variable;
    size_t slot, length;
} Entry;

static int version;
static Entry *entries;
static unsigned entry_count;
static double *probes; /* For each entry, the plant's values when that entry is NaN. */

static const struct { const char *name, *base; } units[] = {
    {"1", ""}, {"s", "s=\"1\""}, {"1/s", "s=\"-1\""}, {"kg", "kg=\"1\""}, {"K", "K=\"1\""}, {"K/s", "K=\"1\" s=\"-1\""},
    {"m", "m=\"1\""}, {"m/s", "m=\"1\" s=\"-1\""}, {"m/s2", "m=\"1\" s=\"-2\""},
    {"rad", "rad=\"1\""}, {"rad/s", "rad=\"1\" s=\"-1\""}, {"rad/s2", "rad=\"1\" s=\"-2\""},
    {"N", "kg=\"1\" m=\"1\" s=\"-2\""}, {"N/m", "kg=\"1\" s=\"-2\""}, {"N.s/m", "kg=\"1\" s=\"-1\""}, {"N.m", "kg=\"1\" m=\"2\" s=\"-2\""},
    {"cm", "m=\"1\" factor=\"0.01\""}, {"cm/s", "m=\"1\" s=\"-1\" factor=\"0.01\""}, {"cm/s2", "m=\"1\" s=\"-2\" factor=\"0.01\""},
    {"1/m", "m=\"-1\""}, {"m/s3", "m=\"1\" s=\"-3\""}, {"kg.m2", "kg=\"1\" m=\"2\""}, {"N.m.s/rad", "kg=\"1\" m=\"2\" s=\"-1\" rad=\"-1\""},
    {"A", "A=\"1\""}, {"A/s", "s=\"-1\" A=\"1\""}, {"C", "s=\"1\" A=\"1\""}, {"Wb", "kg=\"1\" m=\"2\" s=\"-2\" A=\"-1\""},
    {"V", "kg=\"1\" m=\"2\" s=\"-3\" A=\"-1\""}, {"V/s", "kg=\"1\" m=\"2\" s=\"-4\" A=\"-1\""},
    {"Ohm", "kg=\"1\" m=\"2\" s=\"-3\" A=\"-2\""}, {"H", "kg=\"1\" m=\"2\" s=\"-2\" A=\"-2\""},
    {"degC", "K=\"1\" offset=\"273.15\""}, {"W", "kg=\"1\" m=\"2\" s=\"-3\""}, {"J/K", "kg=\"1\" m=\"2\" s=\"-2\" K=\"-1\""},
    {"W/K", "kg=\"1\" m=\"2\" s=\"-3\" K=\"-1\""}, {"K/W", "kg=\"-1\" m=\"-2\" s=\"3\" K=\"1\""},
};

static void list_entries(void)
{
    table_start(probes);
    FOR_EACH_VARIABLE(variable) {
        size_t length = table_length(variable, probes);
        if (version == 3) {
            entries[entry_count++] = (Entry){variable, variable->slot, length};
        }
        for (size_t i = 0; version == 2 && variable->role != STRUCTURAL && i < length; i++) {
            entries[entry_count++] = (Entry){variable, variable->slot + i, 1};
        }
    }
}

static unsigned position_of(size_t slot)
{
    unsigned i = 0;
    while (entries[i].slot != slot) {
        i++;
    }
    return i + 1;
}

/* The slot of the state behind a derivative. */
static size_t state_of(const Entry *derivative) { return derivative->slot - plant.first_derivative + plant.first_state; }

/* The shortest text that reads back as the same number. */
static void print_number(double number)
{
    char text[32];
    snprintf(text, sizeof text, "%.15g", number);
    printf(strtod(text, NULL) == number ? "%.15g" : "%.17g", number);
}

static void print_attribute(const char *name, double number, size_t times)
{
    printf(" %s=\"", name);
    for (size_t i = 0; i < times; i++) {
        printf("%s", i ? " " : "");
        print_number(number);
    }
    printf("\"");
}

static void print_identity(const Entry *entry, unsigned position)
{
    static const char *const kinds[] = {
        [STRUCTURAL] = "causality=\"structuralParameter\" variability=\"fixed\"", [PARAMETER] = "causality=\"parameter\" variability=\"fixed\"",
        [INPUT] = "causality=\"input\"", [STATE] = "causality=\"local\" initial=\"exact\"",
        [STATE_OUTPUT] = "causality=\"output\" initial=\"exact\"", [OUTPUT] = "causality=\"output\"", [DERIVATIVE] = "causality=\"local\"",
        [INDICATOR] = "causality=\"local\"", [DISCRETE] = "causality=\"local\" variability=\"discrete\" initial=\"exact\""};
    const Variable *variable = entry->variable;
    bool derived = variable->role == DERIVATIVE;
    printf(" name=\"%s%s", derived ? "der(" : "", (derived ? table_owner(state_of(entry)) : variable)->name);
    if (version == 2 && is_array(variable)) {
        printf("[%u]", (unsigned)(entry->slot - variable->slot + 1));
    }
    printf("%s\" valueReference=\"%u\" %s description=\"%s\"", derived ? ")" : "", version == 2 ? (unsigned)entry->slot : position,
           kinds[variable->role], variable->description);
}

static void print_properties(const Entry *entry)
{
    const Variable *variable = entry->variable;
    if (variable->unit) {
        printf(" unit=\"%s\"", variable->unit);
    }
    if (variable->has_range) {
        print_attribute("min", variable->min, 1);
    }
    if (variable->has_range && isfinite(variable->max)) {
        print_attribute("max", variable->max, 1);
    }
    if (variable->nominal > 0) {
        print_attribute("nominal", variable->nominal, 1);
    }
    if (variable->role == DERIVATIVE) {
        printf(" derivative=\"%u\"", position_of(state_of(entry)));
    }
    if (variable->type == TEXT) {
        printf("%s", version == 2 ? " start=\"\"" : "");
    } else if (has_start(variable)) {
        print_attribute("start", variable->start, entry->length);
    }
}

static void print_variable(const Entry *entry, unsigned position)
{
    static const char *const types[][2] = {
        [REAL] = {"Real", "Float64"}, [INTEGER] = {"Integer", "Int32"}, [BOOLEAN] = {"Boolean", "Boolean"}, [TEXT] = {"String", "String"},
        [SIZE] = {NULL, "UInt64"}};
    const Variable *variable = entry->variable;
    const char *type = types[variable->type][version - 2];
    printf("    <%s", version == 2 ? "ScalarVariable" : type);
    print_identity(entry, position);
    if (version == 2) {
        printf(">\n      <%s", type);
    }
    print_properties(entry);
    if (version == 2) {
        printf("/>\n    </ScalarVariable>\n");
    } else if (variable->resizable) {
        printf("><Dimension valueReference=\"%u\"/></%s>\n", position_of(table_structural_parameter()->slot), type);
    } else if (is_array(variable)) {
        printf("><Dimension start=\"%u\"/></%s>\n", (unsigned)entry->length, type);
    } else {
        printf("%s\n", variable->type == TEXT ? "><Start value=\"\"/></String>" : "/>");
    }
}

/* A dependency is found by setting the known to NaN and seeing whether that reaches the unknown. So no branch may hide a known. */
static bool depends(const Entry *unknown, const Entry *known)
{
    double *values = probes + (size_t)(known - entries) * plant.slot_count;
    bool reached = false;
    for (size_t i = 0; i < unknown->length; i++) {
        reached = reached || isnan(values[unknown->slot + i]);
    }
    return reached;
}

static void probe(const Entry *known)
{
    double *values = probes + (size_t)(known - entries) * plant.slot_count;
    table_start(values);
    for (size_t i = 0; i < known->length; i++) {
        values[known->slot + i] = NAN;
    }
    void (*const stages[])(Values *) = {plant.prepare, plant.outputs, plant.derivatives};
    for (size_t i = 0; i < sizeof stages / sizeof *stages; i++) {
        if (stages[i]) {
            stages[i]((Values *)values);
        }
    }
}

static bool is_derivative(const Variable *variable) { return variable->role == DERIVATIVE; }
static bool is_calculated(const Variable *variable) { return variable->role == OUTPUT || variable->role == DERIVATIVE; }

static void print_unknowns(const char *fmi2_list, const char *fmi3_element, bool (*belongs)(const Variable *))
{
    bool any = false;
    for (unsigned i = 0; i < entry_count; i++) {
        if (!belongs(entries[i].variable)) {
            continue;
        }
        if (version == 2 && !any) {
            printf("    <%s>\n", fmi2_list);
        }
        any = true;
        printf(version == 2 ? "      <%s index=\"%u\"" : "    <%s valueReference=\"%u\"", version == 2 ? "Unknown" : fmi3_element, i + 1);
        printf(" dependencies=\"");
        const char *separator = "";
        for (unsigned j = 0; j < entry_count && !has_start(entries[i].variable); j++) {
            const Variable *known = entries[j].variable;
            bool counts = version == 3 || belongs == is_calculated ? has_start(known) : known->role == INPUT || is_state(known);
            if (counts && known->type != TEXT && (known->role == STRUCTURAL || depends(&entries[i], &entries[j]))) {
                printf("%s%u", separator, j + 1);
                separator = " ";
            }
        }
        printf("\"/>\n");
    }
    if (version == 2 && any) {
        printf("    </%s>\n", fmi2_list);
    }
}

static void print_interface(const char *element, const char *own_attributes)
{
    printf("  <%s modelIdentifier=\"%s\"%s", element, plant.name, own_attributes);
    if (!plant.without_fmu_state) {
        const char *state = version == 2 ? "FMUstate" : "FMUState";
        printf(" canGetAndSet%s=\"true\" canSerialize%s=\"true\"", state, state);
    }
    if (plant.partial) {
        printf(" providesDirectionalDerivative%s=\"true\"", version == 2 ? "" : "s");
    }
    printf("/>\n");
}

static void print_units(void)
{
    bool any = false;
    for (size_t i = 0; i < sizeof units / sizeof *units; i++) {
        FOR_EACH_VARIABLE(variable) {
            if (variable->unit && strcmp(variable->unit, units[i].name) == 0) {
                printf("%s    <Unit name=\"%s\"><BaseUnit %s/></Unit>\n", any ? "" : "  <UnitDefinitions>\n", units[i].name, units[i].base);
                any = true;
                break;
            }
        }
    }
    printf("%s", any ? "  </UnitDefinitions>\n" : "");
}

int main(int argument_count, char **arguments)
{
    version = argument_count == 2 ? atoi(arguments[1]) : 0;
    probes = calloc(plant.slot_count * plant.slot_count, sizeof *probes);
    entries = calloc(plant.slot_count, sizeof *entries);
    if ((version != 2 && version != 3) || !probes || !entries) {
        return EXIT_FAILURE;
    }
    list_entries();
    for (unsigned i = 0; i < entry_count; i++) {
        if (entries[i].variable->role != STRUCTURAL) {
            probe(&entries[i]);
        }
    }

    printf("<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<fmiModelDescription fmiVersion=\"%d.0\" modelName=\"%s\"", version, plant.name);
    printf(" %s=\"" TOKEN_PREFIX "%s\"\n", version == 2 ? "guid" : "instantiationToken", plant.name);
    printf("  description=\"%s\" license=\"MIT\" generationTool=\"FmpcFmi\" variableNamingConvention=\"structured\"", plant.description);
    if (version == 2) {
        printf(" numberOfEventIndicators=\"%u\"", (unsigned)plant.indicator_count);
    }
    printf(">\n");
    if (!plant.without_model_exchange) {
        print_interface("ModelExchange", version == 2 ? " completedIntegratorStepNotNeeded=\"true\"" : "");
    }
    if (!plant.without_co_simulation) {
        print_interface("CoSimulation", " canHandleVariableCommunicationStepSize=\"true\"");
    }
    print_units();
    printf("  <LogCategories><Category name=\"logStatusWarning\"/><Category name=\"logStatusError\"/></LogCategories>\n");
    printf("  <DefaultExperiment startTime=\"0\" stopTime=\"10\"/>\n  <ModelVariables>\n");
    for (unsigned i = 0; i < entry_count; i++) {
        print_variable(&entries[i], i + 1);
    }
    if (version == 3) {
        printf("    <Float64 name=\"time\" valueReference=\"%u\" causality=\"independent\" description=\"Time\"/>\n", entry_count + 1);
    }
    printf("  </ModelVariables>\n  <ModelStructure>\n");
    print_unknowns("Outputs", "Output", is_output);
    print_unknowns("Derivatives", "ContinuousStateDerivative", is_derivative);
    print_unknowns("InitialUnknowns", "InitialUnknown", is_calculated);
    for (unsigned i = 0; version == 3 && i < entry_count; i++) {
        if (entries[i].variable->role == INDICATOR) {
            printf("    <EventIndicator valueReference=\"%u\"/>\n", i + 1);
        }
    }
    printf("  </ModelStructure>\n</fmiModelDescription>\n");
    return EXIT_SUCCESS;
}
