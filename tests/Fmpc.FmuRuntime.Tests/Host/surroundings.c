/* Masters whose surroundings change under the controller: they fork, or their temporary folder is cleaned. Linux only. */
#define _GNU_SOURCE
#include "host.h"

#ifdef _WIN32
void run_forked(const Fmu *fmu, Loop *loop) { REQUIRE(!fmu && !loop); }
#else
#include <sys/wait.h>
#include <unistd.h>

/* A child runs its copy of an instance often enough for garbage to be collected, and frees it. Then the parent runs its own. */
void run_forked(const Fmu *fmu, Loop *loop)
{
    Instance instance = instantiate(fmu, false, true);
    pid_t child = fork();
    if (child == 0) {
        for (int round = 0; round < 100; round++) {
            MUST(call(instance, "Reset"));
            loop_begin(loop, instance);
            loop_advance(loop, 0.2);
        }
        loop_end(loop);
        _exit(0);
    }
    int status = 1;
    REQUIRE(waitpid(child, &status, 0) == child && status == 0);
    loop_begin(loop, instance);
    loop_advance(loop, 10);
    loop_end(loop);
}
#endif

/* The temporary folder and the unpacked FMU both go between instantiation and initialisation. */
void run_cleaned(const Fmu *fmu, Loop *loop)
{
    Instance instance = instantiate(fmu, false, true);
    remove_folder(option("scratch", ""));
    remove_folder(option("fmu", ""));
    loop_begin(loop, instance);
    loop_advance(loop, 10);
    loop_end(loop);
}
