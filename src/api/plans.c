/* GET of a node's plan: whole or as a delta, at once or when it changes. */
#include "api/handlers.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "api/access.h"
#include "api/poll.h"
#include "api/reply_cache.h"
#include "base/fingerprint.h"
#include "model/plan_write.h"

/* A new node's first plan is usually moments away, so a plain read waits this long for it. */
#define FIRST_PLAN_WAIT 5.0
#define AGENT_NAME "ggap-agent"

/* What a request has, and is to get. */
struct plan_offer {
    const struct plan *plan;
    bool for_old_agent;
    struct plan_tag tag;
    const struct plan_base *base; /* that a delta can start from, or NULL */
    bool is_known;
};

/* Reads the next of our tags in a header, and steps past it. Like header_lists_tag(), it is lax. */
static bool read_tag(const char **header, struct plan_tag *tag)
{
    while (**header) {
        const char *word = *header;
        size_t length = strcspn(word, "\", \t");
        *header += length ? length : 1;
        if (!length)
            continue;
        char *end = NULL;
        tag->version = strtoll(word, &end, 10);
        if (*end != '-')
            continue;
        tag->base = strtoull(end + 1, &end, 16);
        if (*end != '-')
            continue;
        tag->body = strtoull(end + 1, &end, 16);
        if (end == *header)
            return true;
    }
    return false;
}

static struct reply start_reply(struct plan_tag tag)
{
    struct reply reply = {0};
    snprintf(reply.tag, sizeof reply.tag, "\"%" PRId64 "-%016" PRIx64 "-%016" PRIx64 "\"",
             tag.version, tag.base, tag.body);
    return reply;
}

/*
 * Whether the node has a newer plan than this daemon. That happens during a database outage and
 * just after, if another daemon gave it the plan.
 */
static bool has_later_plan(const struct api *api, const char *known, const struct plan *plan)
{
    const char *quote = strchr(known, '"');
    return barrier_is_behind(&api->barrier) && quote &&
           strtoll(quote + 1, NULL, 10) > plan->version;
}

/* Every agent that knows of `version` and `files` also asks for deltas. */
static bool is_old_agent(const struct http_request *request)
{
    const char *program = http_request_header(request, "User-Agent");
    return program && strncmp(program, AGENT_NAME, strlen(AGENT_NAME)) == 0 &&
           !http_request_header(request, "A-IM");
}

/* The form for an old agent has a tag of its own, from which no delta starts. */
static struct plan_offer start_offer(const struct http_request *request, const struct plan *plan)
{
    struct plan_offer offer = {.plan = plan, .tag = plan->tag};
    offer.for_old_agent = tree_count(&plan->renewed) && is_old_agent(request);
    if (!offer.for_old_agent)
        return offer;
    for (struct tree_cursor at = tree_first(&plan->renewed); at.key; tree_next(&at))
        offer.tag.body = fingerprint_add_text(offer.tag.body, at.key);
    offer.tag.base = 0;
    return offer;
}

static void compare_whole(struct plan_offer *offer, const char *known)
{
    for (struct plan_tag tag; !offer->is_known && read_tag(&known, &tag);)
        offer->is_known = tag.version == offer->tag.version && tag.body == offer->tag.body;
}

/* A node that has nothing to learn keeps its tag, which the history is most likely to keep too. */
static void compare_bases(struct plan_offer *offer, const char *known)
{
    for (struct plan_tag tag; !offer->is_known && read_tag(&known, &tag);) {
        const struct plan_base *base = plan_history_find(offer->plan, tag);
        if (base && (!offer->base || base->news > offer->base->news))
            offer->base = base;
        offer->is_known = base && !plan_history_has_news(offer->plan, base);
        if (offer->is_known)
            offer->tag = tag;
    }
}

static struct plan_offer make_offer(const struct api *api, const struct http_request *request,
                                    const struct plan *plan, const char *known)
{
    struct plan_offer offer = start_offer(request, plan);
    if (!known)
        return offer;
    if (strcmp(known, "*") == 0 || has_later_plan(api, known, plan))
        offer.is_known = true;
    else if (reply_may_be_delta(request))
        compare_bases(&offer, known);
    else
        compare_whole(&offer, known);
    return offer;
}

static void write_whole(const struct reply *reply, struct buffer *out)
{
    const struct plan *plan = reply->subject;
    if (plan->body)
        buffer_add(out, plan->body->data, plan->body->size);
    else
        plan_write(plan, out);
}

static void write_for_old_agent(const struct reply *reply, struct buffer *out)
{
    plan_write_for_old_agent(reply->subject, out);
}

static void write_delta(const struct reply *reply, struct buffer *out)
{
    plan_write_delta(tree_get(&reply->ledger->plans, reply->text), reply->subject, out);
}

static void send_whole(struct api *api, struct http_request *request,
                       const struct plan_offer *offer, struct reply reply)
{
    struct blob *body = offer->for_old_agent ? NULL : offer->plan->body;
    if (body && !reply_is_worth_gzip(request, body->size)) {
        reply_send(request, &reply, body);
        return;
    }
    reply.write = offer->for_old_agent ? write_for_old_agent : write_whole;
    reply.subject = offer->plan;
    reply.bulky = !offer->plan->body;
    reply_cache_serve(api, request, offer->plan->node, reply);
}

static void send_offer(struct api *api, struct http_request *request,
                       const struct plan_offer *offer)
{
    struct reply reply = start_reply(offer->tag);
    if (offer->is_known) {
        reply_not_modified(request, reply.tag);
    } else if (offer->base) {
        reply_mark_delta(request, &reply);
        reply.write = write_delta;
        reply.text = offer->plan->node;
        reply.subject = offer->base;
        reply_from_snapshot(api, request, reply);
    } else {
        send_whole(api, request, offer, reply);
    }
}

/* An empty plan would tell the node to give up all that it holds. */
static void reply_no_plan(const struct api *api, struct http_request *request,
                          const struct node *node)
{
    const char *cause = planner_get_failure(api->planner, node->zone);
    http_reply_busy(request, "node \"%s\" has no plan yet%s%s", node->id, cause ? ": " : "",
                    cause ? cause : "");
}

static bool attempt_plan(struct api *api, struct http_request *request, bool last)
{
    const struct ledger *ledger = journal_ledger(api->journal);
    const char *id = http_request_parameter(request, 0);
    const struct plan *plan = tree_get(&ledger->plans, id);
    if (!plan && !state_node(ledger->state, id)) {
        reply_not_found(request, "node", id);
        return true;
    }
    const char *known = http_request_header(request, "If-None-Match");
    /* Only a poll counts as a heartbeat: a plain read may be an operator's. */
    if ((known || http_request_query(request, "wait")) && !access_is_reader(request))
        liveness_hear(api->liveness, id, SIGN_POLL);
    if (!plan) {
        if (last)
            reply_no_plan(api, request, state_node(ledger->state, id));
        return last;
    }
    /* Its headers have gone with it, and it must not look like a request for the whole plan. */
    if (http_request_is_abandoned(request)) {
        http_reply(request, 304, NULL, NULL);
        return true;
    }
    struct plan_offer offer = make_offer(api, request, plan, known);
    if (offer.is_known && !last)
        return false;
    send_offer(api, request, &offer);
    return true;
}

void api_get_plan(struct http_request *request, void *context)
{
    struct api *api = context;
    const char *id = http_request_parameter(request, 0);
    double wait = tree_has(&journal_ledger(api->journal)->plans, id) ? 0 : FIRST_PLAN_WAIT;
    /* A poll on the node's own topic counts as a heartbeat, so a reader waits on another. */
    const char *topic = access_is_reader(request) ? POLL_ANY_COMMIT : id;
    if (query_seconds(request, "wait", &wait))
        poll_start(api, request, topic, wait, attempt_plan);
}
