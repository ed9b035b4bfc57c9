/* Fingerprints the groups of an assignment, and walks them beside an inventory. */
#include "model/assignment_digest.h"

#include <string.h>

#include "base/fingerprint.h"

static void finish_digest(void *object)
{
    refcount_release(((struct assignment_digest *)object)->assignment);
}

static struct group_digest digest_group(const struct assignment *assignment,
                                        const struct assignment_group *group)
{
    struct group_digest digest = {0};
    for (size_t i = 0; i < group->count; i++) {
        const struct item *item = assignment_item(assignment, group, i);
        uint64_t id = inventory_item_fingerprint(group->content->id, item->id);
        digest.ids += id;
        digest.delivery += fingerprint_spread(id ^ item_fingerprint(item));
        digest.bytes += item->size;
    }
    return digest;
}

const struct assignment_digest *assignment_digest_create(const struct assignment *assignment,
                                                         const struct assignment_digest *earlier)
{
    const struct assignment *known = earlier ? earlier->assignment : NULL;
    if (earlier && known == assignment)
        return refcount_retain(earlier);
    struct assignment_digest *digest = refcount_create(
        sizeof *digest + assignment->group_count * sizeof *digest->groups, finish_digest);
    digest->assignment = refcount_retain(assignment);
    size_t next = 0;
    for (size_t g = 0; g < assignment->group_count; g++) {
        const struct assignment_group *group = &assignment->groups[g];
        const struct assignment_group *old = assignment_seek_group(known, &next, group->content);
        digest->groups[g] = earlier && assignment_shares_group(known, old, assignment, group)
                                ? earlier->groups[old - known->groups]
                                : digest_group(assignment, group);
        digest->delivery += digest->groups[g].delivery;
    }
    return digest;
}

static void measure_lack(struct assignment_mismatch *at)
{
    const struct assignment *assignment = at->digest->assignment;
    const struct group_digest *whole =
        at->group && !at->held ? &at->digest->groups[at->group - assignment->groups] : NULL;
    at->lacking_ids = whole ? whole->ids : 0;
    at->lacking_bytes = whole ? whole->bytes : 0;
    for (size_t i = 0; at->group && at->held && i < at->group->count; i++) {
        const struct item *item = assignment_item(assignment, at->group, i);
        if (id_set_has(&at->held->items, item->id))
            continue;
        at->lacking_ids += inventory_item_fingerprint(at->held->id, item->id);
        at->lacking_bytes += item->size;
    }
}

bool assignment_digest_next_mismatch(struct assignment_mismatch *at)
{
    const struct assignment *assignment = at->digest->assignment;
    size_t groups = assignment->group_count, contents = at->holds ? at->holds->count : 0;
    while (at->next_group < groups && at->next_held < contents &&
           at->digest->groups[at->next_group].ids ==
               at->holds->contents[at->next_held].fingerprint) {
        at->next_group++;
        at->next_held++;
    }
    const struct assignment_group *group =
        at->next_group < groups ? &assignment->groups[at->next_group] : NULL;
    const struct inventory_content *held =
        at->next_held < contents ? &at->holds->contents[at->next_held] : NULL;
    int order = group && held ? strcmp(group->content->id, held->id) : 0;
    at->group = order <= 0 ? group : NULL;
    at->held = order >= 0 ? held : NULL;
    at->next_group += at->group != NULL;
    at->next_held += at->held != NULL;
    measure_lack(at);
    return group || held;
}
