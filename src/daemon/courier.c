#include "daemon/courier.h"

#include "base/log.h"
#include "base/memory.h"

struct acceptance {
    struct journal_entry entry;
    const struct node *node;
    int64_t version;
};

static void record_acceptance(struct draft *draft, void *argument)
{
    const struct acceptance *acceptance = argument;
    draft_accept(draft, acceptance->node->id, acceptance->node->push_url, acceptance->version);
}

/* A receipt that is lost costs only a repeated push after the next start. */
static void free_acceptance(const char *failure, void *argument)
{
    (void)failure;
    struct acceptance *acceptance = argument;
    counted_release(acceptance->node);
    free(acceptance);
}

static void on_accepted(const char *id, uint64_t version, void *argument)
{
    struct courier *courier = argument;
    const struct node *node = state_node(journal_ledger(courier->journal)->state, id);
    if (!node)
        return;
    struct acceptance *acceptance = memory_allocate(1, sizeof *acceptance);
    *acceptance = (struct acceptance){
        .entry = {.apply = record_acceptance, .done = free_acceptance, .argument = acceptance},
        .node = counted_retain(node),
        .version = (int64_t)version,
    };
    journal_submit(courier->journal, &acceptance->entry);
}

static void review_nodes(struct courier *courier, const struct tree *ids)
{
    const struct ledger *ledger = journal_ledger(courier->journal);
    for (struct tree_cursor at = tree_first(ids); at.key; tree_next(&at)) {
        const struct node *node = state_node(ledger->state, at.key);
        const struct plan *plan = tree_get(&ledger->plans, at.key);
        if (node && node->push_url && plan &&
            plan->version > ledger_accepted_version(ledger, at.key))
            delivery_offer(courier->delivery, at.key, node->push_url, (uint64_t)plan->version,
                           plan->body);
        else
            delivery_forget(courier->delivery, at.key);
    }
}

static void on_commit(const struct draft *draft, void *argument)
{
    review_nodes(argument, &draft->touched[DRAFT_NODES]);
}

bool courier_start(struct courier *courier, struct event_base *base, struct journal *journal,
                   const struct delivery_settings *settings)
{
    courier->journal = journal;
    courier->delivery = delivery_create(base, settings, on_accepted, courier);
    if (!courier->delivery) {
        log_error("cannot start the HTTP client");
        return false;
    }
    courier->observer = (struct journal_observer){.changed = on_commit, .argument = courier};
    journal_observe(journal, &courier->observer);
    review_nodes(courier, &journal_ledger(journal)->plans);
    return true;
}

void courier_finish(struct courier *courier)
{
    delivery_free(courier->delivery);
    courier->delivery = NULL;
}
