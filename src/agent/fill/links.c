/* Names, makes and follows the links. The site file derives the same names from a request. */
#include "agent/fill/links.h"

#include <ctype.h>
#include <inttypes.h>
#include <limits.h>

#include "base/log.h"
#include "base/memory.h"
#include "model/url_parts.h"

#define FOLDER LOCATION_STATE "/index/"
#define HEAD_MARK "="
#define UP "../"
/* nginx makes a system call for each step of a path, so the first folders join the host's name. */
#define JOINED_FOLDERS 5
#define LONGEST_JOINED 40
#define UNSPELLED "#/" /* the folder of the links that are named by a digest */

/* Whether nginx would come to this name, and for no other URL. */
static bool is_spelled(const char *path, const char *query, const char *name)
{
    const char *last = strrchr(name, '/');
    bool is_plain = !strpbrk(path, "?#") && !strpbrk(query + (*query == '?'), "/?#");
    return is_plain && (isalnum((unsigned char)name[0]) || name[0] == '[') &&
           strcspn(name, "/") <= NAME_MAX && strlen(last + 1) <= NAME_MAX;
}

/* Returns the rest of the path. */
static const char *join_folders(const char *path, struct buffer *name)
{
    for (size_t i = 0; i < JOINED_FOLDERS; i++) {
        size_t length = strcspn(path, "/|");
        buffer_add_char(name, '|');
        if (path[length] == '/' && length <= LONGEST_JOINED) {
            buffer_add(name, path, length);
            path += length + 1;
        }
    }
    return path;
}

/* Below FOLDER, for a `path` as in struct location. The caller frees it. */
static char *format_name(const char *url, const char *path)
{
    struct url_parts parts;
    url_parts_split(url, &parts);
    struct text range = location_split_range(&path);
    const char *query = parts.query.length ? location_find_query(url) : "";
    struct buffer name = {0};
    for (size_t i = 0; i < parts.host.length; i++)
        buffer_add_char(&name, (char)tolower((unsigned char)parts.host.data[i]));
    const char *rest = join_folders(path, &name);
    buffer_add_format(&name, "/%s%s%s%.*s", rest, query, range.length ? "#" : "", (int)range.length,
                      range.data);
    if (is_spelled(path, query, name.data))
        return buffer_take(&name);
    buffer_add_format(&name, "\n%s", path);
    char *digested = memory_format(UNSPELLED "%s", location_digest(name.data).text);
    buffer_free(&name);
    return digested;
}

static char *format_target(const char *name, const struct index_file *file)
{
    struct buffer target = {0};
    struct head head;
    for (const char *slash = name; (slash = strchr(slash + 1, '/'));)
        buffer_add_text(&target, UP);
    head_parse(&head, file->head);
    char *text = head_format(&head);
    buffer_add_format(&target, HEAD_MARK "%s%s|%" PRIx64, text,
                      file->variant[0] ? location_digest(file->variant).text : "",
                      (uint64_t)file->id);
    free(text);
    return buffer_take(&target);
}

/* The target's path below FOLDER, or NULL if it is not one of ours. */
static const char *find_marker(const char *target)
{
    while (text_starts_with(target, UP))
        target += strlen(UP);
    return text_starts_with(target, HEAD_MARK) && strchr(target, '|') ? target : NULL;
}

struct link_paths {
    char *name, *link;
    char target[PATH_MAX]; /* as it is now; empty if there is no link */
};

static void read_link(const struct disk *disk, const char *url, const char *path,
                      struct link_paths *paths)
{
    paths->name = format_name(url, path);
    paths->link = memory_format(FOLDER "%s", paths->name);
    disk_read_link(disk, paths->link, paths->target, sizeof paths->target);
}

static void free_paths(struct link_paths *paths)
{
    free(paths->name);
    free(paths->link);
}

static bool visit_marker(const struct disk *disk, const char *target,
                         bool (*visit)(const struct disk *, const char *))
{
    const char *marker = find_marker(target);
    char *path = marker ? memory_format(FOLDER "%s", marker) : NULL;
    bool done = path && visit(disk, path);
    free(path);
    return done;
}

void links_update(const struct disk *disk, const struct index_file *file)
{
    if (!file->url[0] || file->is_withheld)
        return;
    struct link_paths paths;
    read_link(disk, file->url, file->path, &paths);
    char *target = format_target(paths.name, file);
    bool is_right = strcmp(target, paths.target) == 0;
    if (!is_right || !disk_leads_to_file(disk, paths.link)) {
        struct error error;
        if (!visit_marker(disk, target, disk_touch) || !disk_put_link(disk, paths.link, target)) {
            disk_fail(&error, "link it for nginx");
            log_debug("%s: %s", file->path, error.detail);
            visit_marker(disk, target, disk_unlink);
        } else if (!is_right) {
            visit_marker(disk, paths.target, disk_unlink);
        }
    }
    free(target);
    free_paths(&paths);
}

void links_remove(const struct disk *disk, const struct index_file *file)
{
    if (!file->url[0])
        return;
    struct link_paths paths;
    read_link(disk, file->url, file->path, &paths);
    if (paths.target[0] && disk_unlink(disk, paths.link))
        visit_marker(disk, paths.target, disk_unlink);
    free_paths(&paths);
}

bool links_match(const char *url, const char *path, const struct location *location)
{
    char *stored = format_name(url, path);
    char *wanted = format_name(location->url, location->path);
    bool same = url[0] && strcmp(stored, wanted) == 0;
    free(stored);
    free(wanted);
    return same;
}

int links_open(const struct disk *disk, const struct location *location, struct head *head)
{
    struct link_paths paths;
    read_link(disk, location->url, location->path, &paths);
    const char *marker = find_marker(paths.target);
    int descriptor = -1;
    if (marker) {
        const char *end = strrchr(marker, '|'), *start = end;
        while (isxdigit((unsigned char)start[-1]))
            start--;
        char *place =
            location_join_place(location->path, (struct text){start, (size_t)(end - start)});
        head_parse(head, marker + strlen(HEAD_MARK));
        descriptor = disk_open_file(disk, place);
        free(place);
    }
    free_paths(&paths);
    return descriptor;
}
