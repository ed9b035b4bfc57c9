/* Sums and sorts the JSON objects of replies. */
#include "cli/document.h"

#include <string.h>

#include "base/memory.h"

int64_t document_sum(const json_t *object, const char *key, const char *member)
{
    int64_t sum = 0;
    for (size_t i = 0; i < document_length(object, key); i++)
        if (__builtin_add_overflow(sum, document_integer(document_at(object, key, i), member),
                                   &sum))
            return INT64_MAX;
    return sum;
}

void document_tally(json_t *tallies, const char *name, const char *key, long long amount)
{
    if (!json_object_get(tallies, name))
        json_object_set_new(tallies, name, json_object());
    json_t *tally = json_object_get(tallies, name);
    json_object_set_new(tally, key, json_integer(document_integer(tally, key) + amount));
}

struct sorted_object {
    double rank;
    json_t *entry;
};

static int compare_ranked(const void *first, const void *second)
{
    const struct sorted_object *left = first, *right = second;
    if (left->rank != right->rank)
        return left->rank > right->rank ? -1 : 1;
    return strcmp(document_text(left->entry, "id"), document_text(right->entry, "id"));
}

json_t *document_sort(const json_t *list, const char *key)
{
    size_t count = json_array_size(list);
    struct sorted_object *ranks = memory_allocate(count, sizeof *ranks);
    for (size_t i = 0; i < count; i++) {
        json_t *entry = json_array_get(list, i);
        ranks[i] = (struct sorted_object){document_number(entry, key), entry};
    }
    qsort(ranks, count, sizeof *ranks, compare_ranked);
    json_t *sorted = json_array();
    for (size_t i = 0; i < count; i++)
        json_array_append(sorted, ranks[i].entry);
    free(ranks);
    return sorted;
}
