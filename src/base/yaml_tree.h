/*
 * A small YAML file as a tree of text with line numbers; the caller gives it types. Aliases, tags,
 * repeated keys, NULs, a second document, deep nesting and files over 4 MiB are refused. The file
 * may be in any form that base/decode.h knows. Any thread.
 */
#ifndef GGAP_BASE_YAML_TREE_H
#define GGAP_BASE_YAML_TREE_H

#include <stddef.h>

enum yaml_tree_kind {
    YAML_TREE_NULL, /* nothing, "~" or "null", unquoted; also an empty file */
    YAML_TREE_TEXT,
    YAML_TREE_LIST,
    YAML_TREE_MAP,
};

struct yaml_tree {
    enum yaml_tree_kind kind;
    size_t line; /* from 1; that of the key, for a member of a map */
    char *key;   /* for a member of a map */
    char *text;
    struct yaml_tree *children;
    size_t count;
};

/* Returns NULL, or "PATH:LINE: cause" for the caller to free. Clear the tree either way. */
char *yaml_tree_read(struct yaml_tree *tree, const char *path);
void yaml_tree_clear(struct yaml_tree *tree);

#endif
