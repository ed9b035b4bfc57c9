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

struct url_key {
    char text[HASH_DIGITS + ID_MAX_LENGTH + 1];
};

static struct url_key make_key(uint32_t hash, const char *content)
{
    struct url_key key;
    snprintf(key.text, sizeof key.text, "%08" PRIx32 "%s", hash, content);
    return key;
}

static struct text view_host(const struct url_patterns *patterns, size_t index)
{
    return (struct text){patterns->hosts[index], strlen(patterns->hosts[index])};
}

/* A content is under the keys of its paths, and then those of its hosts. */
static struct url_key get_key(const struct content *content, size_t index)
{
    const struct url_patterns *patterns = &content->items->patterns;
    return make_key(index < patterns->key_count
                        ? patterns->keys[index]
                        : url_patterns_of_host(view_host(patterns, index - patterns->key_count)),
                    content->id);
}

void url_index_add(struct tree *index, const struct content *content)
{
    const struct url_patterns *patterns = &content->items->patterns;
    for (size_t i = 0; i < patterns->key_count + patterns->host_count; i++)
        tree_put(index, get_key(content, i).text, content);
}

void url_index_remove(struct tree *index, const struct content *content)
{
    const struct url_patterns *patterns = &content->items->patterns;
    for (size_t i = 0; i < patterns->key_count + patterns->host_count; i++)
        tree_remove(index, get_key(content, i).text);
}

bool url_index_has_host(const struct tree *index, struct text host)
{
    struct url_key prefix = make_key(url_patterns_of_host(host), "");
    for (struct tree_cursor at = tree_after(index, prefix.text);
         text_starts_with(at.key, prefix.text); tree_next(&at)) {
        const struct url_patterns *patterns = &((const struct content *)at.value)->items->patterns;
        for (size_t i = 0; i < patterns->host_count; i++)
            if (url_parts_same_host(host, view_host(patterns, i)))
                return true;
    }
    return false;
}

struct url_search {
    const struct tree *index;
    const struct url_parts *request;
    const char *name; /* the last step of its path */
    const struct url_filter *filter;
    struct url_pattern *patterns; /* all that the request may have */
    size_t pattern_count, reserved_patterns;
    struct url_matches *found;
};

/* Most files of a list are ruled out by their name, which is far quicker than splitting them. */
static bool is_requested(const struct url_search *search, const char *url,
                         const struct byte_range *range)
{
    return (strstr(url, search->name) || strchr(url, '%')) &&
           search->filter->accepts(url, range, search->filter->context);
}

/* A template's own digits may touch its number, so each part of a run of digits is tried. */
static bool try_numbers(const struct url_search *search, struct files_cursor *at, struct text text)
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
            if (is_requested(search, at->url, &at->range))
                return true;
        }
    }
    return false;
}

static bool seek_file(const struct url_search *search, struct files_cursor *at)
{
    const struct url_parts *request = search->request;
    if (at->files->template)
        return try_numbers(search, at, (struct text){request->path, request->path_length}) ||
               try_numbers(search, at, request->query);
    while (files_next(at))
        if (is_requested(search, at->url, &at->range))
            return true;
    return false;
}

/* Completes a match that has its content and item. */
static bool find_file(const struct url_search *search, struct url_match *match)
{
    const struct item *item = &match->content->items->items[match->item];
    const struct item_source *source = item->source;
    if (!source->files) {
        match->size = source->estimated ? 0 : item->size;
        match->range = source->range;
        return is_requested(search, source->url, &source->range);
    }
    struct files_cursor at;
    files_start(source->files, &at);
    if (!seek_file(search, &at))
        return false;
    match->file = at.index;
    match->size = at.size;
    match->range = at.range;
    return true;
}

static void search_items(struct url_search *search, const struct content *content,
                         const struct url_pattern *wanted)
{
    const struct url_patterns *patterns = &content->items->patterns;
    struct url_matches *found = search->found;
    size_t before = found->count;
    for (size_t i = url_patterns_seek(patterns, wanted->hash);
         i < patterns->count && patterns->patterns[i].hash == wanted->hash; i++) {
        const struct url_pattern *pattern = &patterns->patterns[i];
        if (wanted->low < pattern->low || wanted->low > pattern->high)
            continue;
        struct url_match match = {.content = content, .item = pattern->item};
        if (!find_file(search, &match))
            continue;
        found->matches = memory_reserve(found->matches, &found->reserved, found->count + 1,
                                        sizeof *found->matches);
        found->matches[found->count++] = match;
        if (found->count - before == search->filter->enough)
            return;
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
    const struct url_parts *request = search->request;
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

void url_index_search(const struct tree *index, const struct url_parts *request,
                      const struct url_filter *filter, struct url_matches *found)
{
    const char *path = request->path;
    struct url_search search = {.index = index,
                                .request = request,
                                .name = strrchr(path, '/') + 1,
                                .filter = filter,
                                .found = found};
    list_patterns(&search);
    for (size_t i = 0; i < search.pattern_count; i++)
        search_contents(&search, search.patterns[i].hash, &search.patterns[i], 1);
    for (const char *slash = path; slash; slash = strchr(slash + 1, '/'))
        search_contents(&search, url_patterns_of_folder(path, (size_t)(slash - path) + 1),
                        search.patterns, search.pattern_count);
    free(search.patterns);
    sort_matches(found);
}

static bool matches_loosely(const char *url, const struct byte_range *range, const void *request)
{
    (void)range;
    struct url_parts file;
    url_parts_split(url, &file);
    return url_parts_match(request, &file);
}

struct url_matches url_index_find(const struct tree *index, const char *url)
{
    struct url_parts request;
    url_parts_split(url, &request);
    struct url_matches found = {0};
    url_index_search(index, &request, &(struct url_filter){matches_loosely, &request, 0}, &found);
    return found;
}
