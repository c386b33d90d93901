/* How the entry library reaches the runtime. One file for each operating system implements it. */
#ifndef FMPC_LOAD_H
#define FMPC_LOAD_H

#define QUOTE_TOKENS(tokens) #tokens
#define QUOTE(macro) QUOTE_TOKENS(macro)

typedef void (*AnyFunction)(void);

/* A function of the runtime, or null if the runtime cannot be loaded. The first call loads it. Thread-safe. */
AnyFunction runtime_function(const char *name);

/* Why the runtime could not be loaded. */
const char *runtime_problem(void);

#endif
