/* Finds the patterns of a content's files, by where each path differs from the one before. */
#include "model/url_patterns.h"

#include <assert.h>
#include <ctype.h>
#include <string.h>

#include "base/fingerprint.h"
#include "base/lookup.h"
#include "base/memory.h"

/* A content has at most this many more keys than items, so that the index stays small. */
#define SPARE_KEYS 8

struct pattern_finder {
    struct url_pattern *patterns;
    size_t count, reserved;
    struct url_parts *current, *previous;
    size_t folder_length; /* what all the paths so far have in common */
    bool is_irregular;
    struct lookup hosts;
    const char *last_host; /* or NULL */
    struct arena *arena;
};

static uint32_t fold_hash(uint64_t hash)
{
    uint32_t folded = (uint32_t)(hash ^ hash >> 32);
    return folded == URL_PATTERNS_IRREGULAR ? 1 : folded;
}

uint32_t url_patterns_of_folder(const char *path, size_t length)
{
    return fold_hash(fingerprint_add(FINGERPRINT_EMPTY, path, length));
}

uint32_t url_patterns_of_host(struct text host)
{
    uint64_t hash = FINGERPRINT_EMPTY;
    for (size_t i = 0; i < host.length; i++)
        hash = fingerprint_add(hash, &(char){(char)tolower((unsigned char)host.data[i])}, 1);
    return fold_hash(hash);
}

struct url_pattern url_patterns_of_path(const struct url_parts *parts, size_t position)
{
    const char *path = parts->path;
    size_t start = position == URL_PATTERNS_EXACT ? 0 : position, end = start;
    while (start && isdigit((unsigned char)path[start - 1]))
        start--;
    while (isdigit((unsigned char)path[end]))
        end++;
    if (start == end)
        start = end = parts->path_length;
    uint64_t hash = fingerprint_add(FINGERPRINT_EMPTY, path, start);
    /* Too long a number counts as the largest, which keeps the numbers in order. */
    uint64_t number = start < end ? strtoull(path + start, NULL, 10) : 0;
    return (struct url_pattern){
        fold_hash(fingerprint_add_text(fingerprint_add_text(hash, ""), path + end)), 0, number,
        number};
}

static void note_host(struct pattern_finder *finder, struct text host)
{
    const char *last = finder->last_host;
    if (last && url_parts_same_host(host, (struct text){last, strlen(last)}))
        return;
    char *name = memory_format("%.*s", (int)host.length, host.data);
    uint32_t number = lookup_find(&finder->hosts, name);
    if (number == LOOKUP_ABSENT)
        number = lookup_add(&finder->hosts, arena_copy_text(finder->arena, name));
    assert(finder->hosts.keys);
    finder->last_host = finder->hosts.keys[number];
    free(name);
}

/* Returns the first place where the path differs from the one before, or URL_PATTERNS_EXACT. */
static size_t take_url(struct pattern_finder *finder, const char *url)
{
    struct url_parts *parts = finder->previous;
    finder->previous = finder->current;
    finder->current = parts;
    url_parts_split(url, parts);
    note_host(finder, parts->host);
    size_t same = 0;
    while (parts->path[same] && parts->path[same] == finder->previous->path[same])
        same++;
    if (!finder->previous->path_length)
        finder->folder_length = parts->path_length;
    else if (same < finder->folder_length)
        finder->folder_length = same;
    return parts->path[same] == finder->previous->path[same] ? URL_PATTERNS_EXACT : same;
}

static void add_pattern(struct pattern_finder *finder, uint32_t item, struct url_pattern pattern)
{
    struct url_pattern *last = finder->count ? &finder->patterns[finder->count - 1] : NULL;
    if (last && last->item == item && last->hash == pattern.hash) {
        last->low = pattern.low < last->low ? pattern.low : last->low;
        last->high = pattern.high > last->high ? pattern.high : last->high;
        return;
    }
    finder->patterns =
        memory_reserve(finder->patterns, &finder->reserved, finder->count + 1, sizeof pattern);
    pattern.item = item;
    finder->patterns[finder->count++] = pattern;
}

static void add_url(struct pattern_finder *finder, uint32_t item, const char *url)
{
    size_t position = take_url(finder, url);
    add_pattern(finder, item, url_patterns_of_path(finder->current, position));
}

/* Its first and last files stand for all. */
static void add_template(struct pattern_finder *finder, uint32_t item, const struct files *files)
{
    struct files_cursor at;
    files_start(files, &at);
    files_seek(&at, 0);
    take_url(finder, at.url);
    files_seek(&at, files->count - 1);
    size_t position = take_url(finder, at.url);
    struct url_pattern first = url_patterns_of_path(finder->previous, position);
    struct url_pattern last = url_patterns_of_path(finder->current, position);
    if (first.hash != last.hash) {
        finder->is_irregular = true;
        first = last = (struct url_pattern){.hash = URL_PATTERNS_IRREGULAR};
    }
    add_pattern(finder, item, first);
    add_pattern(finder, item, last);
}

static void add_item(struct pattern_finder *finder, uint32_t item, const struct url_source *source)
{
    if (source->url) {
        add_url(finder, item, source->url);
    } else if (source->files && source->files->template) {
        add_template(finder, item, source->files);
    } else if (source->files) {
        struct files_cursor at;
        for (files_start(source->files, &at); files_next(&at);)
            add_url(finder, item, at.url);
    }
}

static int compare_patterns(const void *left, const void *right)
{
    const struct url_pattern *one = left, *other = right;
    if (one->hash != other->hash)
        return one->hash < other->hash ? -1 : 1;
    return (one->item > other->item) - (one->item < other->item);
}

static bool starts_hash(const struct url_patterns *made, size_t index)
{
    return !index || made->patterns[index].hash != made->patterns[index - 1].hash;
}

static void choose_keys(const struct pattern_finder *finder, uint32_t item_count,
                        struct url_patterns *made, struct arena *arena)
{
    size_t distinct = 0;
    for (size_t i = 0; i < made->count; i++)
        distinct += starts_hash(made, i);
    bool by_folder = finder->is_irregular || distinct > (size_t)item_count + SPARE_KEYS;
    uint32_t *keys = arena_allocate(arena, by_folder ? 1 : distinct, sizeof *keys);
    made->keys = keys;
    if (by_folder) {
        const char *path = finder->current->path;
        const char *slash = memrchr(path, '/', finder->folder_length);
        keys[made->key_count++] = url_patterns_of_folder(path, (size_t)(slash - path) + 1);
    }
    for (size_t i = 0; !by_folder && i < made->count; i++)
        if (starts_hash(made, i))
            keys[made->key_count++] = made->patterns[i].hash;
}

struct url_patterns url_patterns_create(const struct url_source *items, uint32_t count,
                                        struct arena *arena)
{
    struct url_parts one, other;
    one.path[0] = '\0';
    one.path_length = 0;
    struct pattern_finder finder = {.current = &one, .previous = &other, .arena = arena};
    for (uint32_t i = 0; i < count; i++)
        add_item(&finder, i, &items[i]);
    struct url_patterns made = {.count = finder.count};
    if (!finder.count)
        return made;
    qsort(finder.patterns, finder.count, sizeof *finder.patterns, compare_patterns);
    made.patterns = memcpy(arena_allocate(arena, made.count, sizeof *made.patterns),
                           finder.patterns, made.count * sizeof *made.patterns);
    choose_keys(&finder, count, &made, arena);
    made.host_count = finder.hosts.count;
    made.hosts = memcpy(arena_allocate(arena, made.host_count, sizeof *made.hosts),
                        finder.hosts.keys, made.host_count * sizeof *made.hosts);
    lookup_free(&finder.hosts);
    free(finder.patterns);
    return made;
}

size_t url_patterns_seek(const struct url_patterns *patterns, uint32_t hash)
{
    size_t low = 0;
    for (size_t high = patterns->count; low < high;) {
        size_t middle = low + (high - low) / 2;
        if (patterns->patterns[middle].hash < hash)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}
