/* The equations of DelayedOscillator.mo. The past of y is a ring of samples on a fixed grid, joined by cubics, so that its size and
 * accuracy do not depend on the master's steps. Runge-Kutta steps end at each point of that grid. */
#include "plant.h"

enum { SAMPLES_PER_DELAY = 100, RING = SAMPLES_PER_DELAY + 1 };
static const double delay = 0.5, play = 0.1;
static const double spacing = 0.5 / SAMPLES_PER_DELAY;

struct Values {
    double time;
    double u;
    double y, yd;
    double follower; /* b */
    double start_time, start_y;
    double newest; /* The number of the last sample. Sample n lies at start_time + n * spacing. */
    double past_y[RING], past_yd[RING];
};

static const Variable variables[] = {
    VARIABLE(u, INPUT, "m/s2", "Acceleration by the actuator", .nominal = 5),
    VARIABLE(y, STATE_OUTPUT, "m", "Position", .nominal = 1),
    VARIABLE(yd, STATE_OUTPUT, "m/s", "Speed", .nominal = 1),
};

static double follow(double follower, double y) { return follower < y - play ? y - play : follower > y + play ? y + play : follower; }

static void prepare(Values *v)
{
    v->follower = follow(0, v->y);
    v->start_time = v->time;
    v->start_y = v->past_y[0] = v->y;
    v->past_yd[0] = v->yd;
}

/* The delayed term at a time between the newest sample and the next. Before the start, y was at its start value. */
static double delayed(const Values *v, double time)
{
    if (v->newest < SAMPLES_PER_DELAY) {
        return 2 * sin(v->start_y);
    }
    long long first = (long long)v->newest - SAMPLES_PER_DELAY;
    size_t i = (size_t)(first % RING), j = (i + 1) % RING;
    double s = (time - delay - v->start_time) / spacing - (double)first;
    double rise = v->past_y[j] - v->past_y[i], slope0 = spacing * v->past_yd[i], slope1 = spacing * v->past_yd[j];
    return 2 * sin(v->past_y[i] + s * (rise + (1 - s) * ((1 - s) * (slope0 - rise) - s * (slope1 - rise))));
}

static double acceleration(const Values *v, double memory, double y, double yd) { return memory - 0.5 * yd + follow(v->follower, y) + v->u; }

static void runge_kutta(Values *v, double end)
{
    double h = end - v->time, y = v->y, yd = v->yd, midway = delayed(v, v->time + h / 2);
    double a1 = acceleration(v, delayed(v, v->time), y, yd);
    double a2 = acceleration(v, midway, y + h / 2 * yd, yd + h / 2 * a1);
    double a3 = acceleration(v, midway, y + h / 2 * (yd + h / 2 * a1), yd + h / 2 * a2);
    double a4 = acceleration(v, delayed(v, end), y + h * (yd + h / 2 * a2), yd + h * a3);
    v->y += h * (yd + h / 6 * (a1 + a2 + a3));
    v->yd += h / 6 * (a1 + 2 * a2 + 2 * a3 + a4);
    if (yd * v->yd < 0) {
        /* The follower is pushed as far as the turning point inside the step. */
        v->follower = follow(v->follower, y + h / 2 * yd * yd / (yd - v->yd));
    }
    v->follower = follow(v->follower, v->y);
    v->time = end;
}

static Status step(Instance *instance, Values *v, double until)
{
    while (v->time < until) {
        double next_sample = v->start_time + (v->newest + 1) * spacing;
        bool reaches_sample = until > next_sample - 1e-9 * spacing;
        runge_kutta(v, until < next_sample + 1e-9 * spacing ? until : next_sample);
        if (reaches_sample) {
            size_t i = (size_t)((long long)++v->newest % RING);
            v->past_y[i] = v->y;
            v->past_yd[i] = v->yd;
        }
    }
    return OK;
}

const Plant plant = {
    .name = "DelayedOscillator",
    .description = "An oscillator with a delay and a backlash, whose history is hidden",
    VARIABLES(variables),
    .without_model_exchange = true,
    .prepare = prepare,
    .step = step,
};
