/* Equals are ordered by rendezvous hashing, so a node that leaves moves only its own files. */
#include "model/route_ranking.h"

#include "base/fingerprint.h"
#include "base/memory.h"

static void add_node(struct route_ranking *ranking, const char *content,
                     const struct route_holding *holding, bool holds)
{
    const struct route_peer *peer = holding->peer;
    for (size_t i = 0; i < ranking->count; i++) {
        if (strcmp(ranking->nodes[i].id, peer->id) == 0) {
            ranking->nodes[i].holds |= holds;
            return;
        }
    }
    ranking->nodes = memory_reserve(ranking->nodes, &ranking->reserved, ranking->count + 1,
                                    sizeof *ranking->nodes);
    ranking->nodes[ranking->count++] = (struct route_node){
        .id = peer->id,
        .serve_url = peer->serve_url,
        .reach = holding->reach,
        .trusted = peer->trusted,
        .serves_viewers = peer->trusted || ranking->untrusted_serve_viewers,
        .holds = holds,
        .lot = fingerprint_add_text(peer->hash, content),
    };
}

bool route_ranking_add(struct route_ranking *ranking, const char *content,
                       const struct route_holding *holdings, size_t count, uint32_t item)
{
    bool is_own = false;
    for (const struct route_holding *holding = holdings; holding < holdings + count; holding++) {
        bool holds = route_items_have(holding->held, item);
        if (!holds && !route_items_have(holding->planned, item))
            continue;
        if (strcmp(holding->peer->id, ranking->asker) == 0) {
            is_own = true;
            *(holds ? &ranking->asker_holds : &ranking->asker_awaits) = true;
        } else if (holding->peer->serve_url && holding->reach > 0) {
            add_node(ranking, content, holding, holds);
        }
    }
    return is_own;
}

static int compare_nodes(const void *left, const void *right)
{
    const struct route_node *one = left, *other = right;
    if (one->reach != other->reach)
        return one->reach > other->reach ? -1 : 1;
    if (one->holds != other->holds)
        return one->holds ? -1 : 1;
    return (one->lot > other->lot) - (one->lot < other->lot);
}

/*
 * Only the file's name and query: the daemon does not know the host and the folder that an agent's
 * --origin puts before a path. The content tells files of one name apart.
 */
static uint64_t hash_url(const char *url)
{
    struct url_parts parts;
    url_parts_split(url, &parts);
    uint64_t hash = fingerprint_add_text(FINGERPRINT_EMPTY, strrchr(parts.path, '/'));
    return fingerprint_add(hash, parts.query.data, parts.query.length);
}

void route_ranking_finish(struct route_ranking *ranking)
{
    if (!ranking->count)
        return;
    uint64_t for_all = hash_url(ranking->url);
    uint64_t for_asker = fingerprint_add_text(for_all, ranking->asker);
    for (struct route_node *node = ranking->nodes; node < ranking->nodes + ranking->count; node++)
        node->lot = fingerprint_spread(node->lot ^ (node->holds ? for_asker : for_all));
    qsort(ranking->nodes, ranking->count, sizeof *ranking->nodes, compare_nodes);
    size_t kept = 0;
    bool is_served = false;
    for (size_t i = 0; i < ranking->count; i++) {
        struct route_node node = ranking->nodes[i];
        if (node.holds || !is_served)
            ranking->nodes[kept++] = node;
        is_served |= node.holds && node.serves_viewers;
    }
    ranking->count = kept;
}
