/*
 * Applies a run of updates and objects. Each state must read back from what it writes, and
 * find its own URLs.
 */
#include "fuzz.h"

#include "model/change.h"
#include "model/schema.h"
#include "model/url_index.h"
#include "json/limits.h"

/* Applying what `state` wrote to `base` must give the same text. Returns whether that changed it.
 */
static bool reread(const struct state *base, const struct buffer *written)
{
    struct error error;
    struct change change = {0};
    struct update *update = update_parse(written->data, written->length, &error);
    bool applied = update && change_apply(base, update, &change, &error);
    assert(applied);
    struct buffer again = {0};
    state_write(change.state, &again);
    assert(fuzz_same(fuzz_view(written), fuzz_view(&again)));
    bool changed = !change_is_empty(&change);
    buffer_free(&again);
    change_free(&change);
    update_free(update);
    return changed;
}

static void check_stored_form(const struct content *content)
{
    struct buffer saved = {0};
    struct error error;
    content_save(content, &saved);
    const struct content *loaded = content_parse(saved.data, saved.length, &error);
    assert(loaded && schema_equal(&content_schema, loaded, content));
    refcount_release(loaded);
    buffer_free(&saved);
}

static void check_url(const struct state *state, const struct content *content, uint32_t item,
                      const char *url)
{
    struct url_matches found = url_index_find(&state->urls, url);
    bool is_found = false;
    for (size_t i = 0; i < found.count; i++)
        is_found |= found.matches[i].content == content && found.matches[i].item == item;
    assert(is_found);
    free(found.matches);
}

/* A template is left out: its number may be in the host, or complete a percent-encoded byte. */
static void check_urls(const struct state *state, const struct content *content)
{
    for (uint32_t i = 0; i < content->items->count; i++) {
        const struct item_source *source = item_source_of(&content->items->items[i]);
        if (source->url)
            check_url(state, content, i, source->url);
        if (!source->files || source->files->template)
            continue;
        struct files_cursor at;
        for (files_start(source->files, &at); files_next(&at);)
            check_url(state, content, i, at.url);
    }
}

static void check_round_trip(const struct state *state)
{
    struct buffer written = {0};
    state_write(state, &written);
    const struct state *empty = state_create();
    reread(empty, &written);
    bool changed = reread(state, &written);
    assert(!changed);
    refcount_release(empty);
    for (struct tree_cursor at = tree_first(&state->contents); at.key; tree_next(&at)) {
        check_stored_form(at.value);
        check_urls(state, at.value);
    }
    buffer_free(&written);
}

/* A first letter makes the part a PUT (upper case) or a PATCH of the node or content "a". */
static struct update *parse(struct text part, struct error *error)
{
    if (!part.length || !part.data[0] || !strchr("nNcC", part.data[0]))
        return update_parse(part.data, part.length, error);
    return update_parse_object(strchr("nN", part.data[0]) ? OBJECT_NODE : OBJECT_CONTENT, "a",
                               strchr("NC", part.data[0]) ? UPDATE_REPLACE : UPDATE_PATCH,
                               part.data + 1, part.length - 1, error);
}

int fuzz_one(const char *data, size_t size)
{
    const struct state *state = state_create();
    for (struct text rest = {data, size}; rest.length;) {
        struct error error = {0};
        struct change change = {0};
        struct text part = fuzz_next_part(&rest);
        bool within =
            json_limits_check(part, (struct json_limits){.nesting = 8, .objects = 5000}, &error);
        refcount_release(content_parse(part.data, part.length, &(struct error){0}));
        struct update *update = parse(part, &error);
        /* The scan refuses nothing valid, but for wide text, which is decoded before it. */
        assert(within || !update || memchr(part.data, 0, part.length));
        if (update && change_apply(state, update, &change, &error)) {
            refcount_release(state);
            state = refcount_retain(change.state);
            check_round_trip(state);
        } else {
            fuzz_check_refusal(&error);
        }
        change_free(&change);
        update_free(update);
    }
    refcount_release(state);
    return 0;
}
