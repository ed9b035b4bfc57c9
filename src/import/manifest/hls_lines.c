/* Splits an HLS playlist into lines, tags and attributes. */
#include "import/manifest/hls_lines.h"

#include <string.h>

#include "base/memory.h"

bool hls_lines_next(struct hls_lines *lines)
{
    while (lines->rest.length) {
        struct text rest = lines->rest;
        size_t length = 0;
        while (length < rest.length && rest.data[length] != '\n' && rest.data[length] != '\r')
            length++;
        size_t used = length + (length < rest.length);
        if (used < rest.length && rest.data[length] == '\r' && rest.data[used] == '\n')
            used++;
        lines->rest = (struct text){rest.data + used, rest.length - used};
        lines->number++;
        struct text line = text_trim((struct text){rest.data, length});
        if (line.length) {
            buffer_clear(&lines->line);
            buffer_add(&lines->line, line.data, line.length);
            return true;
        }
    }
    return false;
}

void hls_lines_free(struct hls_lines *lines)
{
    buffer_free(&lines->line);
}

const char *hls_lines_tag(const struct hls_lines *lines, const char *tag)
{
    if (strncasecmp(lines->line.data, tag, strlen(tag)))
        return NULL;
    const char *rest = lines->line.data + strlen(tag);
    if (*rest == ':')
        return rest + 1 + strspn(rest + 1, " \t");
    return *rest ? NULL : rest;
}

char *hls_lines_attribute(const char *list, const char *name)
{
    while (*list) {
        struct text key = {list, strcspn(list, "=,")};
        list += key.length;
        list += *list == '=';
        list += strspn(list, " \t");
        bool quoted = *list == '"';
        list += quoted;
        struct text value = {list, strcspn(list, quoted ? "\"" : ",")};
        list += value.length;
        list += strcspn(list, ",");
        list += *list == ',';
        key = text_trim(key);
        value = text_trim(value);
        if (key.length == strlen(name) && strncasecmp(key.data, name, key.length) == 0)
            return memory_format("%.*s", (int)value.length, value.data);
    }
    return NULL;
}

bool hls_lines_is_playlist(struct text text)
{
    struct hls_lines lines = {.rest = text};
    bool found = false;
    while (!found && hls_lines_next(&lines) && lines.line.data[0] == '#')
        found = hls_lines_tag(&lines, "#EXTM3U");
    hls_lines_free(&lines);
    return found;
}
