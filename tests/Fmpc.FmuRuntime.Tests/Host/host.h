/* A small FMI master for tests, for Linux and Windows. It shares no code with the product, and integrates the mass-on-car itself. */
#ifndef HOST_H
#define HOST_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define REQUIRE(condition) ((condition) ? (void)0 : fail(__FILE__, __LINE__, #condition))
#define MUST(call) REQUIRE((call) == OK)

enum { OK = 0, DISCARD = 2, REFUSED = 3, PATH_SIZE = 2048 };

/* main.c */
_Noreturn void fail(const char *file, int line, const char *condition);
const char *option(const char *name, const char *fallback);
double number(const char *name, double fallback);

/* system.c */
typedef void (*Function)(void);
void *library_open(const char *path);
Function library_function(void *library, const char *name);
void library_close(void *library);
void run_threads(int count, void (*work)(int index));
void copy_folder(const char *from, const char *to);
void remove_folder(const char *folder);
void print_usage_of_process(void);

/* fmu.c: an unpacked and loaded FMU. `find` takes a function's name without its fmi2 or fmi3, in the spelling of each version. */
typedef struct {
    void *library;
    char *description, location[PATH_SIZE];
    int version;
} Fmu;

typedef struct {
    const Fmu *fmu;
    void *handle;
} Instance;

extern unsigned trapping; /* If not 0, the SSE controls under which the logger must be called. */

void fmu_load(Fmu *fmu, const char *folder, const char *location);
void fmu_unload(Fmu *fmu);
Function find(const Fmu *fmu, const char *name2, const char *name3);
unsigned reference_of(const Fmu *fmu, const char *name);
Instance instantiate(const Fmu *fmu, bool exchange, bool with_logger);
void release(Instance instance);
int call(Instance instance, const char *name);
int transfer(Instance instance, bool set, bool integer, const unsigned *references, size_t count, void *values);
int set_real(Instance instance, const char *name, double value);
double get_real(Instance instance, const char *name);
int enter_initialization(Instance instance, double start, bool has_stop, double stop);
int do_step(Instance instance, double time, double step);
int set_time(Instance instance, double time);
int update(Instance instance, double *next_event);
int get_state(Instance instance, void **state);
int set_state(Instance instance, void *state);
int free_state(Instance instance, void **state);
size_t serialize(Instance instance, void *state, char *bytes, size_t capacity);
int deserialize(Instance instance, const char *bytes, size_t size, void **state);

/* masters.c: the closed loop. All but `controller` is plain data, so that it can be copied and stored. */
typedef struct {
    double time, y, u, solves;
} Row;

typedef struct {
    Instance controller;
    unsigned measured[4], control, solves;
    double x[4], start, time, step;
    long steps, row_count;
    Row rows[2600];
} Loop;

void car_integrate(double *x, double u, double duration);
double car_output(const double *x);
void loop_begin(Loop *loop, Instance controller);
void loop_advance(Loop *loop, double duration);
void loop_end(Loop *loop);
void loop_run(Loop *loop, const Fmu *fmu, double duration);
bool loop_equals(const Loop *first, const Loop *second);
void loop_print(const Loop *loop);

/* surroundings.c */
void run_forked(const Fmu *fmu, Loop *loop);
void run_cleaned(const Fmu *fmu, Loop *loop);

/* handover.c */
void loop_hand_over(Loop *loop, const Fmu *fmu);

/* fuzz.c */
void fuzz(const Fmu *fmu, Instance instance, unsigned seed, int calls);

#endif
