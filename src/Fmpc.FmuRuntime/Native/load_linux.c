/* Finds this build's runtime among the loaded libraries, or loads it from beside the entry library. */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <fcntl.h>
#include <limits.h>
#include <pthread.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/sendfile.h>
#include <unistd.h>

#include "load.h"

#define RUNTIME_FILE QUOTE(RUNTIME_NAME) ".so"

static char path[PATH_MAX + sizeof RUNTIME_FILE] = RUNTIME_FILE;
static char problem[sizeof path + 256];
static void *runtime;

/* Runs while the library is loaded, since a relative path means something else once the master changes its directory. */
__attribute__((constructor)) static void locate(void)
{
    Dl_info self;
    char folder[PATH_MAX];
    if (dladdr(path, &self) && realpath(self.dli_fname, folder)) {
        *strrchr(folder, '/') = '\0';
        snprintf(path, sizeof path, "%s/%s", folder, RUNTIME_FILE);
    }
}

/*
 * The runtime stays mapped for good, and a master that unpacks over the same folder again would pull the code from under it.
 * So it is loaded from a copy in memory. The descriptor stays open: its number is the library's name, which must stay unique.
 */
static void *load_copy(void)
{
    void *library = NULL;
    int source = open(path, O_RDONLY | O_CLOEXEC);
    if (source < 0) {
        return NULL;
    }
    int copy = memfd_create(RUNTIME_FILE, MFD_CLOEXEC);
    if (copy >= 0) {
        char name[40];
        ssize_t sent;
        while ((sent = sendfile(copy, source, NULL, 1 << 30)) > 0) {
        }
        snprintf(name, sizeof name, "/proc/self/fd/%d", copy);
        if (sent == 0 && !dlopen(name, RTLD_NOW | RTLD_NOLOAD)) {
            library = dlopen(name, RTLD_NOW);
        }
        if (!library) {
            close(copy);
        }
    }
    close(source);
    return library;
}

static void load(void)
{
    runtime = dlopen(RUNTIME_FILE, RTLD_NOW | RTLD_NOLOAD);
    if (runtime) {
        return;
    }
    runtime = load_copy();
    if (!runtime && !(runtime = dlopen(path, RTLD_NOW))) {
        snprintf(problem, sizeof problem, "The controller's runtime cannot be loaded: %s", dlerror());
        return;
    }

    /* The first call starts the runtime, which turns SIGPIPE off. That signal is the master's business. */
    struct sigaction pipe_action;
    sigaction(SIGPIPE, NULL, &pipe_action);
    ((void (*)(void *))dlsym(runtime, "fmi2FreeInstance"))(NULL);
    sigaction(SIGPIPE, &pipe_action, NULL);
}

AnyFunction runtime_function(const char *name)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, load);
    return runtime ? (AnyFunction)dlsym(runtime, name) : NULL;
}

const char *runtime_problem(void)
{
    return problem;
}
