/* Matches texts, and ranges of a tree's keys, with fnmatch(). */
#include "base/globs.h"

#include <fnmatch.h>
#include <string.h>

#include "base/memory.h"

void globs_add(struct globs *globs, const char *text)
{
    globs->texts =
        memory_reserve(globs->texts, &globs->reserved, globs->count + 1, sizeof *globs->texts);
    globs->texts[globs->count++] = memory_copy_text(text);
}

void globs_clear(struct globs *globs)
{
    for (size_t i = 0; i < globs->count; i++)
        free(globs->texts[i]);
    free(globs->texts);
    *globs = (struct globs){0};
}

bool globs_equal(const struct globs *left, const struct globs *right)
{
    if (left->count != right->count)
        return false;
    for (size_t i = 0; i < left->count; i++)
        if (strcmp(left->texts[i], right->texts[i]) != 0)
            return false;
    return true;
}

bool globs_match(const struct globs *globs, const char *text)
{
    for (size_t i = 0; i < globs->count; i++)
        if (fnmatch(globs->texts[i], text, 0) == 0)
            return true;
    return false;
}

struct visiting {
    void (*visit)(const void *value, void *context);
    void *context;
    struct tree seen; /* the keys that earlier patterns have matched */
    bool is_last;     /* pattern */
};

static void visit_once(struct visiting *visiting, const char *key, const void *value)
{
    if (tree_has(&visiting->seen, key))
        return;
    if (!visiting->is_last)
        tree_put(&visiting->seen, key, NULL);
    visiting->visit(value, visiting->context);
}

static void visit_matches(struct visiting *visiting, const char *pattern, const struct tree *tree)
{
    size_t length = strcspn(pattern, "*?[\\");
    char *start = memory_format("%.*s", (int)length, pattern);
    if (tree_has(tree, start) && fnmatch(pattern, start, 0) == 0)
        visit_once(visiting, start, tree_get(tree, start));
    bool takes_any_end = strcmp(pattern + length, "*") == 0;
    for (struct tree_cursor at = tree_after(tree, start);
         pattern[length] && at.key && strncmp(at.key, start, length) == 0; tree_next(&at))
        if (takes_any_end || fnmatch(pattern, at.key, 0) == 0)
            visit_once(visiting, at.key, at.value);
    free(start);
}

void globs_visit(const struct globs *globs, const struct tree *tree,
                 void (*visit)(const void *value, void *context), void *context)
{
    struct visiting visiting = {.visit = visit, .context = context};
    for (size_t i = 0; i < globs->count; i++) {
        visiting.is_last = i + 1 == globs->count;
        visit_matches(&visiting, globs->texts[i], tree);
    }
    tree_clear(&visiting.seen);
}
