/* Builds entries and peers. */
#include "model/route_entry.h"

#include "base/fingerprint.h"
#include "base/memory.h"

static void finish_peer(void *object)
{
    struct route_peer *peer = object;
    free(peer->id);
    free(peer->serve_url);
}

const struct route_peer *route_entry_create_peer(const char *id, const char *serve_url,
                                                 bool trusted, bool on_demand)
{
    struct route_peer *peer = refcount_create(sizeof *peer, finish_peer);
    peer->id = memory_copy_text(id);
    peer->serve_url = memory_copy_text(serve_url);
    peer->trusted = trusted;
    peer->on_demand = on_demand;
    peer->hash = fingerprint_spread(fingerprint_add_text(FINGERPRINT_EMPTY, id));
    peer->fingerprint = fingerprint_add_number(fingerprint_add_text(peer->hash, serve_url),
                                               (uint64_t)trusted << 1 | on_demand);
    return peer;
}

static void finish_entry(void *object)
{
    struct route_entry *entry = object;
    for (size_t i = 0; i < entry->count; i++) {
        refcount_release(entry->holdings[i].peer);
        refcount_release(entry->holdings[i].held);
        refcount_release(entry->holdings[i].planned);
    }
    free(entry->holdings);
    refcount_release(entry->definition);
}

struct route_entry *route_entry_create(const struct route_definition *definition, size_t most)
{
    struct route_entry *entry = refcount_create(sizeof *entry, finish_entry);
    entry->definition = refcount_retain(definition);
    entry->holdings = memory_allocate(most, sizeof *entry->holdings);
    return entry;
}

static const struct route_items *keep_items(const struct route_entry *entry,
                                            const struct route_items *items)
{
    const struct route_items *all = entry->definition->all;
    bool is_all = items && !items->runs[0].first && items->runs[0].last == all->runs[0].last;
    return refcount_retain(is_all ? all : items);
}

void route_entry_add(struct route_entry *entry, struct route_holding holding)
{
    entry->holdings[entry->count++] =
        (struct route_holding){refcount_retain(holding.peer), keep_items(entry, holding.held),
                               keep_items(entry, holding.planned), holding.reach};
}
