/* The files that are built into the program: those in WEB_FILES of local.mk. Any thread. */
#ifndef GGAP_WEB_FILES_H
#define GGAP_WEB_FILES_H

#include <stddef.h>

struct web_file {
    const char *name; /* without its folder */
    const unsigned char *data;
    size_t size;
};

/* Written by embed.sh. Ends with a NULL name. */
extern const struct web_file web_files[];

/* NULL if there is none. */
const struct web_file *web_find_file(const char *name);

/* For Content-Type, by the name's ending. */
const char *web_file_type(const struct web_file *file);

#endif
