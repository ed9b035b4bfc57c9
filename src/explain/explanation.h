/* Why a content is placed or not: a word, a sentence and its figures. Any thread. */
#ifndef GGAP_EXPLAIN_EXPLANATION_H
#define GGAP_EXPLAIN_EXPLANATION_H

#include "explain/valuation.h"

struct explanation {
    const char *reason;
    struct buffer why;
    struct buffer figures; /* a JSON object */
    /* What `earns` and `costs` are for. Zeroed if a rule excludes the content. */
    struct valuation valuation;
};

void explanation_build(struct explanation *explanation, const struct content_view *view);
/* Adds a sentence on the copies that are missing only because their nodes do not fill now. */
void explanation_add_later_copies(struct explanation *explanation, size_t on_demand,
                                  size_t in_window);
void explanation_clear(struct explanation *explanation);

#endif
