/*
 * Takes nodes from a heap, nearest first, until every item has enough. Among equals each asker
 * draws other holders, which spreads the load, but the same planned nodes.
 */
#include "model/route_choice.h"

#include "base/fingerprint.h"
#include "base/memory.h"

/* With more changed holders than this, making the choices is as quick. */
#define MOST_QUICK_TESTS 16

struct route_candidate {
    double reach;
    uint64_t lot;
    size_t holding; /* in the choice */
    const struct route_items *items;
    bool trusted;
};

/* The chosen nodes that have an item. */
struct route_cover {
    uint8_t any, trusted;
};

struct route_round {
    struct route_candidate *heap;
    size_t count, trusted_count;
    struct route_cover *covers;
    uint32_t short_of_any, short_of_trusted; /* items */
};

static bool comes_before(const struct route_candidate *one, const struct route_candidate *other)
{
    return one->reach != other->reach ? one->reach > other->reach : one->lot < other->lot;
}

static void sift_down(struct route_round *round, size_t at)
{
    struct route_candidate *heap = round->heap, moved = heap[at];
    for (size_t child; (child = 2 * at + 1) < round->count; at = child) {
        child += child + 1 < round->count && comes_before(&heap[child + 1], &heap[child]);
        if (!comes_before(&heap[child], &moved))
            break;
        heap[at] = heap[child];
    }
    heap[at] = moved;
}

static struct route_candidate take_best(struct route_round *round)
{
    struct route_candidate best = round->heap[0];
    round->heap[0] = round->heap[--round->count];
    sift_down(round, 0);
    round->trusted_count -= best.trusted;
    return best;
}

static bool count_node(uint8_t *nodes, uint32_t *short_items)
{
    if (*nodes == ROUTE_CHOICE_BEST)
        return false;
    *short_items -= ++*nodes == ROUTE_CHOICE_BEST;
    return true;
}

/* Returns whether some item needed it. */
static bool cover_items(struct route_round *round, const struct route_candidate *candidate)
{
    if (!candidate->trusted && !round->short_of_any)
        return false;
    bool is_needed = false;
    const struct route_items *items = candidate->items;
    for (const struct route_run *run = items->runs; run < items->runs + items->count; run++) {
        for (uint32_t item = run->first; item <= run->last; item++) {
            is_needed |= count_node(&round->covers[item].any, &round->short_of_any);
            if (candidate->trusted)
                is_needed |= count_node(&round->covers[item].trusted, &round->short_of_trusted);
        }
    }
    return is_needed;
}

static const struct route_items **get_items(struct route_holding *holding, bool planned)
{
    return planned ? &holding->planned : &holding->held;
}

static struct route_round list_candidates(struct route_choice *choice, bool planned, uint64_t seed)
{
    choice->candidates = memory_reserve(choice->candidates, &choice->reserved_candidates,
                                        choice->count, sizeof *choice->candidates);
    struct route_round round = {.heap = choice->candidates};
    for (size_t i = 0; i < choice->count; i++) {
        struct route_holding *holding = &choice->holdings[i];
        const struct route_peer *peer = holding->peer;
        const struct route_items *items = *get_items(holding, planned);
        if (!items)
            continue;
        round.heap[round.count++] = (struct route_candidate){
            holding->reach, fingerprint_spread(peer->hash ^ seed), i, items, peer->trusted};
        round.trusted_count += peer->trusted;
    }
    return round;
}

/* Empties the held, or the planned, items of each node that is not among the best. */
static void keep_best(struct route_choice *choice, bool planned, uint64_t seed)
{
    if (choice->count <= ROUTE_CHOICE_BEST)
        return;
    struct route_round round = list_candidates(choice, planned, seed);
    if (round.count <= ROUTE_CHOICE_BEST)
        return;
    uint32_t item_count = choice->definition->item_count;
    choice->covers = memory_reserve(choice->covers, &choice->reserved_covers, item_count,
                                    sizeof *choice->covers);
    round.covers = memset(choice->covers, 0, item_count * sizeof *choice->covers);
    round.short_of_any = round.short_of_trusted = item_count;
    for (size_t i = round.count / 2; i > 0; i--)
        sift_down(&round, i - 1);
    while (round.count && (round.short_of_any || (round.short_of_trusted && round.trusted_count))) {
        struct route_candidate best = take_best(&round);
        if (!cover_items(&round, &best))
            *get_items(&choice->holdings[best.holding], planned) = NULL;
    }
    for (size_t i = 0; i < round.count; i++)
        *get_items(&choice->holdings[round.heap[i].holding], planned) = NULL;
}

static uint64_t make_seed(const struct route_definition *definition,
                          const struct route_asker *asker, bool planned)
{
    uint64_t seed = fingerprint_add_text(FINGERPRINT_EMPTY, definition->content->id);
    return planned ? seed : fingerprint_add_text(seed, asker->id);
}

static double get_reach(const struct id_map *neighbors, const struct route_peer *peer)
{
    return neighbors->count ? id_map_get(neighbors, peer->id) : neighbors->others;
}

static int compare_with_id(const void *id, const void *holding)
{
    return strcmp(id, ((const struct route_holding *)holding)->peer->id);
}

static const struct route_holding *find_holding(const struct route_entry *entry, const char *id)
{
    return bsearch(id, entry->holdings, entry->count, sizeof *entry->holdings, compare_with_id);
}

static void add_other(struct route_choice *choice, const struct route_holding *holding,
                      double reach)
{
    if (reach > 0 && holding->peer->serve_url)
        choice->holdings[choice->count++] =
            (struct route_holding){holding->peer, holding->held,
                                   holding->peer->on_demand ? holding->planned : NULL, reach};
}

/* Goes through the shorter of the two lists. */
static void list_others(struct route_choice *choice, const struct route_entry *entry,
                        const struct id_map *neighbors, const struct route_holding *own)
{
    if (neighbors->others > 0 || neighbors->count >= entry->count) {
        for (const struct route_holding *at = entry->holdings; at < entry->holdings + entry->count;
             at++)
            if (at != own)
                add_other(choice, at, get_reach(neighbors, at->peer));
        return;
    }
    for (size_t i = 0; i < neighbors->count; i++) {
        const struct route_holding *found = find_holding(entry, neighbors->entries[i].id);
        if (found && found != own)
            add_other(choice, found, neighbors->entries[i].value);
    }
}

static void drop_empty(struct route_choice *choice)
{
    size_t kept = 0;
    for (size_t i = 0; i < choice->count; i++)
        if (choice->holdings[i].held || choice->holdings[i].planned)
            choice->holdings[kept++] = choice->holdings[i];
    choice->count = kept;
}

static uint64_t fingerprint_choice(const struct route_choice *choice)
{
    uint64_t sum = 0;
    for (const struct route_holding *at = choice->holdings; at < choice->holdings + choice->count;
         at++) {
        uint64_t reach;
        memcpy(&reach, &at->reach, sizeof reach);
        const uint64_t parts[] = {at->peer->fingerprint, reach, route_items_fingerprint(at->held),
                                  route_items_fingerprint(at->planned)};
        uint64_t hash = choice->definition->fingerprint;
        for (size_t i = 0; i < ARRAY_LENGTH(parts); i++)
            hash = fingerprint_spread(hash ^ parts[i]);
        sum += hash;
    }
    return sum;
}

void route_choice_make(struct route_choice *choice, const struct route_entry *entry,
                       const struct route_asker *asker)
{
    choice->definition = entry ? entry->definition : NULL;
    choice->count = 0;
    choice->fingerprint = 0;
    if (!entry || !entry->count)
        return;
    choice->holdings = memory_reserve(choice->holdings, &choice->reserved_holdings, entry->count,
                                      sizeof *choice->holdings);
    const struct route_holding *own = find_holding(entry, asker->id);
    list_others(choice, entry, asker->neighbors, own);
    keep_best(choice, false, make_seed(entry->definition, asker, false));
    keep_best(choice, true, make_seed(entry->definition, asker, true));
    drop_empty(choice);
    if (own)
        choice->holdings[choice->count++] =
            (struct route_holding){own->peer, own->held, own->planned, 1};
    choice->fingerprint = fingerprint_choice(choice);
}

/* Whether enough trusted nodes come before a holding's, each with all of its items. */
static bool is_outranked(const struct route_entry *entry, const struct route_holding *holding,
                         const struct route_asker *asker, bool planned)
{
    const struct route_items *items = planned ? holding->planned : holding->held;
    if (!items || (planned && !holding->peer->on_demand))
        return true;
    uint64_t seed = make_seed(entry->definition, asker, planned);
    struct route_candidate own = {.reach = get_reach(asker->neighbors, holding->peer),
                                  .lot = fingerprint_spread(holding->peer->hash ^ seed)};
    unsigned better = 0;
    for (size_t i = 0; i < entry->count && better < ROUTE_CHOICE_BEST; i++) {
        const struct route_holding *at = &entry->holdings[i];
        const struct route_peer *peer = at->peer;
        struct route_candidate rival = {.reach = get_reach(asker->neighbors, peer),
                                        .lot = fingerprint_spread(peer->hash ^ seed)};
        better += comes_before(&rival, &own) && peer->trusted && peer->serve_url &&
                  (!planned || peer->on_demand) &&
                  route_items_include(planned ? at->planned : at->held, items) &&
                  strcmp(peer->id, asker->id) != 0;
    }
    return better == ROUTE_CHOICE_BEST;
}

static bool is_left_out(const struct route_entry *entry, const struct route_holding *holding,
                        const struct route_asker *asker)
{
    return strcmp(holding->peer->id, asker->id) != 0 &&
           (!holding->peer->serve_url || get_reach(asker->neighbors, holding->peer) == 0 ||
            (is_outranked(entry, holding, asker, false) &&
             is_outranked(entry, holding, asker, true)));
}

static bool is_same_holding(const struct route_holding *one, const struct route_holding *other)
{
    return one->peer == other->peer && one->held == other->held && one->planned == other->planned;
}

/* A node that is left out bears on no other's place: the rest are chosen as if without it. */
bool route_choice_stays(const struct route_entry *old, const struct route_entry *entry,
                        const struct route_asker *asker)
{
    if (!old || !entry || old->definition != entry->definition)
        return false;
    const struct route_holding *was = old->holdings, *old_end = was + old->count;
    const struct route_holding *is = entry->holdings, *end = is + entry->count;
    for (unsigned tests = 0; was < old_end || is < end;) {
        if (was < old_end && is < end && is_same_holding(was, is)) {
            was++, is++;
            continue;
        }
        int order = was == old_end ? 1 : is == end ? -1 : strcmp(was->peer->id, is->peer->id);
        if (++tests > MOST_QUICK_TESTS || (order <= 0 && !is_left_out(old, was++, asker)) ||
            (order >= 0 && !is_left_out(entry, is++, asker)))
            return false;
    }
    return true;
}

void route_choice_clear(struct route_choice *choice)
{
    free(choice->holdings);
    free(choice->candidates);
    free(choice->covers);
}
