/*
 * A write's inverse is the reversals (model/reversal.h) of its objects, in parts of a record each.
 * A part is reference-counted and immutable: any thread.
 */
#ifndef GGAP_LEDGER_CHANGES_INVERSE_H
#define GGAP_LEDGER_CHANGES_INVERSE_H

#include "model/reversal.h"
#include "model/reversing.h"

struct inverse_part {
    struct refcount refcount;
    const struct item_list *items; /* one reference, or NULL: those of the last reversal */
    size_t length;
    char reversals[]; /* a JSON array */
};

struct inverse {
    const struct inverse_part **parts; /* a reference to each */
    size_t count, reserved;
    int64_t size; /* as stored */
};

struct inverse inverse_create(const struct object_change *changes, size_t count);
void inverse_clear(struct inverse *inverse);

void inverse_save_part(const struct inverse_part *part, struct buffer *out);
/* NULL if the text is none that inverse_save_part() gives. */
const struct inverse_part *inverse_load_part(const char *text, size_t length);

/* As reversing_add(), for each of a part's. */
bool inverse_add_part(struct reversing *work, const struct inverse_part *part, struct error *error);
/* As reversing_concerns(), for any of a part's. */
bool inverse_concerns(const struct inverse_part *part, const struct reversal_conflict *conflict);

#endif
