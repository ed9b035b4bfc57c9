/*
 * Paths are taken as they are written, not as symbolic links resolve them, since that is how an
 * origin maps URLs to files.
 */
#include "import/manifest/sources.h"

#include <assert.h>
#include <errno.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/memory.h"
#include "base/text.h"
#include "base/url.h"
#include "import/manifest/folder_walk.h"
#include "import/manifest/reference.h"
#include "import/manifest/title.h"

/* Folders are absolute, and end with a slash. */
struct source_search {
    struct sources *sources;
    const struct sources_settings *settings;
    char *working, *top;      /* `top` is the deepest folder that holds all that is local */
    char *top_url, *top_path; /* its URL, and what titles make of it */
    const char **folders;     /* to walk */
    size_t folder_count;
};

static const char *keep(struct source_search *search, char *text)
{
    const char *kept = arena_copy_text(&search->sources->arena, text);
    free(text);
    return kept;
}

/* Without "." and "..". */
static char *make_absolute(const char *working, const char *path, bool is_folder)
{
    char *whole = memory_format("%s%s", path[0] == '/' ? "" : working, path);
    char *result = memory_allocate(strlen(whole) + 3, 1);
    char *end = result;
    for (char *rest = whole, *step = NULL; (step = strsep(&rest, "/"));) {
        if (strcmp(step, "..") == 0) {
            while (end > result && *--end != '/')
                continue;
        } else if (*step && strcmp(step, ".") != 0) {
            *end++ = '/';
            end = stpcpy(end, step);
        }
    }
    stpcpy(end, is_folder ? "/" : "");
    free(whole);
    return result;
}

static void widen_top(struct source_search *search, const char *path, bool is_folder)
{
    char *absolute = make_absolute(search->working, path, is_folder);
    size_t shared = 0;
    for (size_t i = 0; absolute[i] && (!search->top || search->top[i] == absolute[i]); i++)
        if (absolute[i] == '/')
            shared = i + 1;
    absolute[shared] = '\0';
    free(search->top);
    search->top = absolute;
}

static const char *strip(const struct source_search *search, const char *title)
{
    const char *prefix = search->settings->strip ? search->settings->strip : "";
    prefix += strspn(prefix, "/");
    size_t length = strlen(prefix);
    while (length && prefix[length - 1] == '/')
        length--;
    bool matches = length && strncmp(title, prefix, length) == 0 && title[length] == '/';
    return matches ? title + length + 1 : title;
}

/* The last step that is not generic, for a manifest whose path at the origin says nothing. */
static char *name_by_folder(const char *path)
{
    char *title = title_from_path(path);
    const char *slash = strrchr(title, '/');
    char *name = memory_copy_text(slash ? slash + 1 : *title ? title : "video");
    free(title);
    return name;
}

/* `path` is what the title is made from, and `fallback` a longer one. */
static struct manifest_source *add_source(struct source_search *search, const char *location,
                                          const char *path, const char *fallback)
{
    struct sources *sources = search->sources;
    const char *title = keep(search, title_from_path(path));
    sources->list = memory_reserve(sources->list, &sources->reserved, sources->count + 1,
                                   sizeof *sources->list);
    sources->list[sources->count] = (struct manifest_source){
        .location = arena_copy_text(&sources->arena, location),
        .title = *title ? strip(search, title) : keep(search, name_by_folder(fallback)),
        .folder = keep(search, title_find_folder(path)),
        .is_dash = strcasestr(strrchr(path, '/'), ".mpd") != NULL};
    return &sources->list[sources->count++];
}

static void add_url(struct source_search *search, const char *location)
{
    char *url = reference_of_document(location);
    if (!url) {
        search->settings->failed(search->settings->context, location, "this is not a valid URL");
        return;
    }
    char *path = reference_decode_path(url);
    add_source(search, location, path, path);
    free(path);
    free(url);
}

/* With a slash at its end; empty if it cannot be found. */
static char *find_real_folder(const char *path, size_t length)
{
    char *folder = memory_format("%.*s", (int)length, path);
    char *real = realpath(folder, NULL);
    free(folder);
    folder = real ? memory_format("%s%s", real, real[1] ? "/" : "") : memory_copy_text("");
    free(real);
    return folder;
}

/* The root is the top folder, or else where the last symbolic link below it leads. */
static void find_root(struct source_search *search, const char *absolute,
                      struct manifest_source *source)
{
    size_t end = (size_t)(strrchr(absolute, '/') + 1 - absolute), length = strlen(search->top);
    char *folder = find_real_folder(absolute, end);
    char *root = find_real_folder(absolute, length);
    while (length < end &&
           !(text_starts_with(folder, root) && strlen(folder) - strlen(root) == end - length &&
             strncmp(folder + strlen(root), absolute + length, end - length) == 0)) {
        length += strcspn(absolute + length, "/") + 1;
        free(root);
        root = find_real_folder(absolute, length);
    }
    char *below =
        memory_format("%.*s", (int)(length - strlen(search->top)), absolute + strlen(search->top));
    struct buffer url = {0};
    buffer_add_text(&url, search->top_url);
    reference_add_path(&url, below);
    source->root = keep(search, root);
    source->root_url = keep(search, buffer_take(&url));
    free(below);
    free(folder);
}

/* A pipe would hold up the run, and could not be read twice. */
static const char *check_file(const char *path)
{
    struct stat status;
    if (stat(path, &status) != 0)
        return strerror(errno);
    return S_ISREG(status.st_mode) ? NULL : "this is not a regular file";
}

static size_t count_steps(const char *path)
{
    size_t count = 0;
    for (; *path; path++)
        count += *path != '/' && (path[1] == '/' || !path[1]);
    return count;
}

/* A folder such as "film/hls" does not, as the title may have "film/dash" too. */
static bool holds_whole_title(const struct source_search *search, const char *searched,
                              const char *manifest)
{
    char *start = make_absolute(search->working, searched, true);
    char *folder = title_find_folder(manifest);
    bool holds = count_steps(folder) >= count_steps(start);
    free(folder);
    free(start);
    return holds;
}

/* `searched` is the given folder that it was found in, or NULL. */
static void add_file(struct source_search *search, const char *location, const char *searched)
{
    const char *fault = check_file(location);
    if (fault) {
        search->settings->failed(search->settings->context, location, fault);
        return;
    }
    assert(search->top);
    char *absolute = make_absolute(search->working, location, false);
    char *path = memory_format("%s%s", search->top_path, absolute + strlen(search->top));
    struct manifest_source *source = add_source(search, location, path, absolute);
    find_root(search, absolute, source);
    source->is_complete = searched && holds_whole_title(search, searched, absolute);
    free(path);
    free(absolute);
}

static void take_found(void *context, size_t folder, const char *path)
{
    struct source_search *search = context;
    add_file(search, path, search->folders[folder]);
}

static void take_failure(void *context, const char *path, const char *cause)
{
    const struct source_search *search = context;
    search->settings->failed(search->settings->context, path, cause);
}

static bool is_folder(const char *path)
{
    struct stat status;
    return stat(path, &status) == 0 && S_ISDIR(status.st_mode);
}

/* Operands that do not exist count too, so that one which goes missing moves no other's URLs. */
static void find_top(struct source_search *search, char *const *operands)
{
    for (size_t i = 0; operands[i]; i++)
        if (!url_has_web_scheme(operands[i]) && operands[i][0])
            widen_top(search, operands[i], is_folder(operands[i]));
    const char *base_url = search->settings->base_url;
    search->top_url = reference_of_root(base_url);
    if (base_url)
        search->top_path = reference_decode_path(search->top_url);
    else if (text_starts_with(search->top, search->working))
        search->top_path = memory_copy_text(search->top + strlen(search->working) - 1);
    else
        search->top_path = memory_copy_text(search->top);
}

/* A slash sorts before all else, so that a folder's titles stay together. */
static int compare_steps(const char *left, const char *right)
{
    while (*left && *left == *right)
        left++, right++;
    int one = *left == '/' ? 1 : (unsigned char)*left;
    int other = *right == '/' ? 1 : (unsigned char)*right;
    return one - other;
}

static int compare_sources(const void *left, const void *right)
{
    const struct manifest_source *one = left, *other = right;
    int order = compare_steps(one->title, other->title);
    if (!order)
        order = other->is_dash - one->is_dash;
    return order ? order : strcmp(one->location, other->location);
}

void sources_find(struct sources *sources, char *const *operands,
                  const struct sources_settings *settings)
{
    *sources = (struct sources){0};
    size_t count = 0;
    while (operands[count])
        count++;
    char *working = get_current_dir_name();
    struct source_search search = {.sources = sources,
                                   .settings = settings,
                                   .working = make_absolute("/", working ? working : "", true),
                                   .folders = memory_allocate(count, sizeof *search.folders)};
    free(working);
    find_top(&search, operands);
    for (size_t i = 0; i < count; i++) {
        if (url_has_web_scheme(operands[i]))
            add_url(&search, operands[i]);
        else if (is_folder(operands[i]))
            search.folders[search.folder_count++] = operands[i];
        else
            add_file(&search, strcmp(operands[i], "-") ? operands[i] : "./-", NULL);
    }
    folder_walk(search.folders, search.folder_count,
                (struct folder_visitor){take_found, take_failure, &search});
    if (sources->count)
        qsort(sources->list, sources->count, sizeof *sources->list, compare_sources);
    free(search.folders);
    free(search.top_path);
    free(search.top_url);
    free(search.top);
    free(search.working);
}

void sources_free(struct sources *sources)
{
    free(sources->list);
    arena_free(&sources->arena);
}
