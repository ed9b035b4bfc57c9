/* Compares a content's URLs with those it had, and a new zone's name with the others. */
#include "model/mistakes.h"

#include <string.h>

#include "base/lookup.h"
#include "base/memory.h"
#include "base/text.h"
#include "base/url.h"

/* Of an item's files. However a run of them is cut into items, both cuts have its first ones. */
#define SAMPLED_FILES 16
/* Each new zone is compared with all, on the thread that applies updates. */
#define MOST_COMPARED_ZONES 256

/* Walks the URLs of a content: each template itself, and the first files of each item. */
struct url_walk {
    const struct item_list *items;
    uint32_t next;
    bool in_files;
    struct files_cursor cursor;
};

static const char *next_url(struct url_walk *walk)
{
    for (;;) {
        if (walk->in_files && files_next(&walk->cursor) && walk->cursor.index < SAMPLED_FILES)
            return walk->cursor.url;
        if (walk->next == walk->items->count)
            return NULL;
        const struct item_source *source = item_source_of(&walk->items->items[walk->next++]);
        walk->in_files = source->files != NULL;
        if (source->files)
            files_start(source->files, &walk->cursor);
        const char *url = source->files ? source->files->template : source->url;
        if (url)
            return url;
    }
}

/* Copies a URL's path, without its host or query, or just the file's name. */
static const char *copy_key(const char *url, bool only_name, struct arena *arena)
{
    if (url_has_web_scheme(url)) {
        url = strstr(url, "//") + 2;
        url += strcspn(url, "/?#");
    }
    url += *url == '/';
    size_t length = strcspn(url, "?#");
    const char *slash = only_name ? memrchr(url, '/', length) : NULL;
    const char *start = slash ? slash + 1 : url;
    length -= (size_t)(start - url);
    return memcpy(arena_allocate(arena, length + 1, 1), start, length);
}

/* Takes turns between the two, so that the usual case ends with their first URLs. */
static bool share_a_file(const struct item_list *before, const struct item_list *after,
                         bool only_name)
{
    struct url_walk walks[2] = {{.items = before}, {.items = after}};
    struct lookup seen[2] = {0};
    struct arena arena = {0};
    bool shared = false;
    for (bool more = true; more && !shared;) {
        more = false;
        for (size_t side = 0; side < 2 && !shared; side++) {
            const char *url = next_url(&walks[side]);
            if (!url)
                continue;
            const char *key = copy_key(url, only_name, &arena);
            shared = lookup_find(&seen[1 - side], key) != LOOKUP_ABSENT;
            lookup_add(&seen[side], key);
            more = true;
        }
    }
    lookup_free(&seen[0]);
    lookup_free(&seen[1]);
    arena_free(&arena);
    return shared;
}

struct item_totals {
    double bytes, files;
    bool has_estimate;
};

static struct item_totals add_up(const struct item_list *list)
{
    struct item_totals totals = {0};
    for (const struct item *item = list->items; item < list->items + list->count; item++) {
        const struct item_source *source = item_source_of(item);
        totals.bytes += (double)item->size;
        totals.files += source->files ? (double)source->files->count : 1;
        totals.has_estimate = totals.has_estimate || source->estimated;
    }
    return totals;
}

/* Packagers give every show the same file names, so only the bytes tell a move from a clash. */
static bool look_alike(const struct item_list *before, const struct item_list *after)
{
    size_t same = 0;
    for (const struct item *item = before->items; item < before->items + before->count; item++) {
        uint32_t index = item_list_find(after, item->id);
        if (index == ITEM_ABSENT)
            continue;
        const struct item *other = &after->items[index];
        bool is_same = item_same_bytes(item, other);
        if (item->size == other->size && !is_same)
            return false;
        same += item->size == other->size;
    }
    struct item_totals old = add_up(before);
    struct item_totals new = add_up(after);
    return 2 * same > before->count || old.bytes == new.bytes ||
           (old.has_estimate != new.has_estimate &&old.files == new.files);
}

/* Without its query, which may hold a token. NULL if there is none. */
static char *quote_first_url(const struct item_list *items)
{
    struct url_walk walk = {.items = items};
    const char *url = next_url(&walk);
    if (!url)
        return NULL;
    url = text_conceal(url);
    return memory_format("%.*s", (int)strcspn(url, "?#"), url);
}

char *mistakes_find_replacement(const struct content *before, const struct content *after)
{
    if (before->items == after->items || share_a_file(before->items, after->items, false) ||
        (look_alike(before->items, after->items) &&
         share_a_file(before->items, after->items, true)))
        return NULL;
    char *old = quote_first_url(before->items);
    char *new = quote_first_url(after->items);
    char *sentence = old && new
                         ? memory_format("the URLs of content \"%s\" are replaced by unrelated "
                                         "ones, such as %s by %s; if these are two "
                                         "contents, give each its own id",
                                         after->id, old, new)
                         : NULL;
    free(old);
    free(new);
    return sentence;
}

char *mistakes_find_twin_zone(const struct state *state, const char *zone)
{
    if (tree_count(&state->zones) > MOST_COMPARED_ZONES)
        return NULL;
    char *key = id_fold(zone);
    char *sentence = NULL;
    for (struct tree_cursor at = tree_first(&state->zones); at.key && !sentence; tree_next(&at)) {
        char *other = id_fold(at.key);
        if (strcmp(key, other) == 0 && strcmp(zone, at.key) != 0)
            sentence = memory_format("the new zone \"%s\" differs from zone \"%s\" only in case or "
                                     "spacing; their nodes will not serve each other",
                                     zone, at.key);
        free(other);
    }
    free(key);
    return sentence;
}
