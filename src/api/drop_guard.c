/* Reads a write's limits on dropped bytes, applies them, and explains a refusal. */
#include "api/drop_guard.h"

#include "api/reply.h"
#include "base/memory.h"
#include "base/units.h"
#include "model/schema.h"

static const struct drop_limit no_limit = {.size = 0, .share = 1};

static bool is_limit(struct drop_limit limit)
{
    return limit.size || limit.share < 1;
}

static bool read_requested(struct http_request *request, struct drop_limit *limit)
{
    const char *size = http_request_query(request, "max_drop");
    const char *share = http_request_query(request, "max_drop_share");
    const char *fault = size ? units_parse_size(size, &limit->size) : NULL;
    if (fault) {
        http_reply_problem(request, 400, NULL, "the parameter \"max_drop\" %s", fault);
        return false;
    }
    if (share && (units_parse_number(share, &limit->share) || limit->share > 1)) {
        http_reply_problem(request, 400, NULL,
                           "the parameter \"max_drop_share\" must be a number from 0 to 1");
        return false;
    }
    return true;
}

bool drop_guard_open(struct drop_guard *guard, const struct api *api, struct http_request *request)
{
    bool is_forced = false;
    if (!query_flag(request, "force", &is_forced))
        return false;
    *guard = (struct drop_guard){.configured = is_forced ? no_limit : api->limits.drop,
                                 .requested = no_limit};
    return read_requested(request, &guard->requested);
}

/*
 * One node says how much room it has, and perhaps where. Its disk is that size whatever the daemon
 * answers, and an agent cannot force a write, so a refusal would only lock the node out.
 */
static bool is_registration(const struct update *update, const struct change *change)
{
    const struct update_part *nodes = &update->parts[OBJECT_NODE];
    if (nodes->count != 1 || change->node_count != 1 || change->content_count)
        return false;
    const struct node_change *node = &change->nodes[0];
    return node->after && (!node->after->drain || !node->before || node->before->drain) &&
           schema_is_given(&node_schema, nodes->entries[0].given, offsetof(struct node, capacity));
}

bool drop_guard_admits(struct drop_guard *guard, const struct ledger *ledger,
                       const struct update *update, const struct change *change)
{
    if (is_registration(update, change))
        guard->configured = no_limit;
    if (!is_limit(guard->configured) && !is_limit(guard->requested))
        return true;
    guard->dropped = drops_predict(ledger, change);
    guard->needs_force = drops_exceed_in(guard->configured, guard->dropped, ledger);
    guard->has_refused =
        guard->needs_force || drops_exceed_in(guard->requested, guard->dropped, ledger);
    if (guard->has_refused)
        guard->placed = drops_sum_placed(ledger);
    return !guard->has_refused;
}

/* For the caller to free. */
static char *name_limit(const struct drop_guard *guard)
{
    struct drop_limit limit = guard->needs_force ? guard->configured : guard->requested;
    const char *name = guard->needs_force ? "limits.drop" : "max_drop";
    if (limit.size && guard->dropped > limit.size)
        return memory_format("%s allows %s", name, units_format_size(limit.size).text);
    return memory_format("%s_share allows %g%% of that", name, 100 * limit.share);
}

void drop_guard_reply(const struct drop_guard *guard, struct http_request *request)
{
    char *limit = name_limit(guard);
    char *detail = memory_format(
        "nothing was changed: the write would drop at least %s from the nodes, which have %s "
        "placed, and %s%s",
        units_format_size(guard->dropped).text, units_format_size(guard->placed).text, limit,
        guard->needs_force ? ". If that is meant, repeat it with ?force=1, or with ggap's --force"
                           : "");
    http_reply_problem_with(
        request, 409,
        json_pack("{ss sI sI sb}", "detail", detail, "dropped", (json_int_t)guard->dropped,
                  "placed", (json_int_t)guard->placed, "needs_force", guard->needs_force));
    free(detail);
    free(limit);
}
