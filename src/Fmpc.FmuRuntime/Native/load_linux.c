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

/* The largest is what the project file gives the runtime. Beside the heap it needs its code, its tables, a stack and C's own heap. */
#define LARGEST_HEAP ((size_t)8 << 30)
#define SMALLEST_HEAP ((size_t)256 << 20)
#define BESIDE_HEAP ((size_t)192 << 20)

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

static int has_room(size_t size)
{
    void *range = mmap(NULL, size, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    return range != MAP_FAILED && munmap(range, size) == 0;
}

static void *return_at_once(void *nothing)
{
    return nothing;
}

/*
 * The runtime ends the process if it cannot reserve the addresses for its heap or start its thread, as under ulimit -v or -u.
 * So both are tried first. Returns the size of a heap that leaves the master as much again, or 0 if the runtime cannot start.
 */
static size_t size_of_heap(void)
{
    size_t size = LARGEST_HEAP;
    while (size > SMALLEST_HEAP && !has_room(2 * size + BESIDE_HEAP)) {
        size /= 2;
    }
    pthread_t thread;
    if (!has_room(size + BESIDE_HEAP)) {
        snprintf(problem, sizeof problem, "The controller's runtime needs %zu MB of free address space. Raise the limit (ulimit -v).",
                 (size + BESIDE_HEAP) >> 20);
    } else if (pthread_create(&thread, NULL, return_at_once, NULL) != 0) {
        snprintf(problem, sizeof problem, "The controller's runtime cannot start its thread. Raise the limit (ulimit -u).");
    } else {
        pthread_join(thread, NULL);
        return size;
    }
    return 0;
}

/* The first call starts the runtime. That turns SIGPIPE off, which is the master's business, and reads its settings from the environment. */
static void start(size_t heap)
{
    static const char setting[] = "DOTNET_GCRegionRange";
    int is_set = 0;
    if (heap < LARGEST_HEAP && !getenv(setting)) {
        char text[24];
        snprintf(text, sizeof text, "%zx", heap);
        is_set = setenv(setting, text, 0) == 0;
    }
    struct sigaction pipe_action;
    sigaction(SIGPIPE, NULL, &pipe_action);
    ((void (*)(void *))dlsym(runtime, "fmi2FreeInstance"))(NULL);
    sigaction(SIGPIPE, &pipe_action, NULL);
    if (is_set) {
        unsetenv(setting);
    }
}

static void load(void)
{
    runtime = dlopen(RUNTIME_FILE, RTLD_NOW | RTLD_NOLOAD);
    if (runtime) {
        return;
    }
    size_t heap = size_of_heap();
    if (!heap) {
        return;
    }
    runtime = load_copy();
    if (!runtime && !(runtime = dlopen(path, RTLD_NOW))) {
        snprintf(problem, sizeof problem, "The controller's runtime cannot be loaded: %s", dlerror());
        return;
    }
    start(heap);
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
