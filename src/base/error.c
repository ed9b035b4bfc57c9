/* Fills in an error's message and builds its JSON Pointer. */
#include "base/error.h"

#include <stdarg.h>
#include <stdio.h>

#include "base/text.h"

bool error_set(struct error *error, enum error_kind kind, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(error->detail, sizeof error->detail, format, arguments);
    va_end(arguments);
    text_make_printable(error->detail);
    error->kind = kind;
    error->pointer[0] = '\0';
    return false;
}

bool error_set_memory(struct error *error)
{
    return error_set(error, ERROR_MEMORY, "out of memory");
}

bool error_in_key(struct error *error, const char *key)
{
    struct buffer pointer = {0};
    buffer_add_char(&pointer, '/');
    for (; *key && pointer.length < sizeof error->pointer; key++) {
        if (*key == '~' || *key == '/')
            buffer_add_text(&pointer, *key == '~' ? "~0" : "~1");
        else
            buffer_add_char(&pointer, *key);
    }
    buffer_add_text(&pointer, error->pointer);
    snprintf(error->pointer, sizeof error->pointer, "%s", pointer.data);
    text_make_printable(error->pointer);
    buffer_free(&pointer);
    return false;
}

bool error_in_index(struct error *error, size_t index)
{
    char key[24];
    snprintf(key, sizeof key, "%zu", index);
    return error_in_key(error, key);
}
