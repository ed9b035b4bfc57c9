/* Copies an old placement content by content, leaving out what a rule forbids. */
#include "solver/first/trim.h"

#include "base/memory.h"

struct trimmed_node {
    int64_t used;
    uint32_t allowed_mark; /* the content's number plus one */
    uint32_t item_count;   /* of the content in hand */
};

struct trimming {
    const struct instance *instance;
    const struct solution *old;
    struct solution *kept;
    struct trimmed_node *nodes;
};

/* False if no copy stays. */
static bool keep_item(struct trimming *trimming, uint32_t content, uint32_t item)
{
    const struct instance *instance = trimming->instance;
    const struct instance_rules *rules = &instance->contents[content].rules;
    const struct solution *old = trimming->old;
    uint32_t first = trimming->kept->first_holder[item], count = 0;
    for (uint32_t k = old->first_holder[item]; k < old->first_holder[item + 1]; k++) {
        struct trimmed_node *node = &trimming->nodes[old->holders[k]];
        if (count == rules->max_copies || node->item_count == rules->max_per_node ||
            (rules->restricted && node->allowed_mark != content + 1) ||
            instance->items[item].size > instance->nodes[old->holders[k]].capacity - node->used)
            continue;
        node->used += instance->items[item].size;
        node->item_count++;
        trimming->kept->holders[first + count++] = old->holders[k];
    }
    trimming->kept->first_holder[item + 1] = first + count;
    return count > 0;
}

static void keep_content(struct trimming *trimming, uint32_t index)
{
    const struct instance *instance = trimming->instance;
    const struct instance_content *content = &instance->contents[index];
    struct solution *kept = trimming->kept;
    uint32_t first = content->items.first, end = first + content->items.count;
    for (uint32_t k = 0; k < content->allowed.count; k++)
        trimming->nodes[instance->allowed[content->allowed.first + k]].allowed_mark = index + 1;
    bool is_whole = true;
    for (uint32_t item = first; item < end; item++)
        is_whole &= keep_item(trimming, index, item);
    for (uint32_t item = first; item < end; item++) {
        for (uint32_t k = kept->first_holder[item]; k < kept->first_holder[item + 1]; k++) {
            trimming->nodes[kept->holders[k]].item_count = 0;
            trimming->nodes[kept->holders[k]].used -= is_whole ? 0 : instance->items[item].size;
        }
    }
    for (uint32_t item = first; !is_whole && item < end; item++)
        kept->first_holder[item + 1] = kept->first_holder[first];
}

struct solution *trim_placement(const struct instance *instance, const struct solution *old)
{
    struct trimming trimming = {instance, old,
                                solution_create(instance, old->first_holder[instance->item_count]),
                                memory_allocate(instance->node_count, sizeof *trimming.nodes)};
    for (uint32_t g = 0; g < instance->content_count; g++)
        keep_content(&trimming, g);
    free(trimming.nodes);
    return trimming.kept;
}
