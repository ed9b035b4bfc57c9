/* The backoff for a full disk, and a condition's stored form. */
#include "model/condition.h"

#include <assert.h>
#include <inttypes.h>

#include "json/write.h"

#define MOST_DOUBLINGS 5

static void finish_condition(void *object)
{
    tree_clear(&((struct condition *)object)->full.refused);
}

const struct condition *condition_create(bool silent, struct kept_share kept, struct full_disk full)
{
    assert(silent || kept.reason == KEPT_NOT);
    if (!silent && !full.strikes)
        return NULL;
    struct condition *condition = refcount_create(sizeof *condition, finish_condition);
    condition->silent = silent;
    condition->kept = kept;
    condition->full = full;
    condition->full.refused = full.active ? tree_copy(&full.refused) : (struct tree){0};
    return condition;
}

struct full_disk full_disk_strike(struct full_disk last, int64_t room, double now, double pause)
{
    if (last.active) {
        last.room = room;
        return last;
    }
    bool forgiven = now > last.until + pause * (1 << MOST_DOUBLINGS);
    int64_t earlier = forgiven ? 0 : last.strikes;
    pause *= 1 << (earlier < MOST_DOUBLINGS ? earlier : MOST_DOUBLINGS);
    return (struct full_disk){true, room, earlier + 1, now + pause, last.refused};
}

static void save_kept_share(const struct kept_share *kept, struct buffer *out)
{
    buffer_add_format(out, ",\"kept\":{\"outage\":%s,\"placed\":%" PRId64 ",\"until\":",
                      kept->reason == KEPT_IN_OUTAGE ? "true" : "false", kept->placed);
    json_write_number(out, kept->until);
    buffer_add_char(out, '}');
}

static bool load_kept_share(json_t *json, struct kept_share *kept)
{
    int outage = 0;
    json_int_t placed = 0;
    if (json_unpack(json, "{sb sI sF}", "outage", &outage, "placed", &placed, "until",
                    &kept->until) != 0)
        return false;
    kept->reason = outage ? KEPT_IN_OUTAGE : KEPT_IN_DOUBT;
    kept->placed = placed;
    return true;
}

void condition_save(const struct condition *condition, struct buffer *out)
{
    const struct full_disk *full = &condition->full;
    buffer_add_format(
        out, "{\"silent\":%s,\"full\":%s,\"room\":%" PRId64 ",\"strikes\":%" PRId64 ",\"until\":",
        condition->silent ? "true" : "false", full->active ? "true" : "false", full->room,
        full->strikes);
    json_write_number(out, full->until);
    json_write_raw(out, "\"refused\":[");
    for (struct tree_cursor at = tree_first(&full->refused); at.key; tree_next(&at))
        json_write_text(out, at.key);
    buffer_add_char(out, ']');
    if (condition_keeps_share(condition))
        save_kept_share(&condition->kept, out);
    buffer_add_char(out, '}');
}

const struct condition *condition_load(const json_t *json)
{
    int silent = 0, active = 0;
    json_int_t room = 0, strikes = 0;
    double until = 0;
    if (json_unpack((json_t *)json, "{sb sb sI sI sF}", "silent", &silent, "full", &active, "room",
                    &room, "strikes", &strikes, "until", &until) != 0 ||
        room < 0 || strikes < 0)
        return NULL;
    struct kept_share kept = {0};
    json_t *stored = json_object_get(json, "kept");
    if (stored && !(silent && load_kept_share(stored, &kept)))
        return NULL;
    struct full_disk full = {active, room, strikes, until, {0}};
    const json_t *refused = json_object_get(json, "refused");
    for (size_t i = 0; i < json_array_size(refused); i++)
        if (json_is_string(json_array_get(refused, i)))
            tree_put(&full.refused, json_string_value(json_array_get(refused, i)), NULL);
    const struct condition *condition = condition_create(silent, kept, full);
    tree_clear(&full.refused);
    return condition;
}
