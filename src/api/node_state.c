/* Names a node's state, and writes its plan versions. */
#include "api/node_state.h"

#include "api/members.h"

const char *node_state_name(const struct ledger *ledger, const char *node,
                            struct liveness_view view)
{
    if (state_is_held_out(ledger->state, node))
        return "held_out";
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

void node_state_write_silence(const struct state *state, const char *node, struct buffer *out)
{
    const struct condition *condition = state_condition(state, node);
    const struct damping *damping = state_damping(state, node);
    write_flag(out, "silent", condition->silent);
    write_optional(out, "held_out_until", damping_holds_out(damping), damping->until);
    write_optional(out, "kept_until", condition_keeps_share(condition), condition->kept.until);
    write_flag(out, "outage", condition->kept.reason == KEPT_IN_OUTAGE);
}
