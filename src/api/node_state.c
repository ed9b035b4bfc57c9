/* Names a node's state, and writes its plan versions. */
#include "api/node_state.h"

#include "api/members.h"

const char *node_state_name(const struct ledger *ledger, const char *node,
                            struct liveness_view view)
{
    if (state_is_silent(ledger->state, node))
        return "silent";
    if (!tree_has(&ledger->plans, node))
        return "unplanned";
    if (view.lagging)
        return "lagging";
    return view.pending ? "pending" : "stored";
}

void node_state_write_versions(const struct ledger *ledger, const char *node, struct buffer *out)
{
    const struct plan *plan = tree_get(&ledger->plans, node);
    write_count(out, "planned", plan ? (uint64_t)plan->version : 0);
    write_count(out, "accepted", (uint64_t)ledger_accepted_version(ledger, node));
    write_count(out, "stored", (uint64_t)ledger_progress(ledger, node)->stored);
}

void node_state_write_modes(const struct node *node, struct buffer *out)
{
    char fill[FILL_MODE_TEXT_SIZE];
    write_text(out, "fill", fill_mode_format(&node->fill, fill));
    write_flag(out, "trusted", node_is_trusted(node));
}
