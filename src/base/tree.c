/*
 * An AVL tree whose entries are reference-counted. A change copies the entries on its path that
 * another tree shares and edits the rest in place, so a run of changes to one copy allocates
 * little.
 */
#include "base/tree.h"

#include <assert.h>
#include <stdint.h>
#include <string.h>

#include "base/refcount.h"

struct tree_entry {
    struct refcount refcount;
    struct tree_entry *children[2];
    const void *value;
    uint32_t count; /* of entries, from here down */
    int32_t tally;
    uint8_t height;
    char key[];
};

/* The links from the root down to an entry. All entries above that one are unshared. */
struct path {
    struct tree_entry **links[TREE_MAX_HEIGHT];
    size_t depth;
};

static void finish_entry(void *object)
{
    struct tree_entry *entry = object;
    refcount_release(entry->children[0]);
    refcount_release(entry->children[1]);
    refcount_release(entry->value);
}

static struct tree_entry *create_entry(const char *key)
{
    size_t size = strlen(key) + 1;
    struct tree_entry *entry = refcount_create(sizeof *entry + size, finish_entry);
    memcpy(entry->key, key, size);
    entry->count = 1;
    entry->height = 1;
    return entry;
}

static struct tree_entry *unshare(struct tree_entry **link)
{
    struct tree_entry *entry = *link;
    if (!refcount_is_shared(entry))
        return entry;
    struct tree_entry *copy = create_entry(entry->key);
    copy->children[0] = refcount_retain(entry->children[0]);
    copy->children[1] = refcount_retain(entry->children[1]);
    copy->value = refcount_retain(entry->value);
    copy->count = entry->count;
    copy->tally = entry->tally;
    copy->height = entry->height;
    refcount_release(entry);
    *link = copy;
    return copy;
}

static int height_of(const struct tree_entry *entry)
{
    return entry ? entry->height : 0;
}

static uint32_t count_of(const struct tree_entry *entry)
{
    return entry ? entry->count : 0;
}

static void measure(struct tree_entry *entry)
{
    int left = height_of(entry->children[0]);
    int right = height_of(entry->children[1]);
    entry->height = (uint8_t)(1 + (left > right ? left : right));
    assert(entry->height < TREE_MAX_HEIGHT); /* so every path and cursor fits its array */
    entry->count = 1 + count_of(entry->children[0]) + count_of(entry->children[1]);
}

/* Lifts the child on `side` above its parent. */
static void rotate(struct tree_entry **link, int side)
{
    struct tree_entry *parent = unshare(link);
    struct tree_entry *child = unshare(&parent->children[side]);
    parent->children[side] = child->children[!side];
    child->children[!side] = parent;
    measure(parent);
    measure(child);
    *link = child;
}

static void rebalance(struct path *path)
{
    while (path->depth) {
        struct tree_entry **link = path->links[--path->depth];
        struct tree_entry *entry = *link;
        int balance = height_of(entry->children[1]) - height_of(entry->children[0]);
        int side = balance > 0;
        const struct tree_entry *child = entry->children[side];
        if (!child || (balance >= -1 && balance <= 1)) {
            measure(entry);
            continue;
        }
        if (height_of(child->children[!side]) > height_of(child->children[side]))
            rotate(&entry->children[side], !side);
        rotate(link, side);
    }
}

/* The link to the key's entry, now unshared, or the empty link where it belongs. */
static struct tree_entry **descend(struct tree *tree, const char *key, struct path *path)
{
    struct tree_entry **link = &tree->root;
    path->depth = 0;
    while (*link) {
        struct tree_entry *entry = unshare(link);
        int order = strcmp(key, entry->key);
        if (order == 0)
            break;
        path->links[path->depth++] = link;
        link = &entry->children[order > 0];
    }
    return link;
}

/* The key's entry, unshared, and new if need be. */
static struct tree_entry *find_or_add(struct tree *tree, const char *key)
{
    struct path path;
    struct tree_entry **link = descend(tree, key, &path);
    if (*link)
        return *link;
    struct tree_entry *entry = create_entry(key);
    *link = entry;
    rebalance(&path);
    return entry;
}

static struct tree_entry *detach_least(struct tree_entry **link)
{
    struct path path = {.depth = 0};
    while (unshare(link)->children[0]) {
        path.links[path.depth++] = link;
        link = &(*link)->children[0];
    }
    struct tree_entry *least = *link;
    *link = least->children[1];
    rebalance(&path);
    return least;
}

static const struct tree_entry *find(const struct tree *tree, const char *key)
{
    const struct tree_entry *entry = tree->root;
    while (entry) {
        int order = strcmp(key, entry->key);
        if (order == 0)
            break;
        entry = entry->children[order > 0];
    }
    return entry;
}

struct tree tree_copy(const struct tree *tree)
{
    return (struct tree){refcount_retain(tree->root)};
}

void tree_clear(struct tree *tree)
{
    refcount_release(tree->root);
    tree->root = NULL;
}

size_t tree_count(const struct tree *tree)
{
    return count_of(tree->root);
}

bool tree_has(const struct tree *tree, const char *key)
{
    return find(tree, key) != NULL;
}

const void *tree_get(const struct tree *tree, const char *key)
{
    const struct tree_entry *entry = find(tree, key);
    return entry ? entry->value : NULL;
}

const void *tree_get_last(const struct tree *tree)
{
    const struct tree_entry *entry = tree->root;
    while (entry && entry->children[1])
        entry = entry->children[1];
    return entry ? entry->value : NULL;
}

void tree_put(struct tree *tree, const char *key, const void *value)
{
    struct tree_entry *entry = find_or_add(tree, key);
    const void *old = entry->value;
    entry->value = refcount_retain(value);
    refcount_release(old);
}

void tree_remove(struct tree *tree, const char *key)
{
    struct path path;
    struct tree_entry **link = descend(tree, key, &path);
    struct tree_entry *entry = *link;
    if (!entry)
        return;
    if (entry->children[1]) {
        struct tree_entry *successor = detach_least(&entry->children[1]);
        memcpy(successor->children, entry->children, sizeof successor->children);
        *link = successor;
        path.links[path.depth++] = link;
    } else {
        *link = entry->children[0];
    }
    rebalance(&path);
    memset(entry->children, 0, sizeof entry->children);
    refcount_release(entry);
}

void tree_tally(struct tree *tree, const char *key, int change)
{
    struct tree_entry *entry = find_or_add(tree, key);
    entry->tally += change;
    if (entry->tally <= 0)
        tree_remove(tree, key);
}

/* Goes down to the first entry above `key`, noting those that are still to be visited. */
static void seek(struct tree_cursor *cursor, const struct tree_entry *entry, const char *key)
{
    while (entry) {
        bool above = !key || strcmp(entry->key, key) > 0;
        if (above)
            cursor->path[cursor->depth++] = entry;
        entry = entry->children[!above];
    }
    cursor->key = cursor->depth ? cursor->path[cursor->depth - 1]->key : NULL;
    cursor->value = cursor->depth ? cursor->path[cursor->depth - 1]->value : NULL;
}

struct tree_cursor tree_first(const struct tree *tree)
{
    return tree_after(tree, NULL);
}

struct tree_cursor tree_after(const struct tree *tree, const char *key)
{
    struct tree_cursor cursor = {0};
    seek(&cursor, tree->root, key);
    return cursor;
}

void tree_next(struct tree_cursor *cursor)
{
    if (cursor->depth)
        seek(cursor, cursor->path[--cursor->depth]->children[1], NULL);
}

bool tree_equal(const struct tree *left, const struct tree *right)
{
    struct tree_cursor one = tree_first(left), other = tree_first(right);
    for (; one.key && other.key; tree_next(&one), tree_next(&other))
        if (strcmp(one.key, other.key) != 0 || one.value != other.value ||
            one.path[one.depth - 1]->tally != other.path[other.depth - 1]->tally)
            return false;
    return !one.key && !other.key;
}

struct tree_difference tree_compare(const struct tree *left, const struct tree *right)
{
    return (struct tree_difference){.left = tree_first(left), .right = tree_first(right)};
}

/* Steps past the cursor's entry and all the higher keys below it. */
static void skip_entry(struct tree_cursor *cursor)
{
    cursor->depth--;
    seek(cursor, NULL, NULL);
}

bool tree_next_difference(struct tree_difference *at)
{
    struct tree_cursor *left = &at->left, *right = &at->right;
    while (left->key || right->key) {
        /* A key lives in its entry, so one address means one shared entry. */
        if (left->key == right->key) {
            skip_entry(left);
            skip_entry(right);
            continue;
        }
        int order = !left->key ? 1 : !right->key ? -1 : strcmp(left->key, right->key);
        at->key = order <= 0 ? left->key : right->key;
        at->in_left = order <= 0 ? left->value : NULL;
        at->in_right = order >= 0 ? right->value : NULL;
        if (order <= 0)
            tree_next(left);
        if (order >= 0)
            tree_next(right);
        if (order || at->in_left != at->in_right)
            return true;
    }
    return false;
}
