/* Narrows a URL down to contents and items by its patterns, and then compares it with their files.
 */
#include "model/url_index.h"

#include <ctype.h>
#include <inttypes.h>
#include <stdio.h>
#include <string.h>

#include "base/memory.h"

#define HASH_DIGITS 8
#define MOST_DIGITS 17 /* of a template's number */
#define NO_FILE (-1)

struct url_key {
    char text[HASH_DIGITS + ID_MAX_LENGTH + 1];
};

static struct url_key make_key(uint32_t hash, const char *content)
{
    struct url_key key;
    snprintf(key.text, sizeof key.text, "%08" PRIx32 "%s", hash, content);
    return key;
}

void url_index_add(struct tree *index, const struct content *content)
{
    const struct url_patterns *patterns = &content->items->patterns;
    for (size_t i = 0; i < patterns->key_count; i++)
        tree_put(index, make_key(patterns->keys[i], content->id).text, content);
}

void url_index_remove(struct tree *index, const struct content *content)
{
    const struct url_patterns *patterns = &content->items->patterns;
    for (size_t i = 0; i < patterns->key_count; i++)
        tree_remove(index, make_key(patterns->keys[i], content->id).text);
}

struct url_search {
    const struct tree *index;
    struct url_parts request;
    struct url_pattern *patterns; /* all that the request may have */
    size_t pattern_count, reserved_patterns;
    struct url_matches found;
};

static bool is_requested(const struct url_search *search, const char *url)
{
    struct url_parts file;
    url_parts_split(url, &file);
    return url_parts_match(&search->request, &file);
}

/* A template's own digits may touch its number, so each part of a run of digits is tried. */
static int64_t try_numbers(const struct url_search *search, struct files_cursor *at,
                           struct text text)
{
    const struct files *files = at->files;
    for (size_t start = 0; start < text.length; start++) {
        int64_t number = 0;
        for (size_t end = start; end < text.length && end < start + MOST_DIGITS &&
                                 isdigit((unsigned char)text.data[end]);
             end++) {
            number = 10 * number + (text.data[end] - '0');
            if (number < files->first || number - files->first >= files->count)
                continue;
            files_seek(at, number - files->first);
            if (is_requested(search, at->url))
                return at->index;
        }
    }
    return NO_FILE;
}

static int64_t find_file(const struct url_search *search, const struct item_source *source)
{
    if (!source->files)
        return is_requested(search, source->url) ? 0 : NO_FILE;
    struct files_cursor at;
    files_start(source->files, &at);
    if (source->files->template) {
        const struct url_parts *request = &search->request;
        int64_t file = try_numbers(search, &at, (struct text){request->path, request->path_length});
        return file == NO_FILE ? try_numbers(search, &at, request->query) : file;
    }
    while (files_next(&at))
        if (is_requested(search, at.url))
            return at.index;
    return NO_FILE;
}

static void search_items(struct url_search *search, const struct content *content,
                         const struct url_pattern *wanted)
{
    const struct url_patterns *patterns = &content->items->patterns;
    struct url_matches *found = &search->found;
    for (size_t i = url_patterns_seek(patterns, wanted->hash);
         i < patterns->count && patterns->patterns[i].hash == wanted->hash; i++) {
        const struct url_pattern *pattern = &patterns->patterns[i];
        if (wanted->low < pattern->low || wanted->low > pattern->high)
            continue;
        int64_t file = find_file(search, content->items->items[pattern->item].source);
        if (file == NO_FILE)
            continue;
        found->matches = memory_reserve(found->matches, &found->reserved, found->count + 1,
                                        sizeof *found->matches);
        found->matches[found->count++] = (struct url_match){content, pattern->item, file};
    }
}

/* Looks for some of the request's patterns in each content that is under a key. */
static void search_contents(struct url_search *search, uint32_t key,
                            const struct url_pattern *patterns, size_t count)
{
    struct url_key prefix = make_key(key, "");
    for (struct tree_cursor at = tree_after(search->index, prefix.text);
         text_starts_with(at.key, prefix.text); tree_next(&at))
        for (size_t i = 0; i < count; i++)
            search_items(search, at.value, &patterns[i]);
}

static void add_pattern(struct url_search *search, struct url_pattern pattern)
{
    search->patterns = memory_reserve(search->patterns, &search->reserved_patterns,
                                      search->pattern_count + 1, sizeof pattern);
    search->patterns[search->pattern_count++] = pattern;
}

static void list_patterns(struct url_search *search)
{
    const struct url_parts *request = &search->request;
    add_pattern(search, (struct url_pattern){.hash = URL_PATTERNS_IRREGULAR});
    add_pattern(search, url_patterns_of_path(request, URL_PATTERNS_EXACT));
    for (size_t i = 1; i < request->path_length; i++)
        if (isdigit((unsigned char)request->path[i]) &&
            !isdigit((unsigned char)request->path[i - 1]))
            add_pattern(search, url_patterns_of_path(request, i));
}

static int compare_matches(const void *left, const void *right)
{
    const struct url_match *one = left, *other = right;
    int order = strcmp(one->content->id, other->content->id);
    return order ? order : (one->item > other->item) - (one->item < other->item);
}

/* An item is found once for each pattern that it shares with the request. */
static void sort_matches(struct url_matches *found)
{
    if (!found->count)
        return;
    qsort(found->matches, found->count, sizeof *found->matches, compare_matches);
    size_t kept = 1;
    for (size_t i = 1; i < found->count; i++)
        if (compare_matches(&found->matches[kept - 1], &found->matches[i]))
            found->matches[kept++] = found->matches[i];
    found->count = kept;
}

struct url_matches url_index_find(const struct tree *index, const char *url)
{
    struct url_search search = {.index = index};
    url_parts_split(url, &search.request);
    list_patterns(&search);
    for (size_t i = 0; i < search.pattern_count; i++)
        search_contents(&search, search.patterns[i].hash, &search.patterns[i], 1);
    const char *path = search.request.path;
    for (const char *slash = path; slash; slash = strchr(slash + 1, '/'))
        search_contents(&search, url_patterns_of_folder(path, (size_t)(slash - path) + 1),
                        search.patterns, search.pattern_count);
    free(search.patterns);
    sort_matches(&search.found);
    return search.found;
}
