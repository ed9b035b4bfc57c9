/* Reads an entry of a plan into one block of memory. A file's location is worked out on demand. */
#include "agent/fill/planned_item.h"

#include <assert.h>

#include "base/fingerprint.h"
#include "base/memory.h"
#include "base/url.h"

static void finish_item(void *object)
{
    struct planned_item *planned = object;
    arena_free(&planned->arena);
}

bool planned_item_read_key(const json_t *entry, struct pair *key, struct error *error)
{
    char content[ID_MAX_LENGTH + 1];
    char item[ID_MAX_LENGTH + 1];
    if (!id_read(json_object_get(entry, "content"), content, error))
        return error_in_key(error, "content");
    if (!id_read(json_object_get(entry, "item"), item, error))
        return error_in_key(error, "item");
    *key = pair_join(content, item);
    return true;
}

static const char *get_text(const json_t *entry, const char *name)
{
    const char *text = json_string_value(json_object_get(entry, name));
    return text ? text : "";
}

static const json_t *get_given(const json_t *entry, const char *name)
{
    const json_t *json = json_object_get(entry, name);
    return json_is_null(json) ? NULL : json;
}

static struct planned_item *create_item(const json_t *entry, const char *key)
{
    const char *texts[] = {key, get_text(entry, "version"), get_text(entry, "url"),
                           get_text(entry, "sha256")};
    size_t size = sizeof(struct planned_item);
    for (size_t i = 0; i < ARRAY_LENGTH(texts); i++)
        size += strlen(texts[i]) + 1;
    struct planned_item *planned = refcount_create(size, finish_item);
    const char **slots[] = {&planned->key, &planned->version, &planned->url, &planned->sha256};
    char *end = planned->texts;
    for (size_t i = 0; i < ARRAY_LENGTH(texts); i++) {
        *slots[i] = end;
        end = stpcpy(end, texts[i]) + 1;
    }
    return planned;
}

/* What follows the host. */
static const char *skip_host(const char *url)
{
    const char *host = url_has_web_scheme(url) ? strstr(url, "//") + 2 : NULL;
    return host ? host + strcspn(host, "/?") : url;
}

static void mark_url(struct planned_marks *marks, const char *url, const char *origin)
{
    if (origin && url[0] != '/' && !url_has_web_scheme(url)) {
        const char *folder = skip_host(origin);
        size_t length = strlen(folder);
        marks->paths =
            fingerprint_add(marks->paths, folder, length - (length && folder[length - 1] == '/'));
        marks->paths = fingerprint_add(marks->paths, "/", 1);
    }
    const char *path = skip_host(url);
    const char *query = location_find_query(path);
    marks->paths = fingerprint_add(marks->paths, path, (size_t)(query - path));
    marks->queries = fingerprint_add_text(marks->queries, query);
}

static void mark_files(struct planned_marks *marks, const struct files *files, const char *origin)
{
    marks->paths = fingerprint_add_number(marks->paths, (uint64_t)files->count);
    if (files->template) {
        marks->paths = fingerprint_add_number(marks->paths, (uint64_t)files->first);
        mark_url(marks, files->template, origin);
        return;
    }
    struct files_cursor at;
    for (files_start(files, &at); files_next(&at);) {
        mark_url(marks, at.url, origin);
        marks->paths = fingerprint_add_number(marks->paths, (uint64_t)at.range.first);
        marks->paths =
            fingerprint_add_number(marks->paths, (uint64_t)(at.range.last + at.range.known));
        marks->digests = fingerprint_add_text(marks->digests, at.sha256);
        marks->sizes = fingerprint_add_number(marks->sizes, (uint64_t)at.size);
    }
}

static const char *read_files(const json_t *json, const char *origin, struct planned_item *planned)
{
    struct error error;
    planned->files = files_read(&(struct field_input){json, &planned->arena, &error, true});
    if (!planned->files)
        return "this agent cannot read the item's files; a newer one may";
    if (planned->files->count > PLANNED_ITEM_MAX_FILES)
        return "too many files: the agent takes at most 1,000,000 in a template";
    mark_files(&planned->marks, planned->files, origin);
    return NULL;
}

static const char *check_one_file(const char *origin, struct planned_item *planned)
{
    const struct byte_range *range = &planned->range;
    planned->marks.digests = fingerprint_add_text(planned->marks.digests, planned->sha256);
    if (range->known && !planned->estimated && range->last - range->first + 1 != planned->size)
        return "the range is not as long as the size says";
    struct planned_item_cursor cursor;
    planned_item_start(planned, origin, &cursor);
    const char *problem = planned_item_seek(&cursor, 0);
    if (!problem) {
        struct planned_marks *marks = &planned->marks;
        marks->paths = fingerprint_add_text(marks->paths, cursor.file.location.path);
        marks->queries = fingerprint_add_text(marks->queries, cursor.file.location.query);
    }
    planned_item_stop(&cursor);
    return problem;
}

static bool read_numbers(const json_t *entry, struct planned_item *planned, struct error *error)
{
    const json_t *range = get_given(entry, "range");
    if (!json_value_size(json_object_get(entry, "size"), 1, &planned->size, error))
        return error_in_key(error, "size");
    if (range &&
        !field_range.read(&(struct field_input){range, NULL, error, true}, &planned->range))
        return error_in_key(error, "range");
    planned->estimated = json_is_true(json_object_get(entry, "estimated"));
    return true;
}

const struct planned_item *planned_item_read(const json_t *entry, bool lists_too_many,
                                             const char *origin, struct error *error)
{
    struct pair key;
    if (!planned_item_read_key(entry, &key, error))
        return NULL;
    struct planned_item *planned = create_item(entry, key.key);
    if (!read_numbers(entry, planned, error)) {
        refcount_release(planned);
        return NULL;
    }
    planned->marks = (struct planned_marks){FINGERPRINT_EMPTY, FINGERPRINT_EMPTY, FINGERPRINT_EMPTY,
                                            FINGERPRINT_EMPTY};
    const json_t *files = get_given(entry, "files");
    if (lists_too_many)
        planned->problem = "too many files: the agent takes at most 100,000 in a list";
    else
        planned->problem =
            files ? read_files(files, origin, planned) : check_one_file(origin, planned);
    return planned;
}

bool planned_item_equal(const struct planned_item *left, const struct planned_item *right)
{
    return left == right ||
           (left->size == right->size && left->estimated == right->estimated &&
            left->problem == right->problem && strcmp(left->key, right->key) == 0 &&
            strcmp(left->version, right->version) == 0 && strcmp(left->url, right->url) == 0 &&
            strcmp(left->sha256, right->sha256) == 0 &&
            field_range.equal(&left->range, &right->range) &&
            files_equal(left->files, right->files));
}

int64_t planned_item_count_files(const struct planned_item *planned)
{
    return planned->files ? planned->files->count : 1;
}

void planned_item_start(const struct planned_item *planned, const char *origin,
                        struct planned_item_cursor *cursor)
{
    cursor->planned = planned;
    cursor->origin = origin;
    cursor->arena = (struct arena){0};
    if (planned->files)
        files_start(planned->files, &cursor->listed);
}

const char *planned_item_seek(struct planned_item_cursor *cursor, int64_t position)
{
    const struct planned_item *planned = cursor->planned;
    assert(position >= 0 && position < planned_item_count_files(planned));
    const char *url = planned->url, *sha256 = planned->sha256;
    struct byte_range range = planned->range;
    int64_t size = range.known ? range.last - range.first + 1 : 0;
    if (planned->files) {
        files_seek(&cursor->listed, position);
        url = cursor->listed.url;
        sha256 = cursor->listed.sha256;
        range = cursor->listed.range;
        size = cursor->listed.size;
    }
    if (!size && !planned->estimated && planned_item_count_files(planned) == 1)
        size = planned->size;
    cursor->file = (struct planned_file){
        .position = position,
        .size = size ? size : PLANNED_ITEM_UNSIZED,
        .sha256 = sha256,
        .location = {.ranged = range.known, .first = range.first, .last = range.last}};
    arena_free(&cursor->arena);
    return location_resolve(&cursor->file.location, url[0] ? url : NULL, cursor->origin,
                            &cursor->arena);
}

void planned_item_stop(struct planned_item_cursor *cursor)
{
    arena_free(&cursor->arena);
}
