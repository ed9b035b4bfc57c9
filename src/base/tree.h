/*
 * A persistent map from text to a reference-counted value and a tally (an integer), in strcmp()
 * order.
 *
 * A copy costs O(1) and a change O(log n); a change never shows in another copy, so each copy may
 * be on its own thread. Start from {0}; end with tree_clear(). Keys are copied and values retained.
 * What is read from a tree is borrowed until that copy changes.
 */
#ifndef GGAP_BASE_TREE_H
#define GGAP_BASE_TREE_H

#include <stdbool.h>
#include <stddef.h>

#define TREE_MAX_HEIGHT 64

struct tree {
    struct tree_entry *root;
};

struct tree tree_copy(const struct tree *tree);
void tree_clear(struct tree *tree);

size_t tree_count(const struct tree *tree);
bool tree_has(const struct tree *tree, const char *key);
/* NULL if absent. */
const void *tree_get(const struct tree *tree, const char *key);
/* The value of the highest key. NULL if there is none. */
const void *tree_get_last(const struct tree *tree);
/* The same keys, each with the same tally and the very same value. O(n). */
bool tree_equal(const struct tree *left, const struct tree *right);

/* Adds or replaces. `value` is reference-counted, or NULL for a set. */
void tree_put(struct tree *tree, const char *key, const void *value);
void tree_remove(struct tree *tree, const char *key);
/* For a multiset: adds to the key's tally. The key is present while that is above 0. */
void tree_tally(struct tree *tree, const char *key, int change);

/* for (struct tree_cursor at = tree_first(&tree); at.key; tree_next(&at)) */
struct tree_cursor {
    const char *key; /* NULL past the end */
    const void *value;
    size_t depth;
    const struct tree_entry *path[TREE_MAX_HEIGHT];
};

struct tree_cursor tree_first(const struct tree *tree);
/* At the first key above `key`, or the very first for NULL. */
struct tree_cursor tree_after(const struct tree *tree, const char *key);
void tree_next(struct tree_cursor *cursor);

/*
 * Visits, in order, the keys whose values are not the very same in two trees. It passes over what
 * the trees share, so between copies it costs by the changes.
 * for (struct tree_difference at = tree_compare(&a, &b); tree_next_difference(&at);)
 */
struct tree_difference {
    const char *key;
    const void *in_left, *in_right; /* NULL where the key is absent */
    struct tree_cursor left, right;
};

struct tree_difference tree_compare(const struct tree *left, const struct tree *right);
bool tree_next_difference(struct tree_difference *at);

#endif
