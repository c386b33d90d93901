/* What differs between Linux and Windows. */
#define _GNU_SOURCE
#include <dirent.h>
#include <sys/stat.h>
#include <unistd.h>

#include "host.h"

enum { MOST_THREADS = 16 };
static void (*thread_work)(int);

#ifdef _WIN32
#include <windows.h>
#define mkdir(path, mode) mkdir(path)

void *library_open(const char *path) { return LoadLibraryA(path); }
Function library_function(void *library, const char *name) { return (Function)GetProcAddress(library, name); }
void library_close(void *library) { REQUIRE(FreeLibrary(library)); }

static DWORD WINAPI thread_main(void *index)
{
    thread_work((int)(intptr_t)index);
    return 0;
}

void run_threads(int count, void (*work)(int))
{
    HANDLE threads[MOST_THREADS];
    thread_work = work;
    for (int i = 0; i < count; i++) {
        REQUIRE((threads[i] = CreateThread(NULL, 0, thread_main, (void *)(intptr_t)i, 0, NULL)));
    }
    WaitForMultipleObjects((DWORD)count, threads, TRUE, INFINITE);
}

void print_usage_of_process(void) {}
#else
#include <dlfcn.h>
#include <pthread.h>

void *library_open(const char *path) { return dlopen(path, RTLD_NOW); }
Function library_function(void *library, const char *name) { return (Function)dlsym(library, name); }
void library_close(void *library) { REQUIRE(dlclose(library) == 0); }

static void *thread_main(void *index)
{
    thread_work((int)(intptr_t)index);
    return NULL;
}

void run_threads(int count, void (*work)(int))
{
    pthread_t threads[MOST_THREADS];
    thread_work = work;
    for (int i = 0; i < count; i++) {
        REQUIRE(pthread_create(&threads[i], NULL, thread_main, (void *)(intptr_t)i) == 0);
    }
    for (int i = 0; i < count; i++) {
        pthread_join(threads[i], NULL);
    }
}

static int count_entries(const char *folder)
{
    int count = -2;
    DIR *entries = opendir(folder);
    while (readdir(entries)) {
        count++;
    }
    closedir(entries);
    return count;
}

/* Prints resident bytes, bytes of address space, threads and open files. */
void print_usage_of_process(void)
{
    long size, resident, page = sysconf(_SC_PAGESIZE);
    FILE *file = fopen("/proc/self/statm", "r");
    REQUIRE(fscanf(file, "%ld %ld", &size, &resident) == 2);
    fclose(file);
    printf("%ld,%ld,%d,%d\n", resident * page, size * page, count_entries("/proc/self/task"), count_entries("/proc/self/fd"));
}
#endif

static bool is_folder(const char *path)
{
    struct stat facts;
    return stat(path, &facts) == 0 && S_ISDIR(facts.st_mode);
}

/* Calls `visit` with the path of each entry of `folder`, and the path of its twin in `other`. */
static void each_entry(const char *folder, const char *other, void (*visit)(const char *, const char *))
{
    DIR *entries = opendir(folder);
    REQUIRE(entries);
    for (struct dirent *entry; (entry = readdir(entries));) {
        char path[PATH_SIZE], twin[PATH_SIZE];
        snprintf(path, sizeof path, "%s/%s", folder, entry->d_name);
        snprintf(twin, sizeof twin, "%s/%s", other, entry->d_name);
        if (entry->d_name[0] != '.') {
            visit(path, twin);
        }
    }
    closedir(entries);
}

/* Overwrites files in place, as most unzip tools do. */
void copy_folder(const char *from, const char *to)
{
    if (is_folder(from)) {
        mkdir(to, 0700);
        each_entry(from, to, copy_folder);
        return;
    }
    static char block[1 << 18];
    FILE *source = fopen(from, "rb"), *target = fopen(to, "wb");
    REQUIRE(source && target);
    for (size_t size; (size = fread(block, 1, sizeof block, source)) > 0;) {
        REQUIRE(fwrite(block, 1, size, target) == size);
    }
    fclose(source);
    fclose(target);
}

static void remove_entry(const char *path, const char *unused)
{
    if (is_folder(path)) {
        each_entry(path, unused, remove_entry);
        REQUIRE(rmdir(path) == 0);
    } else {
        REQUIRE(remove(path) == 0);
    }
}

void remove_folder(const char *folder)
{
    remove_entry(folder, "");
}
