/*
 * A write names only the contents that differ, and only their title, share, needs and items, so
 * whatever else operators have set stays.
 */
#include "cli/publish_title.h"

#include <math.h>
#include <string.h>

#include "base/memory.h"
#include "cli/document.h"
#include "import/manifest/parts.h"
#include "import/manifest/version.h"
#include "model/content.h"
#include "json/write.h"

/* Contents in a page: what most titles have, and little more, as the rest is another title's. */
#define PAGE 12

/* The catalogue. */

/* A content without a title counts by its id, as one from an earlier `ggap import` does. */
static bool is_of_title(const json_t *content, const char *title)
{
    const char *own = document_text(content, "title");
    return *own ? strcmp(own, title) == 0
                : !strchr(document_text(content, "id") + strlen(title) + 1, '/');
}

/* False once the page has passed the ids that start with `prefix`. */
static bool take_page(const json_t *page, const char *prefix, json_t *found)
{
    json_t *content = NULL;
    for (size_t i = 0; (content = document_at(page, "contents", i)); i++) {
        if (!text_starts_with(document_text(content, "id"), prefix))
            return false;
        json_object_set(found, document_text(content, "id"), content);
    }
    return true;
}

json_t *publish_title_fetch(struct client *client, const char *title)
{
    char *prefix = memory_format("%s/", title);
    struct buffer path = {0};
    buffer_add_format(&path, "/v1/contents?limit=%d", PAGE);
    client_add_parameter(&path, "after", prefix);
    json_t *found = json_object();
    while (found && text_starts_with(path.data, "/")) {
        json_t *page = client_get(client, path.data, "contents");
        buffer_clear(&path);
        if (!page) {
            json_decref(found);
            found = NULL;
        } else if (take_page(page, prefix, found)) {
            buffer_add_text(&path, document_text(page, "next"));
        }
        json_decref(page);
    }
    buffer_free(&path);
    free(prefix);
    return found;
}

/* Items. */

static bool have_same(const json_t *left, const json_t *right, const char *key)
{
    const json_t *one = json_object_get(left, key), *other = json_object_get(right, key);
    return one == other || json_equal(one, other);
}

/* By their URLs and ranges: a list has no sizes while they are estimates. */
static bool have_same_files(const json_t *left, const json_t *right)
{
    size_t count = document_length(left, "files");
    if (!count || count != document_length(right, "files"))
        return have_same(left, right, "files");
    for (size_t i = 0; i < count; i++) {
        const json_t *one = document_at(left, "files", i), *other = document_at(right, "files", i);
        if (!have_same(one, other, "url") || !have_same(one, other, "range"))
            return false;
    }
    return true;
}

/*
 * Without a version of its own an item keeps the stored one. Dropping that would lose the next
 * change too, since giving a version to an item that has none replaces nothing.
 */
static bool set_version(const struct version_subject *subject, const json_t *old, json_t *item,
                        struct error *error)
{
    bool may_be_same = have_same_files(item, old) &&
                       (have_same(item, old, "size") || document_flag(item, "estimated") ||
                        document_flag(old, "estimated"));
    const char *stored = may_be_same ? document_text(old, "version") : "";
    struct version version;
    if (!version_renew(subject, stored, &version, error))
        return false;
    if (version.text[0] || stored[0])
        json_object_set_new(item, "version", json_string(version.text[0] ? version.text : stored));
    return true;
}

static void keep_field(json_t *item, const json_t *old, const char *key)
{
    if (json_object_get(old, key))
        json_object_set(item, key, json_object_get(old, key));
}

/* What operators have set, and a size that a node has measured, which is better than a guess. */
static void keep_knowledge(json_t *item, const json_t *old)
{
    keep_field(item, old, "utility");
    keep_field(item, old, "weight");
    if (document_flag(item, "estimated") && document_flag(old, "measured") &&
        have_same(item, old, "files") && have_same(item, old, "version")) {
        json_object_del(item, "estimated");
        keep_field(item, old, "size");
        keep_field(item, old, "measured");
    }
}

static json_t *index_items(const json_t *content)
{
    json_t *items = json_object(), *item = NULL;
    for (size_t i = 0; (item = document_at(content, "items", i)); i++)
        json_object_set(items, document_text(item, "id"), item);
    return items;
}

static bool add_items(struct version_subject subject, struct stream *stream, const json_t *old,
                      json_t *content, struct error *error)
{
    size_t count = 0;
    struct part *parts = parts_cut(stream, &count);
    json_t *old_items = index_items(old), *items = json_array();
    json_object_set_new(content, "items", items);
    bool added = true;
    for (size_t i = 0; added && i < count; i++) {
        json_t *item = parts_describe(&parts[i]);
        const json_t *old_item = json_object_get(old_items, parts[i].id);
        subject.segments = parts[i].segments;
        subject.count = parts[i].count;
        added = set_version(&subject, old_item, item, error);
        keep_knowledge(item, old_item);
        json_array_append_new(items, item);
    }
    json_decref(old_items);
    free(parts);
    return added;
}

/* Contents. */

/* The content as the daemon would give it back. NULL if the daemon would refuse it. */
static json_t *normalize(const json_t *content, struct error *error)
{
    struct error cause;
    char *text = json_dumps(content, JSON_COMPACT);
    const struct content *parsed = content_parse(text, strlen(text), &cause);
    free(text);
    if (!parsed) {
        error_set(error, ERROR_INVALID, "the content \"%.300s\" is not valid: %.100s: %s",
                  document_text(content, "id"), cause.pointer, cause.detail);
        return NULL;
    }
    struct buffer canonical = {0};
    content_write(parsed, &canonical);
    refcount_release(parsed);
    json_t *normal = json_loadb(canonical.data, canonical.length, 0, NULL);
    buffer_free(&canonical);
    return normal;
}

/* Adds it to the write if it differs, with null for the defaults that it returns to. */
static const char *write_if_changed(json_t *content, const json_t *old, struct buffer *out)
{
    static const char *const keys[] = {"title", "share", "needs", "items"};
    bool same = old != NULL;
    for (size_t i = 0; i < ARRAY_LENGTH(keys); i++) {
        same = same && have_same(content, old, keys[i]);
        if (!json_object_get(content, keys[i]))
            json_object_set_new(content, keys[i], json_null());
    }
    if (same)
        return "unchanged";
    char *text = json_dumps(content, JSON_COMPACT);
    json_write_raw(out, text);
    free(text);
    return old ? "changed" : "new";
}

static void record(struct title_change *change, const json_t *content, const char *state)
{
    double files = 0, size = 0; /* the sums can pass what an integer holds */
    const json_t *item = NULL;
    for (size_t i = 0; (item = document_at(content, "items", i)); i++) {
        const json_t *given = json_object_get(item, "files");
        files += given ? (double)json_array_size(given) + document_number(given, "count") : 1;
        size += document_number(item, "size");
    }
    json_array_append_new(json_object_get(change->record, "contents"),
                          json_pack("{s:s, s:s, s:I, s:I, s:I}", "id", document_text(content, "id"),
                                    "state", state, "items",
                                    (json_int_t)document_length(content, "items"), "files",
                                    (json_int_t)fmin(files, (double)UNITS_MAX_SIZE), "size",
                                    (json_int_t)fmin(size, (double)UNITS_MAX_SIZE)));
}

/* Takes the content's old state out of `stored`. */
static bool compare_stream(struct version_subject subject, struct stream *stream, json_t *stored,
                           struct title_change *change, struct error *error)
{
    json_t *content = presentation_describe(subject.presentation, stream);
    const char *id = document_text(content, "id");
    const json_t *old = json_object_get(stored, id);
    json_t *normal =
        add_items(subject, stream, old, content, error) ? normalize(content, error) : NULL;
    bool compared = normal != NULL;
    if (compared)
        record(change, normal, write_if_changed(normal, old, &change->contents));
    json_object_del(stored, id);
    json_decref(normal);
    json_decref(content);
    return compared;
}

static bool was_published(const json_t *content)
{
    const json_t *item = NULL;
    for (size_t i = 0; (item = document_at(content, "items", i)); i++)
        if (!json_object_get(item, "files") || !parts_is_id(document_text(item, "id")))
            return false;
    return true;
}

/* Unasked, removes only what is certain to be gone, and what no operator has made or pinned. */
static void settle_rest(const struct library_title *title, json_t *stored, bool prune,
                        struct title_change *change)
{
    const char *id = NULL;
    json_t *content = NULL;
    json_object_foreach (stored, id, content) {
        if (!is_of_title(content, title->presentation->title))
            continue;
        bool removes = prune || (title->is_complete && was_published(content) &&
                                 !document_flag(content, "pinned"));
        if (removes)
            json_write_text(&change->removals, id);
        record(change, content, removes ? "removed" : "stale");
    }
}

static bool has_any(json_t *stored, const char *title)
{
    const char *id = NULL;
    json_t *content = NULL;
    json_object_foreach (stored, id, content)
        if (is_of_title(content, title))
            return true;
    return false;
}

bool publish_title_compare(struct import *import, const struct library_title *title, json_t *stored,
                           bool prune, struct title_change *change, struct error *error)
{
    struct presentation *presentation = title->presentation;
    char *source = memory_copy_text(presentation->source);
    text_make_printable(source);
    *change =
        (struct title_change){.record = json_pack("{s:s, s:s, s:[]}", "title", presentation->title,
                                                  "source", source, "contents")};
    free(source);
    /* Else one format's renditions could take the names of the other's, or have them removed. */
    if (title->has_failure && has_any(stored, presentation->title))
        return error_set(error, ERROR_INVALID,
                         "\"%s\" stays as it was, since another of its manifests could not be read",
                         presentation->title);
    struct version_subject subject = {.import = import, .presentation = presentation};
    for (size_t i = 0; i < presentation->stream_count; i++)
        if (!compare_stream(subject, &presentation->streams[i], stored, change, error))
            return false;
    settle_rest(title, stored, prune, change);
    return true;
}

void publish_title_free(struct title_change *change)
{
    json_decref(change->record);
    buffer_free(&change->contents);
    buffer_free(&change->removals);
}
