/* Why a surveyed content is placed or not: a word, a sentence and its figures. Any thread. */
#ifndef GGAP_EXPLAIN_VERDICT_H
#define GGAP_EXPLAIN_VERDICT_H

#include "explain/quote.h"

struct verdict {
    const char *reason;
    struct buffer why;
    struct buffer figures; /* a JSON object */
    struct quote quote;    /* what `earns` and `costs` are for; without items if it has neither */
};

void verdict_reach(struct verdict *verdict, const struct survey *survey);
void verdict_clear(struct verdict *verdict);

#endif
