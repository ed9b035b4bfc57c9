/*
 * A controller that names `trusted` is refused. One that would gain it by default, through `kind`
 * or by registering again, may be a program that knows nothing of trust, so its write stands and
 * only the trust is withheld.
 */
#include "model/trust.h"

#include "base/memory.h"
#include "model/schema.h"

static bool is_controller(enum update_sender sender)
{
    return sender == UPDATE_FROM_CONTROLLER || sender == UPDATE_FROM_UNTRUSTED;
}

bool trust_check_entry(enum update_sender sender, const struct node *stored,
                       const struct update_entry *entry, struct error *error)
{
    enum node_trust wanted = ((const struct node *)entry->object)->trust;
    if (!is_controller(sender) || wanted == NODE_TRUST_DENIED ||
        wanted == (stored ? stored->trust : NODE_TRUST_BY_KIND) ||
        !schema_is_given(&node_schema, entry->given, offsetof(struct node, trust)))
        return true;
    error_set(error, ERROR_FORBIDDEN,
              "only an admin can %s node \"%s\"; leave the field out; nothing was changed",
              wanted == NODE_TRUST_GRANTED ? "grant trust to" : "clear the trust of", entry->id);
    return error_in_key(error, "trusted");
}

static enum node_trust choose_trust(enum update_sender sender, const struct state *state,
                                    const struct node *node, char **warning)
{
    const struct node *stored = state_node(state, node->id);
    if (!is_controller(sender) || node->trust != NODE_TRUST_BY_KIND)
        return node->trust;
    if (stored && stored->trust != NODE_TRUST_BY_KIND)
        return stored->trust;
    if (!node_is_trusted(node))
        return NODE_TRUST_BY_KIND;
    if (!stored && sender == UPDATE_FROM_UNTRUSTED)
        return NODE_TRUST_DENIED;
    if (stored ? node_is_trusted(stored) : !tree_has(&state->distrusted, node->id))
        return NODE_TRUST_BY_KIND;
    *warning = memory_format(
        "node \"%s\" stays untrusted, as it was %s; an admin can set its \"trusted\" to true",
        node->id, stored ? "with the kind d2d" : "when it was removed");
    return NODE_TRUST_DENIED;
}

const struct node *trust_settle(enum update_sender sender, const struct state *state,
                                const struct node *node, char **warning)
{
    *warning = NULL;
    enum node_trust trust = choose_trust(sender, state, node, warning);
    if (trust == node->trust)
        return refcount_retain(node);
    struct node *settled = schema_merge(&node_schema, node, node, 0);
    settled->trust = trust;
    return settled;
}

/* No mark is kept where it would prevent nothing, as a fleet may go through ids without end. */
bool trust_outlasts_removal(enum update_sender sender, const struct node *node)
{
    return !node_is_trusted(node) &&
           (sender == UPDATE_FROM_ADMIN || sender == UPDATE_FROM_CONTROLLER);
}
