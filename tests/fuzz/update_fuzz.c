/* Applies a run of updates and objects. Each state must read back from what it writes. */
#include "fuzz.h"

#include "model/change.h"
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

static void check_round_trip(const struct state *state)
{
    struct buffer written = {0};
    state_write(state, &written);
    const struct state *empty = state_create();
    reread(empty, &written);
    bool changed = reread(state, &written);
    assert(!changed);
    refcount_release(empty);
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
