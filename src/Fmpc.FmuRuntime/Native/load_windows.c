/*
 * Finds this build's runtime among the loaded modules, or loads it. Windows locks the file of a loaded module, and the runtime
 * is never unloaded, so it is loaded from a copy in the temporary folder, one for each build. The master can then delete its own folder.
 */
#define WIN32_LEAN_AND_MEAN
#include <windows.h>
#include <stdio.h>
#include <string.h>
#include <wchar.h>

#include "load.h"

#define RUNTIME_FILE QUOTE(RUNTIME_NAME) ".dll"
#define WIDE_RUNTIME_FILE L"" RUNTIME_FILE
enum { LONGEST_PATH = 32768, BLOCK = 65536 };

static wchar_t original[LONGEST_PATH + sizeof RUNTIME_FILE], copy[MAX_PATH + 1 + sizeof RUNTIME_FILE];
static char problem[256];
static HMODULE runtime;

static void append_runtime_file(wchar_t *end)
{
    memcpy(end, WIDE_RUNTIME_FILE, sizeof WIDE_RUNTIME_FILE);
}

static HANDLE open_to_read(const wchar_t *path)
{
    return CreateFileW(path, GENERIC_READ, FILE_SHARE_READ, NULL, OPEN_EXISTING, 0, NULL);
}

/* Loads the copy only if it has the original's bytes, and holds it open meanwhile so that nobody can change it. */
static HMODULE load_verified_copy(void)
{
    static char expected[BLOCK], actual[BLOCK];
    HANDLE first = open_to_read(original), second = open_to_read(copy);
    DWORD expected_size = 0, actual_size = 0;
    BOOL same;
    do {
        same = ReadFile(first, expected, BLOCK, &expected_size, NULL) && ReadFile(second, actual, BLOCK, &actual_size, NULL)
            && expected_size == actual_size && memcmp(expected, actual, actual_size) == 0;
    } while (same && actual_size > 0);
    HMODULE module = same ? LoadLibraryExW(copy, NULL, LOAD_LIBRARY_SEARCH_SYSTEM32) : NULL;
    CloseHandle(first);
    CloseHandle(second);
    return module;
}

static HMODULE load_copy(void)
{
    wchar_t folder[MAX_PATH + 1], partial[MAX_PATH + 1];
    DWORD length = GetTempPathW(MAX_PATH + 1, folder);
    if (length == 0 || length > MAX_PATH) {
        return NULL;
    }
    memcpy(copy, folder, length * sizeof *folder);
    append_runtime_file(copy + length);
    HMODULE module = load_verified_copy();
    if (!module && GetTempFileNameW(folder, L"fmp", 0, partial)) {
        if (!CopyFileW(original, partial, FALSE) || !MoveFileExW(partial, copy, MOVEFILE_REPLACE_EXISTING)) {
            DeleteFileW(partial);
        }
        module = load_verified_copy();
    }
    return module;
}

static BOOL CALLBACK load(INIT_ONCE *once, void *parameter, void **context)
{
    (void)once, (void)parameter, (void)context;
    if (GetModuleHandleExW(GET_MODULE_HANDLE_EX_FLAG_PIN, WIDE_RUNTIME_FILE, &runtime)) {
        return TRUE;
    }

    HMODULE self = NULL;
    GetModuleHandleExW(GET_MODULE_HANDLE_EX_FLAG_FROM_ADDRESS | GET_MODULE_HANDLE_EX_FLAG_UNCHANGED_REFCOUNT, original, &self);
    DWORD length = GetModuleFileNameW(self, original, LONGEST_PATH);
    while (length > 0 && original[length - 1] != L'\\' && original[length - 1] != L'/') {
        length--;
    }
    append_runtime_file(original + length);

    HMODULE module = load_copy();
    if (!module) {
        module = LoadLibraryExW(original, NULL, LOAD_LIBRARY_SEARCH_SYSTEM32);
    }
    if (!module
        || !GetModuleHandleExW(GET_MODULE_HANDLE_EX_FLAG_FROM_ADDRESS | GET_MODULE_HANDLE_EX_FLAG_PIN, (const wchar_t *)module, &runtime)) {
        snprintf(problem, sizeof problem, "The controller's runtime " RUNTIME_FILE " cannot be loaded: Windows error %lu.", GetLastError());
    }
    return TRUE;
}

AnyFunction runtime_function(const char *name)
{
    static INIT_ONCE once = INIT_ONCE_STATIC_INIT;
    InitOnceExecuteOnce(&once, load, NULL, NULL);
    return runtime ? (AnyFunction)GetProcAddress(runtime, name) : NULL;
}

const char *runtime_problem(void)
{
    return problem;
}
