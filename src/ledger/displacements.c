/* Keeps the three orders of displacements in step. */
#include "ledger/displacements.h"

#include <inttypes.h>

struct revision_key {
    char text[17];
};

static struct revision_key format_revision(int64_t revision)
{
    struct revision_key key;
    snprintf(key.text, sizeof key.text, "%016" PRIx64, (uint64_t)revision);
    return key;
}

struct pair displacements_make_key(const struct displacement *displacement)
{
    return pair_join(displacement->content, format_revision(displacement->revision).text);
}

struct displacements displacements_copy(const struct displacements *displacements)
{
    return (struct displacements){tree_copy(&displacements->by_content),
                                  tree_copy(&displacements->by_age),
                                  tree_copy(&displacements->by_return), displacements->size};
}

void displacements_clear(struct displacements *displacements)
{
    tree_clear(&displacements->by_content);
    tree_clear(&displacements->by_age);
    tree_clear(&displacements->by_return);
    displacements->size = 0;
}

/* The key in an index that is sorted by `revision`. */
static struct pair make_index_key(const struct displacement *displacement, int64_t revision)
{
    char both[2 * sizeof(struct revision_key)];
    snprintf(both, sizeof both, "%s%s", format_revision(revision).text,
             format_revision(displacement->revision).text);
    return pair_join(both, displacement->content);
}

void displacements_put(struct displacements *displacements, const char *key,
                       const struct displacement *displacement)
{
    const struct displacement *old = tree_get(&displacements->by_content, key);
    if (old) {
        displacements->size -= old->size;
        tree_remove(&displacements->by_age, make_index_key(old, old->revision).key);
        tree_remove(&displacements->by_return, make_index_key(old, old->returned).key);
    }
    if (!displacement) {
        tree_remove(&displacements->by_content, key);
        return;
    }
    displacements->size += displacement->size;
    tree_put(&displacements->by_content, key, displacement);
    tree_put(&displacements->by_age, make_index_key(displacement, displacement->revision).key,
             displacement);
    if (displacement->returned)
        tree_put(&displacements->by_return,
                 make_index_key(displacement, displacement->returned).key, displacement);
}

struct tree displacements_list(const struct displacements *displacements, const char *content)
{
    struct tree list = {0};
    for (struct tree_cursor at = tree_after(&displacements->by_content, pair_join(content, "").key);
         at.key && strcmp(((const struct displacement *)at.value)->content, content) == 0;
         tree_next(&at))
        tree_put(&list, at.key, at.value);
    return list;
}

struct tree_cursor displacements_find_returned(const struct displacements *displacements,
                                               int64_t revision)
{
    return tree_after(&displacements->by_return, format_revision(revision + 1).text);
}
