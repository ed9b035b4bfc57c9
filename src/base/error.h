/* Why an input was refused, and where. A plain value: nothing to free. Any thread. */
#ifndef GGAP_BASE_ERROR_H
#define GGAP_BASE_ERROR_H

#include <stdbool.h>
#include <stddef.h>

enum error_kind {
    ERROR_NONE,
    ERROR_SYNTAX,       /* not JSON, or not text */
    ERROR_INVALID,      /* well formed, but against a rule */
    ERROR_NOT_FOUND,    /* the object to change does not exist */
    ERROR_GONE,         /* it is no longer kept */
    ERROR_CONFLICT,     /* older than what is stored */
    ERROR_FORBIDDEN,    /* its sender has no right to it */
    ERROR_PRECONDITION, /* a condition that its sender set does not hold */
    ERROR_TOO_LARGE,    /* past a limit */
    ERROR_MEMORY,       /* too little is free to take it now */
    ERROR_SYSTEM,       /* a file could not be read or written */
};

/* Both texts are valid UTF-8, even when cut short. */
struct error {
    enum error_kind kind;
    char pointer[1200]; /* RFC 6901; empty for the whole input */
    char detail[1000];  /* the cause, and what is allowed */
};

/* Sets the kind and detail and empties the pointer. Returns false, for `return error_set(...)`. */
bool error_set(struct error *error, enum error_kind kind, const char *format, ...)
    __attribute__((format(printf, 3, 4)));

/* The same for ERROR_MEMORY. */
bool error_set_memory(struct error *error);

/*
 * Prepend one step to the pointer. Each caller adds its own as the failure is passed up, so no
 * pointer is built for valid input. Both return false.
 */
bool error_in_key(struct error *error, const char *key);
bool error_in_index(struct error *error, size_t index);

#endif
