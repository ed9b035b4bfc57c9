/* Looks up the dashboard's built-in files and their media types. */
#include "web/files.h"

#include <string.h>

#include "base/memory.h"

const struct web_file *web_find_file(const char *name)
{
    for (const struct web_file *file = web_files; file->name; file++)
        if (strcmp(file->name, name) == 0)
            return file;
    return NULL;
}

const char *web_file_type(const struct web_file *file)
{
    static const struct {
        const char *ending, *type;
    } types[] = {
        {".css", "text/css; charset=utf-8"},
        {".html", "text/html; charset=utf-8"},
        {".js", "text/javascript; charset=utf-8"},
        {".json", "application/json"},
        {".svg", "image/svg+xml"},
    };
    const char *ending = strrchr(file->name, '.');
    for (size_t i = 0; ending && i < ARRAY_LENGTH(types); i++)
        if (strcmp(ending, types[i].ending) == 0)
            return types[i].type;
    return "application/octet-stream";
}
