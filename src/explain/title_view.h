/*
 * The contents of one title in one zone of a ledger, and what they come to for a viewer. It borrows
 * from the ledger. Any thread.
 */
#ifndef GGAP_EXPLAIN_TITLE_VIEW_H
#define GGAP_EXPLAIN_TITLE_VIEW_H

#include "explain/explanation.h"

struct title_view {
    const char *title;
    struct content_view *contents; /* by id; at least one */
    size_t count, reserved;
    /*
     * The one whose state stands for the title's: the furthest along, then with the largest share.
     * Where some need others, as video does its audio, it is one of those, since they are what
     * plays.
     */
    const struct content_view *leading;
    double forecast; /* requests an hour for the title */
};

/* The zone and the title must exist. */
void title_view_build(struct title_view *view, const struct ledger *ledger, const char *zone,
                      const char *title);
void title_view_clear(struct title_view *view);

/* "live" only once the leading content and those of the title that it needs are. */
const char *title_view_state_name(const struct title_view *view);

/* With the leading content's reason. End with explanation_clear(). */
void title_view_explain(const struct title_view *view, struct explanation *explanation);

#endif
