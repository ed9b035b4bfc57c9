/* Keeps the figures of each zone's last placements, for /v1/history. */
#include "api/timeline.h"

#include <string.h>

#include "api/members.h"
#include "base/clock.h"
#include "base/memory.h"

#define TIME_UNKNOWN 0

struct timeline_entry {
    int64_t revision, moved, dropped;
    double time, utility, bound, seconds;
};

/* It grows as needed: most of thousands of zones may never be solved twice. */
struct series {
    struct refcount refcount;
    struct timeline_entry *entries;
    size_t count, reserved;
};

static void finish_series(void *object)
{
    free(((struct series *)object)->entries);
}

static struct series *open_series(struct timeline *timeline, const char *zone)
{
    if (!tree_has(&timeline->zones, zone)) {
        struct series *added = refcount_create(sizeof *added, finish_series);
        tree_put(&timeline->zones, zone, added);
        refcount_release(added);
    }
    return (struct series *)tree_get(&timeline->zones, zone);
}

/* Compares by value, since a placement that is read from the store again is another object. */
static bool ends_with(const struct series *series, const struct placement *placement)
{
    if (!series->count)
        return false;
    const struct timeline_entry *last = &series->entries[series->count - 1];
    return last->revision == placement->revision && last->utility == placement->utility &&
           last->moved == placement->moved && last->seconds == placement->seconds;
}

static void add_placement(struct timeline *timeline, const struct placement *placement, double time)
{
    struct series *series = open_series(timeline, placement->zone);
    if (ends_with(series, placement)) {
        /* An idle turn may have lowered it. */
        series->entries[series->count - 1].bound = placement->bound;
        return;
    }
    if (series->count == TIMELINE_LENGTH)
        memmove(series->entries, series->entries + 1, --series->count * sizeof *series->entries);
    series->entries = memory_reserve(series->entries, &series->reserved, series->count + 1,
                                     sizeof *series->entries);
    series->entries[series->count++] = (struct timeline_entry){.revision = placement->revision,
                                                               .moved = placement->moved,
                                                               .dropped = placement->dropped,
                                                               .time = time,
                                                               .utility = placement->utility,
                                                               .bound = placement->bound,
                                                               .seconds = placement->seconds};
}

void timeline_start(struct timeline *timeline, const struct ledger *ledger)
{
    for (struct tree_cursor at = tree_first(&ledger->placements); at.key; tree_next(&at))
        add_placement(timeline, at.value, TIME_UNKNOWN);
}

void timeline_note(struct timeline *timeline, const struct draft *draft)
{
    for (struct tree_cursor at = tree_first(&draft->touched[DRAFT_ZONES]); at.key; tree_next(&at)) {
        const struct placement *placement = tree_get(&draft->ledger->placements, at.key);
        if (placement)
            add_placement(timeline, placement, clock_wall());
        else
            tree_remove(&timeline->zones, at.key);
    }
}

void timeline_clear(struct timeline *timeline)
{
    tree_clear(&timeline->zones);
}

void timeline_write(const struct timeline *timeline, const char *zone, struct buffer *out)
{
    const struct series *series = tree_get(&timeline->zones, zone);
    json_write_raw(out, "[");
    for (size_t i = 0; series && i < series->count; i++) {
        const struct timeline_entry *entry = &series->entries[i];
        json_write_raw(out, "{");
        write_count(out, "revision", (uint64_t)entry->revision);
        write_optional(out, "time", entry->time != TIME_UNKNOWN, entry->time);
        write_number(out, "utility", entry->utility);
        write_number(out, "bound", entry->bound);
        write_number(out, "gap", placement_gap(entry->utility, entry->bound));
        write_count(out, "moved", (uint64_t)entry->moved);
        write_count(out, "dropped", (uint64_t)entry->dropped);
        write_number(out, "seconds", entry->seconds);
        buffer_add_char(out, '}');
    }
    buffer_add_char(out, ']');
}
