/* Why a surveyed content is placed or not: a word, a sentence and its figures. Any thread. */
#ifndef GGAP_EXPLAIN_EXPLANATION_H
#define GGAP_EXPLAIN_EXPLANATION_H

#include "explain/valuation.h"

struct explanation {
    const char *reason;
    struct buffer why;
    struct buffer figures; /* a JSON object */
    struct valuation
        valuation; /* what `earns` and `costs` are for; without items if it has neither */
};

void explanation_build(struct explanation *explanation, const struct content_view *view);
void explanation_clear(struct explanation *explanation);

#endif
