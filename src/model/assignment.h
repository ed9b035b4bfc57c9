/*
 * The items that a placement gives to one node. Reference-counted, and immutable once built: any
 * thread. It retains its contents, so it stays whole when the catalogue moves on.
 */
#ifndef GGAP_MODEL_ASSIGNMENT_H
#define GGAP_MODEL_ASSIGNMENT_H

#include "model/state.h"

struct assignment_group {
    const struct content *content;
    uint32_t first, count; /* in the assignment's `items` */
};

struct assignment {
    struct refcount refcount;
    int64_t used;
    struct assignment_group *groups; /* sorted by content id */
    uint32_t *items;                 /* indices into a content's items, rising within a group */
    size_t group_count, item_count;
    size_t reserved_groups, reserved_items;
};

struct assignment *assignment_create(void);
/* Add contents in order of id, and each one's items in order of index. */
void assignment_add(struct assignment *assignment, const struct content *content, uint32_t item);

/* A group's item, `index` counting from 0 to group->count - 1. */
static inline const struct item *assignment_item(const struct assignment *assignment,
                                                 const struct assignment_group *group, size_t index)
{
    return &group->content->items->items[assignment->items[group->first + index]];
}

/* In what follows, NULL stands for an empty assignment. */

/* NULL if no item of the content is assigned. */
const struct assignment_group *assignment_find_group(const struct assignment *assignment,
                                                     const char *content);
/* The item, or NULL if it is not assigned. */
const struct item *assignment_find(const struct assignment *assignment, const char *content,
                                   const char *item);
/* The same for a content's group, which may be NULL. */
const struct item *assignment_find_in_group(const struct assignment *assignment,
                                            const struct assignment_group *group, const char *item);
/* As assignment_find_group(), for contents in order of id: `next` starts at 0 and only rises. */
const struct assignment_group *assignment_seek_group(const struct assignment *assignment,
                                                     size_t *next, const struct content *content);
/* Whether two groups have the very same items of one list. False if the first is NULL. */
bool assignment_shares_group(const struct assignment *left, const struct assignment_group *one,
                             const struct assignment *right, const struct assignment_group *other);
/* True if both have the same items, by item_same_delivery(), in any order. */
bool assignment_equal(const struct assignment *left, const struct assignment *right);
/* The bytes of `after` that `before` lacks, or has in a version that was replaced. */
int64_t assignment_moved(const struct assignment *before, const struct assignment *after);

/* {content: [item, ...]} */
void assignment_write(const struct assignment *assignment, struct buffer *out);

/* The stored form, which only names the items. */
void assignment_save(const struct assignment *assignment, struct buffer *out);
/*
 * Adds to an open JSON object the items that the state's catalogue has dropped or changed, under
 * pair_join(content, item), unless the set `saved` has that key already. They must be saved again
 * if the catalogue drops or changes another.
 */
void assignment_save_former(const struct assignment *assignment, const struct state *state,
                            struct tree *saved, struct buffer *out);
/* Whether that holds for a group when its content goes from `before` to `after`, or to NULL. */
bool assignment_loses_item(const struct assignment *assignment,
                           const struct assignment_group *group, const struct content *before,
                           const struct content *after);
/*
 * Shares the state's contents where they still have the saved items; for the others it makes
 * contents of the saved items alone. `former` is the object of former items, or NULL. NULL on
 * error.
 */
const struct assignment *assignment_load(const char *text, size_t length, const struct state *state,
                                         const json_t *former, struct error *error);

#endif
