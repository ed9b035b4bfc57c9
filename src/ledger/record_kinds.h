/* The kinds of record that a ledger is stored as, and their forms. For ledger/records.c. */
#ifndef GGAP_LEDGER_RECORD_KINDS_H
#define GGAP_LEDGER_RECORD_KINDS_H

#include "ledger/draft.h"
#include "store/store.h"

struct record_kind {
    const char *name;
    enum draft_scope scope;
    /* The object that has this key, or NULL. */
    const void *(*find)(const struct ledger *ledger, const char *key);
    /* Optional: whether two distinct objects give the same record. */
    bool (*same)(const void *left, const void *right);
    void (*write)(const void *object, struct buffer *out);
    /* Takes a struct draft. */
    store_visitor *read;

    /* A kind whose records refer to the catalogue has these two, in place of `write`. */
    void (*write_referring)(const void *object, const struct state *state, struct buffer *out);
    /* Adds to a set the keys of the records that refer to what the draft has changed. */
    void (*find_dangling)(const struct draft *draft, struct tree *keys);

    /* A log, which the ledger does not keep and a backup does not need, has only this and `read`.
     */
    void (*write_log)(const struct draft *draft, struct store *store);
};

extern const struct record_kind record_kinds[];
extern const size_t record_kind_count;

#endif
