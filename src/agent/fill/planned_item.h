/* An entry of a plan, and the walk over its files. Reference-counted and immutable: any thread. */
#ifndef GGAP_AGENT_FILL_PLANNED_ITEM_H
#define GGAP_AGENT_FILL_PLANNED_ITEM_H

#include "agent/fill/location.h"
#include "model/files.h"
#include "model/pair.h"

#define PLANNED_ITEM_MAX_FILES 1000000
#define PLANNED_ITEM_MAX_LISTED 100000
#define PLANNED_ITEM_UNSIZED (-1)

/*
 * Fingerprints of what an entry says of its files, to tell how the next one differs. Hosts are left
 * out. The index stores them, so what goes into them is part of its format.
 */
struct planned_marks {
    uint64_t paths; /* with ranges */
    uint64_t digests, sizes, queries;
};

struct planned_item {
    struct refcount refcount;
    int64_t size;
    bool estimated;
    const char *key;           /* pair_join(content, item) */
    const char *version;       /* empty if it has none */
    const char *problem;       /* why it cannot be stored, or NULL */
    const struct files *files; /* or NULL for the one file below */
    const char *url, *sha256;  /* empty if unknown */
    struct byte_range range;
    struct planned_marks marks;
    struct arena arena;
    char texts[];
};

/* Reads the members `content` and `item`. */
bool planned_item_read_key(const json_t *entry, struct pair *key, struct error *error);
/*
 * NULL on error. Fields that it does not know are ignored, for the sake of newer daemons. With
 * `lists_too_many`, the entry need not have its files.
 */
const struct planned_item *planned_item_read(const json_t *entry, bool lists_too_many,
                                             const char *origin, struct error *error);
bool planned_item_equal(const struct planned_item *left, const struct planned_item *right);
int64_t planned_item_count_files(const struct planned_item *planned);

struct planned_file {
    int64_t position;   /* in its item, from 0 */
    int64_t size;       /* or PLANNED_ITEM_UNSIZED */
    const char *sha256; /* empty if unknown */
    struct location location;
};

/* One thread. It borrows the item and the origin. */
struct planned_item_cursor {
    struct planned_file file; /* valid until the next seek */
    const struct planned_item *planned;
    const char *origin;
    struct files_cursor listed;
    struct arena arena;
};

void planned_item_start(const struct planned_item *planned, const char *origin,
                        struct planned_item_cursor *cursor);
/* NULL, or a constant reason why that file cannot be stored. Going forward is cheap. */
const char *planned_item_seek(struct planned_item_cursor *cursor, int64_t position);
void planned_item_stop(struct planned_item_cursor *cursor);

#endif
