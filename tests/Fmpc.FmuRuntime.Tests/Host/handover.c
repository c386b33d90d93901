/*
 * An operator pushes the mass-on-car away by hand and then switches the controller on. The option `master=exchange` takes Model Exchange.
 * Each row holds what the actuator was really given.
 */
#include <math.h>

#include "host.h"

static void set_inputs(Loop *loop, bool is_on, double applied)
{
    MUST(transfer(loop->controller, true, false, loop->measured, 4, loop->x));
    MUST(set_real(loop->controller, "enable", is_on));
    MUST(set_real(loop->controller, "applied.u", applied));
}

static void take_sample(Loop *loop, bool is_exchange)
{
    double next;
    if (!is_exchange) {
        MUST(do_step(loop->controller, loop->time, loop->step));
        return;
    }
    if (loop->steps > 0) {
        MUST(set_time(loop->controller, loop->time));
        MUST(call(loop->controller, "EnterEventMode"));
    }
    MUST(update(loop->controller, &next));
    MUST(call(loop->controller, "EnterContinuousTimeMode"));
}

void loop_hand_over(Loop *loop, const Fmu *fmu)
{
    bool is_exchange = option("master", NULL) != NULL, is_simultaneous = !is_exchange && number("coupling", 0) == 0;
    double manual = number("manual", 0), applied = 0;
    loop_begin(loop, instantiate(fmu, is_exchange, true));
    for (; loop->time < number("duration", 10) - loop->step / 2; loop->time = (double)++loop->steps * loop->step) {
        bool is_on = loop->time > number("on", 0) - loop->step / 2;
        double earlier = get_real(loop->controller, "u");
        set_inputs(loop, is_on, applied);
        take_sample(loop, is_exchange);
        double output = is_simultaneous ? earlier : get_real(loop->controller, "u");
        applied = is_on ? output : manual;
        loop->rows[loop->row_count++] = (Row){loop->time, car_output(loop->x), applied, 0};
        car_integrate(loop->x, applied, loop->step);
    }
    loop_end(loop);
}
