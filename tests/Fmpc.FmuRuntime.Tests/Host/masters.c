/*
 * The paper's loop under the call sequences of real masters, chosen by the option `master`.
 * Co-simulation: omsimulator, fmpy, fmusim, silent (no callbacks). Model Exchange: exchange (by the book), openmodelica.
 */
#include <math.h>

#include "host.h"

static const double SHIFT = 0.04, RAMP = 0.70710678118654757;

static bool is_master(const char *name)
{
    return strcmp(option("master", "fmpy"), name) == 0;
}

static bool is_exchange(void)
{
    return is_master("exchange") || is_master("openmodelica");
}

/* The state is z, s, zd, sd; the masses are 4 and 1, the spring 2 and the damper 1. */
static void slope(const double *x, const double *along, double distance, double u, double *rate)
{
    double s = x[1] + distance * along[1], sd = x[3] + distance * along[3], spring = -2 * s - sd, determinant = 5 - RAMP * RAMP;
    rate[0] = x[2] + distance * along[2];
    rate[1] = sd;
    rate[2] = (u - RAMP * spring) / determinant;
    rate[3] = (5 * spring - RAMP * u) / determinant;
}

void car_integrate(double *x, double u, double duration)
{
    for (int part = 0; part < 4; part++) {
        double k1[4], k2[4], k3[4], k4[4], h = duration / 4;
        slope(x, x, 0, u, k1);
        slope(x, k1, h / 2, u, k2);
        slope(x, k2, h / 2, u, k3);
        slope(x, k3, h, u, k4);
        for (int i = 0; i < 4; i++) {
            x[i] += h / 6 * (k1[i] + 2 * k2[i] + 2 * k3[i] + k4[i]);
        }
    }
}

double car_output(const double *x)
{
    return x[0] + RAMP * x[1];
}

static void measure(Loop *loop, double *x)
{
    MUST(transfer(loop->controller, true, false, loop->measured, 4, x));
}

static double control(Loop *loop)
{
    double u;
    MUST(transfer(loop->controller, false, false, &loop->control, 1, &u));
    return u;
}

static void record(Loop *loop, const double *x, double u)
{
    int solves;
    MUST(transfer(loop->controller, false, true, &loop->solves, 1, &solves));
    REQUIRE(loop->row_count < (long)(sizeof loop->rows / sizeof *loop->rows));
    loop->rows[loop->row_count++] = (Row){loop->time - loop->start, car_output(x), u, solves};
}

static void set_parameters(Loop *loop)
{
    int coupling = (int)number("coupling", 0);
    MUST(transfer(loop->controller, true, true, &(unsigned){reference_of(loop->controller.fmu, "coupling")}, 1, &coupling));
    if (option("limit", NULL)) {
        MUST(set_real(loop->controller, "input_limit", number("limit", 0)));
    }
}

void loop_begin(Loop *loop, Instance controller)
{
    const Fmu *fmu = controller.fmu;
    *loop = (Loop){
        .controller = controller,
        .measured = {reference_of(fmu, "z"), reference_of(fmu, "s"), reference_of(fmu, "zd"), reference_of(fmu, "sd")},
        .control = reference_of(fmu, "u"),
        .solves = reference_of(fmu, "solver.count"),
        .x = {number("z", 0)},
        .start = number("start", 0),
        .time = number("start", 0),
        .step = number("step", SHIFT),
    };
    if (is_master("openmodelica")) {
        /* Each step of a homotopy is a whole initialisation, with measurements that are not yet the true ones. */
        for (int steps = (int)number("homotopy", 0); steps >= 0; steps--) {
            MUST(set_time(controller, loop->start));
            MUST(call(controller, "EnterInitializationMode"));
            MUST(call(controller, "ExitInitializationMode"));
            set_parameters(loop);
            if (steps > 0) {
                double next_event;
                measure(loop, (double[]){0.1 * steps, 0, 0, 0});
                MUST(update(controller, &next_event));
                MUST(call(controller, "EnterContinuousTimeMode"));
            }
        }
        return;
    }

    if (!is_master("omsimulator")) {
        set_parameters(loop);
    }
    MUST(enter_initialization(controller, loop->start, !is_master("omsimulator"), loop->start + number("duration", 10) + SHIFT));
    if (is_master("omsimulator")) {
        control(loop);
        set_parameters(loop);
    }
    if (!is_master("fmusim")) {
        measure(loop, loop->x);
    }
    MUST(call(controller, "ExitInitializationMode"));
}

static void step_together(Loop *loop)
{
    int coupling = (int)number("coupling", 0);
    double x[4], u = 0;
    memcpy(x, loop->x, sizeof x);
    if (coupling == 2) {
        car_integrate(loop->x, u = control(loop), loop->step);
    }
    measure(loop, loop->x);
    if (coupling == 0) {
        u = control(loop);
    }
    MUST(do_step(loop->controller, loop->time, loop->step));
    if (coupling != 2) {
        car_integrate(loop->x, u = coupling == 1 ? control(loop) : u, loop->step);
    }
    if (loop->steps++ % lround(SHIFT / loop->step) == 0) {
        record(loop, x, u);
    }
    loop->time = is_master("omsimulator") ? loop->time + loop->step : loop->start + (double)loop->steps * loop->step;
}

/* What an integrator does at a point that it tries. Returns the event indicator. */
static double try_point(Loop *loop, double time, double *x)
{
    Instance controller = loop->controller;
    int enter_event = 0, terminate = 0;
    double indicator;
    MUST(set_time(controller, time));
    measure(loop, x);
    MUST(((int (*)(void *, void *, size_t))find(controller.fmu, "SetContinuousStates", NULL))(controller.handle, NULL, 0));
    MUST(((int (*)(void *, double *, size_t))find(controller.fmu, "GetEventIndicators", NULL))(controller.handle, &indicator, 1));
    if (loop->steps > 0) {
        MUST(((int (*)(void *, int, int *, int *))find(controller.fmu, "CompletedIntegratorStep", NULL))(controller.handle, 1, &enter_event,
            &terminate));
    }
    REQUIRE(!enter_event && !terminate);
    return indicator;
}

static double handle_event(Loop *loop)
{
    double next;
    if (loop->steps > 0 || is_master("openmodelica")) {
        MUST(call(loop->controller, "EnterEventMode"));
    }
    MUST(update(loop->controller, &next));
    MUST(call(loop->controller, "EnterContinuousTimeMode"));
    return next;
}

static void step_to_event(Loop *loop)
{
    bool is_wild = is_master("openmodelica");
    double nonsense[4] = {50, -50, 50, -50}, indicator = try_point(loop, loop->time + (is_wild ? 3e-8 : 0), loop->x);
    REQUIRE(is_wild ? indicator > 0 : indicator == 0);
    double next = handle_event(loop), u = control(loop);
    record(loop, loop->x, u);
    loop->steps++;
    if (is_wild) {
        REQUIRE(handle_event(loop) == next);
        REQUIRE(try_point(loop, next + 0.1, nonsense) > 0 && try_point(loop, loop->time - 0.01, nonsense) < 0);
        REQUIRE(try_point(loop, loop->time + 0.01, nonsense) < 0 && handle_event(loop) == next && control(loop) == u);
    }
    car_integrate(loop->x, u, next - loop->time);
    loop->time = next;
}

void loop_advance(Loop *loop, double duration)
{
    for (long left = lround(duration / loop->step); left > 0; left--) {
        (is_exchange() ? step_to_event : step_together)(loop);
    }
}

void loop_end(Loop *loop)
{
    MUST(call(loop->controller, "Terminate"));
    release(loop->controller);
}

void loop_run(Loop *loop, const Fmu *fmu, double duration)
{
    loop_begin(loop, instantiate(fmu, is_exchange(), !is_master("silent")));
    loop_advance(loop, duration);
    loop_end(loop);
}

bool loop_equals(const Loop *first, const Loop *second)
{
    return first->row_count == second->row_count && memcmp(first->rows, second->rows, (size_t)first->row_count * sizeof(Row)) == 0;
}

void loop_print(const Loop *loop)
{
    puts("time,y,u,solves");
    for (const Row *row = loop->rows; row < loop->rows + loop->row_count; row++) {
        printf("%.17g,%.17g,%.17g,%.0f\n", row->time, row->y, row->u, row->solves);
    }
}
