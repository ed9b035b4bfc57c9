/*
 * For a target whose parser opens files. The linker puts this in place of the one function that
 * reads them (see fuzz.mk), so a path that the fuzzer makes up opens nothing.
 */
#ifndef GGAP_FUZZ_FILES_H
#define GGAP_FUZZ_FILES_H

#include "fuzz.h"

#define FILES_MAIN "main.yaml"

static struct {
    struct text main, other;
} files;

bool read_made_up_file(const char *path, size_t limit, struct buffer *bytes,
                       struct error *error) __asm__("__wrap_text_read_file_up_to");

bool read_made_up_file(const char *path, size_t limit, struct buffer *bytes, struct error *error)
{
    struct text text = strcmp(path, FILES_MAIN) == 0 ? files.main : files.other;
    buffer_add(bytes, text.data, text.length);
    return text.length <= limit || error_set(error, ERROR_TOO_LARGE, "it is too large");
}

#endif
