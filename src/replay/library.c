/* Numbers the names in a log, and matches them with a catalogue or makes contents of them. */
#include "replay/library.h"

#include <assert.h>
#include <inttypes.h>
#include <string.h>
#include <zlib.h>

#include "base/memory.h"
#include "base/url.h"
#include "model/pair.h"
#include "model/url_index.h"
#include "json/write.h"

static void add_number(struct replay_library *library, struct span *span, uint32_t number)
{
    assert(library->number_count < UINT32_MAX);
    library->numbers = memory_reserve(library->numbers, &library->reserved_numbers,
                                      (size_t)library->number_count + 1, sizeof number);
    if (!span->count++)
        span->first = library->number_count;
    assert(span->first + span->count == library->number_count + 1);
    library->numbers[library->number_count++] = number;
}

/* A size of 0 is left to the log. */
static uint32_t add_file(struct replay_library *library, const char *name, int64_t size)
{
    library->files = memory_reserve(library->files, &library->reserved_files,
                                    (size_t)library->file_count + 1, sizeof *library->files);
    library->files[library->file_count] = (struct replay_file){
        .size = size,
        .hash = (uint32_t)crc32_z(0, (const unsigned char *)name, strlen(name)),
        .is_stated = size > 0,
        .is_sized = size > 0};
    return library->file_count++;
}

/* The content's number. `id` must last. */
static uint32_t add_content(struct replay_library *library, const char *id, uint32_t item_count)
{
    uint32_t known = library->contents.count, content = lookup_add(&library->contents, id);
    if (content < known)
        return content;
    library->first_items = memory_reserve(library->first_items, &library->reserved_contents,
                                          (size_t)content + 1, sizeof(uint32_t));
    library->first_items[content] = library->item_count;
    library->items =
        memory_reserve(library->items, &library->reserved_items,
                       (size_t)library->item_count + item_count, sizeof *library->items);
    for (uint32_t index = 0; index < item_count; index++)
        library->items[library->item_count++] = (struct replay_item){content, index, {0}};
    return content;
}

static uint32_t add_catalogued(struct replay_library *library, const struct content *content)
{
    return add_content(library, content->id, content->items->count);
}

/* A path may be too long for an id, or not be text. */
static const char *choose_id(struct replay_library *library, const char *name)
{
    struct error error;
    for (uint32_t k = library->contents.count;
         !id_check(name, &error) || lookup_find(&library->contents, name) != LOOKUP_ABSENT; k++) {
        char text[16];
        snprintf(text, sizeof text, "#%" PRIu32, k);
        name = arena_copy_text(&library->texts, text);
    }
    return name;
}

static void add_plain_file(struct replay_library *library, const char *name, struct span *files)
{
    uint32_t file = add_file(library, name, 0);
    if (!library->catalogue) {
        uint32_t content = add_content(library, choose_id(library, name), 1);
        add_number(library, &library->files[file].owners, library->first_items[content]);
    }
    add_number(library, files, file);
}

static bool have_same_range(const struct url_match *one, const struct url_match *other)
{
    return one->range.known == other->range.known &&
           (!one->range.known ||
            (one->range.first == other->range.first && one->range.last == other->range.last));
}

/* The file of the first match, which the later ones with its range share. */
static uint32_t find_matched_file(struct replay_library *library, const char *name,
                                  const struct url_match *matches, size_t count)
{
    const struct item *item = &matches->content->items->items[matches->item];
    char key[sizeof(struct pair) + 24];
    snprintf(key, sizeof key, "%s\t%" PRId64, pair_join(matches->content->id, item->id).key,
             matches->file);
    uint32_t file = lookup_find(&library->file_keys, key);
    if (file != LOOKUP_ABSENT)
        return library->keyed_files[file];

    file = add_file(library, name, item_source_of(item)->files ? matches->size : item->size);
    for (size_t i = 0; i < count; i++) {
        if (!have_same_range(matches, &matches[i]))
            continue;
        uint32_t content = add_catalogued(library, matches[i].content);
        add_number(library, &library->files[file].owners,
                   library->first_items[content] + matches[i].item);
    }
    uint32_t number = lookup_add(&library->file_keys, arena_copy_text(&library->texts, key));
    library->keyed_files = memory_reserve(library->keyed_files, &library->reserved_keys,
                                          (size_t)number + 1, sizeof file);
    return library->keyed_files[number] = file;
}

static bool repeats_range(const struct url_matches *found, size_t index)
{
    for (size_t i = 0; i < index; i++)
        if (have_same_range(&found->matches[i], &found->matches[index]))
            return true;
    return false;
}

static void add_matched_files(struct replay_library *library, const char *name, struct span *files)
{
    struct url_matches found = url_index_find(&library->catalogue->urls, name);
    uint32_t *distinct = memory_allocate(found.count, sizeof *distinct);
    size_t count = 0;
    for (size_t i = 0; i < found.count; i++)
        if (!repeats_range(&found, i))
            distinct[count++] =
                find_matched_file(library, name, found.matches + i, found.count - i);
    for (size_t i = 0; i < count; i++)
        add_number(library, files, distinct[i]);
    free(distinct);
    free(found.matches);
}

uint32_t replay_library_resolve(struct replay_library *library, const char *name)
{
    uint32_t number = lookup_find(&library->names, name);
    if (number != LOOKUP_ABSENT)
        return number;
    name = arena_copy_text(&library->texts, name);
    number = lookup_add(&library->names, name);

    struct replay_target target = {.content = LOOKUP_ABSENT};
    const struct content *content =
        library->catalogue ? state_content(library->catalogue, name) : NULL;
    if (content)
        target.content = add_catalogued(library, content);
    else if (library->catalogue && (name[0] == '/' || url_has_web_scheme(name)))
        add_matched_files(library, name, &target.files);
    if (!content && !target.files.count)
        add_plain_file(library, name, &target.files);
    library->targets = memory_reserve(library->targets, &library->reserved_targets,
                                      (size_t)number + 1, sizeof target);
    library->targets[number] = target;
    return number;
}

void replay_library_measure(struct replay_library *library, uint32_t target, int64_t size,
                            bool is_whole)
{
    struct span files = library->targets[target].files;
    for (uint32_t k = files.first; k < files.first + files.count; k++) {
        struct replay_file *file = &library->files[library->numbers[k]];
        file->is_sized |= is_whole;
        if (!file->is_stated && size > file->size)
            file->size = size;
    }
}

uint32_t replay_library_guess_range(const struct replay_library *library, uint32_t target,
                                    int64_t length, double chance)
{
    struct span files = library->targets[target].files;
    uint32_t equal = 0;
    for (uint32_t k = files.first; k < files.first + files.count; k++)
        equal += library->files[library->numbers[k]].size == length;
    uint32_t left = (uint32_t)(chance * (equal ? equal : files.count));
    for (uint32_t k = 0; equal && k < files.count; k++)
        if (library->files[library->numbers[files.first + k]].size == length && !left--)
            return k;
    return left;
}

/* NULL without a catalogue. */
static const struct item *find_stated_item(const struct replay_library *library, uint32_t number)
{
    const struct replay_item *item = &library->items[number];
    const char *content = library->contents.keys[item->content];
    return library->catalogue
               ? &state_content(library->catalogue, content)->items->items[item->index]
               : NULL;
}

/* Prefetching takes a whole item, so the part that nobody asks for needs room too. */
static void add_remainders(struct replay_library *library)
{
    double *named = memory_allocate(library->item_count, sizeof *named);
    for (uint32_t number = 0; number < library->file_count; number++) {
        const struct replay_file *file = &library->files[number];
        for (uint32_t k = 0; k < file->owners.count; k++)
            named[library->numbers[file->owners.first + k]] += (double)file->size;
    }
    for (uint32_t number = 0; number < library->item_count; number++) {
        const struct item *item = find_stated_item(library, number);
        if (named[number] >= (double)item->size)
            continue;
        const char *content = library->contents.keys[library->items[number].content];
        struct pair pair = pair_join(content, item->id);
        uint32_t file = add_file(library, library->items[number].index ? pair.key : content,
                                 item->size - (int64_t)named[number]);
        add_number(library, &library->files[file].owners, number);
    }
    free(named);
}

/* Inverts the files' owners. */
static void list_item_files(struct replay_library *library)
{
    for (uint32_t file = 0; file < library->file_count; file++) {
        struct span owners = library->files[file].owners;
        for (uint32_t k = owners.first; k < owners.first + owners.count; k++)
            library->items[library->numbers[k]].files.count++;
    }
    for (uint32_t item = 0; item < library->item_count; item++) {
        struct span room = {0};
        while (room.count < library->items[item].files.count)
            add_number(library, &room, 0);
        library->items[item].files = (struct span){room.first, 0};
    }
    for (uint32_t file = 0; file < library->file_count; file++) {
        struct span owners = library->files[file].owners;
        for (uint32_t k = owners.first; k < owners.first + owners.count; k++) {
            struct span *files = &library->items[library->numbers[k]].files;
            library->numbers[files->first + files->count++] = file;
        }
    }
}

static int compare_weights(const void *left, const void *right)
{
    const struct item *one = *(const struct item *const *)left;
    const struct item *other = *(const struct item *const *)right;
    if (one->weight != other->weight)
        return one->weight > other->weight ? -1 : 1;
    return (one > other) - (one < other);
}

/* A viewer who reads only part of a content is taken to read the likeliest items. */
static void list_content_files(struct replay_library *library, struct replay_target *target)
{
    const struct item_list *list =
        state_content(library->catalogue, library->contents.keys[target->content])->items;
    const struct item **order = memory_allocate(list->count, sizeof(struct item *));
    for (uint32_t i = 0; i < list->count; i++)
        order[i] = &list->items[i];
    qsort(order, list->count, sizeof(struct item *), compare_weights);
    const struct replay_item *items = &library->items[library->first_items[target->content]];
    for (uint32_t i = 0; i < list->count; i++) {
        struct span files = items[order[i] - list->items].files;
        for (uint32_t k = files.first; k < files.first + files.count; k++)
            add_number(library, &target->files, library->numbers[k]);
    }
    free(order);
}

void replay_library_finish(struct replay_library *library)
{
    if (library->catalogue) {
        for (struct tree_cursor at = tree_first(&library->catalogue->contents); at.key;
             tree_next(&at))
            add_catalogued(library, at.value);
        add_remainders(library);
    }
    list_item_files(library);
    for (uint32_t number = 0; number < library->names.count; number++) {
        struct replay_target *target = &library->targets[number];
        if (target->content != LOOKUP_ABSENT)
            list_content_files(library, target);
        for (uint32_t k = 0; k < target->files.count; k++)
            target->size += (double)library->files[library->numbers[target->files.first + k]].size;
    }
}

void replay_library_clear(struct replay_library *library)
{
    lookup_free(&library->contents);
    lookup_free(&library->names);
    lookup_free(&library->file_keys);
    arena_free(&library->texts);
    free(library->keyed_files);
    free(library->first_items);
    free(library->items);
    free(library->files);
    free(library->targets);
    free(library->numbers);
}

const char *replay_library_get_item_id(const struct replay_library *library, uint32_t item)
{
    const struct item *stated = find_stated_item(library, item);
    return stated ? stated->id : REPLAY_ONLY_ITEM;
}

const struct content *replay_library_make_content(const struct replay_library *library,
                                                  uint32_t content)
{
    assert(!library->catalogue);
    struct span files = library->items[library->first_items[content]].files;
    struct buffer text = {0};
    buffer_add_text(&text, "{\"id\":");
    json_write_text(&text, library->contents.keys[content]);
    buffer_add_format(&text, ",\"items\":[{\"id\":\"" REPLAY_ONLY_ITEM "\",\"size\":%" PRId64 "}]}",
                      library->files[library->numbers[files.first]].size);
    struct error error;
    const struct content *made = content_parse(text.data, text.length, &error);
    assert(made);
    buffer_free(&text);
    return made;
}
