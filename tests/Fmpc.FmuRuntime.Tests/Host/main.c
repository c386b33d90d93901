/* Usage: host COMMAND fmu=FOLDER [name=value ...]. Most commands print a loop as CSV. The exit status is 0 if every check held. */
#include <locale.h>
#include <xmmintrin.h>

#include "host.h"

enum { THREADS = 8 };

static char **options;
static Fmu fmu;
static Loop first, second, parallel[THREADS];

void fail(const char *file, int line, const char *condition)
{
    fprintf(stderr, "%s:%d: failed: %s\n", file, line, condition);
    exit(1);
}

const char *option(const char *name, const char *fallback)
{
    for (char **given = options; *given; given++) {
        if (strncmp(*given, name, strlen(name)) == 0 && (*given)[strlen(name)] == '=') {
            return *given + strlen(name) + 1;
        }
    }
    return fallback;
}

double number(const char *name, double fallback)
{
    return option(name, NULL) ? atof(option(name, NULL)) : fallback;
}

static void load(void)
{
    fmu_load(&fmu, option("fmu", ""), option("location", NULL));
}

static void run(void)
{
    load();
    loop_run(&first, &fmu, number("duration", 10));
    fmu_unload(&fmu);
}

/* Runs twice, with the library unloaded and the FMU unpacked over the same folder in between. */
static void reload(void)
{
    const char *folder = option("scratch", "");
    for (int round = 0; round < 2; round++) {
        copy_folder(option("fmu", ""), folder);
        fmu_load(&fmu, folder, NULL);
        loop_run(round ? &second : &first, &fmu, 10);
        fmu_unload(&fmu);
    }
    remove_folder(folder);
    REQUIRE(loop_equals(&first, &second));
}

/* Prints what the process uses after the first round and after the last. */
static void rounds(void)
{
    int count = (int)number("count", 1000);
    for (int round = 0; round < count; round++) {
        char folder[PATH_SIZE];
        snprintf(folder, sizeof folder, "%s%d", option("scratch", ""), round);
        copy_folder(option("fmu", ""), folder);
        fmu_load(&fmu, folder, NULL);
        loop_run(round ? &second : &first, &fmu, 0.4);
        fmu_unload(&fmu);
        remove_folder(folder);
        REQUIRE(round == 0 || loop_equals(&first, &second));
        if (round == 0 || round == count - 1) {
            print_usage_of_process();
        }
    }
    exit(0);
}

static void run_in_thread(int index)
{
    loop_run(&parallel[index], &fmu, 10);
}

/* The threads make the first calls, and have ended when the solo run starts. */
static void threads(void)
{
    load();
    run_threads(THREADS, run_in_thread);
    loop_run(&first, &fmu, 10);
    for (int i = 0; i < THREADS; i++) {
        REQUIRE(loop_equals(&first, &parallel[i]));
    }
    fmu_unload(&fmu);
}

/* Steps two different controllers in turn, and prints the loop of the one that outlives the other. */
static void pair(void)
{
    Fmu other;
    fmu_load(&other, option("other", ""), NULL);
    load();
    loop_run(parallel, &other, 5);
    loop_begin(&first, instantiate(&fmu, false, true));
    loop_begin(&second, instantiate(&other, false, true));
    for (int step = 0; step < 125; step++) {
        loop_advance(&first, 0.04);
        loop_advance(&second, 0.04);
    }
    REQUIRE(loop_equals(&second, parallel) && !loop_equals(&second, &first));
    loop_end(&second);
    fmu_unload(&other);
    loop_advance(&first, 5);
    loop_end(&first);
}

/* Saves at t = 1.4, runs on, goes back and runs again. Leaves loop and state in a file for `resume`. */
static void save(void)
{
    static char bytes[1 << 20];
    void *state = NULL;
    load();
    loop_begin(&first, instantiate(&fmu, option("master", NULL), true));
    loop_advance(&first, 1.4);
    MUST(get_state(first.controller, &state));
    second = first;
    size_t size = serialize(first.controller, state, bytes, sizeof bytes);
    FILE *file = fopen(option("file", ""), "wb");
    REQUIRE(size > 0 && file && fwrite(&first, sizeof first, 1, file) && fwrite(bytes, size, 1, file) && fclose(file) == 0);
    loop_advance(&first, 8.6);
    MUST(set_state(first.controller, state));
    loop_advance(&second, 8.6);
    loop_end(&second);
    REQUIRE(loop_equals(&first, &second));
}

static void resume(void)
{
    static char bytes[1 << 20];
    void *state = NULL;
    FILE *file = fopen(option("file", ""), "rb");
    REQUIRE(file && fread(&first, sizeof first, 1, file));
    load();
    first.controller = instantiate(&fmu, option("master", NULL), true);
    MUST(deserialize(first.controller, bytes, fread(bytes, 1, sizeof bytes, file), &state));
    MUST(set_state(first.controller, state));
    loop_advance(&first, 8.6);
    loop_end(&first);
}

/* Provokes errors and goes on with the same instance. */
static void errors(void)
{
    load();
    loop_begin(&first, instantiate(&fmu, false, true));
    REQUIRE(do_step(first.controller, 0, 0.05) == REFUSED);
    REQUIRE(set_real(first.controller, "horizon", 1) == REFUSED);
    const char *category = "100%s %n #r1#";
    REQUIRE(((int (*)(void *, int, size_t, const char **))find(&fmu, "SetDebugLogging", NULL))(first.controller.handle, 1, 1,
        &category) == REFUSED);
    loop_advance(&first, 10);
    loop_end(&first);
    REQUIRE(call(first.controller, "Reset") == REFUSED);
}

/* After the random calls and a reset, the same instance runs the loop. */
static void random_calls(void)
{
    load();
    Instance instance = instantiate(&fmu, option("master", NULL), true);
    fuzz(&fmu, instance, (unsigned)number("seed", 1), (int)number("count", 3000));
    loop_begin(&first, instance);
    loop_advance(&first, 10);
    loop_end(&first);
}

/* Runs as a master that writes decimal commas. */
static void commas(void)
{
    REQUIRE(setlocale(LC_ALL, option("locale", "")) && *localeconv()->decimal_point == ',');
    run();
    setlocale(LC_ALL, "C");
}

/* Runs as a master that traps on invalid operations, division by zero and overflow. */
static void traps(void)
{
    unsigned usual = _mm_getcsr();
    trapping = usual & ~(unsigned)(_MM_MASK_INVALID | _MM_MASK_DIV_ZERO | _MM_MASK_OVERFLOW);
    _mm_setcsr(trapping);
    run();
    REQUIRE((_mm_getcsr() & _MM_MASK_MASK) == (trapping & _MM_MASK_MASK));
    _mm_setcsr(usual);
}

static void forked(void)
{
    load();
    run_forked(&fmu, &first);
}

static void cleaned(void)
{
    load();
    run_cleaned(&fmu, &first);
}

static void hand_over(void)
{
    load();
    loop_hand_over(&first, &fmu);
}

int main(int count, char **arguments)
{
    static const struct {
        const char *name;
        void (*run)(void);
    } commands[] = {
        {"run", run}, {"reload", reload}, {"rounds", rounds}, {"threads", threads}, {"pair", pair}, {"save", save},
        {"resume", resume}, {"errors", errors}, {"fuzz", random_calls}, {"commas", commas}, {"traps", traps},
        {"forked", forked}, {"cleaned", cleaned}, {"handover", hand_over},
    };
    REQUIRE(count > 2);
    options = arguments + 2;
    for (size_t i = 0; i < sizeof commands / sizeof *commands; i++) {
        if (strcmp(commands[i].name, arguments[1]) == 0) {
            commands[i].run();
            loop_print(&first);
            return 0;
        }
    }
    fail(__FILE__, __LINE__, "the command is known");
}
