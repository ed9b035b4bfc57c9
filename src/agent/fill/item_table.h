/*
 * Every item that the plan has or that has files here, and the sets and orders that follow from
 * them. It keeps their rows in the index up to date. One thread at a time.
 */
#ifndef GGAP_AGENT_FILL_ITEM_TABLE_H
#define GGAP_AGENT_FILL_ITEM_TABLE_H

#include "agent/fill/file_store.h"

/* An item is in at most one. */
struct local_item_list {
    struct local_item *first, *last;
};

/* Reference-counted; the table owns it. */
struct local_item {
    struct refcount refcount;
    const struct planned_item *planned; /* retained; NULL if the plan lacks it */
    struct task *task;                  /* see tasks.h */
    struct local_item_list *list;
    struct local_item *previous, *next;
    /* What its files stand for, as in struct index_item. `version` is NULL if it has none. */
    char *version;
    int64_t size, bytes;
    struct planned_marks marks;
    int64_t since;       /* files with a higher id were fetched after its version became known */
    int64_t complete_to; /* on demand: it had all the files before this position */
    unsigned seen;       /* the number of the last plan that listed it */
    bool saved;          /* the index has it */
    bool is_optional;    /* a plan counts as stored without it */
    char key[];
};

struct item_table {
    struct file_store *store;
    struct tree items;
    struct tree held;             /* a set of keys */
    struct tree touched;          /* the keys that entered or left `held`, for the caller to take */
    uint64_t changes;             /* rises with each of those */
    struct local_item_list queue; /* planned items that await a fetcher */
    struct local_item_list surplus; /* held and not planned, in the order of eviction */
    unsigned plans_seen;
    size_t planned_count;
    size_t missing_count; /* planned, and neither held nor optional */
    uint64_t planned_bytes;
};

/* Start from {0}, and clear it either way. */
bool item_table_load(struct item_table *table, struct file_store *store, struct error *error);
void item_table_clear(struct item_table *table);

/* NULL if absent. */
struct local_item *item_table_find(const struct item_table *table, const char *key);
/* The item must be new. */
struct local_item *item_table_add(struct item_table *table, const char *key);
/* Frees an item that is not planned and has no task, and releases its files. */
void item_table_remove(struct item_table *table, struct local_item *item);
/* Releases its files, and leaves it as a new item. */
void item_table_empty(struct item_table *table, struct local_item *item);

/* `planned` may be NULL. */
void item_table_set_planned(struct item_table *table, struct local_item *item,
                            const struct planned_item *planned);
void item_table_set_optional(struct item_table *table, struct local_item *item, bool is_optional);
/* It is held if `bytes` is not 0. */
void item_table_set_bytes(struct item_table *table, struct local_item *item, int64_t bytes);
/* Writes its row. Due before it uses a file, and after a change to what a saved one stands for. */
void item_table_save(struct item_table *table, struct local_item *item);

const char *item_table_get_version(const struct local_item *item);

/* Moves an item to an end of a list, or out of the one that it is in. */
void item_table_put_first(struct local_item_list *list, struct local_item *item);
void item_table_put_last(struct local_item_list *list, struct local_item *item);
void item_table_unlist(struct local_item *item);

#endif
