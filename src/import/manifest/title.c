/* Takes from a manifest's path the steps that tell its title from others. */
#include "import/manifest/title.h"

#include <string.h>

#include "base/memory.h"
#include "base/text.h"

static bool is_format(const char *name)
{
    return strcasecmp(name, "dash") == 0 || strcasecmp(name, "hls") == 0 ||
           strcasecmp(name, "cmaf") == 0;
}

bool title_is_generic(const char *name)
{
    static const char *const names[] = {"",         "index",      "main",   "master",
                                        "manifest", "prog_index", "media",  "out",
                                        "output",   "playlist",   "stream", "video"};
    for (size_t i = 0; i < ARRAY_LENGTH(names); i++)
        if (strcasecmp(name, names[i]) == 0)
            return true;
    return is_format(name);
}

static const char *last_step(const char *path)
{
    const char *slash = strrchr(path, '/');
    return slash ? slash + 1 : path;
}

char *title_find_stem(const char *path)
{
    char *stem = memory_copy_text(strcmp(path, "-") == 0 ? "" : last_step(path));
    char *dot = strrchr(stem, '.');
    if (dot && strcmp(dot, ".gz") == 0) {
        *dot = '\0';
        dot = strrchr(stem, '.');
    }
    if (dot)
        *dot = '\0';
    return stem;
}

/* Encodes, since replacing such bytes could make two names one. */
static void add_step(struct buffer *title, const char *step, size_t length)
{
    if (length && title->length)
        buffer_add_char(title, '/');
    for (size_t at = 0; at < length;) {
        size_t width = text_character_length(step + at, length - at);
        if (width && !text_is_control(step + at)) {
            buffer_add(title, step + at, width);
            at += width;
        } else {
            buffer_add_format(title, "%%%02X", (unsigned char)step[at++]);
        }
    }
}

char *title_find_folder(const char *path)
{
    struct buffer steps = {0};
    for (const char *slash; (slash = strchr(path, '/')); path = slash + 1)
        add_step(&steps, path, (size_t)(slash - path));
    char *folder = buffer_take(&steps);
    while (is_format(last_step(folder))) {
        char *slash = strrchr(folder, '/');
        *(slash ? slash : folder) = '\0';
    }
    return folder;
}

char *title_from_path(const char *path)
{
    char *folder = title_find_folder(path);
    char *stem = title_find_stem(path);
    struct buffer title = {0};
    buffer_add_text(&title, folder);
    if (!title_is_generic(stem) && strcmp(stem, last_step(folder)) != 0)
        add_step(&title, stem, strlen(stem));
    free(stem);
    free(folder);
    return buffer_take(&title);
}
